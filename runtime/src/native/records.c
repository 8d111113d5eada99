/* pack and unpack, with the templates that cannot warn or die. */
#include "native.h"

#define TEXT_LETTERS "aAZ"
#define INTEGER_LETTERS "nNvVsSlLqQ"
#define MAX_COUNT 9999

typedef struct {
    char letter;
    IV count; /* -1 for a star */
} Field;

/* False at anything but a letter and its count. The template ends with NUL. */
static bool read_field(const char **at, Field *field)
{
    while (**at == ' ')
        ++*at;
    *field = (Field){.letter = **at, .count = 1};
    if (!isALPHA(field->letter))
        return false;
    if (*++*at == '*')
        field->count = (++*at, -1);
    else if (isDIGIT(**at))
        for (field->count = 0; isDIGIT(**at) && field->count <= MAX_COUNT; ++*at)
            field->count = field->count * 10 + **at - '0';
    /* C0 changes the mode. */
    return field->count != 0;
}

static bool is_template(SV *sv)
{
    return fx_is_bytes(sv) && !*SvEND(sv);
}

static bool fits(char letter, SV *sv)
{
    IV whole;
    NV number;
    if (!sv || !fx_is_copyable(sv))
        return false;
    if (memCHRs(TEXT_LETTERS, letter))
        return fx_is_bytes(sv);
    if (letter == 'C')
        return fx_load_int(sv, &whole) && (UV)whole < 256;
    if (letter == 'd')
        return fx_load_number(sv, &number);
    return memCHRs(INTEGER_LETTERS, letter) && (SvFLAGS(sv) & FX_KIND & ~SVf_NOK) == SVf_IOK;
}

static bool packs_quietly(SV *template, SV *const *item, SV *const *end)
{
    Field field;
    for (const char *at = SvPVX(template); at < SvEND(template);) {
        if (!read_field(&at, &field) || !memCHRs(TEXT_LETTERS INTEGER_LETTERS "Cd", field.letter))
            return false;
        IV count = memCHRs(TEXT_LETTERS, field.letter) ? 1 : field.count < 0 ? end - item : field.count;
        for (; count; count--)
            if (item == end || !fits(field.letter, *item++))
                return false;
    }
    return true;
}

bool fx_pack_record(pTHX_ SV *target, SV *av, IV first, IV count, int scalar_count, SV **scalars)
{
    SV **const items = fx_spread_arguments(aTHX_ av, first, count, scalar_count, scalars), **const end = items + scalar_count + count;
    if (!is_template(items[0]) || !packs_quietly(items[0], items + 1, end))
        return false;
    fx_begin_text(aTHX_ target);
    packlist(target, SvPVX(items[0]), SvEND(items[0]), items + 1, end);
    return true;
}

static bool unpacks_quietly(SV *template)
{
    Field field;
    for (const char *at = SvPVX(template); at < SvEND(template);) {
        const bool sums = at[0] == '%' && isDIGIT(at[1]) && isDIGIT(at[2]);
        at += sums ? 3 : 0;
        if (!read_field(&at, &field) || !memchr(INTEGER_LETTERS "C" TEXT_LETTERS "cdHB", field.letter, sizeof INTEGER_LETTERS + (sums ? 0 : 7)))
            return false;
    }
    return true;
}

bool fx_unpack_record(pTHX_ SV *template, SV *subject, SV **list)
{
    if (!is_template(template) || !fx_is_bytes(subject) || !unpacks_quietly(template))
        return false;
    const SSize_t height = PL_stack_sp - PL_stack_base, temps = PL_tmps_ix;
    unpackstring(SvPVX(template), SvEND(template), SvPVX(subject), SvEND(subject), 0);
    *list = fx_take_results(aTHX_ height, temps);
    return true;
}
