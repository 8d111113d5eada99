/* Making virtual state real. */
#include "native.h"

enum { WHERE_DEFAULT = -2, WHERE_LOOP = -1, WHERE_STACK = 0 };
enum { USE_READ, USE_ALIAS, USE_COPY, USE_OWN };
enum { KEY_SHARED, KEY_SCALAR, KEY_CHAR, KEY_INT };
enum { FOREACH_RANGE, FOREACH_ARRAY, FOREACH_REVERSED };

void fx_step_push_default(FX_STEP_ARGS)
{
    fx_step_push(aTHX_ L, GvSVn(PL_defgv));
}

void fx_step_push_range(FX_STEP_ARGS, IV first, IV last)
{
    if (last < first)
        return;
    dSP;
    EXTEND(SP, last - first + 1);
    EXTEND_MORTAL(last - first + 1);
    for (; first <= last; first++) {
        SV *const sv = PL_tmps_stack[++PL_tmps_ix] = fx_new_int(aTHX_ first);
        SvTEMP_on(sv);
        PUSHs(sv);
    }
    PUTBACK;
}

void fx_step_push_items(FX_STEP_ARGS, SV *av, IV first, IV count, IV reversed, IV use)
{
    dSP;
    EXTEND(SP, count);
    for (IV n = 0; n < count; n++) {
        const IV index = first + (reversed ? count - 1 - n : n);
        SV *item = AvARRAY(av)[index];
        if (!item)
            item = use == USE_ALIAS ? Perl_av_nonelem(aTHX_(AV *) av, index) : &PL_sv_undef;
        if (use == USE_OWN) {
            AvARRAY(av)[index] = NULL;
            sv_2mortal(item);
        }
        PUSHs(use == USE_COPY ? sv_2mortal(fx_new_copy(aTHX_ item)) : item);
    }
    PUTBACK;
}

void fx_step_push_repeat(FX_STEP_ARGS, IV count)
{
    dSP;
    SV *const item = POPs;
    EXTEND(SP, count);
    while (count--)
        PUSHs(sv_2mortal(fx_new_copy(aTHX_ item)));
    PUTBACK;
}

void fx_step_push_pairs(FX_STEP_ARGS, SV *hv)
{
    Perl_hv_pushkv(aTHX_(HV *) hv, 3);
}

void fx_step_push_missing(FX_STEP_ARGS, SV *hv, IV key, IV form)
{
    if (*PL_stack_sp != &PL_sv_undef)
        return;
    SV *const argument = newSV_type_mortal(SVt_PVLV);
    SV *const name = form == KEY_SHARED   ? newSVhek(INT2PTR(HEK *, key))
                     : form == KEY_SCALAR ? fx_new_copy(aTHX_ INT2PTR(SV *, key))
                                          : (form == KEY_CHAR ? fx_new_char : fx_new_int)(aTHX_ key);
    LvTYPE(argument) = 'y';
    sv_magic(argument, name, PERL_MAGIC_defelem, NULL, 0);
    SvREFCNT_dec_NN(name);
    LvTARG(argument) = SvREFCNT_inc_simple_NN(hv);
    LvTARGLEN(argument) = 1;
    *PL_stack_sp = argument;
}

void fx_step_lvalue(FX_STEP_ARGS, IV link)
{
    PL_op = (OP *)L[link];
    PL_ppaddr[PL_op->op_type](aTHX);
}

void fx_step_temp(FX_STEP_ARGS, SV *owned)
{
    if (!owned)
        return;
    EXTEND_MORTAL(1);
    PL_tmps_stack[++PL_tmps_ix] = owned;
    /* Leaving a sub or block keeps the temporaries that lack this flag. On a scalar, it would let perl steal the value. */
    if (SvTYPE(owned) >= SVt_PVAV)
        SvTEMP_on(owned);
}

/* Takes over the count on `sv`. */
static void rebind(pTHX_ SV *sv)
{
    SV **const slot = CxITERVAR(CX_CUR()), *const old = *slot;
    *slot = sv;
    if (old && SvREFCNT(old) > 1)
        SvREFCNT(old)--;
    else
        fx_step_temp(aTHX_ NULL, old);
}

