/* Freeing without running Perl code. What has a destructor or magic is put in wait, and so is all that follows it, to
 * keep perl's order; the unit then leaves, and frees them once its state is real. */
#include "native.h"

#define MAX_NESTING 100

int fx_deferred;

static __thread struct {
    SV **items;
    size_t count, capacity;
    int nesting;
} waiting __attribute__((tls_model("initial-exec")));

static void defer(SV *sv)
{
    if (waiting.count == waiting.capacity)
        waiting.items = saferealloc(waiting.items, (waiting.capacity = waiting.capacity * 2 + 16) * sizeof(SV *));
    if (waiting.count == 0)
        __atomic_add_fetch(&fx_deferred, 1, __ATOMIC_RELAXED);
    waiting.items[waiting.count++] = sv;
}

void fx_free_deferred(pTHX)
{
    if (waiting.count == 0)
        return;
    const SSize_t floor = PL_tmps_floor;
    PL_tmps_floor = PL_tmps_ix;
    EXTEND_MORTAL((SSize_t)waiting.count);
    while (waiting.count)
        PL_tmps_stack[++PL_tmps_ix] = waiting.items[--waiting.count];
    Safefree(waiting.items);
    waiting.items = NULL;
    waiting.capacity = 0;
    __atomic_sub_fetch(&fx_deferred, 1, __ATOMIC_RELAXED);
    FREETMPS;
    PL_tmps_floor = floor;
}

static bool has_destructor(pTHX_ SV *object)
{
    return !fx_lacks_destructor(aTHX_(SV *) SvSTASH(object)) || SvREFCNT(SvSTASH(object)) == 1;
}

static bool is_quiet(pTHX_ SV *sv)
{
    if ((SvOBJECT(sv) && has_destructor(aTHX_ sv)) || (SvMAGICAL(sv) && !fx_has_quiet_magic(sv)))
        return false;
    if (SvTYPE(sv) == SVt_PVHV)
        return !SvOOK(sv) || (!HvAUX(sv)->xhv_name_u.xhvnameu_name && !HvLAZYDEL(sv));
    return SvTYPE(sv) <= SVt_PVMG || SvTYPE(sv) == SVt_PVAV;
}

#define NOT_BODYLESS (FX_MAGICAL | FX_LOCKED | SVf_BREAK | SVs_OBJECT)

static inline bool is_bodyless(const SV *sv)
{
    return (SvFLAGS(sv) & (SVTYPEMASK | NOT_BODYLESS)) <= SVt_NV;
}

/* A scalar with a body but nothing else to it. */
static inline bool is_plain_string(const SV *sv)
{
    const U32 form = SvFLAGS(sv) & (SVTYPEMASK | NOT_BODYLESS | SVf_ROK | SVf_OOK);
    return form == SVt_PV || form == SVt_PVIV || form == SVt_PVNV;
}

static inline void free_string(pTHX_ SV *sv)
{
    fx_drop_buffer(aTHX_ sv);
    fx_plant_with_body(aTHX_ sv, SvTYPE(sv));
}

static inline void release_element(pTHX_ SV *sv)
{
    if (!sv)
        return;
    if (SvREFCNT(sv) > 1)
        SvREFCNT(sv)--;
    else if (is_bodyless(sv) && !SvROK(sv))
        fx_plant(aTHX_ sv);
    else
        fx_free(aTHX_ sv);
}

static void empty_array(pTHX_ AV *av)
{
    SV **const items = AvARRAY(av);
    SSize_t count = AvFILLp(av) + 1;
    AvFILLp(av) = -1;
    while (AvREAL(av) && count--) {
        SV *const item = items[count];
        items[count] = NULL;
        release_element(aTHX_ item);
    }
    AvMAX(av) += AvARRAY(av) - AvALLOC(av);
    AvARRAY(av) = AvALLOC(av);
}

void fx_empty_hash(pTHX_ HV *hv)
{
    HE **const buckets = HvARRAY(hv);
    const STRLEN max = HvMAX(hv);
    for (STRLEN left = HvTOTALKEYS(hv), at = 0; left; at++) {
        fx_prefetch_entries(buckets, at, 0, max);
        for (; buckets[at]; left--) {
            SV *const value = fx_unlink_entry(aTHX_ hv, buckets + at);
            if (value != &PL_sv_placeholder)
                release_element(aTHX_ value);
        }
    }
}

void fx_clear_hash(pTHX_ SV *hv, bool undefines)
{
    fx_empty_hash(aTHX_(HV *) hv);
    if (undefines)
        hv_undef((HV *)hv);
    else
        hv_clear((HV *)hv);
}

void fx_resize(pTHX_ SV *av, IV fill)
{
    while (AvFILLp(av) > fill && AvFILLp(av) >= 0) {
        SV *const item = AvARRAY(av)[AvFILLp(av)];
        fx_drop_last(av);
        release_element(aTHX_ item);
    }
    if (fill > AvFILLp(av))
        av_fill((AV *)av, fill);
}

/* Freeing it changes them, which native code would not notice. */
static bool has_weak_references(SV *sv)
{
    return (SvMAGICAL(sv) && mg_find(sv, PERL_MAGIC_backref)) || (SvTYPE(sv) == SVt_PVHV && SvOOK(sv) && HvAUX(sv)->xhv_backreferences);
}

bool fx_would_be_missed(pTHX_ SV *referent)
{
    return (SvOBJECT(referent) && has_destructor(aTHX_ referent)) || has_weak_references(referent);
}

