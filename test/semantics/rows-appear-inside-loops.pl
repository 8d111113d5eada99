# An inner loop makes its row, but then dies before or after doing so, or has no iteration. A table's rows turn ragged,
# and a copy that is made in each iteration starts to outlive it.
use strict;
use warnings;
$SIG{__WARN__} = sub { print "warning: $_[0]" };

# Keeps a sub from being inlined, so that it has a unit of its own when the surprise comes.
sub apart { my $sub = shift; goto &$sub }

sub paths {
    my ($grid, $height, $width, $step) = @_;
    for my $y (0 .. $height) {
        for my $x (1 .. $width - $y % 3) { $grid->[$y][ $x - 1 ] = $y * 12 % ($step - $x) + $x }
    }
    return;
}

sub column_sums {
    my ($grid, $width) = @_;
    my $sum = 0;
    for my $round (1 .. 2) {
        for my $x (0 .. $width) {
            for my $y (0 .. $#$grid) { $sum += $grid->[$y][$x] }
        }
    }
    return $sum;
}

my @kept;

sub rotations {
    my ($items, $keep) = @_;
    my $sum = 0;
    for my $round (1 .. 6) {
        my $copy = [@$items];
        for my $i (1 .. $#$copy) { $copy->[$i] += $copy->[ $i - 1 ] % 100 * $round }
        for my $i (0 .. $#$items) { $items->[$i] = $copy->[$i] % 11 }
        $sum += $copy->[-1];
        push @kept, $copy if $round == $keep;
    }
    return $sum;
}

my $length = 0;
for my $n (1 .. 5000) {
    apart(\&paths, my $grid = [], 3, 6, 100);
    $length += apart(\&column_sums, $grid, 3);
    $length += apart(\&rotations, [ 1 .. 30 ], $n % 1000);
}
print "$length\n", map { "@$_\n" } @kept;
for my $case ([ 4, 6, 100 ], [ 3, 2, 100 ], [ 2, 5, 1 ], [ 2, 5, 3 ], [ 2, 0, 9 ]) {
    my $grid = [ undef, [ 0.5, 8, 9 ] ];
    print eval { paths($grid, @$case); column_sums($grid, 4) } // $@, map({ $_ ? " [@$_]" : ' none' } @$grid), "\n";
}
