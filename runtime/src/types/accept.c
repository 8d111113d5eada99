/* Whether a value is of a type. Goes by public flags, changes nothing and runs no Perl code, so the verdict is the
 * same whoever asks. What only Perl code could tell (a tied container, a tied element) is taken on trust. */
#include "type.h"

#include "unit.h"

#define INLINE static inline __attribute__((always_inline))

INLINE bool is_whole(NV value) { return value - value == 0 && Perl_floor(value) == value; }

INLINE bool is_integer(SV *value) { return LIKELY(SvIOK(value)) || (SvNOK(value) && is_whole(SvNVX(value))); }

static bool is_character(SV *value) {
    if (!SvPOK(value) || !SvCUR(value)) return false;
    return SvCUR(value) == (SvUTF8(value) ? (STRLEN)UTF8SKIP(SvPVX_const(value)) : 1);
}

static bool is_tied(pTHX_ SV *container) {
    PERL_UNUSED_CONTEXT;
    return mg_find(container, PERL_MAGIC_tied) || mg_find(container, PERL_MAGIC_regdata);
}

/* Whether reading `value` could change it. Taint is get magic too, but leaves the flags true. */
static bool is_computed(SV *value) {
    if (!SvGMAGICAL(value)) return false;
    for (const MAGIC *magic = SvMAGIC(value); magic; magic = magic->mg_moremagic)
        if (magic->mg_type != PERL_MAGIC_taint && magic->mg_virtual && magic->mg_virtual->svt_get) return true;
    return false;
}

static bool is_instance(pTHX_ const FxType *type, SV *referent) {
    if (!SvOBJECT(referent)) return false;
    if (!type->class_name) return true;
    HV *stash = SvSTASH(referent);
    const HEK *own = HvNAME_HEK(stash);
    if (!own) return false;
    if ((STRLEN)HEK_LEN(own) == type->class_length && memEQ(HEK_KEY(own), type->class_name, type->class_length))
        return true;
    AV *ancestors = mro_get_linear_isa(stash);
    for (SSize_t i = 0; i <= AvFILLp(ancestors); i++) {
        SV *name = AvARRAY(ancestors)[i];
        if (SvPOK(name) && SvCUR(name) == type->class_length && memEQ(SvPVX(name), type->class_name, SvCUR(name)))
            return true;
    }
    return false;
}

/* A package that inherits from a built-in type is another name for that type. */
static const FxType *aliased(pTHX_ const FxType *type) {
    HV *stash = type->builtin ? NULL : gv_stashpvn(type->class_name, type->class_length, 0);
    if (!stash) return NULL;
    AV *ancestors = mro_get_linear_isa(stash);
    for (SSize_t i = 1; i <= AvFILLp(ancestors); i++) {
        SV *name = AvARRAY(ancestors)[i];
        const FxType *ancestor = SvPOK(name) ? fx_type_named(SvPVX(name), SvCUR(name), false, '$') : NULL;
        if (ancestor && ancestor->builtin && ancestor->kind != FX_KIND_OBJECT) return ancestor;
    }
    return NULL;
}

static bool accepts(pTHX_ const FxType *type, SV *value) {
    switch (type->kind) {
    case FX_KIND_ANY: return true;
    case FX_KIND_INTEGER: return is_integer(value);
    case FX_KIND_NUMBER: return SvNIOK(value);
    case FX_KIND_STRING: return SvPOK(value);
    case FX_KIND_CHARACTER: return is_character(value);
    case FX_KIND_BOOLEAN:
        return SvIOK(value) ? SvUVX(value) <= 1 : SvNOK(value) && (SvNVX(value) == 0 || SvNVX(value) == 1);
    case FX_KIND_UNSIGNED:
        if (SvIOK(value)) return SvIsUV(value) || SvIVX(value) >= 0;
        return SvNOK(value) && SvNVX(value) >= 0 && is_whole(SvNVX(value));
    default: break;
    }
    if (LIKELY(SvROK(value))) return fx_type_accepts_referent(aTHX_ type, SvRV(value));
    if (type->kind == FX_KIND_HANDLE) return isGV_with_GP(value);
    const FxType *alias = type->kind == FX_KIND_OBJECT ? aliased(aTHX_ type) : NULL;
    return alias && accepts(aTHX_ alias, value);
}

bool fx_type_accepts_element(pTHX_ const FxType *type, SV *element) {
    if (!element) return type->kind == FX_KIND_ANY;
    return accepts(aTHX_ type, element) || is_computed(element);
}

