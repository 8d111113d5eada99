/* Building and comparing strings. */
#include "native.h"

char *fx_format_int(char *end, IV value)
{
    UV rest = value < 0 ? -(UV)value : (UV)value;
    do
        *--end = (char)('0' + rest % 10);
    while (rest /= 10);
    if (value < 0)
        *--end = '-';
    return end;
}

IV fx_characters(pTHX_ SV *sv)
{
    STRLEN length;
    if (SvUTF8(sv))
        return sv_len_utf8_nomg(sv);
    (void)SvPV_nomg_const(sv, length);
    return length;
}

bool fx_first_character(pTHX_ SV *sv, IV *result)
{
    STRLEN length;
    const U8 *const text = (const U8 *)SvPV_nomg_const(sv, length);
    if (!length || !SvUTF8(sv) || UTF8_IS_INVARIANT(*text))
        *result = length ? *text : 0;
    else if (isSTRICT_UTF8_CHAR(text, text + length))
        *result = valid_utf8_to_uvchr(text, NULL);
    else
        return false;
    return true;
}

IV fx_text_order(pTHX_ SV *a, SV *b)
{
    if (!(SvFLAGS(a) & SvFLAGS(b) & SVf_POK) || (SvFLAGS(a) ^ SvFLAGS(b)) & SVf_UTF8)
        return sv_cmp_flags(a, b, 0);
    const int order = memcmp(SvPVX(a), SvPVX(b), SvCUR(a) < SvCUR(b) ? SvCUR(a) : SvCUR(b));
    return order ? (order < 0 ? -1 : 1) : (SvCUR(a) > SvCUR(b)) - (SvCUR(a) < SvCUR(b));
}

void fx_begin_text(pTHX_ SV *sv)
{
    if (UNLIKELY(SvFLAGS(sv) & FX_ENCUMBERED || SvTYPE(sv) < SVt_PV || !SvLEN(sv))) {
        if (!fx_make_room_for_text(aTHX_ sv)) {
            sv_setpvn(sv, "", 0);
            SvSETMAGIC(sv);
        } else if (!SvLEN(sv))
            fx_give_bytes(sv, "", 0);
    }
    SvFLAGS(sv) = (SvFLAGS(sv) & ~FX_VALUE_FLAGS) | FX_POK;
    SvCUR_set(sv, 0);
    *SvPVX(sv) = '\0';
}

void fx_force_text(pTHX_ SV *sv)
{
    if (SvOK(sv))
        (void)SvPV_force_nomg_nolen(sv);
    else
        fx_begin_text(aTHX_ sv);
    SvPOK_only_UTF8(sv);
}

void fx_lengthen_text(pTHX_ SV *sv, STRLEN length)
{
    memset(SvGROW(sv, length + 1) + SvCUR(sv), 0, length + 1 - SvCUR(sv));
    SvCUR_set(sv, length);
}

void fx_add_int(pTHX_ SV *sv, IV value)
{
    char digits[24];
    const char *const first = fx_format_int(digits + sizeof digits, value);
    fx_add_bytes(aTHX_ sv, first, digits + sizeof digits - first);
}

/* A float that is the nearest to a short decimal prints as that decimal. */
static bool add_decimal(pTHX_ SV *sv, NV value)
{
    char digits[32], *const end = digits + sizeof digits, *first = end;
    const NV scaled = nearbyint(fabs(value) * 1e6);
    if (!(fabs(value) >= 1e-4 && scaled < 1e15) || scaled / 1e6 != fabs(value))
        return false;
    UV rest = (UV)scaled;
    for (int place = 0; place < 6; place++, rest /= 10)
        if (first < end || rest % 10)
            *--first = (char)('0' + rest % 10);
    if (first < end)
        *--first = '.';
    first = fx_format_int(first, (IV)rest);
    if (value < 0)
        *--first = '-';
    fx_add_bytes(aTHX_ sv, first, end - first);
    return true;
}

void fx_add_text(pTHX_ SV *sv, SV *source)
{
    if (LIKELY(SvPOK(source) && !((SvFLAGS(sv) ^ SvFLAGS(source)) & SVf_UTF8) && sv != source))
        fx_add_bytes(aTHX_ sv, SvPVX(source), SvCUR(source));
    else if ((SvFLAGS(source) & (SVf_POK | SVf_IOK | SVf_IVisUV)) == SVf_IOK)
        fx_add_int(aTHX_ sv, SvIVX(source));
    else if ((SvFLAGS(source) & (SVf_OK | SVs_GMG)) != FX_NOK || !add_decimal(aTHX_ sv, SvNVX(source)))
        sv_catsv_flags(sv, source, 0);
}

