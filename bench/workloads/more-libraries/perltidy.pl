# Reformats the source of Getopt::Long with Perl::Tidy at N line widths; prints a digest of the results.
use strict;
use warnings;
use Digest::MD5;
use Getopt::Long ();
use Perl::Tidy;

my $widths = shift // 4;
my $source = do { local (@ARGV, $/) = $INC{'Getopt/Long.pm'}; <> };
my $digest = Digest::MD5->new;
my $lines  = 0;
for my $width (map { 70 + 10 * $_ } 1 .. $widths) {
    Perl::Tidy::perltidy(source => \$source, destination => \my $tidy, errorfile => \my $errors, argv => "-npro -l=$width")
        and die 'perltidy failed';
    $digest->add($tidy);
    $lines += $tidy =~ tr/\n//;
}
printf "%d lines, digest %s\n", $lines, $digest->hexdigest;
