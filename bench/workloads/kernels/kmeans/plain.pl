# Groups 4,000 points of 4 dimensions into 12 clusters by N rounds of k-means, restarted every 20 rounds.
use strict;
use warnings;

my $seed = 67;

sub random_below {
    my ($bound) = @_;
    $seed = $seed * 48271 % 2147483647;
    return $seed % $bound;
}

sub squared_distance {
    my ($p, $q) = @_;
    my $sum = 0;
    for my $d (0 .. $#$p) {
        my $gap = $p->[$d] - $q->[$d];
        $sum += $gap * $gap;
    }
    return $sum;
}

# Moves each centre to the mean of the points nearest to it. Returns the squared error before the move.
sub improve {
    my ($points, $centres) = @_;
    my @sums   = map { [ (0) x @$_ ] } @$centres;
    my @counts = (0) x @$centres;
    my $error  = 0;
    for my $point (@$points) {
        my ($nearest, $least) = (0, squared_distance($point, $centres->[0]));
        for my $c (1 .. $#$centres) {
            my $distance = squared_distance($point, $centres->[$c]);
            ($nearest, $least) = ($c, $distance) if $distance < $least;
        }
        $error += $least;
        $counts[$nearest]++;
        $sums[$nearest][$_] += $point->[$_] for 0 .. $#$point;
    }
    for my $c (grep { $counts[$_] } 0 .. $#$centres) {
        $centres->[$c] = [ map { $_ / $counts[$c] } @{ $sums[$c] } ];
    }
    return $error;
}

my $rounds = shift // 22;
my @points;
for my $i (0 .. 3999) {
    push @points, [ map { ($i % 9) * ($_ + 2) % 7 + random_below(3000) / 1000 } 0 .. 3 ];
}

my (@centres, $best);
for my $round (0 .. $rounds - 1) {
    @centres = map { [ @{ $points[ random_below(scalar @points) ] } ] } 1 .. 12 if $round % 20 == 0;
    my $error = improve(\@points, \@centres);
    $best = $error if !defined $best || $error < $best;
}
printf "error %.6f probe %.9f\n", $best, $centres[0][0];
