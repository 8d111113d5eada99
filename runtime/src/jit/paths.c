/* Dry runs of the ops that reach into arrays and hashes. A step that cannot be followed gives NULL. */
#include "ops.h"
#include "profile.h"

bool fx_is_odd_container(const SV *container)
{
    for (const MAGIC *magic = SvMAGICAL(container) ? SvMAGIC(container) : NULL; magic; magic = magic->mg_moremagic)
        if (magic->mg_type != PERL_MAGIC_backref && magic->mg_type != PERL_MAGIC_arylen_p)
            return true;
    return SvREADONLY(container);
}

static SV *plain_container(SV *container, svtype type, FxProfile *profile)
{
    if (container && SvTYPE(container) == type && !fx_is_odd_container(container))
        return container;
    profile->path |= container ? FX_SEEN_ODD_CONTAINER : FX_SEEN_MISSING;
    return NULL;
}

static SV *glob_container(SV *glob, svtype type, FxProfile *profile)
{
    if (!isGV_with_GP(glob))
        return NULL;
    return plain_container(type == SVt_PVAV ? (SV *)GvAV(glob) : (SV *)GvHV(glob), type, profile);
}

static SV *glob_scalar(SV *glob) { return isGV_with_GP(glob) ? GvSV(glob) : NULL; }

static bool overloads_dereference(SV *reference, svtype type)
{
    const MAGIC *magic = mg_find((SV *)SvSTASH(SvRV(reference)), PERL_MAGIC_overload_table);
    const AMT *table = magic ? (const AMT *)magic->mg_ptr : NULL;
    return table && AMT_AMAGIC(table) && table->table[type == SVt_PVAV ? to_av_amg : type == SVt_PVHV ? to_hv_amg : to_sv_amg];
}

static bool is_undefined(SV *sv) { return !sv || (!SvGMAGICAL(sv) && !SvOK(sv)); }

static SV *referent(SV *reference, svtype type, FxProfile *profile)
{
    if (is_undefined(reference)) {
        profile->path |= FX_SEEN_VIVIFIED | FX_SEEN_MISSING;
        return NULL;
    }
    if (SvAMAGIC(reference))
        profile->path |= FX_SEEN_OVERLOADED;
    if (SvGMAGICAL(reference) || !SvROK(reference) || (SvAMAGIC(reference) && overloads_dereference(reference, type))) {
        profile->path |= FX_SEEN_ODD_CONTAINER;
        return NULL;
    }
    return SvRV(reference);
}

static SV *dereference(SV *reference, svtype type, FxProfile *profile)
{
    SV *container = referent(reference, type, profile);
    return container ? plain_container(container, type, profile) : NULL;
}

static SV *element_at(SV *array, IV index, FxProfile *profile)
{
    if (index < 0) {
        profile->path |= FX_SEEN_NEGATIVE;
        index += AvFILLp(array) + 1;
    }
    SV *element = index >= 0 && index <= AvFILLp(array) ? AvARRAY(array)[index] : NULL;
    if (!element)
        profile->path |= FX_SEEN_MISSING;
    return element;
}

/* Sets *known to false for a key that only perl can convert. */
static SV *array_element(pTHX_ SV *array, SV *key, FxProfile *profile, bool *known)
{
    UV digits;
    if (SvIOK(key))
        return element_at(array, SvIVX(key), profile);
    if (SvNOK(key))
        return element_at(array, I_V(SvNVX(key)), profile);
    if (SvPOK(key) && fx_grok_quietly(aTHX_ key, &digits) == IS_NUMBER_IN_UV)
        return element_at(array, (IV)digits, profile);
    *known = false;
    return NULL;
}

