# Dumps and loads N generated service descriptions with YAML::PP; prints a digest of the YAML.
use strict;
use warnings;
use Digest::MD5;
use YAML::PP;

my $seed = 59;
sub random_below { $seed = $seed * 48271 % 2147483647; return $seed % $_[0] }

sub service {
    return {
        image   => 'app:' . random_below(40),
        ports   => [ map { 1024 + random_below(9000) } 0 .. random_below(4) ],
        limits  => { cpu => random_below(16) / 4, memory => random_below(64) . 'Gi' },
        command => "prepare --step " . random_below(9) . "\nserve: all\n",
    };
}

my $documents = shift // 60;
my $yaml      = YAML::PP->new;
my $digest    = Digest::MD5->new;
my $ports     = 0;
for (1 .. $documents) {
    my $text = $yaml->dump_string({ map { ("service$_" => service()) } 1 .. 12 });
    $digest->add($text);
    $ports += @{ $_->{ports} } for values %{ $yaml->load_string($text) };
}
printf "%d ports, digest %s\n", $ports, $digest->hexdigest;
