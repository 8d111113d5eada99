/* Sorts a value into the kinds that the compiler tells apart. */
#include "profile.h"
#include "unit.h"

#define LONGEST_NUMBER 64

static uint32_t magnitude(NV value)
{
    const NV size = Perl_fabs(value);
    return (value < 0 ? FX_SEEN_NEGATIVE : 0) | (size >= 2147483648.0 ? FX_SEEN_WIDE : 0) | (size < 1e15 ? 0 : FX_SEEN_BIG);
}

static uint32_t seen_text(pTHX_ SV *sv)
{
    UV value = 0;
    const int number = SvCUR(sv) <= LONGEST_NUMBER ? fx_grok_quietly(aTHX_ sv, &value) : 0;
    if (!number)
        return FX_SEEN_WORD_TEXT;
    if ((number & ~IS_NUMBER_NEG) != IS_NUMBER_IN_UV)
        return FX_SEEN_FLOAT_TEXT;
    return FX_SEEN_INT_TEXT | magnitude(number & IS_NUMBER_NEG ? -(NV)value : (NV)value);
}

static uint32_t seen_value(pTHX_ SV *sv)
{
    if (SvGMAGICAL(sv) || isGV_with_GP(sv) || isREGEXP(sv))
        return FX_SEEN_ODD;
    if (SvROK(sv))
        return FX_SEEN_REF | (SvAMAGIC(sv) ? FX_SEEN_OVERLOADED : 0);
    if (SvIsBOOL(sv))
        return FX_SEEN_BOOL;
    if (SvPOK(sv))
        return FX_SEEN_STRING | (SvUTF8(sv) ? FX_SEEN_UTF8 : 0) | (SvCUR(sv) != 1 ? FX_SEEN_LONG : 0) | seen_text(aTHX_ sv);
    if (SvIOK(sv) && SvIsUV(sv) && SvUVX(sv) > (UV)IV_MAX)
        return FX_SEEN_UINT | FX_SEEN_WIDE | FX_SEEN_BIG;
    if (SvIOK(sv))
        return FX_SEEN_INT | magnitude((NV)SvIVX(sv));
    if (SvNOK(sv)) {
        const NV value = SvNVX(sv);
        return (Perl_isfinite(value) && value == Perl_floor(value) ? FX_SEEN_WHOLE : FX_SEEN_FRACTION) | magnitude(value);
    }
    return SvOK(sv) ? FX_SEEN_ODD : FX_SEEN_UNDEF;
}

static bool is_locked(const SV *sv)
{
    for (const MAGIC *magic = SvSMAGICAL(sv) ? SvMAGIC(sv) : NULL; magic; magic = magic->mg_moremagic)
        if (magic->mg_type != PERL_MAGIC_utf8 && magic->mg_type != PERL_MAGIC_regex_global && magic->mg_type != PERL_MAGIC_backref)
            return true;
    return SvREADONLY(sv);
}

uint32_t fx_seen(pTHX_ SV *sv)
{
    if (!sv)
        return FX_SEEN_UNDEF | FX_SEEN_MISSING;
    if (SvTYPE(sv) >= SVt_PVAV) /* freed ones too */
        return FX_SEEN_ODD;
    if (fx_undefer(aTHX_ sv) != sv)
        return FX_SEEN_UNDEF | FX_SEEN_LOCKED | FX_SEEN_DEFERRED;
    return seen_value(aTHX_ sv) | (SvREFCNT(sv) > 1 ? FX_SEEN_SHARED : 0) | (is_locked(sv) ? FX_SEEN_LOCKED : 0);
}
