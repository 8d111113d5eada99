#include "ops.h"

#include "../types.h"

OP *fx_last_kid(const OP *op)
{
    OP *kid = fx_first_kid(op);
    while (kid && OpHAS_SIBLING(kid))
        kid = OpSIBLING(kid);
    return kid;
}

OP *fx_root_of(OP *op)
{
    for (OP *parent; (parent = op_parent(op));)
        op = parent;
    return op;
}

OP *fx_back_edge_of(OP *op)
{
    if (op->op_type == OP_MAPWHILE || op->op_type == OP_GREPWHILE)
        return op;
    if (op->op_type != OP_LEAVELOOP && op->op_type != OP_LEAVE)
        return NULL;
    do
        op = fx_last_kid(op);
    while (op && (op->op_type == OP_NULL || op->op_type == OP_AND || op->op_type == OP_OR || op->op_type == OP_LINESEQ));
    return op && op->op_type == OP_UNSTACK && fx_is_back_edge(op) ? op : NULL;
}

OP *fx_sort_block_of(const OP *op)
{
    const U8 block = OPf_STACKED | OPf_SPECIAL;
    return op->op_type == OP_SORT && (op->op_flags & block) == block ? OpSIBLING(cLISTOPx(op)->op_first) : NULL;
}

COP *fx_statement_of(OP *op)
{
    OP *found = op->op_type == OP_NEXTSTATE ? op : NULL;
    for (OP *parent; !found && (parent = op_parent(op)); op = parent)
        for (OP *kid = fx_first_kid(parent); kid && kid != op; kid = OpSIBLING(kid))
            if (kid->op_type == OP_NEXTSTATE)
                found = kid;
    return (COP *)found;
}

SV *fx_op_sv(const OP *op, SV **pad, size_t item)
{
    switch (op->op_type) {
    case OP_CONST:
        return cSVOPx(op)->op_sv ? cSVOPx(op)->op_sv : pad[op->op_targ];
    case OP_METHOD_NAMED:
    case OP_METHOD_SUPER:
    case OP_METHOD_REDIR:
    case OP_METHOD_REDIR_SUPER:
        return cMETHOPx(op)->op_u.op_meth_sv ? cMETHOPx(op)->op_u.op_meth_sv : pad[op->op_targ];
#ifdef USE_ITHREADS
    case OP_GV:
    case OP_GVSV:
    case OP_AELEMFAST:
    case OP_RCATLINE:
        return pad[cPADOPx(op)->op_padix];
    case OP_MULTIDEREF:
        return pad[cUNOP_AUXx(op)->op_aux[item].pad_offset];
#else
    case OP_GV:
    case OP_GVSV:
    case OP_AELEMFAST:
    case OP_RCATLINE:
        return cSVOPx(op)->op_sv;
    case OP_MULTIDEREF:
        return cUNOP_AUXx(op)->op_aux[item].sv;
#endif
    default:
        return NULL;
    }
}

bool fx_next_step(const OP *op, FxStep *step)
{
    static const FxStepBase bases[] = {
        [MDEREF_AV_pop_rv2av_aelem] = FX_BASE_STACK,           [MDEREF_HV_pop_rv2hv_helem] = FX_BASE_STACK,
        [MDEREF_AV_gvsv_vivify_rv2av_aelem] = FX_BASE_GLOBREF, [MDEREF_HV_gvsv_vivify_rv2hv_helem] = FX_BASE_GLOBREF,
        [MDEREF_AV_padsv_vivify_rv2av_aelem] = FX_BASE_PADREF, [MDEREF_HV_padsv_vivify_rv2hv_helem] = FX_BASE_PADREF,
        [MDEREF_AV_vivify_rv2av_aelem] = FX_BASE_PREVIOUS,     [MDEREF_HV_vivify_rv2hv_helem] = FX_BASE_PREVIOUS,
        [MDEREF_AV_padav_aelem] = FX_BASE_PAD,                 [MDEREF_HV_padhv_helem] = FX_BASE_PAD,
        [MDEREF_AV_gvav_aelem] = FX_BASE_GLOB,                 [MDEREF_HV_gvhv_helem] = FX_BASE_GLOB,
    };
    const UNOP_AUX_item *items = cUNOP_AUXx(op)->op_aux;
    if (step->ended)
        return false;
    step->actions = step->actions ? step->actions >> MDEREF_SHIFT : items[0].uv;
    while ((step->actions & MDEREF_ACTION_MASK) == MDEREF_reload)
        step->actions = items[++step->item].uv;
    const unsigned action = step->actions & MDEREF_ACTION_MASK;
    step->hash = action >= MDEREF_HV_pop_rv2hv_helem;
    step->base = bases[action];
    step->base_item = step->base == FX_BASE_STACK || step->base == FX_BASE_PREVIOUS ? 0 : ++step->item;
    step->index = step->actions & MDEREF_INDEX_MASK;
    step->index_item = step->index == MDEREF_INDEX_none ? 0 : ++step->item;
    step->ended = step->index == MDEREF_INDEX_none || (step->actions & MDEREF_FLAG_last);
    return true;
}

void fx_each_sub(pTHX_ void (*visit)(pTHX_ CV *, void *), void *data)
{
    for (SV *arena = PL_sv_arenaroot; arena; arena = (SV *)SvANY(arena))
        for (SV *sv = arena + 1; sv < arena + SvREFCNT(arena); sv++)
            if (fx_has_ops((CV *)sv) && SvREFCNT(sv) && fx_is_sub_root(CvROOT((CV *)sv)))
                visit(aTHX_ (CV *)sv, data);
}

bool fx_has_typed_variable(pTHX_ const CV *cv)
{
    const PADNAMELIST *names = PadlistNAMES(CvPADLIST(cv));
    for (SSize_t slot = 1; slot <= PadnamelistMAX(names); slot++) {
        const PADNAME *name = PadnamelistARRAY(names)[slot];
        if (name && SvPAD_TYPED(name) && fx_type_declared(aTHX_ name))
            return true;
    }
    return false;
}
