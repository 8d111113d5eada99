# Simulates N events with a binary heap of 5,000 timers: the earliest fires and is set again. Prints the clock.
use strict;
use warnings;

my $seed = 53;

sub random_below {
    my ($bound) = @_;
    $seed = $seed * 48271 % 2147483647;
    return $seed % $bound;
}

sub heap_push {
    my ($heap, $time) = @_;
    push @$heap, $time;
    my $at = $#$heap;
    while ($at > 0) {
        my $parent = int(($at - 1) / 2);
        last if $heap->[$parent] <= $time;
        $heap->[$at] = $heap->[$parent];
        $at = $parent;
    }
    $heap->[$at] = $time;
}

sub heap_pop {
    my ($heap) = @_;
    my $first  = $heap->[0];
    my $moved  = pop @$heap;
    return $first unless @$heap;
    my $at = 0;
    while ((my $child = 2 * $at + 1) < @$heap) {
        $child++ if $child + 1 < @$heap && $heap->[ $child + 1 ] < $heap->[$child];
        last if $moved <= $heap->[$child];
        $heap->[$at] = $heap->[$child];
        $at = $child;
    }
    $heap->[$at] = $moved;
    return $first;
}

my $events = shift // 220_000;
my @timers;
heap_push(\@timers, random_below(100_000)) for 1 .. 5000;

my ($clock, $checksum) = (0, 0);
for (1 .. $events) {
    $clock    = heap_pop(\@timers);
    $checksum = ($checksum * 31 + $clock) % 1_000_003;
    heap_push(\@timers, $clock + 1 + random_below(100_000));
}
print "clock $clock checksum $checksum\n";
