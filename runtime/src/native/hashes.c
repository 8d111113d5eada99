/* Finding, adding and removing the entries of hashes. */
#include "native.h"

static inline HE *find_bytes(HE *entry, const char *key, STRLEN length, U32 hash)
{
    for (; entry; entry = HeNEXT(entry))
        if (HeHASH(entry) == hash && (STRLEN)HeKLEN(entry) == length && !HeKUTF8(entry) && memEQ(HeKEY(entry), key, length))
            break;
    return entry;
}

SV *fx_find_equal_key(HE *entry, HEK *key)
{
    entry = find_bytes(entry, HEK_KEY(key), HEK_LEN(key), HEK_HASH(key));
    return entry ? HeVAL(entry) : NULL;
}

static SV *value_of(HE *entry)
{
    return entry ? HeVAL(entry) : NULL;
}

/* `hash` receives the key's hash where that was computed, else 0. */
static inline SV *find(pTHX_ SV *hv, SV *key, U32 *hash)
{
    char digits[24];
    const char *text;
    STRLEN length;
    *hash = 0;
    if (!HvARRAY(hv))
        return NULL;
    if ((SvFLAGS(key) & (SVf_POK | SVf_UTF8)) == SVf_POK) {
        if (SvIsCOW_shared_hash(key))
            return fx_find_key(hv, SvSHARED_HEK_FROM_PV(SvPVX(key)));
        text = SvPVX(key);
        length = SvCUR(key);
    } else if ((SvFLAGS(key) & (SVf_POK | SVf_IOK | SVf_IVisUV)) == SVf_IOK) {
        text = fx_format_int(digits + sizeof digits, SvIVX(key));
        length = digits + sizeof digits - text;
    } else
        return value_of(hv_fetch_ent((HV *)hv, key, 0, 0));
    PERL_HASH(*hash, text, length);
    return value_of(find_bytes(HvARRAY(hv)[*hash & HvMAX(hv)], text, length, *hash));
}

SV *fx_find(pTHX_ SV *hv, SV *key)
{
    U32 hash;
    return find(aTHX_ hv, key, &hash);
}

/* With PERL_PERTURB_KEYS=2 the order of keys follows from every insertion so far, so each must be perl's own. */
static bool order_is_free(pTHX)
{
    PERL_UNUSED_CONTEXT;
    return PL_HASH_RAND_BITS_ENABLED != 2;
}

/* `key` is not in the hash. */
static void insert(pTHX_ SV *hv, HEK *key, SV *value)
{
    HE *const entry = PL_body_roots[HE_ARENA_ROOT_IX];
    const STRLEN keys = HvTOTALKEYS(hv) + 1;
    if (!entry || SvOOK(hv) || keys + (keys >> 1) > HvMAX(hv) || HEK_FLAGS(key) || !order_is_free(aTHX)) {
        hv_common((HV *)hv, NULL, HEK_KEY(key), HEK_LEN(key), HEK_FLAGS(key) & (HVhek_UTF8 | HVhek_WASUTF8), HV_FETCH_ISSTORE, value, HEK_HASH(key));
        return;
    }
    if (!HvARRAY(hv))
        HvARRAY(hv) = safecalloc(PERL_HV_ARRAY_ALLOC_BYTES(HvMAX(hv) + 1), 1);
    HE **const bucket = &HvARRAY(hv)[HEK_HASH(key) & HvMAX(hv)];
    PL_body_roots[HE_ARENA_ROOT_IX] = HeNEXT(entry);
    HeKEY_hek(entry) = share_hek_hek(key);
    HeVAL(entry) = value;
    HeNEXT(entry) = *bucket;
    *bucket = entry;
    HvTOTALKEYS(hv) = keys;
}

SV *fx_make_key_entry(pTHX_ SV *hv, HEK *key)
{
    if (UNLIKELY(HvHASKFLAGS(hv)))
        return HeVAL((HE *)hv_common((HV *)hv, NULL, HEK_KEY(key), HEK_LEN(key), 0, HV_FETCH_LVALUE, NULL, HEK_HASH(key)));
    SV *value = fx_find_key(hv, key);
    if (!value)
        insert(aTHX_ hv, key, value = newSV_type(SVt_NULL));
    return value;
}

SV *fx_make_entry(pTHX_ SV *hv, SV *key)
{
    U32 hash;
    /* Perl notes on the entry whether its key last came as UTF-8. */
    if (SvUTF8(key) || HvHASKFLAGS(hv))
        return HeVAL(hv_fetch_ent((HV *)hv, key, 1, 0));
    SV *value = find(aTHX_ hv, key, &hash);
    if (!value)
        hv_store_ent((HV *)hv, key, value = newSV_type(SVt_NULL), hash);
    return value;
}

