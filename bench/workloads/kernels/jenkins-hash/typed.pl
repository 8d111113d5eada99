# Hashes a block of 4,096 xorshift bytes N times with Jenkins's one-at-a-time hash, feeding each result back.
use Perl::Types;

sub xorshift {
    { my integer $RETURN_TYPE };
    ( my integer $x ) = @ARG;
    $x ^= ($x << 13) & 0xFFFFFFFF;
    $x ^= $x >> 17;
    $x ^= ($x << 5) & 0xFFFFFFFF;
    return $x;
}

sub one_at_a_time {
    { my integer $RETURN_TYPE };
    ( my integer::arrayref $bytes, my integer $hash ) = @ARG;
    for my integer $byte (@$bytes) {
        $hash = ($hash + $byte) & 0xFFFFFFFF;
        $hash = ($hash + ($hash << 10)) & 0xFFFFFFFF;
        $hash ^= $hash >> 6;
    }
    $hash = ($hash + ($hash << 3)) & 0xFFFFFFFF;
    $hash ^= $hash >> 11;
    return ($hash + ($hash << 15)) & 0xFFFFFFFF;
}

sub count_bits {
    { my integer $RETURN_TYPE };
    ( my integer $word ) = @ARG;
    my integer $count = 0;
    while ($word) {
        $word &= $word - 1;
        $count++;
    }
    return $count;
}

my integer $rounds = to_integer($ARGV[0] // '1500');
my integer $state  = 2463534242;
my integer::arrayref $block = [];
for my integer $i (0 .. 4095) {
    $state = xorshift($state);
    $block->[$i] = $state & 0xFF;
}

my integer $hash = 0;
my integer $bits = 0;
for my integer $round (1 .. $rounds) {
    $hash = one_at_a_time($block, $hash);
    $block->[ $hash & 4095 ] = xorshift($hash) >> 24;
    $bits += count_bits($hash);
}
printf "hash %08x bits %d\n", $hash, $bits;
