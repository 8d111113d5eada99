# Sums of squares, stored differences and the fields of records hold fractions, and then whole numbers so large that
# perl computes them as integers.
use strict;
use warnings;
$SIG{__WARN__} = sub { print "warning: $_[0]" };

# Keeps a sub from being inlined, so that it has a unit of its own when the surprise comes.
sub apart { my $sub = shift; goto &$sub }

sub nearest {
    my ($rows, $point) = @_;
    my $least = 1e300;
    for my $round (1 .. 2) {
        for my $row (@$rows) {
            my $sum = 0.0;
            for my $d (0 .. 2) { my $gap = $row->[$d] - $point->[$d]; $sum += $gap * $gap }
            $least = $sum if $sum < $least;
        }
    }
    return $least;
}

sub rotate {
    my ($re, $im, $c, $s) = @_;
    for my $round (1 .. 2) {
        for my $i (0 .. $#$re) {
            my $turned = $c * $re->[$i] - $s * $im->[$i];
            $im->[$i] += $s * $re->[$i];
            $re->[$i] -= $turned;
        }
    }
    return "@$re @$im";
}

sub drift {
    my ($bodies, $dt) = @_;
    for my $round (1 .. 2) {
        for my $p (@$bodies) {
            for my $q (@$bodies) { $q->{v} += ($p->{x} - $q->{x}) * $q->{m} * $p->{m}; $q->{x} += $q->{w} * $dt }
        }
    }
    return join ' ', map { @$_{qw(x v m w)} } @$bodies;
}

sub body { my %body; @body{qw(x v m w)} = @_; return \%body }

my $length = 0;
for my $n (1 .. 5000) {
    $length += length apart(\&nearest, [ [ 0.5, $n, 2.25 ], [ 1.5, 0.1, $n ] ], [ 0.3, 0.7, 1.1 ]);
    $length += length apart(\&rotate, [ 0.1, $n / 7, 2.5 ], [ 1.3, 0.2, 0.7 ], 0.6, 0.8);
    $length += length apart(\&drift, [ body(0.1, 0.2, 3, 0.7), body($n / 3, 1, 0.5, 0.3) ], 0.01);
}
print "$length\n";
for my $big (3, 0, 33554433, 94906267, 2147483649, 1e200) {
    print nearest([ [ $big, 1, 2 ] ], [ 0, 0, 0 ]), "\n";
    print rotate([ $big, 0.5, -$big ], [ $big, 1, 0 ], $big, $_), "\n" for $big - 1, -0.5;
    print drift([ body($big, 0.5, $big, 2), body(0.5, 1, 2, -1) ], $_), "\n" for 0.25, 1;
}
my $twice = body(1.5, 0.5, 2, 1);
print drift([ $twice, body(2, 1, 1, 3), $twice ], 0.5), "\n";
my $alias = \$twice->{x};
print drift([ $twice, body('2.5', 1, 1, 3), body(1, undef, 1, 1) ], 0.5), " $$alias\n";
