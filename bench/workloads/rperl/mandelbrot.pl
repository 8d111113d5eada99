# MathPerl's Mandelbrot set, at the size of a small window.
use RPerl;
use strict;
use warnings;

use MathPerl::Fractal::Mandelbrot qw(mandelbrot_escape_time);

my integer $iterations = shift // 500;
my integer_arrayref_arrayref $rows = mandelbrot_escape_time( 0, 0, 640, 480, $iterations, -2.5, 1.0, -1.0, 1.0, 0 );
my integer $total = 0;
for my integer_arrayref $row ( @{$rows} ) {
    for my integer $count ( @{$row} ) { $total += $count; }
}
print "$total\n";
