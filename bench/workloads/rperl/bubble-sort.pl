# RPerl's bubble sort, on integers in reverse order.
use RPerl;
use strict;
use warnings;

use RPerl::Algorithm::Sort::Bubble;

my integer $count = shift // 7_000;
my integer_arrayref $sorted = integer_bubblesort( [ reverse 1 .. $count ] );
print "@{$sorted}\n";
