# Parses the source of standard modules with PPI, N times; counts subs and variables and prints a digest.
use strict;
use warnings;
use Digest::MD5;
use PPI;
use File::Basename ();
use Getopt::Long ();
use Text::ParseWords ();

my $rounds = shift // 2;
my $digest = Digest::MD5->new;
my ($subs, %symbols) = (0);
for (1 .. $rounds) {
    for my $module ('Getopt/Long.pm', 'File/Basename.pm', 'Text/ParseWords.pm') {
        my $document = PPI::Document->new($INC{$module}) or die PPI::Document->errstr;
        $subs += @{ $document->find('PPI::Statement::Sub') || [] };
        $symbols{ $_->symbol }++ for @{ $document->find('PPI::Token::Symbol') || [] };
        $document->prune('PPI::Token::Comment');
        $digest->add($document->serialize);
    }
}
printf "%d subs, %d variables, digest %s\n", $subs, scalar keys %symbols, $digest->hexdigest;
