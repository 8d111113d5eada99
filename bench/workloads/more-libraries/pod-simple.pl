# Renders the manual of Getopt::Long as text, as a man page and as XHTML, N times; prints a digest.
use strict;
use warnings;
use Digest::MD5;
use Config;
use Pod::Man;
use Pod::Simple::XHTML;
use Pod::Text;

my $rounds = shift // 10;
my $digest = Digest::MD5->new;
my $length = 0;
for (1 .. $rounds) {
    for my $parser (Pod::Text->new, Pod::Man->new(date => '2020-01-01'), Pod::Simple::XHTML->new) {
        $parser->output_string(\my $output);
        $parser->parse_file("$Config{privlibexp}/Getopt/Long.pm");
        utf8::encode($output);
        $digest->add($output);
        $length += length $output;
    }
}
printf "%d bytes, digest %s\n", $length, $digest->hexdigest;
