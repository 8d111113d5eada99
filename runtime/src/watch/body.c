/* Gives a new body to a CV that the program holds, so that every name for it and reference to it sees the edit. */
#include "internal.h"

#define BODY_FLAGS (CVf_METHOD | CVf_LVALUE | CVf_WEAKOUTSIDE | CVf_CLONED | CVf_DYNFILE | CVf_HASEVAL | CVf_SIGNATURE)

#define EXCHANGE(type, a, b) \
    STMT_START { \
        type held = (a); \
        (a) = (b); \
        (b) = held; \
    } STMT_END

#define NAMES(cv) PadlistNAMES(CvPADLIST(cv))
#define NAME(cv, slot) (PadnamelistARRAY(NAMES(cv))[slot])
#define FIRST_PAD(cv) (PadlistARRAY(CvPADLIST(cv))[1])
#define VALUE(cv, slot) (PadARRAY(FIRST_PAD(cv))[slot])

static void move_outside(pTHX_ CV *inner, CV *from, CV *to)
{
    if (!inner || SvTYPE(inner) != SVt_PVCV || CvISXSUB(inner) || CvOUTSIDE(inner) != from)
        return;
    CvOUTSIDE(inner) = to;
    if (!CvWEAKOUTSIDE(inner)) {
        SvREFCNT_inc_simple_void_NN(to);
        SvREFCNT_dec_NN(from);
    }
}

/* The subs inside the body that `to` has just taken from `from` follow it. */
static void move_inner_subs(pTHX_ CV *from, CV *to)
{
    for (SSize_t slot = CvPADLIST(to) ? PadnamelistMAX(NAMES(to)) : 0; slot > 0; slot--) {
        const PADNAME *name = NAME(to, slot);
        if (!name || !PadnameLEN(name) || *PadnamePV(name) != '&' || PadnameOUTER(name) || PadnameIsOUR(name))
            continue;
        SV *inner = VALUE(to, slot);
        move_outside(aTHX_ (CV *)(inner && SvROK(inner) ? SvRV(inner) : inner), from, to);
        move_outside(aTHX_ PadnamePROTOCV(name), from, to);
    }
}

static void move_frames(pTHX_ CV *from, CV *to)
{
    for (PERL_SI *stack = PL_curstackinfo; stack; stack = stack->si_prev)
        for (I32 i = 0; i <= stack->si_cxix; i++) {
            PERL_CONTEXT *frame = &stack->si_cxstack[i];
            if (CxTYPE(frame) == CXt_EVAL)
                move_outside(aTHX_ frame->blk_eval.cv, from, to);
            else if (CxTYPE(frame) == CXt_SUB && frame->blk_sub.cv == from) {
                frame->blk_sub.cv = (CV *)SvREFCNT_inc_simple_NN(to);
                SvREFCNT_dec_NN(from);
            }
        }
}

typedef struct {
    PADOFFSET variable, flag;
} StateFlag;

static void find_state_flag(OP *op, void *data)
{
    StateFlag *wanted = data;
    if (op->op_type != OP_ONCE)
        return;
    OP *last = cUNOPx(op)->op_first;
    while (OpHAS_SIBLING(last))
        last = OpSIBLING(last);
    if (last->op_targ == wanted->variable)
        wanted->flag = op->op_targ;
}

/* The scalar that is stale until the variable's initialiser has run, or NULL if it has none. */
static SV *state_flag(CV *cv, SSize_t slot)
{
    StateFlag wanted = {(PADOFFSET)slot, 0};
    fx_each_op(CvROOT(cv), find_state_flag, &wanted);
    return wanted.flag ? VALUE(cv, wanted.flag) : NULL;
}

static bool is_state(const PADNAME *name)
{
    return fx_is_variable(name) && PadnameIsSTATE(name) && !PadnameOUTER(name) && *PadnamePV(name) != '&';
}

static int namesakes_before(CV *cv, SSize_t slot)
{
    int count = 0;
    for (SSize_t other = 1; other < slot; other++)
        count += is_state(NAME(cv, other)) && strEQ(PadnamePV(NAME(cv, other)), PadnamePV(NAME(cv, slot)));
    return count;
}

static void carry_state(pTHX_ CV *old, CV *fresh)
{
    for (SSize_t to = 1; to <= PadnamelistMAX(NAMES(fresh)); to++)
        for (SSize_t from = 1; is_state(NAME(fresh, to)) && from <= PadnamelistMAX(NAMES(old)); from++) {
            if (!is_state(NAME(old, from)) || strNE(PadnamePV(NAME(old, from)), PadnamePV(NAME(fresh, to))) ||
                namesakes_before(old, from) != namesakes_before(fresh, to))
                continue;
            SV *old_flag = state_flag(old, from), *new_flag = state_flag(fresh, to);
            av_store(FIRST_PAD(fresh), to, SvREFCNT_inc(VALUE(old, from)));
            if (new_flag && old_flag && !SvPADSTALE(old_flag))
                SvPADSTALE_off(new_flag);
        }
}