static SV *hash_element(pTHX_ SV *hash, SV *key, FxProfile *profile, bool *known)
{
    char digits[32];
    SV **slot = NULL;
    if (SvPOK(key) && SvCUR(key) < I32_MAX)
        slot = hv_fetch((HV *)hash, SvPVX_const(key), SvUTF8(key) ? -(I32)SvCUR(key) : (I32)SvCUR(key), 0);
    else if (SvIOK(key) && !SvIsUV(key))
        slot = hv_fetch((HV *)hash, digits, snprintf(digits, sizeof digits, "%" IVdf, SvIVX(key)), 0);
    else if (SvNOK(key) && Perl_fabs(SvNVX(key)) < 1e15 && SvNVX(key) == Perl_floor(SvNVX(key)))
        slot = hv_fetch((HV *)hash, digits, snprintf(digits, sizeof digits, "%" IVdf, (IV)SvNVX(key)), 0);
    else
        *known = false;
    if (!slot && *known)
        profile->path |= FX_SEEN_MISSING;
    return slot ? *slot : NULL;
}

static SV *element(pTHX_ SV *container, SV *key, FxProfile *profile, bool *known)
{
    *known = container && key && !SvGMAGICAL(key) && !SvROK(key);
    if (!*known)
        return NULL;
    return (SvTYPE(container) == SVt_PVAV ? array_element : hash_element)(aTHX_ container, key, profile, known);
}

static void note_vivifying(const OP *op, SV *sv, FxProfile *profile)
{
    if ((op->op_private & OPpDEREF) && is_undefined(sv))
        profile->path |= FX_SEEN_VIVIFIED;
}

static SV *step_container(pTHX_ const OP *op, const FxStep *step, SV *previous, FxProfile *profile)
{
    const svtype type = step->hash ? SVt_PVHV : SVt_PVAV;
    const UNOP_AUX_item *item = &cUNOP_AUXx(op)->op_aux[step->base_item];
    switch (step->base) {
    case FX_BASE_PAD:
        return plain_container(PL_curpad[item->pad_offset], type, profile);
    case FX_BASE_GLOB:
        return glob_container(fx_op_sv(op, PL_curpad, step->base_item), type, profile);
    case FX_BASE_PADREF:
        return dereference(PL_curpad[item->pad_offset], type, profile);
    case FX_BASE_GLOBREF:
        return dereference(glob_scalar(fx_op_sv(op, PL_curpad, step->base_item)), type, profile);
    case FX_BASE_STACK:
        return dereference(*PL_stack_sp, type, profile);
    default:
        return dereference(previous, type, profile);
    }
}

static void follow_multideref(pTHX_ const OP *op, FxProfile *profile)
{
    const UNOP_AUX_item *items = cUNOP_AUXx(op)->op_aux;
    FxStep step = {0};
    SV *value = NULL;
    bool known = true;
    for (size_t number = 0; fx_next_step(op, &step); number++) {
        SV *container = known ? step_container(aTHX_ op, &step, value, profile) : NULL;
        if (step.index == MDEREF_INDEX_none)
            return;
        if (step.index == MDEREF_INDEX_const && !step.hash) {
            known = container != NULL;
            value = known ? element_at(container, items[step.index_item].iv, profile) : NULL;
            continue;
        }
        SV *key = step.index == MDEREF_INDEX_padsv ? PL_curpad[items[step.index_item].pad_offset]
                                                   : fx_op_sv(op, PL_curpad, step.index_item);
        if (step.index == MDEREF_INDEX_gvsv)
            key = glob_scalar(key);
        if (step.index != MDEREF_INDEX_const && number < FX_OPERANDS)
            profile->operands[number] |= fx_seen(aTHX_ key);
        value = element(aTHX_ container, key, profile, &known);
    }
}

static void follow_slice(pTHX_ svtype type, FxProfile *profile)
{
    SV *container = plain_container(*PL_stack_sp, type, profile);
    bool known;
    for (SV **key = PL_stack_base + *PL_markstack_ptr + 1; key < PL_stack_sp && key < PL_stack_base + *PL_markstack_ptr + 32; key++)
        element(aTHX_ container, *key, profile, &known);
}

