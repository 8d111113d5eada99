/* What the runtime saw an op do. The bits and words are those of jit/request/profile.ts. */
#ifndef FX_JIT_PROFILE_H
#define FX_JIT_PROFILE_H

#include "descriptor.h"

enum {
    FX_SEEN_UNDEF = 1 << 0,
    FX_SEEN_INT = 1 << 1,
    FX_SEEN_UINT = 1 << 2,
    FX_SEEN_FRACTION = 1 << 3,
    FX_SEEN_WHOLE = 1 << 4,
    FX_SEEN_STRING = 1 << 5,
    FX_SEEN_BOOL = 1 << 6,
    FX_SEEN_REF = 1 << 7,
    FX_SEEN_ODD = 1 << 8,
    FX_SEEN_UTF8 = 1 << 9,
    FX_SEEN_INT_TEXT = 1 << 10,
    FX_SEEN_FLOAT_TEXT = 1 << 11,
    FX_SEEN_WORD_TEXT = 1 << 12,
    FX_SEEN_OVERLOADED = 1 << 13,
    FX_SEEN_BIG = 1 << 14,
    FX_SEEN_NEGATIVE = 1 << 15,
    FX_SEEN_SHARED = 1 << 16,
    FX_SEEN_LONG = 1 << 17,
    FX_SEEN_LOCKED = 1 << 18,
    FX_SEEN_MISSING = 1 << 19,
    FX_SEEN_VIVIFIED = 1 << 20,
    FX_SEEN_ODD_CONTAINER = 1 << 21,
    FX_SEEN_WIDE = 1 << 22,
    FX_SEEN_REBUILT = 1 << 23,
    FX_SEEN_DEFERRED = 1 << 28,

    /* The runtime's own bits in `path`. Units carry them to later processes with the rest. */
    FX_PATH_OPAQUE_CALL = 1 << 24, /* on a call: it met a target that cannot be compiled in */
    FX_PATH_CONTEXT = 1 << 24      /* on a sub's root, shifted left by each gimme that its sites were entered in */
};

/* A level is two bits that fill from the lower one, so that profiles merge by OR. */
enum { FX_STATE_RAN = 1, FX_STATE_LEVEL = 1 << 1, FX_STATE_HOIST_LEVEL = 1 << 3, FX_STATE_UNPACKED = 1 << 5 };

#define FX_OPERANDS 6

typedef union {
    struct {
        uint32_t state, result, path, counts, operands[FX_OPERANDS];
    };
    uint32_t words[FX_PROFILE_WORDS];
} FxProfile;

static inline uint32_t fx_count_bit(SSize_t count) { return UINT32_C(1) << (count < 0 ? 0 : count > 31 ? 31 : count); }

/* None of these triggers magic or changes a value. */

/* seen.c */
uint32_t fx_seen(pTHX_ SV *sv);

/* paths.c */
bool fx_is_odd_container(const SV *container);

/* A dry run of `op`, which is about to run, if it reaches into an array or a hash. */
void fx_profile_path(pTHX_ const OP *op, FxProfile *profile);

#endif
