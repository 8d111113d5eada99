/* Reading, writing and making scalars. */
#include "native.h"

#include "config.h"

static XPVIV zero_body;
SV fx_zero = {.sv_any = &zero_body, .sv_refcnt = 1, .sv_flags = SVt_PVIV | FX_IOK | FX_LOCKED};

NV fx_library_pow(NV x, NV y)
{
    const int saved = errno;
    const NV result = pow(x, y);
    errno = saved;
    return result;
}

void fx_assertion_failed(const char *where)
{
    fx_log(0, "assertion failed in %s", where);
    abort();
}

bool fx_is_numeric(pTHX_ SV *sv)
{
    if (!fx_is_printable(sv))
        return false;
    return SvFLAGS(sv) & (SVf_IOK | SVf_NOK) || fx_grok_quietly(aTHX_ sv, NULL);
}

static bool parse(pTHX_ SV *sv)
{
    if (!fx_is_numeric(aTHX_ sv))
        return false;
    if (!(SvFLAGS(sv) & (SVf_IOK | SVf_NOK)))
        sv_2iv_flags(sv, 0);
    return !(SvIOK(sv) && SvIsUV(sv));
}

bool fx_parse_int(pTHX_ SV *sv, IV *result)
{
    if (!parse(aTHX_ sv) || !SvIOK(sv))
        return false;
    *result = SvIVX(sv);
    return true;
}

bool fx_parse_number(pTHX_ SV *sv, NV *result)
{
    if (!parse(aTHX_ sv))
        return false;
    *result = SvIOK(sv) ? (NV)SvIVX(sv) : SvNV_nomg(sv);
    /* "-0" and "3.0" are whole, yet perl may take them as floats. */
    return fabs(*result) < 1e15 && (*result != 0 || !SvPOK(sv) || *SvPVX(sv) == '0' || !SvCUR(sv));
}

bool fx_has_quiet_magic(SV *sv)
{
    for (const MAGIC *mg = SvMAGIC(sv); mg; mg = mg->mg_moremagic) {
        switch (mg->mg_type) {
        case PERL_MAGIC_regex_global:
        case PERL_MAGIC_utf8:
        case PERL_MAGIC_backref:
        case PERL_MAGIC_arylen_p:
            break;
        default:
            return false;
        }
    }
    return true;
}

static bool is_blank(const SV *sv)
{
    return (SvFLAGS(sv) & (SVTYPEMASK | FX_ENCUMBERED)) == SVt_NULL;
}

void fx_set_int_slowly(pTHX_ SV *sv, IV value)
{
    if (is_blank(sv)) {
        SET_SVANY_FOR_BODYLESS_IV(sv);
        SvFLAGS(sv) |= SVt_IV | FX_IOK;
        SvIV_set(sv, value);
    } else
        sv_setiv_mg(sv, value);
}

void fx_set_float_slowly(pTHX_ SV *sv, NV value)
{
    /* A scalar with no body changes its type in place, where perl would give it a body for both. */
    if (is_blank(sv) || (SvFLAGS(sv) & (SVTYPEMASK | FX_ENCUMBERED)) == SVt_IV) {
        SET_SVANY_FOR_BODYLESS_NV(sv);
        SvFLAGS(sv) = (SvFLAGS(sv) & ~(SVTYPEMASK | FX_VALUE_FLAGS)) | SVt_NV | FX_NOK;
        SvNV_set(sv, value);
    } else
        sv_setnv_mg(sv, value);
}

void fx_set_uint(pTHX_ SV *sv, IV value)
{
    if (value >= 0)
        fx_set_int(aTHX_ sv, value);
    else
        sv_setuv_mg(sv, (UV)value);
}

void fx_set_char(pTHX_ SV *sv, IV byte)
{
    fx_begin_text(aTHX_ sv);
    fx_add_char(aTHX_ sv, byte);
}

void fx_set_ref(pTHX_ SV *sv, SV *referent)
{
    const U32 form = SvFLAGS(sv) & (SVTYPEMASK | FX_ENCUMBERED);
    SvREFCNT_inc_simple_void_NN(referent);
    if (form != SVt_IV && form != SVt_NULL) {
        sv_setrv_noinc_mg(sv, referent);
        return;
    }
    SET_SVANY_FOR_BODYLESS_IV(sv);
    SvFLAGS(sv) = (SvFLAGS(sv) & ~FX_VALUE_FLAGS) | SVt_IV | SVf_ROK;
    SvRV_set(sv, referent);
}

