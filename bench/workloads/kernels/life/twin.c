/* Plays N generations of Conway's Life on a 128 x 128 torus; prints the last population and the sum of them all. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static int64_t seed = 41;

static int64_t random_below(int64_t bound)
{
    seed = seed * 48271 % 2147483647;
    return seed % bound;
}

static int64_t next_generation(int64_t **grid, int64_t **next, int64_t side)
{
    int64_t alive = 0;
    for (int64_t y = 0; y < side; y++) {
        const int64_t *up = grid[(y + side - 1) % side], *row = grid[y], *down = grid[(y + 1) % side];
        int64_t *out = next[y];
        for (int64_t x = 0; x < side; x++) {
            int64_t left = x == 0 ? side - 1 : x - 1;
            int64_t right = x == side - 1 ? 0 : x + 1;
            int64_t neighbours = up[left] + up[x] + up[right] + row[left] + row[right] + down[left] + down[x] + down[right];
            int64_t lives = neighbours == 3 || (neighbours == 2 && row[x]) ? 1 : 0;
            out[x] = lives;
            alive += lives;
        }
    }
    return alive;
}

int main(int argc, char **argv)
{
    int64_t generations = argc > 1 ? atoll(argv[1]) : 130;
    int64_t side = 128;
    int64_t **grid = malloc(side * sizeof *grid), **next = malloc(side * sizeof *next);
    for (int64_t y = 0; y < side; y++) {
        grid[y] = malloc(side * sizeof **grid);
        next[y] = calloc(side, sizeof **next);
        for (int64_t x = 0; x < side; x++)
            grid[y][x] = random_below(3) == 0 ? 1 : 0;
    }
    int64_t alive = 0, total = 0;
    for (int64_t generation = 0; generation < generations; generation++) {
        alive = next_generation(grid, next, side);
        total += alive;
        int64_t **spare = grid;
        grid = next;
        next = spare;
    }
    printf("alive %" PRId64 " total %" PRId64 "\n", alive, total);
    return 0;
}
