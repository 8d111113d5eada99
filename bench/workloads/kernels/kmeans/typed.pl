# Groups 4,000 points of 4 dimensions into 12 clusters by N rounds of k-means, restarted every 20 rounds.
use Perl::Types;

my integer $seed = 67;

sub random_below {
    { my integer $RETURN_TYPE };
    ( my integer $bound ) = @ARG;
    $seed = $seed * 48271 % 2147483647;
    return $seed % $bound;
}

sub squared_distance {
    { my number $RETURN_TYPE };
    ( my number::arrayref $p, my number::arrayref $q, my integer $dimensions ) = @ARG;
    my number $sum = 0.0;
    for my integer $d (0 .. $dimensions - 1) {
        my number $gap = $p->[$d] - $q->[$d];
        $sum += $gap * $gap;
    }
    return $sum;
}

# Moves each centre to the mean of the points nearest to it. Returns the squared error before the move.
sub improve {
    { my number $RETURN_TYPE };
    ( my number::arrayref::arrayref $points, my number::arrayref::arrayref $centres, my integer $dimensions ) = @ARG;
    my integer $clusters = scalar @$centres;
    my integer::arrayref $counts = [ (0) x $clusters ];
    my number::arrayref::arrayref $sums = [];
    for my integer $c (0 .. $clusters - 1) {
        $sums->[$c] = [ (0.0) x $dimensions ];
    }
    my number $error = 0.0;
    for my number::arrayref $point (@$points) {
        my integer $nearest = 0;
        my number $least    = squared_distance($point, $centres->[0], $dimensions);
        for my integer $c (1 .. $clusters - 1) {
            my number $distance = squared_distance($point, $centres->[$c], $dimensions);
            if ($distance < $least) {
                $nearest = $c;
                $least   = $distance;
            }
        }
        $error += $least;
        $counts->[$nearest]++;
        my number::arrayref $sum = $sums->[$nearest];
        for my integer $d (0 .. $dimensions - 1) {
            $sum->[$d] += $point->[$d];
        }
    }
    for my integer $c (0 .. $clusters - 1) {
        next if $counts->[$c] == 0;
        for my integer $d (0 .. $dimensions - 1) {
            $centres->[$c][$d] = $sums->[$c][$d] / $counts->[$c];
        }
    }
    return $error;
}

my integer $rounds     = to_integer($ARGV[0] // '22');
my integer $count      = 4000;
my integer $dimensions = 4;
my number::arrayref::arrayref $points = [];
for my integer $i (0 .. $count - 1) {
    my number::arrayref $point = [];
    for my integer $d (0 .. $dimensions - 1) {
        $point->[$d] = ($i % 9) * ($d + 2) % 7 + random_below(3000) / 1000.0;
    }
    $points->[$i] = $point;
}

my number::arrayref::arrayref $centres = [];
my number $best = 0.0;
for my integer $round (0 .. $rounds - 1) {
    if ($round % 20 == 0) {
        for my integer $c (0 .. 11) {
            $centres->[$c] = [ @{ $points->[ random_below($count) ] } ];
        }
    }
    my number $error = improve($points, $centres, $dimensions);
    $best = $error if $round == 0 || $error < $best;
}
printf "error %.6f probe %.9f\n", $best, $centres->[0][0];
