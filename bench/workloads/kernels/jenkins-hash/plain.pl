# Hashes a block of 4,096 xorshift bytes N times with Jenkins's one-at-a-time hash, feeding each result back.
use strict;
use warnings;

use constant MASK => 0xFFFFFFFF;

sub xorshift {
    my ($x) = @_;
    $x ^= ($x << 13) & MASK;
    $x ^= $x >> 17;
    $x ^= ($x << 5) & MASK;
    return $x;
}

sub one_at_a_time {
    my ($bytes, $hash) = @_;
    for my $byte (@$bytes) {
        $hash = ($hash + $byte) & MASK;
        $hash = ($hash + ($hash << 10)) & MASK;
        $hash ^= $hash >> 6;
    }
    $hash = ($hash + ($hash << 3)) & MASK;
    $hash ^= $hash >> 11;
    return ($hash + ($hash << 15)) & MASK;
}

sub count_bits {
    my ($word) = @_;
    my $count = 0;
    while ($word) {
        $word &= $word - 1;
        $count++;
    }
    return $count;
}

my $rounds = shift // 1500;
my $state  = 2463534242;
my @block;
for (1 .. 4096) {
    $state = xorshift($state);
    push @block, $state & 0xFF;
}

my ($hash, $bits) = (0, 0);
for (1 .. $rounds) {
    $hash = one_at_a_time(\@block, $hash);
    $block[ $hash & 4095 ] = xorshift($hash) >> 24;
    $bits += count_bits($hash);
}
printf "hash %08x bits %d\n", $hash, $bits;
