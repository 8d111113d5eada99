/* Groups 4,000 points of 4 dimensions into 12 clusters by N rounds of k-means, restarted every 20 rounds. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int64_t seed = 67;

static int64_t random_below(int64_t bound)
{
    seed = seed * 48271 % 2147483647;
    return seed % bound;
}

static double **make_rows(int64_t rows, int64_t dimensions)
{
    double **table = malloc(rows * sizeof *table);
    for (int64_t i = 0; i < rows; i++)
        table[i] = calloc(dimensions, sizeof **table);
    return table;
}

static double squared_distance(const double *p, const double *q, int64_t dimensions)
{
    double sum = 0.0;
    for (int64_t d = 0; d < dimensions; d++) {
        double gap = p[d] - q[d];
        sum += gap * gap;
    }
    return sum;
}

/* Moves each centre to the mean of the points nearest to it. Returns the squared error before the move. */
static double improve(double **points, int64_t count, double **centres, int64_t clusters, int64_t dimensions)
{
    int64_t counts[clusters];
    double sums[clusters][dimensions];
    memset(counts, 0, sizeof counts);
    memset(sums, 0, sizeof sums);
    double error = 0.0;
    for (int64_t i = 0; i < count; i++) {
        const double *point = points[i];
        int64_t nearest = 0;
        double least = squared_distance(point, centres[0], dimensions);
        for (int64_t c = 1; c < clusters; c++) {
            double distance = squared_distance(point, centres[c], dimensions);
            if (distance < least) {
                nearest = c;
                least = distance;
            }
        }
        error += least;
        counts[nearest]++;
        for (int64_t d = 0; d < dimensions; d++)
            sums[nearest][d] += point[d];
    }
    for (int64_t c = 0; c < clusters; c++) {
        if (counts[c] == 0)
            continue;
        for (int64_t d = 0; d < dimensions; d++)
            centres[c][d] = sums[c][d] / counts[c];
    }
    return error;
}

int main(int argc, char **argv)
{
    int64_t rounds = argc > 1 ? atoll(argv[1]) : 22;
    int64_t count = 4000, dimensions = 4, clusters = 12;
    double **points = make_rows(count, dimensions), **centres = make_rows(clusters, dimensions);
    for (int64_t i = 0; i < count; i++)
        for (int64_t d = 0; d < dimensions; d++)
            points[i][d] = (i % 9) * (d + 2) % 7 + random_below(3000) / 1000.0;
    double best = 0.0;
    for (int64_t round = 0; round < rounds; round++) {
        if (round % 20 == 0)
            for (int64_t c = 0; c < clusters; c++)
                memcpy(centres[c], points[random_below(count)], dimensions * sizeof(double));
        double error = improve(points, count, centres, clusters, dimensions);
        if (round == 0 || error < best)
            best = error;
    }
    printf("error %.6f probe %.9f\n", best, centres[0][0]);
    return 0;
}
