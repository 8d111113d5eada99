/* Finding, adding and removing the entries of hashes. */
#include "native.h"

static inline U64 word_at(const char *bytes, size_t size)
{
    U64 word = 0;
    memcpy(&word, bytes, size);
    return word;
}

static inline bool same_bytes(const char *a, const char *b, STRLEN length)
{
    if (length > 16)
        return memEQ(a, b, length);
    if (length >= 8)
        return !((word_at(a, 8) ^ word_at(b, 8)) | (word_at(a + length - 8, 8) ^ word_at(b + length - 8, 8)));
    if (length >= 4)
        return !((word_at(a, 4) ^ word_at(b, 4)) | (word_at(a + length - 4, 4) ^ word_at(b + length - 4, 4)));
    return !length || !((a[0] ^ b[0]) | (a[length / 2] ^ b[length / 2]) | (a[length - 1] ^ b[length - 1]));
}

static inline HE *find_bytes(HE *entry, const char *key, STRLEN length, U32 hash)
{
    for (; entry; entry = HeNEXT(entry))
        if (HeHASH(entry) == hash && (STRLEN)HeKLEN(entry) == length && !HeKUTF8(entry) && same_bytes(HeKEY(entry), key, length))
            break;
    return entry;
}

SV *fx_find_equal_key(SV *hv, HEK *key)
{
    if (!HvARRAY(hv) || (HvSHAREKEYS(hv) && !HvHASKFLAGS(hv) && !HEK_FLAGS(key)))
        return NULL;
    const HE *const entry = find_bytes(HvARRAY(hv)[HEK_HASH(key) & HvMAX(hv)], HEK_KEY(key), HEK_LEN(key), HEK_HASH(key));
    return entry ? HeVAL(entry) : NULL;
}

static SV *value_of(HE *entry)
{
    return entry ? HeVAL(entry) : NULL;
}

/* A key of bytes. */
typedef struct {
    const char *text;
    STRLEN length;
    U32 hash;
    HEK *shared; /* if the scalar has it */
    char digits[24];
} Key;

/* False for a scalar that only perl can make a key of. */
static inline __attribute__((always_inline)) bool read_key(SV *sv, Key *key)
{
    key->shared = NULL;
    if (LIKELY((SvFLAGS(sv) & (SVf_POK | SVf_UTF8)) == SVf_POK)) {
        key->text = SvPVX(sv);
        key->length = SvCUR(sv);
        if (SvIsCOW_shared_hash(sv)) {
            key->shared = SvSHARED_HEK_FROM_PV(key->text);
            key->hash = HEK_HASH(key->shared);
            return !HEK_FLAGS(key->shared);
        }
    } else if ((SvFLAGS(sv) & (SVf_POK | SVf_IOK | SVf_IVisUV)) == SVf_IOK) {
        key->text = fx_format_int(key->digits + sizeof key->digits, SvIVX(sv));
        key->length = key->digits + sizeof key->digits - key->text;
    } else
        return false;
    PERL_HASH(key->hash, key->text, key->length);
    return key->length < I32_MAX;
}

static inline __attribute__((always_inline)) SV *find(SV *hv, const Key *key)
{
    if (key->shared)
        return fx_find_key(hv, key->shared);
    return HvARRAY(hv) ? value_of(find_bytes(HvARRAY(hv)[key->hash & HvMAX(hv)], key->text, key->length, key->hash)) : NULL;
}

SV *fx_find(pTHX_ SV *hv, SV *sv)
{
    Key key;
    return LIKELY(read_key(sv, &key)) ? find(hv, &key) : value_of(hv_fetch_ent((HV *)hv, sv, 0, 0));
}

/* With PERL_PERTURB_KEYS=2 the order of keys follows from every insertion so far, so each must be perl's own. */
static bool order_is_free(pTHX)
{
    PERL_UNUSED_CONTEXT;
    return PL_HASH_RAND_BITS_ENABLED != 2;
}

static inline HE **new_buckets(SV *hv)
{
    void *const spare = fx_spare_buckets.first;
    if (!spare || HvMAX(hv) != PERL_HASH_DEFAULT_HvMAX)
        return safecalloc(PERL_HV_ARRAY_ALLOC_BYTES(HvMAX(hv) + 1), 1);
    fx_spare_buckets.first = *(void **)spare;
    fx_spare_buckets.count--;
    return memset(spare, 0, FX_FIRST_BUCKETS);
}

/* Links a new entry, which still lacks its key. NULL where perl has more to do: to double the buckets, or to note that an
 * iteration has been disturbed. */
static inline HE *add_entry(pTHX_ SV *hv, U32 hash, SV *value)
{
    HE *const entry = PL_body_roots[HE_ARENA_ROOT_IX];
    const STRLEN keys = HvTOTALKEYS(hv) + 1;
    if (UNLIKELY(!entry || (SvOOK(hv) && HvAUX(hv)->xhv_riter != -1) || !order_is_free(aTHX)))
        return NULL;
    if (!HvARRAY(hv))
        HvARRAY(hv) = new_buckets(hv);
    HE **const bucket = &HvARRAY(hv)[hash & HvMAX(hv)];
    if (UNLIKELY(keys + (keys >> 1) > HvMAX(hv)) && *bucket)
        return NULL;
    PL_body_roots[HE_ARENA_ROOT_IX] = HeNEXT(entry);
    HeVAL(entry) = value;
    HeNEXT(entry) = *bucket;
    *bucket = entry;
    HvTOTALKEYS(hv) = keys;
    return entry;
}

