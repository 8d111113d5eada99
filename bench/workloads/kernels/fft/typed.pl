# Runs N radix-2 Fourier transforms of 4,096 points, each on a new signal; prints the mean power and a peak.
use Perl::Types;

sub reorder {
    ( my number::arrayref $re, my number::arrayref $im, my integer $n ) = @ARG;
    my integer $j = 0;
    for my integer $i (1 .. $n - 1) {
        my integer $bit = $n >> 1;
        while ($j & $bit) {
            $j ^= $bit;
            $bit >>= 1;
        }
        $j |= $bit;
        next if $i >= $j;
        ($re->[$i], $re->[$j]) = ($re->[$j], $re->[$i]);
        ($im->[$i], $im->[$j]) = ($im->[$j], $im->[$i]);
    }
    return;
}

sub fft {
    ( my number::arrayref $re, my number::arrayref $im, my number::arrayref $cos, my number::arrayref $sin ) = @ARG;
    my integer $n = scalar @$re;
    reorder($re, $im, $n);
    my integer $stride = $n;
    for (my integer $half = 1; $half < $n; $half *= 2) {
        $stride >>= 1;
        for (my integer $start = 0; $start < $n; $start += 2 * $half) {
            for my integer $k (0 .. $half - 1) {
                my integer $low  = $start + $k;
                my integer $high = $low + $half;
                my number $wr = $cos->[ $k * $stride ];
                my number $wi = $sin->[ $k * $stride ];
                my number $tr = $wr * $re->[$high] - $wi * $im->[$high];
                my number $ti = $wr * $im->[$high] + $wi * $re->[$high];
                $re->[$high] = $re->[$low] - $tr;
                $im->[$high] = $im->[$low] - $ti;
                $re->[$low] += $tr;
                $im->[$low] += $ti;
            }
        }
    }
    return;
}

my integer $rounds = to_integer($ARGV[0] // '65');
my integer $size   = 4096;
my number $pi      = 4.0 * atan2(1.0, 1.0);

my number::arrayref $cos = [];
my number::arrayref $sin = [];
for my integer $k (0 .. ($size >> 1) - 1) {
    $cos->[$k] = cos(-2.0 * $pi * $k / $size);
    $sin->[$k] = sin(-2.0 * $pi * $k / $size);
}

my number::arrayref $re = [];
my number::arrayref $im = [];
my number $power = 0.0;
my number $peak  = 0.0;
for my integer $round (1 .. $rounds) {
    for my integer $i (0 .. $size - 1) {
        $re->[$i] = ($i * $round + 3) % 17 / 8.0 - 0.9;
        $im->[$i] = ($i * 5 + $round) % 11 / 4.0 - 1.2;
    }
    fft($re, $im, $cos, $sin);
    for my integer $i (0 .. $size - 1) {
        my number $square = $re->[$i] * $re->[$i] + $im->[$i] * $im->[$i];
        $power += $square;
        $peak = $square if $square > $peak;
    }
}
printf "power %.6f peak %.6f probe %.6f\n", $power / ($rounds * $size), sqrt $peak, $re->[241];
