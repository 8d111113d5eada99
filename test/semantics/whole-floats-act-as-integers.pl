# A float that holds a whole number adds, multiplies and prints as an integer exactly where perl makes it one.
use strict;
use warnings;
$SIG{__WARN__} = sub { print "warn: $_[0]" };
sub grow { my ($x, $by, $n) = @_; for my $i (1 .. $n) { $x = $x * $by + 1 } return $x }
sub mix  { my ($x, $y) = @_; return join ' ', $x + $y, $x - $y, $x * $y, $x / $y, int($x), -$x, abs($x), $x == $y, $x <=> $y }
sub tick { my ($x) = @_; my $y = $x; $x++; $y--; return "$x $y" }
sub power { return $_[0]**$_[1] }
sub halve { my ($x) = @_; return $x / 2 * 2 + 1 }
grow(0.5, 1.25, 3), mix($_ + 0.25, 1.5), tick($_ + 0.5), power(1.5, $_ % 3), halve($_) for 1 .. 4000;
print grow(0.5, 2, $_), "\n" for 49, 50, 53, 54, 60, 63, 64, 70;
my $half = 0.5;
for my $x (map { $_ * $half } 2e15, 1.8e16, 2e18, 2**64, 2**65, -2e15, -2**64, 0) {
    print mix($x, $_ * $half), "\n" for 2, -6, 3;
    print tick($x), "\n";
}
print power(@$_), "\n" for [ 2, 53 ], [ 2, 63 ], [ 2, 64 ], [ 3, 40 ], [ -3, 39 ], [ 10, 15 ], [ 0, 0 ], [ -8, 1 / 3 ], [ 7, -1 ], [ 1e8, 2 ];
print halve($_), "\n" for 9007199254740993, 9007199254740994, 2000000000000000, 9223372036854775806, ~0 - 1;