void fx_step_bind(FX_STEP_ARGS, SV *element)
{
    SvTEMP_off(element);
    rebind(aTHX_ SvPADTMP(element) ? newSVsv(element) : SvREFCNT_inc_simple_NN(element));
}

static inline SV *place(pTHX_ IV where)
{
    if (where > 0)
        return PL_curpad[where];
    if (where == WHERE_DEFAULT)
        return DEFSV;
    if (where == WHERE_LOOP) {
        SV *const old = *CxITERVAR(CX_CUR());
        if (old && fx_is_private(old))
            return old;
    }
    SV *const sv = newSV_type(SVt_NULL);
    if (where == WHERE_LOOP)
        rebind(aTHX_ sv);
    else {
        fx_step_temp(aTHX_ NULL, sv);
        SvTEMP_on(sv);
        fx_step_push(aTHX_ NULL, sv);
    }
    return sv;
}

void fx_step_int(FX_STEP_ARGS, IV where, IV value)
{
    fx_set_int(aTHX_ place(aTHX_ where), value);
}

void fx_step_uint(FX_STEP_ARGS, IV where, IV value)
{
    fx_set_uint(aTHX_ place(aTHX_ where), value);
}

void fx_step_number(FX_STEP_ARGS, IV where, NV value, NV left, NV right)
{
    fx_set_number(aTHX_ place(aTHX_ where), value, left, right);
}

void fx_step_char(FX_STEP_ARGS, IV where, IV byte)
{
    fx_set_char(aTHX_ place(aTHX_ where), byte);
}

void fx_step_ref(FX_STEP_ARGS, IV where, SV *referent)
{
    fx_set_ref(aTHX_ place(aTHX_ where), referent);
}

void fx_step_copy(FX_STEP_ARGS, IV where, SV *source)
{
    fx_set_copy(aTHX_ place(aTHX_ where), source);
}

void fx_step_save(FX_STEP_ARGS, IV slot)
{
    save_clearsv(&PL_curpad[slot]);
}

static PERL_CONTEXT *open_scope(pTHX_ OP *op, U8 type)
{
    PL_op = op;
    return Perl_cx_pushblock(aTHX_ type, GIMME_V, PL_stack_sp, PL_savestack_ix);
}

void fx_step_block(FX_STEP_ARGS, IV link)
{
    open_scope(aTHX_(OP *) L[link], CXt_BLOCK);
}

void fx_step_eval(FX_STEP_ARGS, IV link)
{
    PL_op = (OP *)L[link];
    Perl_cx_pusheval(aTHX_ open_scope(aTHX_ PL_op, CXt_EVAL | CXp_EVALBLOCK), cLOGOP->op_other->op_next, NULL);
    PL_in_eval = EVAL_INEVAL;
}

void fx_step_local(FX_STEP_ARGS, SV *glob, SV *old)
{
    /* The glob's own count on it, and that of perl's record. */
    save_pushptrptr(SvREFCNT_inc_simple_NN(glob), SvREFCNT_inc_simple_NN(old), SAVEt_SV);
}

void fx_step_loop(FX_STEP_ARGS, IV link)
{
    Perl_cx_pushloop_plain(aTHX_ open_scope(aTHX_(OP *) L[link], CXt_LOOP_PLAIN));
}

