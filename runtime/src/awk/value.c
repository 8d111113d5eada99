/* Conversions between awk's numbers, strings and the bytes outside, and comparison. */
#include "awk.h"

#define EXACT_LIMIT 9007199254740992.0

bool awk_is_ascii(Text text) {
    uint64_t seen = 0, word;
    if (text.length < 8) {
        for (size_t i = 0; i < text.length; i++) seen |= (U8)text.bytes[i];
    } else {
        memcpy(&seen, text.bytes + text.length - 8, 8);
        for (size_t i = 0; i + 8 < text.length; i += 8) {
            memcpy(&word, text.bytes + i, 8);
            seen |= word;
        }
    }
    return !(seen & UINT64_C(0x8080808080808080));
}

size_t awk_character_count(const Awk *awk, Text text) {
    if (!awk->utf8 || awk_is_ascii(text)) return text.length;
    size_t count = 0;
    for (size_t i = 0; i < text.length; i++) count += (text.bytes[i] & 0xC0) != 0x80;
    return count;
}

size_t awk_character_offset(const Awk *awk, Text text, size_t characters) {
    if (characters >= text.length) return text.length;
    if (!awk->utf8) return characters;
    size_t offset = 0;
    for (; characters > 0 && offset < text.length; characters--) offset += UTF8SKIP(text.bytes + offset);
    return offset < text.length ? offset : text.length;
}

void awk_set_bytes(pTHX_ SV *target, Text text) {
    if (SvTYPE(target) >= SVt_PV && !SvTHINKFIRST(target) && !SvOOK(target) && SvLEN(target) > text.length + 1) {
        memmove(SvPVX(target), text.bytes, text.length);
        SvPVX(target)[text.length] = '\0';
        SvCUR_set(target, text.length);
        SvFLAGS(target) = (SvFLAGS(target) & ~(SVf_OK | SVf_IVisUV | SVf_UTF8)) | SVf_POK | SVp_POK;
    } else {
        sv_setpvn(target, text.bytes, text.length);
        SvUTF8_off(target);
    }
    SvSETMAGIC(target); /* perl may have cached the length in characters */
}

void awk_set_text(pTHX_ const Awk *awk, SV *target, Text text) {
    bool wide = awk->utf8 && !awk_is_ascii(text);
    awk_set_bytes(aTHX_ target, text);
    if (wide) SvUTF8_on(target);
}

bool awk_set_decoded(pTHX_ const Awk *awk, SV *target, Text raw) {
    if (!awk->utf8 || awk_is_ascii(raw)) {
        awk_set_bytes(aTHX_ target, raw);
        return true;
    }
    awk_set_bytes(aTHX_ target, (Text){"", 0});
    const char *at = raw.bytes, *end = at + raw.length;
    const U8 *invalid;
    while (at < end && !is_c9strict_utf8_string_loc((const U8 *)at, (size_t)(end - at), &invalid)) {
        char escaped[] = {(char)0xED, (char)(0xB0 | *invalid >> 6), (char)(0x80 | (*invalid & 0x3F))};
        awk_append(aTHX_ target, (Text){at, (size_t)((const char *)invalid - at)});
        awk_append(aTHX_ target, (Text){escaped, sizeof escaped});
        at = (const char *)invalid + 1;
    }
    awk_append(aTHX_ target, (Text){at, (size_t)(end - at)});
    SvUTF8_on(target);
    return false;
}

void awk_encode(pTHX_ const Awk *awk, SV *target) {
    PERL_UNUSED_CONTEXT;
    SvUTF8_off(target);
    char *from = awk->utf8 ? memchr(SvPVX(target), 0xED, SvCUR(target)) : NULL;
    if (!from) return;
    char *to = from, *end = SvEND(target);
    while (from < end) {
        if ((U8)*from == 0xED && end - from >= 3 && ((U8)from[1] & 0xFE) == 0xB2) {
            *to++ = (char)((from[1] & 3) << 6 | (from[2] & 0x3F));
            from += 3;
        } else {
            *to++ = *from++;
        }
    }
    *to = '\0';
    SvCUR_set(target, (size_t)(to - SvPVX(target)));
}

static const char *skip_space(const char *at, const char *end) {
    while (at < end && isSPACE_A(*at)) at++;
    return at;
}

/* As in gawk, infinity and NaN need a sign and nothing else, so that words such as "nancy" are zero. */
static const char *scan_special(const char *at, const char *end, bool negative, NV *number) {
    if (end - at < 3 || skip_space(at + 3, end) != end) return NULL;
    if (!strncasecmp(at, "inf", 3)) *number = negative ? -NV_INF : NV_INF;
    else if (!strncasecmp(at, "nan", 3)) *number = copysign(NV_NAN, negative ? -1 : 1);
    else return NULL;
    return end;
}

static NV slow_decimal(const char *start, const char *end) {
    size_t length = (size_t)(end - start);
    char small[64], *copy = length < sizeof small ? small : safemalloc(length + 1);
    memcpy(copy, start, length);
    copy[length] = '\0';
    NV number = strtod(copy, NULL);
    if (copy != small) Safefree(copy);
    return number;
}

