# List assignment reads all of its right side first, counts it in scalar context and pads with undef.
use strict;
use warnings;
$SIG{__WARN__} = sub { print "warn: $_[0]" };
our ($p, $q);
sub swap_args { ($_[0], $_[1]) = ($_[1], $_[0] + 1); return }
sub step {
    my ($i, $j, @from) = @_;
    my @a = (0 .. 4);
    my ($x, $y) = (1, 2);
    ($x, $y) = ($y, $x + $y);
    ($a[$i], $a[$j]) = ($a[$j], $a[$i] + 10);
    ($i, $a[$i]) = ($j, 77);
    my $count = (my ($first, undef, $third) = @from);
    @a = (@a[ 1 .. 4 ], $a[0]);
    my %h = (k => 1, @from[ 0, 1 ], k => 2);
    ($p, $q) = ($x, $y);
    ($p, $q) = ($q + 1, $p);
    swap_args($x, $i > 3 ? $x : $y);
    return join ' ', $x, $y, @a, $count, $first, $third // 'none', map({"$_=$h{$_}"} sort keys %h), $p, $q;
}
step($_ % 2, 2 + $_ % 2, 5, 6, 7) for 1 .. 4000;
print step(@$_), "\n" for [ 0, 1, 5, 6, 7 ], [ 2, 2, 5, 6 ], [ -1, 4, 'k', 6, 7, 8 ], [ 1, 7, 5 ];
*q = \$p;
print step(0, 1, 5, 6, 7), "\n";