/* The flags of which any one settles that an element is of `type`; the loops below test nothing else. */
INLINE U32 sufficient_flags(const FxType *type) {
    return type->kind == FX_KIND_NUMBER    ? SVf_IOK | SVf_NOK
           : type->kind == FX_KIND_INTEGER ? SVf_IOK
           : type->kind == FX_KIND_STRING  ? SVf_POK
                                           : 0;
}

/* The scalars of a packed array are stale, so each value is tried in one of our own. */
static bool accepts_packed(pTHX_ const FxType *type, SV *array) {
    SV *const values = fx_pack_values(array);
    const FxPack *pack = fx_pack_of(values);
    if (type->kind == FX_KIND_NUMBER || (type->kind == FX_KIND_INTEGER && pack->form == FX_PACK_INTS)) return true;
    SV *const probe = newSV_type(SVt_PVNV);
    bool accepted = true;
    for (IV n = 0; accepted && n <= AvFILLp(array); n++) {
        if (pack->form == FX_PACK_INTS) sv_setiv(probe, ((IV *)values)[n]);
        else if (pack->is_integer[n]) sv_setiv(probe, (IV)((NV *)values)[n]);
        else sv_setnv(probe, ((NV *)values)[n]);
        accepted = accepts(aTHX_ type, probe);
    }
    SvREFCNT_dec_NN(probe);
    return accepted;
}

static bool accepts_array(pTHX_ const FxType *type, AV *array) {
    if (fx_holds_packed_numbers((SV *)array)) return accepts_packed(aTHX_ type, (SV *)array);
    const U32 flags = sufficient_flags(type);
    SV **element = AvARRAY(array);
    for (SSize_t left = AvFILLp(array); left >= 0; left--, element++)
        if (UNLIKELY(!*element || !(SvFLAGS(*element) & flags)) && !fx_type_accepts_element(aTHX_ type, *element))
            return false;
    return true;
}

/* Walks the buckets, to leave the hash's iterator where the program has it. */
static bool accepts_hash(pTHX_ const FxType *type, HV *hash) {
    const U32 flags = sufficient_flags(type);
    HE **bucket = HvARRAY(hash);
    for (STRLEN left = HvTOTALKEYS(hash); left; bucket++)
        for (const HE *entry = *bucket; entry; entry = HeNEXT(entry), left--) {
            SV *value = HeVAL(entry);
            if (UNLIKELY(!(SvFLAGS(value) & flags)) && value != &PL_sv_placeholder &&
                !fx_type_accepts_element(aTHX_ type, value))
                return false;
        }
    return true;
}

bool fx_type_accepts_referent(pTHX_ const FxType *type, SV *referent) {
    switch (type->kind) {
    case FX_KIND_ARRAY:
    case FX_KIND_HASH:
        if (UNLIKELY(type->class_name) && is_instance(aTHX_ type, referent)) return true;
        if (SvTYPE(referent) != (type->kind == FX_KIND_ARRAY ? SVt_PVAV : SVt_PVHV)) return false;
        if (type->element->kind == FX_KIND_ANY || (UNLIKELY(SvRMAGICAL(referent)) && is_tied(aTHX_ referent)))
            return true;
        return type->kind == FX_KIND_ARRAY ? accepts_array(aTHX_ type->element, (AV *)referent)
                                           : accepts_hash(aTHX_ type->element, (HV *)referent);
    case FX_KIND_OBJECT: {
        if (is_instance(aTHX_ type, referent)) return true;
        const FxType *alias = aliased(aTHX_ type);
        return alias && fx_type_accepts_referent(aTHX_ alias, referent);
    }
    case FX_KIND_CODE: return SvTYPE(referent) == SVt_PVCV;
    case FX_KIND_HANDLE: return isGV_with_GP(referent) || SvOBJECT(referent);
    default: return type->kind == FX_KIND_ANY || type->kind == FX_KIND_REF;
    }
}

bool fx_type_accepts(pTHX_ const FxType *type, SV *value) {
    if (UNLIKELY(SvTYPE(value) >= SVt_PVMG)) {
        if (SvTYPE(value) == SVt_PVAV || SvTYPE(value) == SVt_PVHV) return fx_type_accepts_referent(aTHX_ type, value);
        if (is_computed(value)) return false;
    }
    return accepts(aTHX_ type, value);
}
