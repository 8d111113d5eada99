/* Hashes that are neither tied, restricted nor a package's, and objects. */

FX_INLINE bool fx_is_hash(SV *hv)
{
    const U32 form = SvFLAGS(hv) & (SVTYPEMASK | FX_MAGICAL | FX_LOCKED | SVphv_SHAREKEYS | SVf_OOK);
    return LIKELY(form == (SVt_PVHV | SVphv_SHAREKEYS)) ||
           (form == (SVt_PVHV | SVphv_SHAREKEYS | SVf_OOK) && !HvAUX(hv)->xhv_name_u.xhvnameu_name);
}

FX_INLINE bool fx_derefs_to_hash(SV *hv)
{
    return fx_is_hash(hv) && fx_derefs_plainly(hv);
}

FX_EXPORT void fx_clear_hash(pTHX_ SV *hv, bool undefines);
FX_EXPORT SV *fx_find_equal_key(SV *hv, HEK *key) __attribute__((pure));

/* Equal keys are one shared HEK, unless one of them came as UTF-8. */
FX_INLINE SV *fx_find_key(SV *hv, HEK *key)
{
    if (LIKELY(HvARRAY(hv)))
        for (HE *entry = HvARRAY(hv)[HEK_HASH(key) & HvMAX(hv)]; LIKELY(entry); entry = HeNEXT(entry))
            if (LIKELY(HeKEY_hek(entry) == key))
                return HeVAL(entry);
    return fx_find_equal_key(hv, key);
}

FX_EXPORT SV *fx_find(pTHX_ SV *hv, SV *key);
FX_EXPORT SV *fx_make_key_entry(pTHX_ SV *hv, HEK *key);
FX_EXPORT SV *fx_make_entry(pTHX_ SV *hv, SV *key);
/* These hand over the count on the value, or give NULL. */
FX_EXPORT SV *fx_remove_key(pTHX_ SV *hv, HEK *key);
FX_EXPORT SV *fx_remove_entry(pTHX_ SV *hv, SV *key);
FX_EXPORT SV *fx_new_hash(pTHX);
/* These take over the count on the value. */
FX_EXPORT void fx_add_key(pTHX_ SV *hv, HEK *key, SV *value);
FX_EXPORT void fx_store_entry(pTHX_ SV *hv, SV *key, SV *value);
FX_EXPORT bool fx_has_plain_pairs(SV *hv);
FX_EXPORT void fx_store_pairs(pTHX_ SV *hv, SV *source);
/* The same for items of an array, which alternate between keys and values. */
FX_EXPORT bool fx_has_pair_items(SV *av, IV first, IV count);
FX_EXPORT void fx_store_items(pTHX_ SV *hv, SV *av, IV first, IV count);

/* Perl warns of an iteration that an insertion has disturbed. */
FX_INLINE bool fx_iterates_quietly(SV *hv)
{
    return !HvLAZYDEL(hv) && (!SvOOK(hv) || HvAUX(hv)->xhv_riter == -1 || HvAUX(hv)->xhv_last_rand == HvAUX(hv)->xhv_rand);
}

/* Adds the next key and its value, if there is one, to a private list. */
FX_EXPORT void fx_collect_next(pTHX_ SV *list, SV *hv);

/* Only a package that perl has cached under this name. */
FX_EXPORT SV *fx_stash_named(pTHX_ SV *name);

FX_INLINE SV *fx_stash_of_key(pTHX_ HEK *name)
{
    SV *const cached = fx_find_key((SV *)PL_stashcache, name);
    return cached && SvIOK(cached) ? INT2PTR(SV *, SvIVX(cached)) : NULL;
}

FX_EXPORT SV *fx_ref_name(pTHX_ SV *target, SV *referent);
FX_EXPORT SV *fx_class_name(pTHX_ SV *target, SV *referent);

FX_INLINE bool fx_has_true_name(SV *referent)
{
    if (!referent || !SvOBJECT(referent))
        return true;
    const HEK *const name = HvNAME_HEK(SvSTASH(referent));
    return name && (HEK_LEN(name) > 1 || (HEK_LEN(name) == 1 && *HEK_KEY(name) != '0'));
}

FX_INLINE bool fx_is_blessable(SV *referent)
{
    return !(SvFLAGS(referent) & (SVs_OBJECT | FX_LOCKED | FX_MAGICAL)) && SvTYPE(referent) >= SVt_PVMG;
}

/* False also until perl has destroyed an object of the class, and so has looked for its DESTROY. */
FX_INLINE bool fx_lacks_destructor(pTHX_ SV *stash)
{
    const struct mro_meta *const meta = SvOOK(stash) ? HvAUX(stash)->xhv_mro_meta : NULL;
    return meta && meta->destroy_gen == PL_sub_generation && !meta->destroy;
}

FX_INLINE void fx_bless(SV *referent, SV *stash)
{
    SvOBJECT_on(referent);
    SvSTASH_set(referent, (HV *)SvREFCNT_inc_simple_NN(stash));
}