static void follow_element(pTHX_ const OP *op, svtype type, FxProfile *profile)
{
    bool known;
    SV *value = element(aTHX_ plain_container(PL_stack_sp[-1], type, profile), *PL_stack_sp, profile, &known);
    if (known && (op->op_type == OP_AELEM || op->op_type == OP_HELEM))
        note_vivifying(op, value, profile);
}

static void note_length(const OP *op, SV *container, FxProfile *profile)
{
    const U8 want = op->op_flags & OPf_WANT;
    if (container && SvTYPE(container) == SVt_PVAV && (want == OPf_WANT_LIST || !want))
        profile->counts |= fx_count_bit(AvFILLp(container) + 1);
}

void fx_profile_path(pTHX_ const OP *op, FxProfile *profile)
{
    const OPCODE type = op->op_type;
    SV *top = *PL_stack_sp, *container;
    switch (type) {
    case OP_MULTIDEREF:
        follow_multideref(aTHX_ op, profile);
        break;
    case OP_AELEM:
    case OP_HELEM:
        follow_element(aTHX_ op, type == OP_AELEM ? SVt_PVAV : SVt_PVHV, profile);
        break;
    case OP_EXISTS:
        if (!(op->op_private & OPpEXISTS_SUB))
            follow_element(aTHX_ op, op->op_flags & OPf_SPECIAL ? SVt_PVAV : SVt_PVHV, profile);
        break;
    case OP_DELETE:
        if (op->op_private & (OPpSLICE | OPpKVSLICE))
            follow_slice(aTHX_ op->op_flags & OPf_SPECIAL ? SVt_PVAV : SVt_PVHV, profile);
        else
            follow_element(aTHX_ op, op->op_flags & OPf_SPECIAL ? SVt_PVAV : SVt_PVHV, profile);
        break;
    case OP_ASLICE:
    case OP_KVASLICE:
        follow_slice(aTHX_ SVt_PVAV, profile);
        break;
    case OP_HSLICE:
    case OP_KVHSLICE:
        follow_slice(aTHX_ SVt_PVHV, profile);
        break;
    case OP_AELEMFAST:
    case OP_AELEMFAST_LEX:
        container = type == OP_AELEMFAST ? glob_container(fx_op_sv(op, PL_curpad, 0), SVt_PVAV, profile)
                                         : plain_container(PL_curpad[op->op_targ], SVt_PVAV, profile);
        if (container)
            element_at(container, (I8)op->op_private, profile);
        break;
    case OP_SHIFT:
    case OP_POP:
        container = plain_container(op->op_flags & OPf_SPECIAL ? (SV *)GvAV(PL_defgv) : top, SVt_PVAV, profile);
        if (container)
            element_at(container, type == OP_POP && AvFILLp(container) > 0 ? AvFILLp(container) : 0, profile);
        break;
    case OP_PUSH:
    case OP_UNSHIFT:
        plain_container(PL_stack_base[*PL_markstack_ptr + 1], SVt_PVAV, profile);
        break;
    case OP_RV2AV:
    case OP_RV2HV:
        container = (isGV_with_GP(top) ? glob_container : dereference)(top, type == OP_RV2AV ? SVt_PVAV : SVt_PVHV, profile);
        note_length(op, container, profile);
        break;
    case OP_PADAV:
    case OP_PADHV:
        note_length(op, plain_container(PL_curpad[op->op_targ], type == OP_PADAV ? SVt_PVAV : SVt_PVHV, profile), profile);
        break;
    case OP_RV2SV:
        container = isGV_with_GP(top) ? GvSV(top) : referent(top, SVt_NULL, profile);
        if (container && SvTYPE(container) >= SVt_PVAV)
            profile->path |= FX_SEEN_ODD_CONTAINER;
        else if (container)
            note_vivifying(op, container, profile);
        break;
    case OP_PADSV:
        note_vivifying(op, PL_curpad[op->op_targ], profile);
        break;
    }
}