/* It is empty, and neither blessed nor magical. */
static void free_container(pTHX_ SV *sv)
{
    if (SvTYPE(sv) == SVt_PVAV) {
        if (AvALLOC(sv))
            fx_give_block(AvALLOC(sv), (AvMAX(sv) + 1) * sizeof(SV *));
        return fx_plant_with_body(aTHX_ sv, SVt_PVAV);
    }
    if (HvARRAY(sv) && HvMAX(sv) == PERL_HASH_DEFAULT_HvMAX && fx_spare_buckets.count < FX_SPARE_BLOCKS) {
        *(void **)HvARRAY(sv) = fx_spare_buckets.first;
        fx_spare_buckets.first = HvARRAY(sv);
        fx_spare_buckets.count++;
    } else
        Safefree(HvARRAY(sv));
    fx_plant_with_body(aTHX_ sv, SvOOK(sv) ? HVAUX_ARENA_ROOT_IX : SVt_PVHV);
}

static void free_with_parts(pTHX_ SV *sv)
{
    if (fx_is_deferred(sv) && !SvOBJECT(sv) && fx_is_still_missing(aTHX_ sv) && SvREFCNT(LvTARG(sv)) > 1)
        return sv_free(sv);
    if (waiting.count || waiting.nesting > MAX_NESTING || !is_quiet(aTHX_ sv) || has_weak_references(sv))
        return defer(sv);
    waiting.nesting++;
    SV *referent = NULL;
    if (SvTYPE(sv) == SVt_PVAV)
        empty_array(aTHX_(AV *) sv);
    else if (SvTYPE(sv) == SVt_PVHV)
        fx_empty_hash(aTHX_(HV *) sv);
    else if (SvROK(sv) && !SvIMMORTAL(sv))
        referent = fx_take_ref(aTHX_ sv);
    if (SvOBJECT(sv)) {
        SvREFCNT(SvSTASH(sv))--;
        SvSTASH_set(sv, NULL);
        SvOBJECT_off(sv);
    }
    if (SvTYPE(sv) >= SVt_PVAV && !SvMAGIC(sv) && !(SvFLAGS(sv) & SVf_BREAK) && !(SvOOK(sv) && HvAUX(sv)->xhv_mro_meta))
        free_container(aTHX_ sv);
    else
        SvREFCNT_dec_NN(sv);
    if (referent)
        fx_free(aTHX_ referent);
    waiting.nesting--;
}

void fx_free(pTHX_ SV *sv)
{
    while (is_bodyless(sv)) {
        SV *const referent = fx_take_ref(aTHX_ sv);
        fx_plant(aTHX_ sv);
        if (!(sv = referent))
            return;
    }
    if (is_plain_string(sv))
        free_string(aTHX_ sv);
    else
        free_with_parts(aTHX_ sv);
}

void fx_free_some_temps(pTHX)
{
    while (PL_tmps_ix > PL_tmps_floor) {
        SV *const sv = PL_tmps_stack[PL_tmps_ix--];
        if (sv)
            SvTEMP_off(sv);
        release_element(aTHX_ sv);
    }
}

void fx_clear_scalar_slowly(pTHX_ SV *sv)
{
    SV *const referent = fx_take_ref(aTHX_ sv);
    if ((SvFLAGS(sv) & FX_ENCUMBERED) == SVf_IsCOW)
        fx_drop_buffer(aTHX_ sv);
    if (UNLIKELY(SvFLAGS(sv) & FX_ENCUMBERED)) {
        if (SvMAGICAL(sv))
            mg_free(sv);
        SvOOK_off(sv);
        SV_CHECK_THINKFIRST_COW_DROP(sv);
    }
    SvFLAGS(sv) &= ~FX_VALUE_FLAGS;
    if (referent)
        fx_free(aTHX_ referent);
}

static bool is_reusable(const SV *sv)
{
    return SvREFCNT(sv) == 1 && !(SvFLAGS(sv) & (SVs_OBJECT | FX_MAGICAL | FX_LOCKED));
}

void fx_replace_slot(pTHX_ SV **slot, SV *fresh)
{
    SV *const old = *slot;
    *slot = fresh;
    fx_release(aTHX_ old);
}

void fx_clear_slot(pTHX_ SV **slot)
{
    if (is_reusable(*slot) && SvTYPE(*slot) <= SVt_PVMG)
        fx_clear_scalar(aTHX_ * slot);
    else
        fx_replace_slot(aTHX_ slot, newSV_type(SVt_NULL));
    SvFLAGS(*slot) |= SVs_PADSTALE;
}

void fx_clear_container(pTHX_ SV **slot)
{
    SV *const sv = *slot;
    const bool array = SvTYPE(sv) == SVt_PVAV;
    if (array && fx_empty_packed(sv)) {
        SvFLAGS(sv) |= SVs_PADSTALE;
        return;
    }
    if (!is_reusable(sv) || !is_quiet(aTHX_ sv) || has_weak_references(sv))
        fx_replace_slot(aTHX_ slot, array ? (SV *)newAV() : fx_new_hash(aTHX));
    else if (array)
        empty_array(aTHX_(AV *) sv);
    else {
        fx_empty_hash(aTHX_(HV *) sv);
        if (SvOOK(sv))
            hv_clear((HV *)sv);
    }
    SvFLAGS(*slot) |= SVs_PADSTALE;
}
