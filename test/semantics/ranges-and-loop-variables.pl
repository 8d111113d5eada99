# A counted loop reads its bounds once, survives edits to its variable and stops at the ends of the integers.
use strict;
use warnings;
$SIG{__WARN__} = sub { print "warn: $_[0]" };
sub up { my ($from, $to) = @_; my @seen; for my $i ($from .. $to) { push @seen, $i; $i += 10; $to = 0; last if @seen > 4 } return "@seen" }
sub down { my ($from, $to) = @_; my $s = ''; for my $i (reverse $from .. $to) { $s .= "$i " } return $s }
sub stride { my ($i, $to, $by) = @_; my $n = 0; for (; $i <= $to && $n < 6; $i += $by) { $n++ } return "$n $i" }
our $g = 'outer';
sub peek { return "$g$_" }
sub globals { my $s = ''; for $g (1 .. 2) { for (3 .. $_[0]) { $s .= peek() } } return "$s $g" }
sub backwards { my ($v) = @_; my $s = ''; for my $e (reverse @$v) { $s .= $e // '-'; $e = 0 } return "$s @$v" }
up(1, 3), down(1, 3), stride(0, 4, 1), globals(4), backwards([ 1, 2 ]) for 1 .. 4000;
my $max = 9223372036854775807;
for my $bounds ([ 3, 1 ], [ 1.9, 3.9 ], [ -2.5, -0.5 ], [ $max - 1, $max ], [ -$max - 1, -$max ], [ 'a', 'c' ], [ '08', '10' ], [ undef, 1 ], [ $max, ~0 ], [ 1e19, 1e19 ]) {
    print eval { up(@$bounds) . ' | ' . down(@$bounds) . "\n" } // $@;
}
print stride(@$_), "\n" for [ $max - 2, $max, 1 ], [ 0, 1, 0.25 ], [ 0, 2.5, 1 ], [ $max - 1, ~0, $max ], [ -$max, 0, -1 ];
print globals(5), "\n";
my @holes;
$holes[2] = 1;
print backwards(\@holes), "\n";
