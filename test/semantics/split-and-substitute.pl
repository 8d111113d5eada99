# split, s///, tr and chomp on hot strings, which then turn empty, wide, numeric, shared or read-only.
use strict;
use warnings;
local $SIG{__WARN__} = sub { print "warning: $_[0]" };
binmode STDOUT, ':utf8';

my @kept;
sub tidy {
    my ($line, $limit) = @_;
    my $original = $line;
    my $removed  = chomp $line;
    $line =~ s/^\s+//;
    my $count = $line =~ s/a/$limit/g;
    my $upper = $line =~ tr/x-z/X-Z/;
    my @fields = split /,/, $line, $limit;
    my ($first, $second) = split ' ', $line;
    @kept = split /(-)|:/, $line;
    my $middle = (split //, $line)[1] // 'none';
    return join '|', $original, $removed, $count, $upper, $line =~ tr/0-9//, scalar(@fields), @fields, $first // 'undef',
        $second // 'undef', (map { $_ // 'undef' } @kept), $middle, $line =~ s/\d+/#/gr;
}

my $digest = 0;
for my $i (1 .. 6000) {
    my $result = tidy(($i % 2 ? '  ' : '') . "a$i,xb-$i:z" . ($i % 3 ? ' y,,' : '') . ($i % 5 ? "\n" : ''), $i % 4 - 1);
    $digest = ($digest * 31 + unpack '%32C*', $result) % 1_000_000_007;
}
print "$digest\n";
print tidy($_, 0), "\n" for '', "\n", ',,', "\x{100},a \xe9", 1234, 1.5, 'a' x 40;
{ local $/ = 'z'; print tidy('a,z', 2), "\n" }
{ local $/ = '';  print tidy("a\n\n", 2), "\n" }

sub unstar { my ($text) = @_; $text =~ s/([a-c])\*/$1/g; return $text }
print map { my $text = unstar("a*b*$_ c*"); $_ == 6000 ? "$text\n" : () } 1 .. 6000;

sub strip { $_[0] =~ s/(\d)$//; return $1 // 'none' }
my $last;
for my $i (1 .. 6000) { my $text = "n$i"; my $copy = $text; $last = strip($text) . " $text $copy" }
print "$last\n";
print eval { strip('constant7') } // $@;
