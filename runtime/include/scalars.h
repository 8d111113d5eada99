/* Testing, reading, writing, making and freeing scalars. */

#define FX_MAGICAL (SVs_GMG | SVs_SMG | SVs_RMG)
#define FX_LOCKED (SVf_READONLY | SVf_PROTECT)
/* What a value is. A number that has been printed has only the private string flag. */
#define FX_KIND (SVf_IOK | SVf_NOK | SVf_POK | SVf_ROK | SVs_GMG)
/* Any of these makes a write more than a change of flags and a store. */
#define FX_ENCUMBERED (SVf_THINKFIRST | FX_MAGICAL | SVf_OOK)
#define FX_VALUE_FLAGS (SVf_OK | SVf_IVisUV | SVf_UTF8)
#define FX_IOK (SVf_IOK | SVp_IOK)
#define FX_NOK (SVf_NOK | SVp_NOK)
#define FX_POK (SVf_POK | SVp_POK)

FX_INLINE bool fx_load_int(SV *sv, IV *result)
{
    if (UNLIKELY((SvFLAGS(sv) & ((FX_KIND & ~SVf_NOK) | SVf_IVisUV)) != SVf_IOK))
        return false;
    *result = SvIVX(sv);
    return true;
}

FX_INLINE bool fx_load_uint(SV *sv, IV *result)
{
    if (UNLIKELY((SvFLAGS(sv) & FX_KIND & ~SVf_NOK) != SVf_IOK))
        return false;
    *result = SvIVX(sv);
    return *result >= 0 || SvIsUV(sv);
}

FX_INLINE bool fx_load_number(SV *sv, NV *result)
{
    IV whole;
    if (LIKELY((SvFLAGS(sv) & FX_KIND) == SVf_NOK)) {
        *result = SvNVX(sv);
        return true;
    }
    if (!fx_load_int(sv, &whole))
        return false;
    *result = (NV)whole;
    return (UV)whole + ((UV)1 << 53) - 1 < ((UV)1 << 54) - 1;
}

FX_INLINE NV fx_witness(SV *sv)
{
    return SvIOK(sv) ? 0.0 : 0.5;
}

FX_INLINE void fx_cache_float(pTHX_ SV *constant, NV left, NV right)
{
    if (UNLIKELY(!SvNOKp(constant)) && !(fx_whole(left) && fx_whole(right)))
        (void)sv_2nv_flags(constant, 0);
}

FX_EXPORT extern SV fx_zero;

FX_INLINE SV *fx_or_zero(SV *sv)
{
    return (SvFLAGS(sv) & (SVf_OK | SVs_GMG)) || SvTYPE(sv) > SVt_PVMG ? sv : &fx_zero;
}

/* These cache the number in a string, as perl does. */
FX_EXPORT bool fx_parse_int(pTHX_ SV *sv, IV *result);
FX_EXPORT bool fx_parse_number(pTHX_ SV *sv, NV *result);
FX_EXPORT bool fx_is_numeric(pTHX_ SV *sv);

FX_INLINE bool fx_is_deferred(const SV *sv)
{
    return SvTYPE(sv) == SVt_PVLV && LvTYPE(sv) == 'y';
}

FX_EXPORT bool fx_is_still_missing(pTHX_ SV *deferred);

FX_INLINE SV *fx_undefer(pTHX_ SV *sv)
{
    return fx_is_deferred(sv) && fx_is_still_missing(aTHX_ sv) ? &PL_sv_undef : sv;
}

FX_INLINE bool fx_is_ref(SV *sv)
{
    return (SvFLAGS(sv) & (SVf_ROK | SVs_GMG)) == SVf_ROK;
}

FX_INLINE bool fx_is_copyable(SV *sv)
{
    return !(SvFLAGS(sv) & (SVs_GMG | SVs_RMG)) && SvTYPE(sv) <= SVt_PVMG;
}

FX_INLINE bool fx_is_string(SV *sv)
{
    return (SvFLAGS(sv) & (SVf_POK | SVf_ROK | SVs_GMG | SVs_RMG)) == SVf_POK && SvTYPE(sv) <= SVt_PVMG;
}

FX_INLINE bool fx_is_bytes(SV *sv)
{
    return (SvFLAGS(sv) & (SVf_POK | SVf_ROK | SVs_GMG | SVf_UTF8)) == SVf_POK;
}

FX_INLINE bool fx_is_printable(SV *sv)
{
    return !(SvFLAGS(sv) & (SVf_ROK | SVs_GMG)) && SvFLAGS(sv) & (SVf_POK | SVf_IOK | SVf_NOK) && SvTYPE(sv) <= SVt_PVMG;
}

