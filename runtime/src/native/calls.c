/* Pads for virtual frames, the C stack's limit, and running perl's own ops. */
#include "native.h"

#include <pthread.h>

SV *fx_add_pads(pTHX_ SV *cv, IV depth)
{
    PADLIST *const pads = CvPADLIST((CV *)cv);
    IV next = depth;
    while (next > PadlistMAX(pads) + 1 || !PadlistARRAY(pads)[next - 1])
        next--;
    for (; next <= depth; next++)
        Perl_pad_push(aTHX_ pads, next);
    return (SV *)PadlistARRAY(pads)[depth];
}

__thread struct FxRoom fx_room;

bool fx_measure_stack(void)
{
    if (fx_room.low)
        return false;
    const int saved = errno;
    pthread_attr_t attributes;
    void *base = NULL;
    size_t size = 0;
    if (pthread_getattr_np(pthread_self(), &attributes) == 0) {
        pthread_attr_getstack(&attributes, &base, &size);
        pthread_attr_destroy(&attributes);
    }
    fx_room.size = (size > 8 << 20 ? 8 << 20 : size) / 4;
    fx_room.low = (uintptr_t)base + size + 1 - fx_room.size;
    errno = saved;
    return true;
}

bool fx_binds_any(pTHX_ SV **L, SV *cv, int count, const IV *bindings)
{
    for (int n = 0; n < count; n++)
        if (fx_bind(aTHX_ L, cv, bindings[n]))
            return true;
    return false;
}

bool fx_may_recurse_deeply(pTHX_ IV depth, COP *statement)
{
    if (depth == 100) {
        COP *const current = PL_curcop;
        if (!statement)
            return false;
        PL_curcop = statement;
        const bool warns = ckWARN(WARN_RECURSION);
        PL_curcop = current;
        if (warns)
            return false;
    }
    return fx_stack_has_room();
}

OP *fx_run_nested(pTHX_ OP *op)
{
    const I32 base = cxstack_ix;
    op = fx_run(aTHX_ op);
    if (cxstack_ix > base && fx_stack_has_room())
        while (op && cxstack_ix > base)
            op = fx_run(aTHX_ op);
    return op;
}

#define STEALABLE (SVs_PADTMP | SVs_TEMP)

SV *fx_leaf(pTHX_ OP *op, COP *statement, SV *pad, SV *target, int count, SV **operands)
{
    if (UNLIKELY(SvTYPE(pad) != SVt_PVAV)) {
        sv_upgrade(pad, SVt_PVAV);
        av_store((AV *)pad, 1, SvREFCNT_inc_simple_NN(target));
    }
    LISTOP copy = {.op_type = op->op_type, .op_targ = 1, .op_flags = OPf_WANT_SCALAR, .op_private = op->op_private};
    if (PL_opargs[op->op_type] & OA_TARGLEX)
        copy.op_private &= ~OPpTARGET_MY;
    OP *const outer_op = PL_op;
    COP *const outer_statement = PL_curcop;
    PAD *const outer_pad = PL_comppad;
    U32 flags[4];
    dSP;
    EXTEND(SP, count);
    for (int n = 0; n < count; n++) {
        flags[n] = SvFLAGS(operands[n]) & STEALABLE;
        SvFLAGS(operands[n]) &= ~STEALABLE;
        PUSHs(operands[n]);
    }
    PUTBACK;
    PL_op = (OP *)&copy;
    PL_curcop = statement;
    PL_curpad = AvARRAY(PL_comppad = (PAD *)pad);
    PL_ppaddr[op->op_type](aTHX);
    PL_curpad = AvARRAY(PL_comppad = outer_pad);
    PL_curcop = outer_statement;
    PL_op = outer_op;
    for (int n = 0; n < count; n++)
        SvFLAGS(operands[n]) |= flags[n];
    return *PL_stack_sp--;
}

SV *fx_find_method(pTHX_ SV *stash, HEK *name)
{
    return fx_method(aTHX_ stash, name);
}

SV *fx_super_method(pTHX_ COP *statement, HEK *name)
{
    HV *const stash = CopSTASH(statement);
    const struct mro_meta *const meta = stash && SvOOK(stash) ? HvAUX(stash)->xhv_mro_meta : NULL;
    return meta && meta->super ? fx_method_of_glob(aTHX_(SV *) stash, fx_find_key((SV *)meta->super, name)) : NULL;
}

SV **fx_spread_arguments(pTHX_ SV *av, IV first, IV count, int scalar_count, SV **scalars)
{
    dSP;
    EXTEND(SP, scalar_count + count + 1);
    PUTBACK;
    for (IV n = 0; n < scalar_count + count; n++)
        SP[n + 1] = n < scalar_count ? scalars[n] : AvARRAY(av)[first + n - scalar_count];
    return SP + 1;
}

void fx_drop_results(pTHX_ SSize_t height, SSize_t temps)
{
    const SSize_t floor = PL_tmps_floor;
    PL_stack_sp = PL_stack_base + height;
    PL_tmps_floor = temps;
    fx_free_temps(aTHX);
    PL_tmps_floor = floor;
}

SV *fx_take_results(pTHX_ SSize_t height, SSize_t temps)
{
    SV *const list = fx_new_array(aTHX_ PL_stack_sp - PL_stack_base - height);
    for (SV **item = PL_stack_base + height + 1; item <= PL_stack_sp; item++)
        fx_append(aTHX_ list, SvTEMP(*item) ? SvREFCNT_inc_simple_NN(*item) : fx_new_copy(aTHX_ *item));
    fx_drop_results(aTHX_ height, temps);
    return list;
}

static bool is_plain_argument(SV *sv, bool numeric)
{
    if (!sv || !fx_is_copyable(sv))
        return false;
    return SvROK(sv) ? !numeric && !fx_is_overloaded(SvRV(sv)) : !numeric || SvNIOK(sv);
}

bool fx_call_pure(pTHX_ SV *cv, SV *target, bool numeric, SV *av, IV first, IV count, int scalar_count, SV **scalars)
{
    SV **const arguments = fx_spread_arguments(aTHX_ av, first, count, scalar_count, scalars);
    for (IV n = 0; n < scalar_count + count; n++)
        if (!is_plain_argument(arguments[n], numeric))
            return false;
    const SSize_t height = PL_stack_sp - PL_stack_base, temps = PL_tmps_ix;
    OP call = {.op_type = OP_ENTERSUB, .op_flags = OPf_WANT_SCALAR}, *const outer_op = PL_op;
    PUSHMARK(PL_stack_sp);
    PL_stack_sp += scalar_count + count;
    PL_op = &call;
    CvXSUB((CV *)cv)(aTHX_(CV *) cv);
    PL_op = outer_op;
    fx_set_copy(aTHX_ target, *PL_stack_sp);
    fx_drop_results(aTHX_ height, temps);
    return true;
}

SV *fx_named_method(pTHX_ SV *stash, SV *name)
{
    if (fx_is_ref(name))
        return SvTYPE(SvRV(name)) == SVt_PVCV ? SvRV(name) : NULL;
    /* A package's name in it would change where the search begins. */
    const bool is_simple = fx_is_bytes(name) && !memchr(SvPVX(name), ':', SvCUR(name)) && !memchr(SvPVX(name), '\'', SvCUR(name));
    return is_simple ? fx_method_of_glob(aTHX_ stash, fx_find(aTHX_ stash, name)) : NULL;
}
