/* What the rest of the runtime may ask of the JIT. */
#ifndef FX_JIT_H
#define FX_JIT_H

#include "store.h"

/* Defines the Faster::Jit XSUBs. Faster::Jit::enable() turns the JIT on in the calling interpreter. */
void fx_jit_boot(pTHX);

/* The op tree `root` is no longer any sub's current body: forgets its native code, and that of every
 * caller that inlined it. Frames that are running finish as they are. Returns whether it had native code. */
bool fx_jit_retire(pTHX_ OP *root);

/* Does not wait for `cv` to become hot: if it is typed it is compiled now, and if it `was_hot` it is profiled now.
 * In auto mode the program goes on meanwhile. */
void fx_jit_hurry(pTHX_ CV *cv, bool was_hot);

/* The name of the sub whose native code holds the address `pc`, or NULL. Takes no lock of ours. */
FX_EXPORT const char *fx_jit_sub_at(const void *pc);

/* Called, when set, each time native code is installed. `built` is false for code found in the cache. */
extern void (*fx_jit_on_native)(pTHX_ const char *sub_name, bool built);

#endif