/* Reads the decimal number at the start of the text. Returns its end, or NULL if there is none. */
static inline const char *scan_number(Text text, NV *number) {
    static const NV tens[] = {1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
    const char *end = text.bytes + text.length, *start = skip_space(text.bytes, end), *at = start;
    bool negative = at < end && *at == '-', has_sign = negative || (at < end && *at == '+');
    uint64_t mantissa = 0;
    size_t digits = 0, decimals = 0;
    for (at += has_sign; at < end && isDIGIT_A(*at); at++, digits++) mantissa = mantissa * 10 + (uint64_t)(*at - '0');
    if (at < end && *at == '.') {
        for (at++; at < end && isDIGIT_A(*at); at++, decimals++) mantissa = mantissa * 10 + (uint64_t)(*at - '0');
    }
    if (digits + decimals == 0) return has_sign ? scan_special(start + 1, end, negative, number) : NULL;
    const char *mantissa_end = at;
    if (end - at > 1 && (*at | 0x20) == 'e') {
        const char *exponent = at + 1 + (at[1] == '+' || at[1] == '-');
        while (exponent < end && isDIGIT_A(*exponent)) at = ++exponent;
    }
    if (at != mantissa_end || digits + decimals > 15) {
        *number = slow_decimal(start, at);
    } else {
        /* Both operands are exact, so the quotient is correctly rounded. */
        NV magnitude = decimals ? (NV)(int64_t)mantissa / tens[decimals] : (NV)(int64_t)mantissa;
        *number = negative ? -magnitude : magnitude;
    }
    return at;
}

NV awk_parse_number(Text text) {
    NV number;
    return scan_number(text, &number) ? number : 0;
}

static inline bool looks_numeric(Text text, NV *number) {
    if (text.length == 0 || (U8)*text.bytes > '9') return false;
    const char *end = text.bytes + text.length, *after = scan_number(text, number);
    return after && skip_space(after, end) == end;
}

void awk_mark_input(pTHX_ SV *target) {
    NV number;
    if (!looks_numeric(awk_text_of(target), &number)) return;
    SvUPGRADE(target, SVt_PVNV);
    SvNV_set(target, number);
    SvNOK_on(target);
}

static inline bool is_exact_integer(NV number) { return fabs(number) <= EXACT_LIMIT && number == (NV)(IV)number; }

void awk_set_number(pTHX_ SV *target, NV number) {
    SV *const targ = target;
    if (is_exact_integer(number)) TARGi((IV)number, 1);
    else TARGn(number, 1);
}

NV awk_number(pTHX_ SV *value) {
    PERL_UNUSED_CONTEXT;
    if (SvNOK(value)) return SvNVX(value);
    if (SvIOK(value)) return SvIsUV(value) ? (NV)SvUVX(value) : (NV)SvIVX(value);
    return SvPOK(value) ? awk_parse_number(awk_text_of(value)) : 0;
}

void awk_append_number(pTHX_ Awk *awk, SV *target, NV number, SV *format) {
    char buffer[320];
    Text text = {buffer, 0};
    if (is_exact_integer(number)) {
        char *end = buffer + sizeof buffer, *at = end;
        UV rest = (UV)(IV)fabs(number);
        do *--at = (char)('0' + rest % 10);
        while (rest /= 10);
        if (number < 0) *--at = '-';
        text = (Text){at, (size_t)(end - at)};
    } else if (!isfinite(number)) {
        text.length = (size_t)sprintf(buffer, "%c%s", signbit(number) ? '-' : '+', isnan(number) ? "nan" : "inf");
    } else if (fabs(number) > EXACT_LIMIT) {
        text.length = (size_t)sprintf(buffer, "%.0f", number);
    } else if (!SvPOK(format) || awk->converting || awk_same_text(awk_text_of(format), (Text){"%.6g", 4})) {
        text.length = (size_t)sprintf(buffer, "%.6g", number);
    } else {
        ENTER;
        SAVEBOOL(awk->converting);
        awk->converting = true; /* a format of "%s" would come back here for ever */
        SV *argument = newSVnv(number);
        SAVEFREESV(argument);
        awk_format(aTHX_ awk, target, awk_text_of(format), &argument, 1);
        LEAVE;
    }
    awk_append(aTHX_ target, text);
}

Text awk_converted_text(pTHX_ Awk *awk, SV *value) {
    if (!SvOK(value)) return (Text){"", 0};
    SV *scratch = awk->scratch[awk->next_scratch++ % SCRATCH_COUNT];
    SvCUR_set(scratch, 0);
    awk_append_number(aTHX_ awk, scratch, awk_number(aTHX_ value), awk->CONVFMT);
    return awk_text_of(scratch);
}

bool awk_truth(pTHX_ SV *value) { return awk_is_numeric(value) ? awk_number(aTHX_ value) != 0 : SvCUR(value) > 0; }

static inline NV compare_numbers(NV a, NV b) { return a < b ? -1 : a > b ? 1 : a == b ? 0 : NV_NAN; }

static NV compare_texts(Text a, Text b) {
    int order = memcmp(a.bytes, b.bytes, a.length < b.length ? a.length : b.length);
    if (order == 0) return (a.length > b.length) - (a.length < b.length);
    return order < 0 ? -1 : 1;
}

NV awk_compare(pTHX_ Awk *awk, SV *left, SV *right) {
    if (awk_is_numeric(left) && awk_is_numeric(right)) return compare_numbers(awk_number(aTHX_ left), awk_number(aTHX_ right));
    return compare_texts(awk_text(aTHX_ awk, left), awk_text(aTHX_ awk, right));
}

NV awk_compare_input(pTHX_ Awk *awk, Text left, SV *right) {
    NV number;
    if (awk_is_numeric(right) && looks_numeric(left, &number)) return compare_numbers(number, awk_number(aTHX_ right));
    return compare_texts(left, awk_text(aTHX_ awk, right));
}
