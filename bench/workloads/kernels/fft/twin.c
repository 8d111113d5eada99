/* Runs N radix-2 Fourier transforms of 4,096 points, each on a new signal; prints the mean power and a peak. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

static void swap(double *values, int64_t i, int64_t j)
{
    double spare = values[i];
    values[i] = values[j];
    values[j] = spare;
}

static void reorder(double *re, double *im, int64_t n)
{
    int64_t j = 0;
    for (int64_t i = 1; i < n; i++) {
        int64_t bit = n >> 1;
        while (j & bit) {
            j ^= bit;
            bit >>= 1;
        }
        j |= bit;
        if (i >= j)
            continue;
        swap(re, i, j);
        swap(im, i, j);
    }
}

static void fft(double *re, double *im, const double *cosines, const double *sines, int64_t n)
{
    reorder(re, im, n);
    int64_t stride = n;
    for (int64_t half = 1; half < n; half *= 2) {
        stride >>= 1;
        for (int64_t start = 0; start < n; start += 2 * half) {
            for (int64_t k = 0; k < half; k++) {
                int64_t low = start + k, high = low + half;
                double wr = cosines[k * stride], wi = sines[k * stride];
                double tr = wr * re[high] - wi * im[high];
                double ti = wr * im[high] + wi * re[high];
                re[high] = re[low] - tr;
                im[high] = im[low] - ti;
                re[low] += tr;
                im[low] += ti;
            }
        }
    }
}

int main(int argc, char **argv)
{
    int64_t rounds = argc > 1 ? atoll(argv[1]) : 65;
    int64_t size = 4096;
    double pi = 4.0 * atan2(1.0, 1.0);
    double *cosines = malloc(size / 2 * sizeof *cosines), *sines = malloc(size / 2 * sizeof *sines);
    for (int64_t k = 0; k < size / 2; k++) {
        cosines[k] = cos(-2.0 * pi * k / size);
        sines[k] = sin(-2.0 * pi * k / size);
    }
    double *re = calloc(size, sizeof *re), *im = calloc(size, sizeof *im);
    double power = 0.0, peak = 0.0;
    for (int64_t round = 1; round <= rounds; round++) {
        for (int64_t i = 0; i < size; i++) {
            re[i] = (i * round + 3) % 17 / 8.0 - 0.9;
            im[i] = (i * 5 + round) % 11 / 4.0 - 1.2;
        }
        fft(re, im, cosines, sines, size);
        for (int64_t i = 0; i < size; i++) {
            double square = re[i] * re[i] + im[i] * im[i];
            power += square;
            if (square > peak)
                peak = square;
        }
    }
    printf("power %.6f peak %.6f probe %.6f\n", power / (rounds * size), sqrt(peak), re[241]);
    return 0;
}
