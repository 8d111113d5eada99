# Simulates N events with a binary heap of 5,000 timers: the earliest fires and is set again. Prints the clock.
use Perl::Types;

my integer $seed = 53;

sub random_below {
    { my integer $RETURN_TYPE };
    ( my integer $bound ) = @ARG;
    $seed = $seed * 48271 % 2147483647;
    return $seed % $bound;
}

sub heap_push {
    ( my integer::arrayref $heap, my integer $time ) = @ARG;
    push @$heap, $time;
    my integer $at = $#$heap;
    while ($at > 0) {
        my integer $parent = ($at - 1) >> 1;
        last if $heap->[$parent] <= $time;
        $heap->[$at] = $heap->[$parent];
        $at = $parent;
    }
    $heap->[$at] = $time;
    return;
}

sub heap_pop {
    { my integer $RETURN_TYPE };
    ( my integer::arrayref $heap ) = @ARG;
    my integer $first = $heap->[0];
    my integer $moved = pop @$heap;
    my integer $size  = scalar @$heap;
    return $first if $size == 0;
    my integer $at = 0;
    while (2 * $at + 1 < $size) {
        my integer $child = 2 * $at + 1;
        $child++ if $child + 1 < $size && $heap->[ $child + 1 ] < $heap->[$child];
        last if $moved <= $heap->[$child];
        $heap->[$at] = $heap->[$child];
        $at = $child;
    }
    $heap->[$at] = $moved;
    return $first;
}

my integer $events = to_integer($ARGV[0] // '220000');
my integer::arrayref $timers = [];
for my integer $i (1 .. 5000) {
    heap_push($timers, random_below(100_000));
}

my integer $clock    = 0;
my integer $checksum = 0;
for my integer $event (1 .. $events) {
    $clock    = heap_pop($timers);
    $checksum = ($checksum * 31 + $clock) % 1_000_003;
    heap_push($timers, $clock + 1 + random_below(100_000));
}
print "clock $clock checksum $checksum\n";