void fx_step_foreach(FX_STEP_ARGS, IV link, IV kind, IV first, IV last)
{
    OP *const op = (OP *)L[link];
    const U8 variable = op->op_targ ? CXp_FOR_PAD : CXp_FOR_GV | (op->op_private & OPpITER_DEF ? CXp_FOR_DEF : 0);
    PERL_CONTEXT *const cx = open_scope(aTHX_ op, variable | (kind == FOREACH_RANGE ? CXt_LOOP_LAZYIV : CXt_LOOP_ARY));
    SV *const saved = op->op_targ ? PL_curpad[op->op_targ] : GvSV(PL_defgv);
    if (op->op_targ && op->op_private & OPpLVAL_INTRO)
        SvFLAGS(saved) |= SVs_PADSTALE;
    Perl_cx_pushloop_for(aTHX_ cx, op->op_targ ? (void *)&PL_curpad[op->op_targ] : (void *)PL_defgv, SvREFCNT_inc_simple(saved));
    if (kind == FOREACH_RANGE)
        cx->blk_loop.state_u.lazyiv.end = last;
    else if (kind == FOREACH_ARRAY)
        cx->blk_loop.state_u.ary.ary = (AV *)SvREFCNT_inc_simple_NN(INT2PTR(SV *, first));
    else
        fx_append_range(aTHX_(SV *)(cx->blk_loop.state_u.ary.ary = newAV()), first, last);
}

/* Perl keeps the results and the items still to come on its stack, with a mark for the next of each. */
void fx_step_mapping(FX_STEP_ARGS, IV link, IV kind, IV first, IV last, IV at, SV *results)
{
    const IV done = AvFILLp(results) + 1;
    fx_step_mark(aTHX_ L);
    fx_step_push_items(aTHX_ L, results, 0, done, false, USE_READ);
    if (kind == FOREACH_RANGE)
        fx_step_push_range(aTHX_ L, at, last);
    else
        fx_step_push_items(aTHX_ L, INT2PTR(SV *, first), at, AvFILLp(INT2PTR(AV *, first)) + 1 - at, false, USE_READ);
    PL_op = (OP *)L[link];
    const bool is_map = PL_op->op_type == OP_MAPSTART;
    PL_ppaddr[PL_op->op_type](aTHX);
    I32 *const source = PL_markstack_ptr - is_map;
    source[-1] += done;
    SV *const item = PL_stack_base[source[0] += done];
    SvTEMP_off(item);
    /* Perl's own ops count `$_` as an owner, which DEFSV_set does only inside the core. */
    SV *const first_item = GvSV(PL_defgv);
    GvSV(PL_defgv) = SvREFCNT_inc_simple_NN(item);
    SvREFCNT_dec(first_item);
}

void fx_list_to_array(pTHX)
{
    PERL_CONTEXT *const cx = CX_CUR();
    if (CxTYPE(cx) != CXt_LOOP_LIST)
        return;
    const I32 base = cx->blk_loop.state_u.stack.basesp;
    const IV index = cx->blk_loop.state_u.stack.ix - base - 1;
    for (I32 n = base + 1; n <= cx->blk_oldsp; n++)
        if (PL_stack_base[n] && SvIS_FREED(PL_stack_base[n]))
            return;
    SV *const list = fx_new_array(aTHX_ cx->blk_oldsp - base);
    for (I32 n = base + 1; n <= cx->blk_oldsp; n++)
        fx_collect(aTHX_ list, PL_stack_base[n]);
    cx->cx_type = (cx->cx_type & ~CXTYPEMASK) | CXt_LOOP_ARY;
    cx->blk_loop.state_u.ary.ary = (AV *)list;
    cx->blk_loop.state_u.ary.ix = index;
    PL_stack_sp = PL_stack_base + (cx->blk_oldsp = base);
}

void fx_step_advance(FX_STEP_ARGS, IV at)
{
    PERL_CONTEXT *const cx = CX_CUR();
    if (CxTYPE(cx) == CXt_LOOP_LAZYIV)
        cx->blk_loop.state_u.lazyiv.cur = at + 1;
    else
        cx->blk_loop.state_u.ary.ix = at;
}

void fx_step_call(FX_STEP_ARGS, IV link, SV *cv)
{
    fx_step_push(aTHX_ L, cv);
    PL_op = (OP *)L[link];
    PL_ppaddr[OP_ENTERSUB](aTHX);
    PL_stack_sp = PL_stack_base + CX_CUR()->blk_oldsp;
}

void fx_step_shift(FX_STEP_ARGS, IV count)
{
    while (count--)
        fx_drop_first(PL_curpad[0]);
}
