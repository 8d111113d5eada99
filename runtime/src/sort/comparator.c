/* Reads the order that a sort's flags or block ask for. */
#include "sort.h"

#include "../jit/engine.h"

#define UNUSUAL_STRINGS (HINT_BYTES | HINT_LOCALE | HINT_LOCALE_PARTIAL)

enum { USES_A = 1, USES_B = 2 };

typedef struct {
    const GP *a, *b;
    unsigned uses;
} Reader;

static bool is_usual(pTHX_ const COP *statement)
{
    return !(CopHINTS_get(statement) & UNUSUAL_STRINGS) && !fx_is_switched_off(aTHX_ statement);
}

/* The one op under `op` that computes anything, or NULL. */
static const OP *unwrap(pTHX_ const OP *op)
{
    while (op && (op->op_type == OP_NULL || op->op_type == OP_SCOPE || op->op_type == OP_LEAVE)) {
        const OP *kid = fx_first_kid(op);
        if (kid && kid->op_type == OP_ENTER)
            kid = OpSIBLING(kid);
        if (kid && OP_TYPE_IS_OR_WAS(kid, OP_NEXTSTATE))
            kid = kid->op_type == OP_NULL || is_usual(aTHX_(const COP *) kid) ? OpSIBLING(kid) : NULL;
        /* What was merged into a multideref stays beside it. */
        op = kid && (!OpHAS_SIBLING(kid) || kid->op_type == OP_MULTIDEREF) ? kid : NULL;
    }
    return op && !fx_is_foreign(op->op_ppaddr) && !(op->op_flags & (OPf_MOD | OPf_STACKED)) ? op : NULL;
}

static bool read_global(Reader *reader, SV *glob, SV **scalar)
{
    if (!isGV_with_GP(glob))
        return false;
    const unsigned use = GvGP(glob) == reader->a ? USES_A : GvGP(glob) == reader->b ? USES_B : 0;
    reader->uses |= use;
    *scalar = use ? NULL : GvSV(glob);
    return use || *scalar;
}

static bool read_base(pTHX_ Reader *reader, const OP *op, const FxStep *step, FxSortPath *path)
{
    if (step->base == FX_BASE_STACK)
        return false;
    path->from_container = step->base == FX_BASE_PAD || step->base == FX_BASE_GLOB;
    if (step->base == FX_BASE_PAD || step->base == FX_BASE_PADREF)
        return (path->start = PL_curpad[cUNOP_AUXx(op)->op_aux[step->base_item].pad_offset]) != NULL;
    SV *const glob = fx_op_sv(op, PL_curpad, step->base_item);
    if (step->base == FX_BASE_GLOBREF)
        return read_global(reader, glob, &path->start);
    return isGV_with_GP(glob) && (path->start = step->hash ? (SV *)GvHV(glob) : (SV *)GvAV(glob)) != NULL;
}

static bool read_subscripts(pTHX_ Reader *reader, const OP *op, FxSortPath *path)
{
    if (op->op_private & (OPpMULTIDEREF_EXISTS | OPpMULTIDEREF_DELETE | OPpLVAL_INTRO))
        return false;
    for (FxStep step = {0}; fx_next_step(op, &step);) {
        if (path->step_count == FX_SORT_STEPS || step.index == MDEREF_INDEX_none)
            return false;
        if (!path->step_count && !read_base(aTHX_ reader, op, &step, path))
            return false;
        const UNOP_AUX_item *const item = &cUNOP_AUXx(op)->op_aux[step.index_item];
        FxSortStep *const taken = &path->steps[path->step_count++];
        *taken = (FxSortStep){.hash = step.hash, .constant = step.index == MDEREF_INDEX_const};
        if (step.index == MDEREF_INDEX_padsv)
            taken->key = PL_curpad[item->pad_offset];
        else if (taken->constant && !step.hash)
            taken->position = item->iv;
        else if (taken->constant)
            taken->key = fx_op_sv(op, PL_curpad, step.index_item);
        else if (!read_global(reader, fx_op_sv(op, PL_curpad, step.index_item), &taken->key))
            return false;
    }
    return true;
}

static FxSortFunction function_of(const OP *op)
{
    switch (op->op_type) {
    case OP_LENGTH:
        return FX_SORT_LENGTH;
    case OP_RV2AV:
        return FX_SORT_COUNT;
    case OP_ABS:
        return FX_SORT_ABS;
    case OP_LC:
    case OP_FC:
        return FX_SORT_LOWER;
    case OP_UC:
        return FX_SORT_UPPER;
    default:
        return FX_SORT_AS_IS;
    }
}