static void copy_prototype(pTHX_ CV *from, CV *to)
{
    if (SvPOK(from)) {
        sv_setpvn((SV *)to, SvPVX(from), SvCUR(from));
        SvFLAGS(to) = (SvFLAGS(to) & ~SVf_UTF8) | SvUTF8(from);
    } else
        SvPOK_off(to);
}

/* Afterwards `fresh` holds the old body, and the frames that are running it. */
void fx_replace_body(pTHX_ CV *live, CV *fresh)
{
    if (CvROOT(live))
        carry_state(aTHX_ live, fresh);
    XPVCV *a = (XPVCV *)SvANY(live), *b = (XPVCV *)SvANY(fresh);
    EXCHANGE(OP *, a->xcv_root_u.xcv_root, b->xcv_root_u.xcv_root);
    EXCHANGE(OP *, a->xcv_start_u.xcv_start, b->xcv_start_u.xcv_start);
    EXCHANGE(PADLIST *, a->xcv_padlist_u.xcv_padlist, b->xcv_padlist_u.xcv_padlist);
    EXCHANGE(CV *, a->xcv_outside, b->xcv_outside);
    EXCHANGE(U32, a->xcv_outside_seq, b->xcv_outside_seq);
    EXCHANGE(I32, a->xcv_depth, b->xcv_depth);
    EXCHANGE(char *, a->xcv_file, b->xcv_file);
    cv_flags_t differing = (CvFLAGS(live) ^ CvFLAGS(fresh)) & BODY_FLAGS;
    CvFLAGS(live) ^= differing;
    CvFLAGS(fresh) ^= differing;
    copy_prototype(aTHX_ fresh, live);
    /* A weak link is mended through the outer sub's pad, which does not hold `fresh`. */
    if (CvWEAKOUTSIDE(fresh)) {
        CvWEAKOUTSIDE_off(fresh);
        SvREFCNT_inc_simple_void(CvOUTSIDE(fresh));
    }
    move_inner_subs(aTHX_ fresh, live);
    move_inner_subs(aTHX_ live, fresh);
    move_frames(aTHX_ live, fresh);
}

static bool is_capture(const PADNAME *name)
{
    return fx_is_variable(name) && PadnameOUTER(name) && !PadnameIsOUR(name);
}

/* The file lexical behind a variable that a new anonymous sub captures; NULL if it belongs to a sub or is gone. */
static SV *file_lexical(pTHX_ CV *cv, const PADNAME *name, AV *missing)
{
    while ((cv = CvOUTSIDE(cv)) && CvPADLIST(cv)) {
        PADOFFSET slot = PARENT_PAD_INDEX(name);
        if (CvEVAL(cv))
            return fx_is_missing(aTHX_ missing, VALUE(cv, slot)) ? NULL : VALUE(cv, slot);
        name = NAME(cv, slot);
        if (!PadnameOUTER(name))
            break;
    }
    return NULL;
}

/* Stands in for the running sub from whose pad a closure takes its variables. */
static CV *new_surroundings(pTHX_ CV *prototype)
{
    CV *cv = (CV *)sv_2mortal(newSV_type(SVt_PVCV));
    ENTER;
    SAVESPTR(PL_compcv);
    PL_compcv = cv;
    CvPADLIST_set(cv, pad_new(padnew_SAVE));
    LEAVE;
    CvPADLIST(cv)->xpadl_id = CvPADLIST(prototype)->xpadl_outid;
    return cv;
}

static CV *clone_within(pTHX_ CV *prototype, CV *surroundings)
{
    CV *outside = CvOUTSIDE(prototype);
    cv_flags_t flags = CvFLAGS(prototype);
    CvOUTSIDE(prototype) = surroundings;
    CvWEAKOUTSIDE_off(prototype);
    CvDEPTH(surroundings) = 1;
    CV *clone = cv_clone(prototype);
    CvDEPTH(surroundings) = 0;
    CvOUTSIDE(prototype) = outside;
    CvFLAGS(prototype) = flags;
    if (CvOUTSIDE(clone) == surroundings) {
        while (outside && !CvEVAL(outside))
            outside = CvOUTSIDE(outside);
        CvOUTSIDE(clone) = (CV *)SvREFCNT_inc(outside);
        SvREFCNT_dec_NN(surroundings);
    }
    return (CV *)sv_2mortal((SV *)clone);
}

