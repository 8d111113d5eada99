/* sprintf. The usual conversions are done here, and perl does the others one at a time. */
#include "native.h"

#define LONGEST 20
#define WIDEST 9999
#define MOST_DECIMALS 9

typedef struct {
    const char *begin, *end;
    bool left, zeros, unusual;
    int width, precision; /* -1 if there is none */
    char letter;
} Conversion;

static int read_count(const char **at)
{
    int count = 0;
    while (isDIGIT(**at) && count <= WIDEST)
        count = count * 10 + *(*at)++ - '0';
    return count;
}

/* `at` is a percent sign in a string that ends with NUL. False for a conversion that could warn or die. */
static bool read_conversion(const char *at, Conversion *conversion)
{
    *conversion = (Conversion){.begin = at++, .precision = -1};
    for (; *at == '-' || *at == '0' || *at == '+' || *at == ' ' || *at == '#'; at++)
        *(*at == '-' ? &conversion->left : *at == '0' ? &conversion->zeros : &conversion->unusual) = true;
    conversion->unusual |= conversion->left && conversion->zeros;
    conversion->width = read_count(&at);
    if (*at == '.')
        conversion->precision = (at++, read_count(&at));
    conversion->letter = *at;
    conversion->end = at + 1;
    return conversion->end - conversion->begin <= LONGEST && conversion->width <= WIDEST && conversion->precision <= WIDEST &&
           *at && memCHRs("sdfiuxXobBeEgG", *at);
}

static void add_literal(pTHX_ SV *target, const char *bytes, STRLEN length)
{
    if (UNLIKELY(SvUTF8(target)))
        sv_catpvn_flags(target, bytes, length, SV_CATBYTES);
    else
        fx_add_bytes(aTHX_ target, bytes, length);
}

static void add_padding(pTHX_ SV *target, char byte, SSize_t count)
{
    for (; count > 0; count--)
        fx_add_bytes(aTHX_ target, &byte, 1);
}

static void add_field(pTHX_ SV *target, const Conversion *conversion, const char *bytes, STRLEN length)
{
    const SSize_t gap = conversion->width - (SSize_t)length;
    if (gap > 0 && conversion->zeros && *bytes == '-')
        fx_add_bytes(aTHX_ target, bytes++, 1), length--;
    if (!conversion->left)
        add_padding(aTHX_ target, conversion->zeros ? '0' : ' ', gap);
    add_literal(aTHX_ target, bytes, length);
    if (conversion->left)
        add_padding(aTHX_ target, ' ', gap);
}

/* Rounds the exact value, with ties to even, as the C library does. Writes backwards from `end`. */
static char *format_fixed(char *end, double value, int decimals)
{
    static const U32 SCALES[] = {1, 10, 100, 1000, 10000, 100000, 1000000, 10000000, 100000000, 1000000000};
    int exponent;
    const unsigned __int128 scaled = (unsigned __int128)(U64)(frexp(fabs(value), &exponent) * 0x1p53) * SCALES[decimals];
    const int shift = 53 - exponent < 120 ? 53 - exponent : 120;
    const unsigned __int128 half = (unsigned __int128)1 << (shift - 1), rest = scaled & (2 * half - 1);
    U64 digits = (U64)(scaled >> shift);
    digits += rest > half || (rest == half && digits & 1);
    for (; decimals; decimals--, digits /= 10)
        *--end = (char)('0' + digits % 10);
    *--end = '.';
    end = fx_format_int(end, (IV)digits);
    if (signbit(value))
        *--end = '-';
    return end;
}

static bool add_usual(pTHX_ SV *target, const Conversion *conversion, SV *sv)
{
    char digits[32], *const end = digits + sizeof digits, *first = end;
    const int precision = conversion->precision;
    IV whole;
    NV number;
    if (conversion->unusual || (precision >= 0) != (conversion->letter == 'f'))
        return false;
    switch (conversion->letter) {
    case 's':
        if (conversion->zeros)
            return false;
        if (!conversion->width)
            return fx_add_text(aTHX_ target, sv), true;
        return fx_is_bytes(sv) && (add_field(aTHX_ target, conversion, SvPVX(sv), SvCUR(sv)), true);
    case 'd':
        if (!fx_load_int(sv, &whole)) {
            if (!fx_load_number(sv, &number) || !(fabs(number) < 1e15))
                return false;
            whole = (IV)number;
        }
        first = fx_format_int(end, whole);
        break;
    case 'x':
        if (!fx_load_int(sv, &whole))
            return false;
        for (UV rest = (UV)whole; rest || first == end; rest >>= 4)
            *--first = PL_hexdigit[rest & 15];
        break;
    case 'f':
        number = SvNOK(sv) ? SvNVX(sv) : fx_load_int(sv, &whole) ? (NV)whole : NAN;
        if (precision < 1 || precision > MOST_DECIMALS || !(fabs(number) < 1e9))
            return false;
        first = format_fixed(end, number, precision);
        break;
    default:
        return false;
    }
    add_field(aTHX_ target, conversion, first, end - first);
    return true;
}

static void add_unusual(pTHX_ SV *target, const Conversion *conversion, SV *sv)
{
    char format[LONGEST + 1] = "";
    const STRLEN length = conversion->end - conversion->begin;
    sv_vcatpvfn_flags(target, memcpy(format, conversion->begin, length), length, NULL, &sv, 1, NULL, 0);
}

bool fx_format(pTHX_ SV *target, UV parsable, int count, SV **operands)
{
    if (!fx_is_bytes(operands[0]))
        return false;
    const char *at = SvPVX(operands[0]), *const end = SvEND(operands[0]);
    int next = 1;
    if (*end)
        return false;
    fx_begin_text(aTHX_ target);
    for (;;) {
        const char *const literal = at;
        while (at < end && *at != '%')
            at++;
        const bool percent = at < end && at[1] == '%';
        add_literal(aTHX_ target, literal, at - literal + percent);
        if (at == end)
            return next == count;
        Conversion conversion = {.end = at + 2};
        if (!percent) {
            if (next == count || !read_conversion(at, &conversion) || !fx_is_printable(operands[next]) || operands[next] == operands[0])
                return false;
            SV *sv = operands[next];
            if (conversion.letter != 's' && !SvNIOK(sv) && !(parsable >> next & 1 && fx_is_numeric(aTHX_ sv)))
                return false;
            if (!add_usual(aTHX_ target, &conversion, sv))
                add_unusual(aTHX_ target, &conversion, sv);
            next++;
        }
        at = conversion.end;
    }
}