/* Gives which of `$a` and `$b` the operand uses; 0 if it is no path. */
static unsigned read_path(pTHX_ Reader *reader, const OP *op, FxSortPath *path)
{
    *path = (FxSortPath){0};
    reader->uses = 0;
    op = unwrap(aTHX_ op);
    if (op && (path->function = function_of(op))) {
        const bool assigns = PL_opargs[op->op_type] & OA_TARGLEX && op->op_private & OPpTARGET_MY;
        op = assigns || (op->op_type == OP_RV2AV && op->op_private & OPpLVAL_INTRO) ? NULL : unwrap(aTHX_ fx_first_kid(op));
    }
    if (op && op->op_type == OP_MULTIDEREF)
        return read_subscripts(aTHX_ reader, op, path) ? reader->uses : 0;
    const bool global = op && op->op_type == OP_GVSV && !(op->op_private & OPpLVAL_INTRO);
    return global && read_global(reader, fx_op_sv(op, PL_curpad, 0), &path->start) ? reader->uses : 0;
}

static bool same_step(pTHX_ const FxSortStep *x, const FxSortStep *y)
{
    if (x->hash != y->hash || x->constant != y->constant || x->position != y->position)
        return false;
    return x->key == y->key || (x->constant && fx_is_string(x->key) && fx_is_string(y->key) && fx_same_text(aTHX_ x->key, y->key));
}

static bool same_path(pTHX_ const FxSortPath *x, const FxSortPath *y)
{
    if (x->start != y->start || x->from_container != y->from_container || x->step_count != y->step_count || x->function != y->function)
        return false;
    for (int n = 0; n < x->step_count; n++)
        if (!same_step(aTHX_ &x->steps[n], &y->steps[n]))
            return false;
    return true;
}

static bool read_terms(pTHX_ Reader *reader, const OP *op, FxSortOrder *order)
{
    if (!(op = unwrap(aTHX_ op)))
        return false;
    const OP *const left = fx_first_kid(op), *const right = left ? OpSIBLING(left) : NULL;
    if (op->op_type == OP_OR)
        return read_terms(aTHX_ reader, left, order) && read_terms(aTHX_ reader, right, order);
    if (order->count == FX_SORT_TERMS || (op->op_type != OP_NCMP && op->op_type != OP_I_NCMP && op->op_type != OP_SCMP))
        return false;
    if (!reader->a) {
        reader->a = GvGP(gv_fetchpvs("a", GV_ADD | GV_NOTQUAL, SVt_PV));
        reader->b = GvGP(gv_fetchpvs("b", GV_ADD | GV_NOTQUAL, SVt_PV));
    }
    FxSortTerm *const term = &order->terms[order->count++];
    FxSortPath other;
    const unsigned first = read_path(aTHX_ reader, left, &term->path), second = read_path(aTHX_ reader, right, &other);
    term->kind = op->op_type == OP_SCMP ? FX_SORT_TEXT : op->op_type == OP_NCMP ? FX_SORT_NUMBERS : FX_SORT_INTEGERS;
    term->descending = first == USES_B;
    const bool gives_text = other.function >= FX_SORT_LOWER;
    return first && second && (first ^ second) == (USES_A | USES_B) && same_path(aTHX_ &term->path, &other) &&
           (other.function == FX_SORT_AS_IS || gives_text == (term->kind == FX_SORT_TEXT));
}

bool fx_read_order(pTHX_ const OP *sort, FxSortOrder *order)
{
    if (!is_usual(aTHX_ PL_curcop))
        return false;
    order->count = 0;
    order->has_block = sort->op_flags & OPf_STACKED;
    if (order->has_block)
        return read_terms(aTHX_ &(Reader){0}, fx_sort_block_of(sort), order);
    const U8 flags = sort->op_private;
    order->terms[order->count++] = (FxSortTerm){
        .kind = !(flags & OPpSORT_NUMERIC) ? FX_SORT_TEXT : flags & OPpSORT_INTEGER ? FX_SORT_INTEGERS : FX_SORT_NUMBERS,
        .descending = flags & OPpSORT_DESCEND,
    };
    return true;
}
