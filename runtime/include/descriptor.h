/* What a compiled unit tells the runtime about itself, and what it asks of the runtime while it runs.
 * jit/emit/descriptor.ts writes these tables. Ops are named by their index in the serialised tree. */
#ifndef FX_DESCRIPTOR_H
#define FX_DESCRIPTOR_H

#include "perlapi.h"

#define FX_PROFILE_WORDS 10

/* Generated code reaches everything of this process through `SV **L`, one slot for each link. */
typedef enum {
    FX_LINK_EMPTY,   /* starts as NULL: link 0, which is the runtime's, and the cells of bindings */
    FX_LINK_OP,      /* the op; with item 1, its op_next, which may lie outside the tree or be NULL */
    FX_LINK_SV,      /* the op's constant, glob or method name; for multideref, that of aux item `item` */
    FX_LINK_KEY,     /* the same string as a shared HEK, on which the table holds a count */
    FX_LINK_SEGMENT, /* a scalar with constant segment `item` of a multiconcat, UTF-8 if the op has no plain form */
    FX_LINK_TYPE,    /* the FxType of the op's check number `item` */
    FX_LINK_SCRATCH  /* a new scalar that belongs to the table */
} FxLinkKind;

typedef struct {
    uint32_t kind, binding, op, item;
} FxLink;

/* An op tree that the unit was compiled from, with all that the request said of it. */
typedef struct {
    const char *hash;
    const uint32_t *profile; /* rows of an op and FX_PROFILE_WORDS words */
    uint32_t profile_rows;
    const uint32_t *boxed;
    uint32_t boxed_count;
} FxCode;

/* Binding 0 is the unit's own tree. Each other one is a callee, and is bound when first met. */
typedef struct {
    int32_t code;     /* -1 for an XSUB */
    const char *xsub; /* such as "List::Util::min" */
    uint32_t caller, caller_op;
    uint32_t cell; /* L[cell] is the bound root; for an XSUB, L[cell] is its C function and L[cell + 1] the sub */
    uint32_t callee; /* the row's own index, or for a further call of the same callee, that of its first row */
} FxBinding;

typedef enum {
    FX_NOTE_GUARD,    /* a check; if it keeps failing, the op's profile or level must grow */
    FX_NOTE_EXPECTED, /* a check that is no sign of a wrong assumption */
    FX_NOTE_HOISTED,  /* checks moved ahead of the loop that begins at the op: raise its hoist level */
    FX_NOTE_VARIABLE, /* `slot` could not be kept unboxed: add it to the code's boxed slots */
    FX_NOTE_PACKING,  /* an array could not be packed, or packing does not pay: mark the op, the unit's entry */
    FX_NOTE_FALLBACK, /* the op is run by perl */
    FX_NOTE_LOOP      /* `slot` holds FX_LOOP_* bits */
} FxNoteKind;

enum { FX_LOOP_PACKED = 1, FX_LOOP_VECTORISED = 2, FX_LOOP_PARALLEL = 4 };

typedef struct {
    uint32_t kind, binding, op, slot;
    const char *reason;  /* a key of REASONS in jit/reasons.ts */
    const char *message; /* its text */
} FxNote;

typedef struct {
    /* Gives the op that the interpreter runs next. NULL when the code stays interpreted: the first note says why. */
    OP *(*run)(pTHX_ SV **L);
    const FxCode *codes;
    const FxBinding *bindings;
    const FxLink *links;
    const FxNote *notes;
    uint32_t code_count, binding_count, link_count, note_count;
} FxUnit;

/* Sets PL_op and runs the op as perl would, without the stub that enters native code there. */
FX_EXPORT OP *fx_run_original(pTHX_ OP *op);

/* None of these runs Perl code, dies or changes errno. */

/* Called while L[cell] is NULL. If `cv` has the code that `binding` was compiled from, fills the binding's links. */
FX_EXPORT bool fx_bind(pTHX_ SV **L, SV *cv, IV binding);

/* The check of `note` has failed. The interpreter's state is real again, and the unit is about to return. */
FX_EXPORT void fx_note_exit(pTHX_ SV **L, uint32_t note);

/* With FASTER_DEBUG above 1, each check asks this first. True at every FASTER_FAIL_GUARD-th call. */
FX_EXPORT bool fx_guard_fails(void);

/* How many threads a loop may use now: 1 without libgomp, and in a forked child unless OMP_NUM_THREADS is set. */
FX_EXPORT int fx_threads(pTHX);

/* Runs `body` on each of up to `threads` threads, this one among them, and waits for all. */
FX_EXPORT void fx_parallel(int threads, void (*body)(void *), void *data);

#endif
