/* What the type checker tells the compiler. None of these functions runs Perl code or dies.
 *
 * The checker adds no ops. It replaces op_ppaddr on the aassign that takes a sub's arguments (checked after
 * the assignment) and on return and leavesub (checked before returning). Native code only tests that a check
 * would pass; if not, it leaves that op to the interpreter, so both modes raise the same error. */
#ifndef FX_TYPES_H
#define FX_TYPES_H

#include "perlapi.h"

/* Interned, immutable, shared by all threads, never freed. */
typedef struct FxType FxType;

typedef struct {
    PADOFFSET slot; /* the variable checked; 0 for the returned value */
    const FxType *type;
} FxCheck;

/* The checks that `op` performs, in order; returns how many. 0 for every op that the checker left alone. */
size_t fx_types_checks(pTHX_ const OP *op, const FxCheck **checks);

/* The same for an op that has checks, and whose op_ppaddr the caller has wrapped since. */
size_t fx_types_wrapped_checks(const OP *op, const FxCheck **checks);

/* The type in `my TYPE $x`, or NULL. */
const FxType *fx_type_declared(pTHX_ const PADNAME *name);

/* Outermost container first: "[" for each array and "{" for each hash, then one of boolean, unsigned,
 * integer, number, character, string, object, any. An array of hashes of numbers is "[{number".
 * "any" accepts everything, undef too. "object" is some kind of reference that only fx_type_accepts can judge.
 * For a checked `my TYPE @a` or `%h`, the value is the array or hash itself. A return type can be such a list too. */
const char *fx_type_shape(const FxType *type);

/* True only if the check would pass. False is allowed where only Perl code could tell (magic, ties). */
FX_EXPORT bool fx_type_accepts(pTHX_ const FxType *type, SV *value);
/* The same for a reference to `referent`. */
FX_EXPORT bool fx_type_accepts_referent(pTHX_ const FxType *type, SV *referent);

#endif
