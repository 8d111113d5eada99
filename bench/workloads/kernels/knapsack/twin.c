/* Solves the 0/1 knapsack problem for N pseudo-random items and a capacity of 10,000; prints the best values. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static int64_t seed = 29;

static int64_t random_below(int64_t bound)
{
    seed = seed * 48271 % 2147483647;
    return seed % bound;
}

static int64_t *best_values(const int64_t *weights, const int64_t *values, int64_t n, int64_t capacity)
{
    int64_t *best = calloc(capacity + 1, sizeof *best);
    for (int64_t i = 0; i < n; i++) {
        int64_t weight = weights[i], value = values[i];
        for (int64_t room = capacity; room >= weight; room--) {
            int64_t with = best[room - weight] + value;
            if (with > best[room])
                best[room] = with;
        }
    }
    return best;
}

int main(int argc, char **argv)
{
    int64_t n = argc > 1 ? atoll(argv[1]) : 900;
    int64_t capacity = 10000;
    int64_t *weights = malloc(n * sizeof *weights), *values = malloc(n * sizeof *values);
    for (int64_t i = 0; i < n; i++) {
        weights[i] = 20 + random_below(400);
        values[i] = 1 + random_below(1000);
    }
    int64_t *best = best_values(weights, values, n, capacity);
    printf("full %" PRId64 " half %" PRId64 "\n", best[capacity], best[capacity / 2]);
    return 0;
}
