# Plays N generations of Conway's Life on a 128 x 128 torus; prints the last population and the sum of them all.
use strict;
use warnings;

my $seed = 41;

sub random_below {
    my ($bound) = @_;
    $seed = $seed * 48271 % 2147483647;
    return $seed % $bound;
}

sub next_generation {
    my ($grid, $next) = @_;
    my $side  = @$grid;
    my $alive = 0;
    for my $y (0 .. $side - 1) {
        my $up   = $grid->[ ($y - 1) % $side ];
        my $row  = $grid->[$y];
        my $down = $grid->[ ($y + 1) % $side ];
        for my $x (0 .. $side - 1) {
            my $left  = $x == 0         ? $side - 1 : $x - 1;
            my $right = $x == $side - 1 ? 0         : $x + 1;
            my $neighbours
                = $up->[$left] + $up->[$x] + $up->[$right]
                + $row->[$left] + $row->[$right]
                + $down->[$left] + $down->[$x] + $down->[$right];
            my $lives = $neighbours == 3 || ($neighbours == 2 && $row->[$x]) ? 1 : 0;
            $next->[$y][$x] = $lives;
            $alive += $lives;
        }
    }
    return $alive;
}

my $generations = shift // 130;
my $side        = 128;
my $grid        = [ map { [ map { random_below(3) == 0 ? 1 : 0 } 1 .. $side ] } 1 .. $side ];
my $next        = [];

my ($alive, $total) = (0, 0);
for (1 .. $generations) {
    $alive = next_generation($grid, $next);
    $total += $alive;
    ($grid, $next) = ($next, $grid);
}
print "alive $alive total $total\n";
