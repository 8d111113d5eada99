# Objects that turn up late, also nested ones, are destroyed while each `local` before them and their eval still stand.
use strict;
use warnings;
our ($outer, $inner, $held) = (0, 0);
my $trace = '';
package Noisy { sub DESTROY { $trace .= "$_[0][0]:$outer$inner "; eval { die "inside\n" } } }
sub make { my ($n, $name) = @_; return $n % 1700 ? [$name] : bless [$name], 'Noisy' }
sub between {
    my ($n) = @_;
    my $first = [make($n, 'first')];
    local $outer = 1;
    my @second = make($n, 'second');
    local $inner = 2;
    my $third = { in => make($n, 'third') };
    return scalar @$first;
}
sub temporary { my ($n) = @_; local $outer = 3; return scalar @{ make($n, 'temporary') } }
sub value { my ($n) = @_; local $outer = 4; local $held = [make($n, 'value')]; return $n & 1 }
sub looping {
    my ($n) = @_;
    local $outer = 5;
    for my $k (1 .. 3) {
        local $inner = $k;
        my $nested = [make($n, "turn$k")];
        next if $k == 1;
        return $k;
    }
    return 0;
}
sub shielded { my ($n) = @_; my $ok = eval { my $nested = [make($n, 'eval')]; 1 }; return $ok + length $@ }
my $sum = 0;
for my $i (1 .. 5200) { $sum += between($i) }
for my $i (1 .. 5200) { $sum += temporary($i) }
for my $i (1 .. 5200) { $sum += value($i) }
for my $i (1 .. 5200) { $sum += looping($i) }
for my $i (1 .. 5200) { $sum += shielded($i) }
for my $i (1 .. 5200) { local $outer = 6; my $nested = [make($i, 'body')]; $sum += @$nested }
print "$sum\n$trace\n";
