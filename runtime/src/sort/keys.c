/* Finds the keys of the items that are to be sorted. */
#include "sort.h"

/* Far enough ahead for an item to arrive from memory. */
#define AHEAD 8

static SV *take_step(pTHX_ SV *container, const FxSortStep *step, SV *item)
{
    SV *const key = step->key ? step->key : item;
    if (step->hash)
        return fx_derefs_to_hash(container) && fx_is_printable(key) ? fx_find(aTHX_ container, key) : NULL;
    IV index = step->position;
    if (!fx_derefs_to_array(container) || (!step->constant && !fx_load_int(key, &index)))
        return NULL;
    return fx_item(container, index < 0 ? index + AvFILLp(container) + 1 : index);
}

static SV *follow(pTHX_ const FxSortPath *path, SV *item)
{
    SV *sv = path->start ? path->start : item;
    for (int n = 0; sv && n < path->step_count; n++) {
        const bool is_container = n == 0 && path->from_container;
        sv = is_container || fx_is_ref(sv) ? take_step(aTHX_ is_container ? sv : SvRV(sv), &path->steps[n], item) : NULL;
    }
    return sv;
}

/* Perl leaves the number in a string that it has compared, which later terms may never do. */
static bool number_in(pTHX_ const FxSortOrder *order, const FxSortTerm *term, SV *sv, NV *number)
{
    if (!fx_is_printable(sv) || (SvIOK(sv) && SvIsUV(sv)))
        return false;
    if (!(SvFLAGS(sv) & (SVf_IOK | SVf_NOK))) {
        if (term != order->terms || term->kind == FX_SORT_INTEGERS || !fx_is_numeric(aTHX_ sv))
            return false;
        if (order->has_block)
            return fx_parse_number(aTHX_ sv, number);
        (void)sv_2nv_flags(sv, 0);
    }
    if (!SvIOK(sv) && (!SvNOK(sv) || term->kind == FX_SORT_INTEGERS))
        return false;
    *number = SvIOK(sv) ? (NV)SvIVX(sv) : SvNVX(sv);
    return fabs(*number) < 1e15;
}

static bool find_number(pTHX_ const FxSortOrder *order, const FxSortTerm *term, SV *sv, NV *number)
{
    switch (term->path.function) {
    case FX_SORT_LENGTH:
        return fx_is_string(sv) && (*number = (NV)fx_characters(aTHX_ sv), true);
    case FX_SORT_COUNT:
        return fx_is_ref(sv) && fx_derefs_to_array(SvRV(sv)) && (*number = (NV)(AvFILLp(SvRV(sv)) + 1), true);
    case FX_SORT_ABS:
        return SvNIOK(sv) && number_in(aTHX_ order, term, sv, number) && (*number = fabs(*number), true);
    default:
        return number_in(aTHX_ order, term, sv, number);
    }
}

static bool is_ascii(const FxSortKey *key)
{
    return !key->length || is_utf8_invariant_string(key->text, key->length);
}

/* Bytes sort as characters do, unless some keys are UTF-8 and others Latin-1. */
static bool find_texts(pTHX_ const FxSortTerm *term, SV *const *items, size_t count, FxSortKey *keys, int stride)
{
    bool encodings[2] = {false, false};
    for (size_t n = 0; n < count; n++, keys += stride) {
        __builtin_prefetch(items[n + AHEAD < count ? n + AHEAD : n]);
        SV *const sv = follow(aTHX_ &term->path, items[n]);
        if (!sv || !fx_is_string(sv))
            return false;
        *keys = (FxSortKey){.text = (const U8 *)SvPVX(sv), .length = SvCUR(sv)};
        if (is_ascii(keys))
            continue;
        encodings[SvUTF8(sv) != 0] = true;
        if (term->path.function != FX_SORT_AS_IS || (encodings[0] && encodings[1]))
            return false;
    }
    return true;
}

static bool find_numbers(pTHX_ const FxSortOrder *order, const FxSortTerm *term, SV *const *items, size_t count, FxSortKey *keys)
{
    for (size_t n = 0; n < count; n++, keys += order->count) {
        __builtin_prefetch(items[n + AHEAD < count ? n + AHEAD : n]);
        SV *const sv = follow(aTHX_ &term->path, items[n]);
        if (!sv || !find_number(aTHX_ order, term, sv, &keys->number))
            return false;
    }
    return true;
}

/* Texts come last, since reading a scalar in another way may move its buffer. */
bool fx_find_keys(pTHX_ const FxSortOrder *order, SV *const *items, size_t count, FxSortKey *keys)
{
    for (int n = 0; n < order->count; n++)
        if (order->terms[n].kind != FX_SORT_TEXT && !find_numbers(aTHX_ order, &order->terms[n], items, count, keys + n))
            return false;
    for (int n = 0; n < order->count; n++)
        if (order->terms[n].kind == FX_SORT_TEXT && !find_texts(aTHX_ &order->terms[n], items, count, keys + n, order->count))
            return false;
    return true;
}
