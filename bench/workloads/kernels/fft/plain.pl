# Runs N radix-2 Fourier transforms of 4,096 points, each on a new signal; prints the mean power and a peak.
use strict;
use warnings;

my $rounds = shift // 65;
my $size   = 4096;
my $pi     = 4 * atan2(1, 1);

my @cos = map { cos(-2 * $pi * $_ / $size) } 0 .. $size / 2 - 1;
my @sin = map { sin(-2 * $pi * $_ / $size) } 0 .. $size / 2 - 1;

sub fft {
    my ($re, $im) = @_;
    my $n = @$re;

    my $j = 0;
    for my $i (1 .. $n - 1) {
        my $bit = $n >> 1;
        while ($j & $bit) {
            $j ^= $bit;
            $bit >>= 1;
        }
        $j |= $bit;
        next if $i >= $j;
        @$re[ $i, $j ] = @$re[ $j, $i ];
        @$im[ $i, $j ] = @$im[ $j, $i ];
    }

    for (my $half = 1; $half < $n; $half *= 2) {
        my $stride = $n / (2 * $half);
        for (my $start = 0; $start < $n; $start += 2 * $half) {
            for my $k (0 .. $half - 1) {
                my ($low, $high) = ($start + $k, $start + $k + $half);
                my ($wr, $wi) = ($cos[ $k * $stride ], $sin[ $k * $stride ]);
                my $tr = $wr * $re->[$high] - $wi * $im->[$high];
                my $ti = $wr * $im->[$high] + $wi * $re->[$high];
                $re->[$high] = $re->[$low] - $tr;
                $im->[$high] = $im->[$low] - $ti;
                $re->[$low] += $tr;
                $im->[$low] += $ti;
            }
        }
    }
}

my (@re, @im);
my ($power, $peak) = (0, 0);
for my $round (1 .. $rounds) {
    for my $i (0 .. $size - 1) {
        $re[$i] = ($i * $round + 3) % 17 / 8 - 0.9;
        $im[$i] = ($i * 5 + $round) % 11 / 4 - 1.2;
    }
    fft(\@re, \@im);
    for my $i (0 .. $size - 1) {
        my $square = $re[$i] * $re[$i] + $im[$i] * $im[$i];
        $power += $square;
        $peak = $square if $square > $peak;
    }
}
printf "power %.6f peak %.6f probe %.6f\n", $power / ($rounds * $size), sqrt $peak, $re[241];