void fx_add_char(pTHX_ SV *sv, IV byte)
{
    const char text = (char)byte;
    if (UNLIKELY(byte >= 0x80 && SvUTF8(sv)))
        sv_catpvn_flags(sv, &text, 1, SV_CATBYTES);
    else
        fx_add_bytes(aTHX_ sv, &text, 1);
}

SV *fx_substring(pTHX_ SV *target, SV *bytes, IV first, IV length)
{
    const IV rest = SvCUR(bytes) - first, taken = length < 0 ? rest + length : length < rest ? length : rest;
    fx_begin_text(aTHX_ target);
    if (taken > 0)
        fx_add_bytes(aTHX_ target, SvPVX(bytes) + first, taken);
    return target;
}

IV fx_join(pTHX_ SV *target, SV *separator, IV done, SV *const *items, IV count)
{
    for (IV n = 0; n < count; n++) {
        if (done + n)
            fx_add_text(aTHX_ target, separator);
        fx_add_text(aTHX_ target, items[n]);
    }
    return done + count;
}

bool fx_transliterate(pTHX_ OP *op, SV *sv, IV *result)
{
    if (!fx_is_bytes(sv))
        return false;
    OP *const outer_op = PL_op;
    PL_op = op;
    *result = (IV)Perl_do_trans(aTHX_ sv);
    PL_op = outer_op;
    return true;
}

bool fx_chomp(pTHX_ SV *sv, IV *result)
{
    if (!fx_is_bytes(sv) || !fx_is_bytes(PL_rs) || SvCUR(PL_rs) != 1)
        return false;
    if ((*result = SvCUR(sv) && SvEND(sv)[-1] == *SvPVX(PL_rs))) {
        fx_continue_text(aTHX_ sv);
        SvCUR_set(sv, SvCUR(sv) - 1);
        *SvEND(sv) = '\0';
        SvSETMAGIC(sv);
    }
    return true;
}

bool fx_read_hex(SV *digits, IV *result)
{
    if (!fx_is_bytes(digits) || SvCUR(digits) > 8)
        return false;
    *result = 0;
    for (const char *at = SvPVX(digits); at < SvEND(digits); at++) {
        if (!isXDIGIT(*at))
            return false;
        *result = *result * 16 + XDIGIT_VALUE(*at);
    }
    return true;
}

static bool prints_as_address(SV *sv)
{
    return fx_is_ref(sv) && !fx_is_overloaded(SvRV(sv)) && SvTYPE(SvRV(sv)) != SVt_REGEXP && SvTYPE(SvRV(sv)) != SVt_PVLV;
}

bool fx_same_thing(pTHX_ SV *a, SV *b, bool *result)
{
    if (fx_is_printable(a) && fx_is_printable(b))
        return *result = fx_same_text(aTHX_ a, b), true;
    SV *const reference = SvROK(a) ? a : b, *const other = SvROK(a) ? b : a;
    *result = SvROK(other) && SvROK(reference) && SvRV(other) == SvRV(reference);
    /* An address ends with a parenthesis. */
    return prints_as_address(reference) &&
           (prints_as_address(other) || (fx_is_printable(other) && !(SvPOK(other) && SvCUR(other) && SvEND(other)[-1] == ')')));
}

SV *fx_reverse_text(pTHX_ SV *target, SV *bytes)
{
    fx_begin_text(aTHX_ target);
    fx_add_bytes(aTHX_ target, SvPVX(bytes), SvCUR(bytes));
    for (STRLEN n = 0; n < SvCUR(bytes); n++)
        SvPVX(target)[n] = SvEND(bytes)[-1 - (SSize_t)n];
    return target;
}

void fx_replace_bytes(pTHX_ SV *sv, IV first, IV length, SV *bytes)
{
    const IV rest = SvCUR(sv) - first, taken = length < rest ? length : rest;
    fx_continue_text(aTHX_ sv);
    if ((STRLEN)taken == SvCUR(bytes))
        memmove(SvPVX(sv) + first, SvPVX(bytes), taken);
    else
        sv_insert_flags(sv, first, taken, SvPVX(bytes), SvCUR(bytes), 0);
    SvSETMAGIC(sv);
}
