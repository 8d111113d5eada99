# Solves the 0/1 knapsack problem for N pseudo-random items and a capacity of 10,000; prints the best values.
use strict;
use warnings;

my $seed = 29;

sub random_below {
    my ($bound) = @_;
    $seed = $seed * 48271 % 2147483647;
    return $seed % $bound;
}

sub best_values {
    my ($items, $capacity) = @_;
    my @best = (0) x ($capacity + 1);
    for my $item (@$items) {
        my ($weight, $value) = @$item{qw(weight value)};
        for (my $room = $capacity; $room >= $weight; $room--) {
            my $with = $best[ $room - $weight ] + $value;
            $best[$room] = $with if $with > $best[$room];
        }
    }
    return \@best;
}

my $n        = shift // 900;
my $capacity = 10_000;
my @items    = map { +{ weight => 20 + random_below(400), value => 1 + random_below(1000) } } 1 .. $n;

my $best = best_values(\@items, $capacity);
print "full $best->[$capacity] half $best->[$capacity / 2]\n";
