/* All that generated code sees. jit/ir/ops.ts names these functions; their slow paths are in runtime/src/native/.
 * Unless its comment says otherwise, none runs Perl code, warns or dies. */
#ifndef FX_UNIT_H
#define FX_UNIT_H

#include "descriptor.h"

#define FX_INLINE static inline __attribute__((always_inline, unused))
/* Not gcc's `cold`: it spreads that to hot loops after a call, and compiles them for size. */
#define FX_COLD FX_EXPORT

/* The C compiler takes UNLIKELY for one time in ten, and so the code after a few dozen guards for cold. */
#if __GNUC__ >= 9 || __clang_major__ >= 11
#define FX_LEAVES(fails) __builtin_expect_with_probability(!!(fails), 0, 1.0)
#else
#define FX_LEAVES(fails) UNLIKELY(fails)
#endif

#include "numbers.h"
#include "scalars.h"

#include "arrays.h"
#include "packed.h"
#include "parallel.h"
#include "vector.h"
#include "hashes.h"
#include "fields.h"
#include "text.h"
#include "patterns.h"

#include "calls.h"
#include "steps.h"

#endif
