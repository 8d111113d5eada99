# Solves the 0/1 knapsack problem for N pseudo-random items and a capacity of 10,000; prints the best values.
use Perl::Types;

my integer $seed = 29;

sub random_below {
    { my integer $RETURN_TYPE };
    ( my integer $bound ) = @ARG;
    $seed = $seed * 48271 % 2147483647;
    return $seed % $bound;
}

sub best_values {
    { my integer::arrayref $RETURN_TYPE };
    ( my integer::arrayref $weights, my integer::arrayref $values, my integer $capacity ) = @ARG;
    my integer::arrayref $best = [ (0) x ($capacity + 1) ];
    for my integer $i (0 .. $#$weights) {
        my integer $weight = $weights->[$i];
        my integer $value  = $values->[$i];
        for (my integer $room = $capacity; $room >= $weight; $room--) {
            my integer $with = $best->[ $room - $weight ] + $value;
            $best->[$room] = $with if $with > $best->[$room];
        }
    }
    return $best;
}

my integer $n        = to_integer($ARGV[0] // '900');
my integer $capacity = 10_000;
my integer::arrayref $weights = [];
my integer::arrayref $values  = [];
for my integer $i (1 .. $n) {
    push @$weights, 20 + random_below(400);
    push @$values,  1 + random_below(1000);
}

my integer::arrayref $best = best_values($weights, $values, $capacity);
print "full $best->[$capacity] half $best->[$capacity / 2]\n";
