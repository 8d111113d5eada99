# Loops that count down, by steps, or at a distance from their counter run past the ends of their arrays, get steps of
# zero or less, and bounds near the largest integer. Quotients that were whole stop being so.
use strict;
use warnings;
use List::Util qw(sum);
$SIG{__WARN__} = sub { print "warning: $_[0]" };

# Keeps a sub from being inlined, so that it has a unit of its own when the surprise comes.
sub apart { my $sub = shift; goto &$sub }

sub pack_items {
    my ($best, $top, @weights) = @_;
    for my $weight (@weights) {
        for (my $room = $top; $room >= $weight; $room--) {
            my $with = $best->[ $room - $weight ] + 3;
            $best->[$room] = $with if $with > $best->[$room];
        }
    }
    return $best->[$top];
}

sub strike {
    my ($marks, $from, $limit, $step) = @_;
    my $seen = 0;
    for (my $at = $from; $at <= $limit; $at += $step) { $seen += $marks->[$at]; die "too long\n" if $seen > 5000 }
    return $seen;
}

sub pairs {
    my ($items, $count, $shift) = @_;
    my $sum = 0;
    for (my $i = 0; $i < $count; $i += 3) { $sum += $items->[$i] * $items->[ $i + 1 ] }
    for (my $i = $count - 1; $i > 0; $i -= 2) { $sum -= $items->[ $shift + $i - 1 ] }
    for my $i (reverse 1 .. $count - 1) { $sum += $items->[ $i - 1 ] }
    return $sum;
}

sub column {
    my ($flat, $rows, $width, $at) = @_;
    my $sum = 0;
    for my $k (0 .. $rows - 1) { $sum += $flat->[ $k * $width + $at ] * $flat->[ 19 - $k ] }
    return $sum;
}

sub halves { my ($n, $m) = @_; return ($n * 2 + $m) / 2 + 1, int($n / 7), $n / 3 % 5 }

my @items = map { $_ % 5 + 1 } 1 .. 20;
my $total = 0;
for my $n (1 .. 6000) {
    $total += apart(\&pack_items, [ (0) x 12 ], 11, 2, $n % 7);
    $total += apart(\&strike, \@items, $n % 3, 19, $n % 4 + 1) + apart(\&pairs, \@items, 20, 0);
    $total += apart(\&column, \@items, 4, 5, $n % 5);
    $total += sum(apart(\&halves, $n, 4));
}
print "$total\n";
print pack_items([ (0) x 5 ], @$_), "\n" for [ 4, 2, -1 ], [ 6, 3 ], [ 2, 9 ];
print pack_items([ 9223372036854775806, 1, 1 ], 2, 1, 2), "\n";
for my $case ([ 0, 21, 7 ], [ -3, 4, 2 ], [ 1, 5, 0 ], [ 5, 4, -1 ], [ 3, 19, 9223372036854775807 ], [ 2, 9, 1.5 ]) {
    print eval { strike(\@items, @$case) } // $@, "\n";
}
print eval { strike([ 1, 2, 6000 ], 0, 9223372036854775807, 1) } // $@;
print pairs(\@items, @$_), "\n" for [ 19, 1 ], [ 22, 0 ], [ 20, 2 ], [ 20, -5 ], [ 0, 1e15 ];
print column(\@items, @$_), "\n"
    for [ 4, -5, 16 ], [ 4, -5, 14 ], [ 4, 6, 2 ], [ 22, 0, 1 ], [ 2, 4611686018427387904, 0 ], [ 0, 1e10, 1e10 ];
print join(' ', halves(@$_)), "\n"
    for [ 5, 1 ], [ -9, 0 ], [ -20, -3 ], [ 6999999999999999, 0 ], [ 7000000000000000, 0 ], [ 4503599627370495, 1 ];
