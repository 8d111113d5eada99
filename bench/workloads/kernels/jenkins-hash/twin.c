/* Hashes a block of 4,096 xorshift bytes N times with Jenkins's one-at-a-time hash, feeding each result back. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static uint32_t xorshift(uint32_t x)
{
    x ^= x << 13;
    x ^= x >> 17;
    x ^= x << 5;
    return x;
}

static uint32_t one_at_a_time(const uint8_t *bytes, int64_t length, uint32_t hash)
{
    for (int64_t i = 0; i < length; i++) {
        hash += bytes[i];
        hash += hash << 10;
        hash ^= hash >> 6;
    }
    hash += hash << 3;
    hash ^= hash >> 11;
    return hash + (hash << 15);
}

static int64_t count_bits(uint32_t word)
{
    int64_t count = 0;
    while (word) {
        word &= word - 1;
        count++;
    }
    return count;
}

int main(int argc, char **argv)
{
    int64_t rounds = argc > 1 ? atoll(argv[1]) : 1500;
    uint32_t state = 2463534242;
    uint8_t block[4096];
    for (int64_t i = 0; i < 4096; i++) {
        state = xorshift(state);
        block[i] = state & 0xFF;
    }
    uint32_t hash = 0;
    int64_t bits = 0;
    for (int64_t round = 0; round < rounds; round++) {
        hash = one_at_a_time(block, 4096, hash);
        block[hash & 4095] = xorshift(hash) >> 24;
        bits += count_bits(hash);
    }
    printf("hash %08" PRIx32 " bits %" PRId64 "\n", hash, bits);
    return 0;
}