FX_INLINE bool fx_is_overloaded(SV *referent)
{
    return SvOBJECT(referent) && UNLIKELY(HvAMAGIC(SvSTASH(referent)));
}

FX_INLINE bool fx_derefs_plainly(SV *referent)
{
    return !fx_is_overloaded(referent) || (SvOOK(SvSTASH(referent)) && HvAUX(SvSTASH(referent))->xhv_aux_flags & HvAUXf_NO_DEREF);
}

FX_INLINE bool fx_is_scalar_referent(SV *referent)
{
    return SvTYPE(referent) <= SVt_PVMG && fx_derefs_plainly(referent);
}

FX_INLINE bool fx_truth(pTHX_ SV *sv, bool *result)
{
    const U32 flags = SvFLAGS(sv);
    PERL_UNUSED_CONTEXT;
    if (UNLIKELY(flags & SVs_GMG || SvTYPE(sv) > SVt_PVMG))
        return false;
    if (flags & SVf_POK)
        *result = SvCUR(sv) > 1 || (SvCUR(sv) == 1 && *SvPVX(sv) != '0');
    else if (flags & SVf_IOK)
        *result = SvIVX(sv) != 0;
    else if (flags & SVf_ROK)
        return *result = !fx_is_overloaded(SvRV(sv));
    else if (flags & SVf_NOK)
        *result = SvNVX(sv) != 0;
    else
        return *result = false, !(flags & SVf_OK);
    return true;
}

/* Its magic is only what perl keeps for itself: a match position, a cache of offsets, back references. */
FX_EXPORT bool fx_has_quiet_magic(SV *sv);

FX_INLINE bool fx_is_target(SV *sv, bool sole)
{
    if ((sole && SvREFCNT(sv) != 1) || SvFLAGS(sv) & FX_LOCKED || SvTYPE(sv) > SVt_PVMG)
        return false;
    return LIKELY(!SvMAGICAL(sv)) || fx_has_quiet_magic(sv);
}

FX_INLINE bool fx_is_plain_target(SV *sv, bool sole)
{
    return !SvROK(sv) && fx_is_target(sv, sole);
}

/* Globs and regexps, which have no place here, are the only scalars with these flags. */
FX_INLINE bool fx_is_number_target(SV *sv, bool sole)
{
    return (!sole || SvREFCNT(sv) == 1) && !(SvFLAGS(sv) & (FX_ENCUMBERED | SVf_POK | SVpgv_GP));
}

FX_INLINE bool fx_is_private(SV *sv)
{
    return fx_is_number_target(sv, true) && !SvOBJECT(sv);
}

FX_INLINE bool fx_is_private_ref(SV *sv)
{
    return SvREFCNT(sv) == 1 && (SvFLAGS(sv) & (FX_ENCUMBERED | SVs_OBJECT | SVprv_WEAKREF)) == SVf_ROK && SvTYPE(sv) <= SVt_PVMG;
}

#define FX_BORROWED_REF(referent) (&(SV){.sv_refcnt = 1, .sv_flags = SVt_IV | SVf_ROK, .sv_u.svu_rv = (referent)})

FX_INLINE bool fx_is_unused(SV *sv)
{
    return SvREFCNT(sv) == 1 && !(SvFLAGS(sv) & (FX_ENCUMBERED | SVf_OK | SVs_OBJECT)) && SvTYPE(sv) <= SVt_PVMG;
}

FX_EXPORT void fx_set_int_slowly(pTHX_ SV *sv, IV value);
FX_EXPORT void fx_set_float_slowly(pTHX_ SV *sv, NV value);
FX_EXPORT void fx_set_uint(pTHX_ SV *sv, IV value);
FX_EXPORT void fx_set_char(pTHX_ SV *sv, IV byte);
FX_EXPORT void fx_set_ref(pTHX_ SV *sv, SV *referent);
FX_EXPORT void fx_set_copy(pTHX_ SV *sv, SV *source);

FX_INLINE void fx_set_int(pTHX_ SV *sv, IV value)
{
    const U32 flags = SvFLAGS(sv), form = flags & (SVTYPEMASK | FX_ENCUMBERED);
    if (LIKELY(form == SVt_IV || form == SVt_PVNV)) {
        SvFLAGS(sv) = (flags & ~FX_VALUE_FLAGS) | FX_IOK;
        SvIV_set(sv, value);
    } else
        fx_set_int_slowly(aTHX_ sv, value);
}

