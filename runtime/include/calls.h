/* Finding callees, and running perl's own ops. */

#define FX_SIGNALLED (*(volatile int *)&PL_sig_pending)

typedef struct {
    IV word, flag; /* a negative flag: the function has put its state aside */
} FxResult;

FX_INLINE IV fx_context(pTHX)
{
    const I32 index = PL_curstackinfo->si_cxsubix;
    return index < 0 ? 0 : cxstack[index].blk_gimme & G_WANT;
}

FX_EXPORT SV *fx_add_pads(pTHX_ SV *cv, IV depth);

/* The pad that a call at this depth has. */
FX_INLINE SV *fx_frame_pad(pTHX_ SV *cv, IV depth)
{
    const PADLIST *const pads = CvPADLIST((CV *)cv);
    PAD *const pad = LIKELY(depth <= PadlistMAX(pads)) ? PadlistARRAY(pads)[depth] : NULL;
    return LIKELY(pad) ? (SV *)pad : fx_add_pads(aTHX_ cv, depth);
}

/* A call names its sub by a glob, or by a reference where the package holds no glob. */
FX_INLINE SV *fx_glob_sub(SV *name)
{
    SV *const cv = LIKELY(SvTYPE(name) == SVt_PVGV) ? (SV *)GvCVu((GV *)name) : SvROK(name) ? SvRV(name) : NULL;
    return cv && SvTYPE(cv) == SVt_PVCV && !SvOBJECT(cv) ? cv : NULL;
}

FX_INLINE SV *fx_method_of_glob(pTHX_ SV *stash, SV *glob)
{
    GV *const gv = (GV *)glob;
    if (UNLIKELY(!gv || SvTYPE(gv) != SVt_PVGV))
        return NULL;
    if (GvCVGEN(gv) && GvCVGEN(gv) != HvMROMETA((HV *)stash)->cache_gen + PL_sub_generation)
        return NULL;
    return (SV *)GvCV(gv);
}

/* Only a method that is the package's own, or that perl has cached there. */
FX_INLINE SV *fx_method(pTHX_ SV *stash, HEK *name)
{
    return fx_method_of_glob(aTHX_ stash, fx_find_key(stash, name));
}

typedef struct {
    SV *stash, *cv;
} FxMethodCache;

FX_EXPORT SV *fx_find_method(pTHX_ SV *stash, HEK *name);

FX_INLINE SV *fx_cached_method(pTHX_ FxMethodCache *cache, SV *stash, HEK *name)
{
    if (UNLIKELY(cache->stash != stash))
        *cache = (FxMethodCache){stash, fx_find_method(aTHX_ stash, name)};
    return cache->cv;
}

FX_EXPORT SV *fx_super_method(pTHX_ COP *statement, HEK *name);
/* `name` may also be a reference to the sub. */
FX_EXPORT SV *fx_named_method(pTHX_ SV *stash, SV *name);

/* Never NULL, which the cell of a callee is until it has been met. */
FX_INLINE SV *fx_root_to_run(SV *cv)
{
    SV *const root = (SV *)CvROOT((CV *)cv);
    return LIKELY(root && (CvFLAGS((CV *)cv) & (CVf_CLONE | CVf_CLONED)) != CVf_CLONE) ? root : cv;
}

FX_INLINE bool fx_is_callee(pTHX_ SV **L, SV *cv, IV cell, IV binding)
{
    if (LIKELY(fx_root_to_run(cv) == L[cell]))
        return true;
    return !L[cell] && fx_bind(aTHX_ L, cv, binding);
}

FX_EXPORT bool fx_binds_any(pTHX_ SV **L, SV *cv, int count, const IV *bindings);

FX_INLINE bool fx_is_xsub(pTHX_ SV **L, SV *cv, IV cell, IV binding)
{
    if (UNLIKELY(!L[cell]))
        return fx_bind(aTHX_ L, cv, binding);
    return cv == L[cell + 1] && CvISXSUB((CV *)cv) && (void *)CvXSUB((CV *)cv) == (void *)L[cell];
}

/* The part of this thread's stack that native recursion may use: the top quarter, so that perl keeps the rest. */
FX_EXPORT extern __thread struct FxRoom {
    uintptr_t low, size;
} fx_room __attribute__((tls_model("initial-exec")));

/* False if that had been done. */
FX_EXPORT bool fx_measure_stack(void);

/* False on a stack that is not the thread's own, as under Coro. */
FX_INLINE bool fx_stack_has_room(void)
{
    const uintptr_t here = (uintptr_t)__builtin_frame_address(0);
    return LIKELY(here - fx_room.low < fx_room.size) || (fx_measure_stack() && here - fx_room.low < fx_room.size);
}

FX_EXPORT bool fx_may_recurse_deeply(pTHX_ IV depth, COP *statement);

FX_INLINE bool fx_may_recurse(pTHX_ IV depth, COP *statement)
{
    return LIKELY(depth < 100) || fx_may_recurse_deeply(aTHX_ depth, statement);
}

/* Runs perl's function for `op` with `target` as its target. `pad` is a scratch scalar that becomes the pad for it. */
FX_EXPORT SV *fx_leaf(pTHX_ OP *op, COP *statement, SV *pad, SV *target, int count, SV **operands);

/* Calls an XSUB that only reads its arguments: some scalars, then `count` items of `av`. `target` receives the result.
 * False if an argument has magic or overloading, or is no number where `numeric` asks for them. */
FX_EXPORT bool fx_call_pure(pTHX_ SV *cv, SV *target, bool numeric, SV *av, IV first, IV count, int scalar_count, SV **scalars);

/* These three need all state to be real, and may do anything. */

FX_INLINE OP *fx_run(pTHX_ OP *op)
{
    PL_op = op;
    return op->op_ppaddr(aTHX);
}

FX_EXPORT OP *fx_run_original(pTHX_ OP *op);
/* Also runs the frame that the op pushes, if there is room on the C stack. */
FX_EXPORT OP *fx_run_nested(pTHX_ OP *op);