const PADNAME *fx_rebind_closure(pTHX_ CV *live, CV *prototype, AV *missing)
{
    CV *surroundings = new_surroundings(aTHX_ prototype);
    for (SSize_t slot = 1; slot <= PadnamelistMAX(NAMES(prototype)); slot++) {
        const PADNAME *name = NAME(prototype, slot);
        if (!is_capture(name))
            continue;
        SV *variable = file_lexical(aTHX_ prototype, name, missing);
        if (!variable && !(variable = fx_captured(aTHX_ live, name)))
            return name;
        av_store(FIRST_PAD(surroundings), (SSize_t)PARENT_PAD_INDEX(name), SvREFCNT_inc(variable));
    }
    CV *fresh = clone_within(aTHX_ prototype, surroundings);
    if (!CvNAMED(live) && CvGV(live))
        CvGV_set(fresh, CvGV(live));
    fx_replace_body(aTHX_ live, fresh);
    return NULL;
}

static PADOFFSET slot_in(pTHX_ CV *outer, U32 seq, CV *fresh, const PADNAME *wanted, AV *missing)
{
    SV *variable = file_lexical(aTHX_ fresh, wanted, missing);
    for (PADOFFSET slot = PadnamelistMAXNAMED(NAMES(outer)); slot > 0; slot--) {
        const PADNAME *name = NAME(outer, slot);
        if (fx_is_variable(name) && strEQ(PadnamePV(name), PadnamePV(wanted)) && !PadnameIsOUR(name) &&
            (PadnameOUTER(name) || fx_name_in_scope(name, seq) || VALUE(outer, slot) == variable))
            return slot;
    }
    return 0;
}

/* Top-level code that is still running may make the closure again, and must then make the new one. */
bool fx_replace_prototype(pTHX_ CV *old, CV *fresh, AV *missing)
{
    CV *outer = CvOUTSIDE(old);
    if (!CvCLONE(old) || !CvWEAKOUTSIDE(old) || !CvWEAKOUTSIDE(fresh) || !outer || !CvUNIQUE(outer) || !CvDEPTH(outer))
        return true;
    U32 seq = CvOUTSIDE_SEQ(old);
    SSize_t home = AvFILLp(FIRST_PAD(outer));
    while (home > 0 && VALUE(outer, home) != (SV *)old)
        home--;
    if (home == 0)
        return true;
    for (SSize_t slot = 1; slot <= PadnamelistMAX(NAMES(fresh)); slot++)
        if (is_capture(NAME(fresh, slot)) && !slot_in(aTHX_ outer, seq, fresh, NAME(fresh, slot), missing))
            return false;
    for (SSize_t slot = 1; slot <= PadnamelistMAX(NAMES(fresh)); slot++) {
        PADNAME *name = NAME(fresh, slot);
        if (is_capture(name))
            PARENT_PAD_INDEX(name) = slot_in(aTHX_ outer, seq, fresh, name, missing);
    }
    CvOUTSIDE(fresh) = outer;
    CvOUTSIDE_SEQ(fresh) = seq;
    CvPADLIST(fresh)->xpadl_outid = CvPADLIST(outer)->xpadl_id;
    CvWEAKOUTSIDE_off(old);
    SvREFCNT_inc_simple_void_NN(outer);
    av_store(FIRST_PAD(outer), home, SvREFCNT_inc(fresh));
    return true;
}

/* `moves` holds ascending pairs of 32-bit numbers: from this line on, add this much. */
static void renumber(OP *op, void *data)
{
    const FxField *moves = data;
    OPCODE type = op->op_type == OP_NULL ? (OPCODE)op->op_targ : op->op_type;
    if (type != OP_NEXTSTATE && type != OP_DBSTATE)
        return;
    int32_t pair[2], distance = 0;
    for (size_t low = 0, high = moves->length / sizeof pair; low < high;) {
        size_t middle = (low + high) / 2;
        memcpy(pair, moves->bytes + middle * sizeof pair, sizeof pair);
        if ((line_t)pair[0] <= CopLINE(cCOPx(op))) {
            distance = pair[1];
            low = middle + 1;
        } else
            high = middle;
    }
    if (distance)
        CopLINE_set(cCOPx(op), CopLINE(cCOPx(op)) + (line_t)distance);
}

/* Leaves out the subs that this generation compiled, which have the new numbers. */
void fx_renumber_lines(pTHX_ AV *file, FxField moves)
{
    if (moves.length == 0)
        return;
    OP *top = INT2PTR(OP *, SvIVX(SLOT(file, FILE_ROOT)));
    if (top && SvIVX(SLOT(file, FILE_COMPILER)) == THIS_INTERPRETER)
        fx_each_op(top, renumber, &moves);
    HV *subs = SLOT_HV(file, FILE_SUBS);
    hv_iterinit(subs);
    for (HE *entry; (entry = hv_iternext(subs));) {
        AV *record = (AV *)HeVAL(entry);
        CV *cv = fx_recorded_cv(aTHX_ record);
        if (cv && SvIVX(SLOT(record, SUB_COMPILER)) == THIS_INTERPRETER &&
            SvIVX(SLOT(record, SUB_GENERATION)) != SvIVX(SLOT(file, FILE_GENERATION)))
            fx_each_op(CvROOT(cv), renumber, &moves);
    }
}
