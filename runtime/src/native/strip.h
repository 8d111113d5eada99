/* What the two halves of running a loop on threads share: parallel.c runs strips, claims.c keeps their parts apart. */
#ifndef FX_STRIP_H
#define FX_STRIP_H

#include "native.h"

/* The old values of what one thread has written. */
typedef struct FxUndo {
    char *bytes;
    size_t used, size;
} FxUndo;

#define FX_READ_BITS 65536

typedef struct FxStrip {
    const FxPlan *plan;
    UV number;
    U8 *read; /* a Bloom filter of the arrays that a kernel with records has read */
} FxStrip;

static inline double fx_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

void fx_prepare_claims(FxPart *part, int index);
bool fx_spans_overlap(const FxPart *parts, int count);
bool fx_was_read(const U8 *read, const SV *av);
void fx_roll_back(FxUndo *undo);

#endif
