# Loops that may run on threads. Each sub is run until it is native, and then on inputs that try its limits.
use strict;
use warnings;
use List::Util qw(max);

sub digest { my $sum = 0; $sum = ($sum * 31 + ord) % 1000000007 for split //, join ',', map { $_ // 'u' } @_; $sum }

sub collatz {
    my ($last, $total) = @_;
    my ($even, $longest, $where, $peak) = (0, 0, 0, 0);
    for my $start (1 .. $last) {
        my ($n, $steps) = ($start, 0);
        while ($n != 1) { $n = $n & 1 ? 3 * $n + 1 : $n >> 1; $steps++ }
        $total += $steps;
        $even++ if $steps % 2 == 0;
        if ($steps > $longest) { $longest = $steps; $where = $start }
    }
    return "$total $even $longest $where";
}

sub wave {
    my ($count) = @_;
    my ($least, $most) = (9.5, 0);
    for (my $i = 0; $i < $count; $i++) {
        my $x = sin($i * 0.37) * cos($i * 0.011);
        $least = $x if $x < $least;
        $most  = max($most, $i * 7919 % 100003);
    }
    return "$least $most";
}

# Far from the end, the serial sum passes 2**63 and becomes a float.
sub swing {
    my ($count, $step) = @_;
    my $sum = 0;
    for my $i (1 .. $count) { $sum += $step * ($i <= $count / 2 ? 1 : -1) + $i % 3 }
    return $sum;
}

sub ordered_sum {
    my ($count) = @_;
    my $sum = 0;
    for my $i (1 .. $count) { $sum += 1 / $i }
    return sprintf '%.17g', $sum;
}

sub convolve {
    my ($in, $out, $zero_at) = @_;
    for my $i (0 .. $#$in) {
        my $sum = 0;
        $sum += $in->[$_] / ($i + $_ + 1.5) for 0 .. 199;
        $out->[$i] = $sum / ($i - $zero_at);
    }
}

sub relax {
    my ($from, $to, $steps, $zero_at) = @_;
    for my $step (1 .. $steps) {
        for my $y (1 .. $#$from - 1) {
            for my $x (1 .. 98) {
                my $mean = ($from->[ $y - 1 ][$x] + $from->[ $y + 1 ][$x] + $from->[$y][ $x - 1 ]) / 3;
                $to->[$y][$x] = sqrt($mean) + 1 / ($step * 1000 + $y - $zero_at + $x * 1e6 - 50e6);
            }
        }
        ($from, $to) = ($to, $from);
    }
}

sub flat {
    my ($in, $out, $rounds, $width) = @_;
    for my $round (1 .. $rounds) {
        for my $y (0 .. 299) {
            for my $x (0 .. 99) { $out->[ $y * $width + $x ] += $in->[$x] * $y % 11 + $round }
        }
        $in->[ $round % 100 ]++;
    }
}

sub smooth {
    my ($from, $to, $rounds) = @_;
    for my $round (1 .. $rounds) {
        for my $i (1 .. $#$from - 1) { $to->[$i] = sqrt($from->[ $i - 1 ] + $from->[ $i + 1 ] + $round) }
        $from->[0] = $to->[$round];
    }
}

sub product {
    my ($left, $right) = @_;
    my @product;
    for my $i (0 .. $#$left) {
        for my $j (0 .. 99) {
            my $sum = 0;
            $sum += $left->[$i][$_] * $right->[$_][$j] for 0 .. 99;
            $product[$i][$j] = $sum;
        }
    }
    return \@product;
}

sub grid { [ map { my $y = $_; [ map { 2 + ($_ * 7 + $y) % 13 / 2 } 0 .. 99 ] } 0 .. 199 ] }
sub ramp { [ map { $_ % 17 + 0.25 } 1 .. $_[0] ] }

my %case = (
    reductions => sub {
        collatz(20, 0), wave(20), ordered_sum(20) for 1 .. 200;
        print collatz(20000, $_), "\n" for 0, 9223372036854000000;
        print wave(200000), "\n", ordered_sum(100000), "\n";
        print swing(300000, $_), "\n" for 5, 6, 7, 70000000000000;
    },
    records => sub {
        for my $zero_at (-1, -1, -1, -1, 700) {
            my ($in, @out) = ramp(1000);
            print eval { convolve($in, \@out, $zero_at); 1 } // $@, ' ', scalar @out, ' ', digest(@out), "\n";
        }
        my $both = ramp(1000);
        convolve($both, $both, -1);
        print digest(@$both), "\n";
    },
    product => sub { print digest(@{ product(grid(), grid())->[-1] }), "\n" },
    stores => sub {
        for my $zero_at (0, 0, 0, 4150) {
            my ($from, $to) = (grid(), grid());
            print eval { relax($from, $to, 6, $zero_at); 1 } // $@, ' ', digest(map {@$_[ 1, 49, 50, 51 ]} @$from, @$to), "\n";
        }
        my ($same, $twice) = (grid(), grid());
        $twice->[150] = $twice->[20];
        relax($same, $same, 4, 0), relax(grid(), $twice, 4, 0);
        print digest(map {@$_} @$same, @$twice), "\n";
        for my $width (100, 100, 100, 60, 0) {
            my ($in, $out) = ([ 1 .. 100 ], [ (0) x 30000 ]);
            flat($in, $out, 8, $width);
            print digest(@$out[ 0 .. 999, 15000 .. 15999 ]), "\n";
        }
        for my $aliased (0, 0, 0, 1) {
            my ($from, $to) = (ramp(20000), ramp(20000));
            smooth($from, $aliased ? $from : $to, 10);
            print digest(@$from[ 9000 .. 11000 ], @$to[ 9000 .. 11000 ]), "\n";
        }
    },
);
$case{ +shift }->();
