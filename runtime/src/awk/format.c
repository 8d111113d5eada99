/* printf and sprintf. Widths and precisions of %s and %c count characters. */
#include "awk.h"

#define MAX_WIDTH 1000000000

typedef struct {
    bool left, plus, space, alternate, zero;
    int width, precision; /* a negative precision is none */
    char conversion;
} Spec;

typedef struct {
    SV **next, **end;
} Arguments;

static SV *next_argument(pTHX_ Arguments *arguments) {
    if (arguments->next == arguments->end) croak("not enough arguments for the format");
    return *arguments->next++;
}

static int parse_count(pTHX_ const char **at, const char *end, Arguments *arguments) {
    NV count = 0;
    if (*at < end && **at == '*') {
        ++*at;
        count = awk_number(aTHX_ next_argument(aTHX_ arguments));
    } else {
        while (*at < end && isDIGIT_A(**at)) count = count * 10 + (*(*at)++ - '0');
    }
    if (!(fabs(count) <= MAX_WIDTH)) croak("a width or precision in the format is too big");
    return (int)count;
}

/* Starts after the percent sign, and returns the position after the conversion. */
static const char *parse_spec(pTHX_ const char *at, const char *end, Arguments *arguments, Spec *spec) {
    *spec = (Spec){.precision = -1};
    for (; at < end; at++) {
        if (*at == '-') spec->left = true;
        else if (*at == '+') spec->plus = true;
        else if (*at == ' ') spec->space = true;
        else if (*at == '#') spec->alternate = true;
        else if (*at == '0') spec->zero = true;
        else if (*at != '\'') break;
    }
    spec->width = parse_count(aTHX_ &at, end, arguments);
    if (spec->width < 0) {
        spec->left = true;
        spec->width = -spec->width;
    }
    if (at < end && *at == '.') {
        at++;
        spec->precision = parse_count(aTHX_ &at, end, arguments);
    }
    while (at < end && (*at == 'l' || *at == 'h' || *at == 'L')) at++;
    if (at < end) spec->conversion = *at++;
    return at;
}

static void append_spaces(pTHX_ SV *target, size_t count) {
    memset(SvGROW(target, SvCUR(target) + count + 1) + SvCUR(target), ' ', count);
    SvCUR_set(target, SvCUR(target) + count);
    *SvEND(target) = '\0';
}

static void append_padded(pTHX_ const Awk *awk, SV *target, const Spec *spec, Text text) {
    size_t length = spec->width ? awk_character_count(awk, text) : 0;
    size_t padding = (size_t)spec->width > length ? (size_t)spec->width - length : 0;
    if (padding && !spec->left) append_spaces(aTHX_ target, padding);
    awk_append(aTHX_ target, text);
    if (padding && spec->left) append_spaces(aTHX_ target, padding);
}

/* Has the C library format one number. `size` is the length modifier; the width, precision and value follow. */
static void append_by_libc(pTHX_ SV *target, const Spec *spec, const char *size, ...) {
    char format[16], *at = format;
    *at++ = '%';
    if (spec->left) *at++ = '-';
    if (spec->plus) *at++ = '+';
    if (spec->space) *at++ = ' ';
    if (spec->alternate) *at++ = '#';
    if (spec->zero) *at++ = '0';
    at = stpcpy(stpcpy(at, "*.*"), size);
    *at++ = spec->conversion;
    *at = '\0';
    size_t room = 400 + (size_t)spec->width + (size_t)(spec->precision > 0 ? spec->precision : 0);
    char *buffer = SvGROW(target, SvCUR(target) + room) + SvCUR(target);
    va_list values;
    va_start(values, size);
    int length = vsnprintf(buffer, room, format, values);
    va_end(values);
    if (length < 0) croak("cannot format a number: %s", strerror(errno));
    SvCUR_set(target, SvCUR(target) + (size_t)length);
}

static void append_number(pTHX_ Awk *awk, SV *target, Spec spec, NV number) {
    bool is_signed = spec.conversion == 'd' || spec.conversion == 'i';
    if (!isfinite(number)) {
        bool upper = isUPPER_A(spec.conversion);
        char text[5] = {signbit(number) ? '-' : '+'};
        strcpy(text + 1, isnan(number) ? (upper ? "NAN" : "nan") : (upper ? "INF" : "inf"));
        append_padded(aTHX_ awk, target, &spec, (Text){text, 4});
    } else if (!is_signed && !strchr("ouxX", spec.conversion)) {
        append_by_libc(aTHX_ target, &spec, "", spec.width, spec.precision, number);
    } else if (is_signed && !spec.width && spec.precision < 0 && !spec.plus && !spec.space) {
        awk_append_number(aTHX_ awk, target, trunc(number), awk->CONVFMT);
    } else if (number >= -0x1p63 && number < (is_signed ? 0x1p63 : 0x1p64)) {
        long long whole = number < 0x1p63 ? (long long)number : (long long)(unsigned long long)number;
        append_by_libc(aTHX_ target, &spec, "ll", spec.width, spec.precision, whole);
    } else {
        spec.conversion = is_signed ? 'f' : 'g';
        spec.alternate = false;
        append_by_libc(aTHX_ target, &spec, "", spec.width, is_signed ? 0 : spec.precision, number);
    }
}

static void append_character(pTHX_ const Awk *awk, SV *target, const Spec *spec, SV *value) {
    U8 buffer[UTF8_MAXBYTES + 1] = {0};
    Text text = {(const char *)buffer, 1};
    if (awk_is_numeric(value)) {
        NV number = awk_number(aTHX_ value);
        IV code = fabs(number) < 0x1p62 ? (IV)number : 0;
        bool is_character = code >= 0 && code <= 0x10FFFF && !UNICODE_IS_SURROGATE(code);
        buffer[0] = (U8)code;
        if (awk->utf8 && (is_character || buffer[0] >= 0x80)) {
            text.length = (size_t)(uvchr_to_utf8(buffer, is_character ? (UV)code : (UV)INVALID_BYTE + buffer[0]) - buffer);
        }
    } else if (SvCUR(value) > 0) {
        text = (Text){SvPVX(value), awk_character_offset(awk, awk_text_of(value), 1)};
    }
    append_padded(aTHX_ awk, target, spec, text);
}

void awk_format(pTHX_ Awk *awk, SV *target, Text format, SV **values, size_t count) {
    Arguments arguments = {values, values + count};
    const char *at = format.bytes, *end = at + format.length, *percent;
    while ((percent = memchr(at, '%', (size_t)(end - at)))) {
        awk_append(aTHX_ target, (Text){at, (size_t)(percent - at)});
        Spec spec;
        at = parse_spec(aTHX_ percent + 1, end, &arguments, &spec);
        if (spec.conversion == '%') {
            awk_append(aTHX_ target, (Text){"%", 1});
        } else if (spec.conversion == 'c') {
            append_character(aTHX_ awk, target, &spec, next_argument(aTHX_ &arguments));
        } else if (spec.conversion == 's') {
            Text text = awk_text(aTHX_ awk, next_argument(aTHX_ &arguments));
            if (spec.precision >= 0) text.length = awk_character_offset(awk, text, (size_t)spec.precision);
            append_padded(aTHX_ awk, target, &spec, text);
        } else if (spec.conversion && strchr("diouxXeEfFgGaA", spec.conversion)) {
            append_number(aTHX_ awk, target, spec, awk_number(aTHX_ next_argument(aTHX_ &arguments)));
        } else {
            awk_append(aTHX_ target, (Text){percent, (size_t)(at - percent)});
        }
    }
    awk_append(aTHX_ target, (Text){at, (size_t)(end - at)});
}
