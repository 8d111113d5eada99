package Fractal;
use v5.36;

my ($WIDTH, $HEIGHT, $DEPTH) = (72, 19, 4000);
my @SHADES = (split(//, '  ..::--==++**##'), ('%') x ($DEPTH - 16), '@');

# An edit to the subs below leaves this as it is.
my $frames = 0;

sub frames_drawn () { return $frames }

sub frame () {
    $frames++;
    return depths($WIDTH, $HEIGHT, $DEPTH);
}

# For each point, the number of steps before its orbit escapes.
sub depths ($width, $height, $limit) {
    my @depths;
    for my $row (0 .. $height - 1) {
        for my $column (0 .. $width - 1) {
            my $re = 3.4 * $column / ($width - 1) - 2.2;
            my $im = 2.6 * $row / ($height - 1) - 1.3;
            my ($x, $y, $steps) = (0, 0, 0);
            while ($steps < $limit && $x * $x + $y * $y < 4) {
                my $next = $x * $x - $y * $y + $re;
                $y = 2 * $x * $y + $im;
                $x = $next;
                $steps++;
            }
            $depths[ $row * $width + $column ] = $steps;
        }
    }
    return \@depths;
}

sub picture ($depths) {
    my $shades = join '', @SHADES[@$depths];
    return join '', map {"$_\n"} unpack "(A$WIDTH)*", $shades;
}

1;
