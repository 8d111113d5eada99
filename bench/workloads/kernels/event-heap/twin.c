/* Simulates N events with a binary heap of 5,000 timers: the earliest fires and is set again. Prints the clock. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static int64_t seed = 53;

static int64_t random_below(int64_t bound)
{
    seed = seed * 48271 % 2147483647;
    return seed % bound;
}

struct heap {
    int64_t *times;
    int64_t size;
};

static void heap_push(struct heap *heap, int64_t time)
{
    int64_t *times = heap->times;
    int64_t at = heap->size++;
    while (at > 0) {
        int64_t parent = (at - 1) >> 1;
        if (times[parent] <= time)
            break;
        times[at] = times[parent];
        at = parent;
    }
    times[at] = time;
}

static int64_t heap_pop(struct heap *heap)
{
    int64_t *times = heap->times;
    int64_t size = --heap->size;
    int64_t first = times[0], moved = times[size];
    if (size == 0)
        return first;
    int64_t at = 0;
    while (2 * at + 1 < size) {
        int64_t child = 2 * at + 1;
        if (child + 1 < size && times[child + 1] < times[child])
            child++;
        if (moved <= times[child])
            break;
        times[at] = times[child];
        at = child;
    }
    times[at] = moved;
    return first;
}

int main(int argc, char **argv)
{
    int64_t events = argc > 1 ? atoll(argv[1]) : 220000;
    struct heap timers = {malloc(5000 * sizeof(int64_t)), 0};
    for (int64_t i = 0; i < 5000; i++)
        heap_push(&timers, random_below(100000));
    int64_t clock = 0, checksum = 0;
    for (int64_t event = 0; event < events; event++) {
        clock = heap_pop(&timers);
        checksum = (checksum * 31 + clock) % 1000003;
        heap_push(&timers, clock + 1 + random_below(100000));
    }
    printf("clock %" PRId64 " checksum %" PRId64 "\n", clock, checksum);
    return 0;
}