static SV *unmortal(pTHX_ SV *value)
{
    if (!value)
        return NULL;
    if (PL_tmps_ix < 0 || PL_tmps_stack[PL_tmps_ix] != value || SvIMMORTAL(value))
        return SvREFCNT_inc_simple_NN(value);
    PL_tmps_ix--;
    SvTEMP_off(value);
    return value;
}

SV *fx_remove_key(pTHX_ SV *hv, HEK *key)
{
    if (HvARRAY(hv) && !SvOOK(hv) && !HvHASKFLAGS(hv)) {
        for (HE **place = &HvARRAY(hv)[HEK_HASH(key) & HvMAX(hv)]; *place; place = &HeNEXT(*place))
            if (HeKEY_hek(*place) == key)
                return fx_unlink_entry(aTHX_(HV *) hv, place);
    }
    return unmortal(aTHX_ hv_common((HV *)hv, NULL, HEK_KEY(key), HEK_LEN(key), 0, HV_DELETE, NULL, HEK_HASH(key)));
}

SV *fx_remove_entry(pTHX_ SV *hv, SV *key)
{
    return unmortal(aTHX_ hv_delete_ent((HV *)hv, key, 0, 0));
}

SV *fx_new_hash(pTHX)
{
    return newSV_type(SVt_PVHV);
}

/* A value that these replace is a copy made for the same list, so its source is still alive. */

void fx_add_key(pTHX_ SV *hv, HEK *key, SV *value)
{
    if (fx_find_key(hv, key))
        hv_common((HV *)hv, NULL, HEK_KEY(key), HEK_LEN(key), 0, HV_FETCH_ISSTORE, value, HEK_HASH(key));
    else
        insert(aTHX_ hv, key, value);
}

void fx_store_entry(pTHX_ SV *hv, SV *key, SV *value)
{
    if ((SvFLAGS(key) & (SVf_POK | SVf_UTF8)) == SVf_POK && SvIsCOW_shared_hash(key) && !HEK_FLAGS(SvSHARED_HEK_FROM_PV(SvPVX(key))))
        fx_add_key(aTHX_ hv, SvSHARED_HEK_FROM_PV(SvPVX(key)), value);
    else
        hv_store_ent((HV *)hv, key, value, 0);
}

bool fx_has_plain_pairs(SV *hv)
{
    if (HvLAZYDEL(hv) || HvHASKFLAGS(hv) || SvMAGIC(hv))
        return false;
    HE *const *bucket = HvARRAY(hv);
    for (STRLEN left = HvTOTALKEYS(hv); left; bucket++)
        for (HE *entry = *bucket; entry; entry = HeNEXT(entry), left--)
            if (!fx_is_copyable(HeVAL(entry)))
                return false;
    return true;
}

void fx_store_pairs(pTHX_ SV *hv, SV *source)
{
    if (SvOOK(source) || !order_is_free(aTHX)) {
        hv_iterinit((HV *)source);
        for (HE *entry; (entry = hv_iternext((HV *)source));)
            fx_add_key(aTHX_ hv, HeKEY_hek(entry), fx_new_copy(aTHX_ HeVAL(entry)));
        return;
    }
    HE *const *bucket = HvARRAY(source);
    for (STRLEN left = HvTOTALKEYS(source); left; bucket++)
        for (HE *entry = *bucket; entry; entry = HeNEXT(entry), left--)
            fx_add_key(aTHX_ hv, HeKEY_hek(entry), fx_new_copy(aTHX_ HeVAL(entry)));
}

SV *fx_stash_named(pTHX_ SV *name)
{
    SV *const cached = fx_is_string(name) ? fx_find(aTHX_(SV *) PL_stashcache, name) : NULL;
    return cached && SvIOK(cached) ? INT2PTR(SV *, SvIVX(cached)) : NULL;
}

SV *fx_ref_name(pTHX_ SV *target, SV *referent)
{
    if (!referent)
        return &PL_sv_no;
    const HEK *const name = SvOBJECT(referent) ? HvNAME_HEK(SvSTASH(referent)) : NULL;
    const bool same = name && SvIsCOW(target) && SvPOK(target) && SvPVX(target) == HEK_KEY(name);
    if (!same || SvMAGICAL(target)) {
        if (!SvOBJECT(referent))
            SvUTF8_off(target);
        sv_ref(target, referent, TRUE);
        SvSETMAGIC(target);
    }
    return target;
}

SV *fx_class_name(pTHX_ SV *target, SV *referent)
{
    return referent && SvOBJECT(referent) ? fx_ref_name(aTHX_ target, referent) : &PL_sv_undef;
}

SV *fx_cache_fields(FxFieldCache *cache, SV *hv, int count, SV *const *keys)
{
    SV **const values = cache->values[fx_cache_slot(hv)];
    cache->hashes[fx_cache_slot(hv)] = hv;
    for (int n = 0; n < count; n++)
        values[n] = fx_find_key(hv, (HEK *)keys[n]);
    return (SV *)values;
}