/* For these two, `key` is not in the hash. */

static inline void insert(pTHX_ SV *hv, HEK *key, SV *value)
{
    HE *const entry = HEK_FLAGS(key) ? NULL : add_entry(aTHX_ hv, HEK_HASH(key), value);
    if (LIKELY(entry))
        HeKEY_hek(entry) = share_hek_hek(key);
    else
        hv_common((HV *)hv, NULL, HEK_KEY(key), HEK_LEN(key), HEK_FLAGS(key) & (HVhek_UTF8 | HVhek_WASUTF8), HV_FETCH_ISSTORE, value, HEK_HASH(key));
}

static void insert_bytes(pTHX_ SV *hv, const Key *key, SV *value)
{
    HE *const entry = add_entry(aTHX_ hv, key->hash, value);
    if (entry)
        HeKEY_hek(entry) = key->shared ? share_hek_hek(key->shared) : Perl_share_hek(aTHX_ key->text, key->length, key->hash);
    else
        hv_common((HV *)hv, NULL, key->text, key->length, 0, HV_FETCH_ISSTORE, value, key->hash);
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

SV *fx_make_entry(pTHX_ SV *hv, SV *sv)
{
    Key key;
    /* Perl notes on the entry whether its key last came as UTF-8. */
    if (UNLIKELY(HvHASKFLAGS(hv) || !read_key(sv, &key)))
        return HeVAL(hv_fetch_ent((HV *)hv, sv, 1, 0));
    SV *value = find(hv, &key);
    if (!value)
        insert_bytes(aTHX_ hv, &key, value = newSV_type(SVt_NULL));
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

static inline bool removes_plainly(SV *hv)
{
    return HvARRAY(hv) && !HvHASKFLAGS(hv) && !(SvOOK(hv) && HvAUX(hv)->xhv_eiter);
}

SV *fx_remove_key(pTHX_ SV *hv, HEK *key)
{
    if (!removes_plainly(hv) || HEK_FLAGS(key))
        return unmortal(aTHX_ hv_common((HV *)hv, NULL, HEK_KEY(key), HEK_LEN(key), 0, HV_DELETE, NULL, HEK_HASH(key)));
    for (HE **place = &HvARRAY(hv)[HEK_HASH(key) & HvMAX(hv)]; *place; place = &HeNEXT(*place))
        if (HeKEY_hek(*place) == key)
            return fx_unlink_entry(aTHX_(HV *) hv, place);
    return NULL;
}

SV *fx_remove_entry(pTHX_ SV *hv, SV *sv)
{
    Key key;
    if (!removes_plainly(hv) || !read_key(sv, &key))
        return unmortal(aTHX_ hv_delete_ent((HV *)hv, sv, 0, 0));
    HE **place = &HvARRAY(hv)[key.hash & HvMAX(hv)];
    const HE *const entry = find_bytes(*place, key.text, key.length, key.hash);
    if (!entry)
        return NULL;
    while (*place != entry)
        place = &HeNEXT(*place);
    return fx_unlink_entry(aTHX_(HV *) hv, place);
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

void fx_store_entry(pTHX_ SV *hv, SV *sv, SV *value)
{
    Key key;
    if (read_key(sv, &key) && !find(hv, &key))
        insert_bytes(aTHX_ hv, &key, value);
    else
        hv_store_ent((HV *)hv, sv, value, 0);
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

bool fx_has_pair_items(SV *av, IV first, IV count)
{
    SV *const *const items = AvARRAY(av) + first;
    for (IV n = 0; n + 1 < count; n += 2)
        if (!items[n] || !fx_is_printable(items[n]) || !items[n + 1] || !fx_is_copyable(items[n + 1]))
            return false;
    return count % 2 == 0;
}

void fx_store_items(pTHX_ SV *hv, SV *av, IV first, IV count)
{
    SV *const *const items = AvARRAY(av) + first;
    for (IV n = 0; n < count; n += 2)
        fx_store_entry(aTHX_ hv, items[n], fx_new_copy(aTHX_ items[n + 1]));
}

void fx_collect_next(pTHX_ SV *list, SV *hv)
{
    HE *const entry = hv_iternext((HV *)hv);
    if (!entry)
        return;
    fx_prefetch_entries(HvARRAY(hv), HvAUX(hv)->xhv_riter, HvAUX(hv)->xhv_rand, HvMAX(hv));
    fx_append(aTHX_ list, fx_new_key(aTHX_ HeKEY_hek(entry)));
    fx_collect(aTHX_ list, HeVAL(entry));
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

bool fx_is_still_missing(pTHX_ SV *deferred)
{
    const MAGIC *const mg = SvMAGIC(deferred);
    return mg && !mg->mg_moremagic && LvTARGLEN(deferred) && mg->mg_obj && fx_is_printable(mg->mg_obj) && fx_is_hash(LvTARG(deferred)) &&
           !fx_find(aTHX_ LvTARG(deferred), mg->mg_obj);
}