/* Copying this many bytes costs less than sharing them and having to part again. */
#define SHORT_STRING 256
#define COPY_FLAGS (SV_NOSTEAL | SV_COW_SHARED_HASH_KEYS | SV_COW_OTHER_PVS)

/* Not a shared key, whose hash a copy should keep, nor a boolean. */
static bool is_short_string(const SV *sv)
{
    return (SvFLAGS(sv) & (SVf_OK | SVs_RMG)) == FX_POK && SvLEN(sv) && SvCUR(sv) < SHORT_STRING;
}

static bool is_shared_key(const SV *sv)
{
    return (SvFLAGS(sv) & (SVf_OK | SVs_RMG | SVf_UTF8)) == FX_POK && SvIsCOW_shared_hash(sv);
}

void fx_set_copy(pTHX_ SV *sv, SV *source)
{
    const U32 kind = SvFLAGS(source) & (FX_KIND | SVf_IVisUV);
    if (sv == source)
        SvSETMAGIC(sv);
    else if (kind == SVf_IOK)
        fx_set_int(aTHX_ sv, SvIVX(source));
    else if (kind == SVf_NOK)
        fx_set_float(aTHX_ sv, SvNVX(source));
    else if (kind & SVf_ROK)
        fx_set_ref(aTHX_ sv, SvRV(source));
    else if (is_short_string(source) && fx_make_room_for_text(aTHX_ sv)) {
        if (SvLEN(sv) > SvCUR(source)) {
            fx_copy_bytes(SvPVX(sv), SvPVX(source), SvCUR(source));
            SvCUR_set(sv, SvCUR(source));
            *SvEND(sv) = '\0';
        } else {
            fx_drop_buffer(aTHX_ sv);
            fx_give_bytes(sv, SvPVX(source), SvCUR(source));
        }
        SvFLAGS(sv) = (SvFLAGS(sv) & ~FX_VALUE_FLAGS) | FX_POK | SvUTF8(source);
    } else if (is_shared_key(source) && fx_make_room_for_text(aTHX_ sv)) {
        fx_drop_buffer(aTHX_ sv);
        SvFLAGS(sv) = (SvFLAGS(sv) & ~FX_VALUE_FLAGS) | FX_POK;
        fx_give_key(sv, SvSHARED_HEK_FROM_PV(SvPVX(source)));
    } else {
        sv_setsv_flags(sv, source, COPY_FLAGS);
        SvSETMAGIC(sv);
    }
}

SV *fx_replace(pTHX_ SV *sv, SV *source)
{
    SV *const old = sv == source ? NULL : fx_take_ref(aTHX_ sv);
    fx_set_copy(aTHX_ sv, source);
    return old;
}

SV *fx_new_uint(pTHX_ IV value)
{
    return value >= 0 ? fx_new_int(aTHX_ value) : newSVuv((UV)value);
}

static SV *new_float(pTHX_ NV value)
{
    SV *const sv = newSV_type(SVt_NV);
    SvFLAGS(sv) |= FX_NOK;
    SvNV_set(sv, value);
    return sv;
}

SV *fx_new_number(pTHX_ NV value, NV left, NV right)
{
    return fx_is_integer(value, left, right) ? fx_new_int(aTHX_(IV) value) : new_float(aTHX_ value);
}

SV *fx_new_char(pTHX_ IV byte)
{
    const char text = (char)byte;
    return fx_new_string(aTHX_ &text, 1, 0);
}

SV *fx_new_copy(pTHX_ SV *source)
{
    const U32 kind = SvFLAGS(source) & (FX_KIND | SVf_IVisUV);
    if (kind == SVf_IOK)
        return fx_new_int(aTHX_ SvIVX(source));
    if (kind == SVf_NOK)
        return new_float(aTHX_ SvNVX(source));
    if (kind & SVf_ROK)
        return fx_new_ref(aTHX_ SvRV(source));
    if (is_short_string(source) && (!SvIsCOW(source) || SvCUR(source) < FX_BLOCK_SIZE(0) - 1))
        return fx_new_string(aTHX_ SvPVX(source), SvCUR(source), SvUTF8(source));
    if (is_shared_key(source))
        return fx_new_key(aTHX_ SvSHARED_HEK_FROM_PV(SvPVX(source)));
    SV *const sv = newSV_type(SVt_NULL);
    if (SvOK(source))
        sv_setsv_flags(sv, source, COPY_FLAGS);
    return sv;
}

void fx_vivify(pTHX_ SV *sv, bool hash)
{
    if (SvOK(sv))
        return;
    SV *const container = hash ? fx_new_hash(aTHX) : (SV *)newAV();
    fx_set_ref(aTHX_ sv, container);
    SvREFCNT(container)--;
}