FX_INLINE void fx_set_float(pTHX_ SV *sv, NV value)
{
    const U32 flags = SvFLAGS(sv), form = flags & (SVTYPEMASK | FX_ENCUMBERED);
    if (LIKELY(form == SVt_NV || form == SVt_PVNV)) {
        SvFLAGS(sv) = (flags & ~FX_VALUE_FLAGS) | FX_NOK;
        SvNV_set(sv, value);
    } else
        fx_set_float_slowly(aTHX_ sv, value);
}

FX_INLINE void fx_set_number(pTHX_ SV *sv, NV value, NV left, NV right)
{
    if (UNLIKELY(fx_may_be_whole(value)) && fx_is_integer(value, left, right))
        fx_set_int(aTHX_ sv, (IV)value);
    else
        fx_set_float(aTHX_ sv, value);
}

FX_INLINE SV *fx_new_int(pTHX_ IV value)
{
    SV *const sv = newSV_type(SVt_IV);
    SvFLAGS(sv) |= FX_IOK;
    SvIV_set(sv, value);
    return sv;
}

FX_INLINE SV *fx_new_ref(pTHX_ SV *referent)
{
    SV *const sv = newSV_type(SVt_IV);
    SvFLAGS(sv) |= SVf_ROK;
    SvRV_set(sv, SvREFCNT_inc_simple_NN(referent));
    return sv;
}

FX_EXPORT SV *fx_new_uint(pTHX_ IV value);
FX_EXPORT SV *fx_new_number(pTHX_ NV value, NV left, NV right);
FX_EXPORT SV *fx_new_char(pTHX_ IV byte);
FX_EXPORT SV *fx_new_copy(pTHX_ SV *source);

/* Perl frees an overwritten referent at the end of the statement: if this was its last owner, the count is returned. */
FX_INLINE SV *fx_let_go(SV *referent)
{
    return SvREFCNT(referent) > 1 ? (SvREFCNT(referent)--, NULL) : referent;
}

FX_INLINE SV *fx_take_ref(pTHX_ SV *sv)
{
    if (!SvROK(sv))
        return NULL;
    if (UNLIKELY(SvWEAKREF(sv)))
        return sv_unref_flags(sv, 0), NULL;
    SV *const referent = SvRV(sv);
    SvFLAGS(sv) &= ~SVf_ROK;
    SvRV_set(sv, NULL);
    return fx_let_go(referent);
}

/* Whether freeing it would run its destructor or clear a weak reference. */
FX_EXPORT bool fx_would_be_missed(pTHX_ SV *referent);

/* False where an assignment or the end of a scope must be perl's own, so that the referent goes when perl frees it. */
FX_INLINE bool fx_goes_quietly(pTHX_ SV *referent)
{
    return SvREFCNT(referent) > 1 || !fx_would_be_missed(aTHX_ referent);
}

FX_INLINE bool fx_lets_go_quietly(pTHX_ SV *sv)
{
    return !SvROK(sv) || SvWEAKREF(sv) || fx_goes_quietly(aTHX_ SvRV(sv));
}

FX_EXPORT SV *fx_replace(pTHX_ SV *sv, SV *source);
FX_EXPORT void fx_vivify(pTHX_ SV *sv, bool hash);

/* How many threads have something in wait that only perl may free, as it has a destructor or magic. */
FX_EXPORT extern int fx_deferred;

FX_EXPORT void fx_free(pTHX_ SV *sv);

FX_INLINE void fx_release(pTHX_ SV *sv)
{
    if (!sv)
        return;
    if (SvREFCNT(sv) > 1)
        SvREFCNT(sv)--;
    else
        fx_free(aTHX_ sv);
}

FX_EXPORT void fx_clear_scalar_slowly(pTHX_ SV *sv);

/* What leaving its scope does to a variable with no other owner. */
FX_INLINE void fx_clear_scalar(pTHX_ SV *sv)
{
    if (SvFLAGS(sv) & FX_ENCUMBERED)
        fx_clear_scalar_slowly(aTHX_ sv);
    else
        SvFLAGS(sv) &= ~FX_VALUE_FLAGS;
}

FX_EXPORT void fx_clear_slot(pTHX_ SV **slot);
/* Gives a slot of a pad another value, with the count on it. */
FX_EXPORT void fx_replace_slot(pTHX_ SV **slot, SV *fresh);
FX_EXPORT void fx_clear_container(pTHX_ SV **slot);
FX_EXPORT void fx_free_some_temps(pTHX);

FX_INLINE void fx_free_temps(pTHX)
{
    if (PL_tmps_ix > PL_tmps_floor)
        fx_free_some_temps(aTHX);
}

struct FxType;
FX_EXPORT bool fx_type_accepts(pTHX_ const struct FxType *type, SV *value);
FX_EXPORT bool fx_type_accepts_referent(pTHX_ const struct FxType *type, SV *referent);
