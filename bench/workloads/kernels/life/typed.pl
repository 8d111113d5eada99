# Plays N generations of Conway's Life on a 128 x 128 torus; prints the last population and the sum of them all.
use Perl::Types;

my integer $seed = 41;

sub random_below {
    { my integer $RETURN_TYPE };
    ( my integer $bound ) = @ARG;
    $seed = $seed * 48271 % 2147483647;
    return $seed % $bound;
}

sub next_generation {
    { my integer $RETURN_TYPE };
    ( my integer::arrayref::arrayref $grid, my integer::arrayref::arrayref $next, my integer $side ) = @ARG;
    my integer $alive = 0;
    for my integer $y (0 .. $side - 1) {
        my integer::arrayref $up   = $grid->[ ($y + $side - 1) % $side ];
        my integer::arrayref $row  = $grid->[$y];
        my integer::arrayref $down = $grid->[ ($y + 1) % $side ];
        my integer::arrayref $out  = $next->[$y];
        for my integer $x (0 .. $side - 1) {
            my integer $left  = $x == 0         ? $side - 1 : $x - 1;
            my integer $right = $x == $side - 1 ? 0         : $x + 1;
            my integer $neighbours
                = $up->[$left] + $up->[$x] + $up->[$right]
                + $row->[$left] + $row->[$right]
                + $down->[$left] + $down->[$x] + $down->[$right];
            my integer $lives = $neighbours == 3 || ($neighbours == 2 && $row->[$x]) ? 1 : 0;
            $out->[$x] = $lives;
            $alive += $lives;
        }
    }
    return $alive;
}

my integer $generations = to_integer($ARGV[0] // '130');
my integer $side        = 128;
my integer::arrayref::arrayref $grid = [];
my integer::arrayref::arrayref $next = [];
for my integer $y (0 .. $side - 1) {
    my integer::arrayref $row = [];
    for my integer $x (0 .. $side - 1) {
        $row->[$x] = random_below(3) == 0 ? 1 : 0;
    }
    $grid->[$y] = $row;
    $next->[$y] = [ (0) x $side ];
}

my integer $alive = 0;
my integer $total = 0;
for my integer $generation (1 .. $generations) {
    $alive = next_generation($grid, $next, $side);
    $total += $alive;
    ($grid, $next) = ($next, $grid);
}
print "alive $alive total $total\n";
