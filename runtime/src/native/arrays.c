/* Building and copying arrays. */
#include "native.h"

#define SHORT_ARRAY 256

bool fx_is_placeholder(SV *item)
{
    return mg_find(item, PERL_MAGIC_nonelem) != NULL;
}

/* For an array that has no slots yet. */
static void allocate(SV *av, IV capacity)
{
    size_t size = capacity * sizeof(SV *);
    AvARRAY(av) = AvALLOC(av) = fx_take_block(&size);
    AvMAX(av) = size / sizeof(SV *) - 1;
    memset(AvALLOC(av), 0, size);
}

static void extend(pTHX_ SV *av, IV index)
{
    if (!AvALLOC(av) && index < SHORT_ARRAY)
        allocate(av, index + 1);
    else
        av_extend((AV *)av, index);
}

static SV **reserve(pTHX_ SV *av, IV more)
{
    if (AvFILLp(av) + more > AvMAX(av))
        extend(aTHX_ av, AvFILLp(av) + more);
    return AvARRAY(av) + AvFILLp(av) + 1;
}

/* Perl grows an array by a fifth, which for a short one is a reallocation for each element. */
void fx_grow_array(pTHX_ SV *av, IV index)
{
    const bool is_short = index < SHORT_ARRAY && AvARRAY(av) == AvALLOC(av);
    extend(aTHX_ av, !is_short || index == 0 ? index : index < 8 ? 8 : index < 16 ? 16 : index * 3 / 2);
}

SV *fx_add_item(pTHX_ SV *av, IV index)
{
    if (index > AvFILLp(av)) {
        if (index > AvMAX(av))
            fx_grow_array(aTHX_ av, index);
        SV **const end = AvARRAY(av) + AvFILLp(av) + 1;
        for (IV gap = index - AvFILLp(av) - 1; gap--;)
            end[gap] = NULL;
        AvFILLp(av) = index;
    }
    return AvARRAY(av)[index] = newSV_type(SVt_IV);
}

SV *fx_new_array(pTHX_ IV capacity)
{
    SV *const av = newSV_type(SVt_PVAV);
    if (capacity)
        allocate(av, capacity);
    return av;
}

#define ALL_ITEMS(test) \
    SV *const *const items = AvARRAY(av) + first; \
    for (IV n = 0; n < count; n++) { \
        SV *const item = items[n]; \
        if (!(test)) \
            return false; \
    } \
    return true

bool fx_has_plain_items(SV *av, IV first, IV count)
{
    ALL_ITEMS(!item || fx_is_copyable(item));
}

bool fx_has_printable_items(SV *av, IV first, IV count)
{
    ALL_ITEMS(item && fx_is_printable(item));
}

bool fx_is_number_span(SV *av, IV first, IV count)
{
    ALL_ITEMS(item && SvNIOK(item) && !SvIsUV(item) && fx_is_number_target(item, false));
}

static inline bool is_int(const SV *sv)
{
    return (SvFLAGS(sv) & (FX_KIND | SVf_IVisUV)) == SVf_IOK;
}

static inline SV *copy_item(pTHX_ SV *item)
{
    return !item ? newSV_type(SVt_NULL) : is_int(item) ? fx_new_int(aTHX_ SvIVX(item)) : fx_new_copy(aTHX_ item);
}

void fx_append_items(pTHX_ SV *av, SV *source, IV first, IV count, bool reversed)
{
    SV **const end = reserve(aTHX_ av, count);
    SV *const *const items = AvARRAY(source) + first;
    for (IV n = 0; n < count; n++)
        end[n] = copy_item(aTHX_ items[reversed ? count - 1 - n : n]);
    AvFILLp(av) += count;
}

void fx_append_range(pTHX_ SV *av, IV first, IV last)
{
    if (last < first)
        return;
    SV **end = reserve(aTHX_ av, last - first + 1);
    for (IV value = first; value <= last; value++)
        *end++ = fx_new_int(aTHX_ value);
    AvFILLp(av) += last - first + 1;
}

void fx_append_repeat(pTHX_ SV *av, SV *item, IV count)
{
    SV **const end = reserve(aTHX_ av, count);
    if (is_int(item)) {
        const IV value = SvIVX(item);
        for (IV n = 0; n < count; n++)
            end[n] = fx_new_int(aTHX_ value);
    } else
        for (IV n = 0; n < count; n++)
            end[n] = fx_new_copy(aTHX_ item);
    AvFILLp(av) += count;
    fx_release(aTHX_ item);
}

static inline SV *aliased(pTHX_ SV *item)
{
    if (UNLIKELY(!item))
        return SvREFCNT_inc_simple_NN(&PL_sv_undef);
    if (UNLIKELY(SvPADTMP(item)))
        return newSVsv_flags(item, SV_NOSTEAL);
    SvTEMP_off(item);
    return SvREFCNT_inc_simple_NN(item);
}

void fx_collect(pTHX_ SV *list, SV *item)
{
    fx_append(aTHX_ list, aliased(aTHX_ item));
}

SV *fx_make_list(pTHX_ SV *blank, int count, SV **items)
{
    sv_upgrade(blank, SVt_PVAV);
    for (int n = 0; n < count; n++)
        fx_collect(aTHX_ blank, items[n]);
    return blank;
}

void fx_collect_items(pTHX_ SV *list, SV *av, IV first, IV count, bool reversed, bool lvalue)
{
    SV **const end = reserve(aTHX_ list, count);
    for (IV n = 0; n < count; n++) {
        const IV index = first + (reversed ? count - 1 - n : n);
        SV *const item = AvARRAY(av)[index];
        end[n] = aliased(aTHX_ item || !lvalue ? item : Perl_av_nonelem(aTHX_(AV *) av, index));
    }
    AvFILLp(list) += count;
}

void fx_collect_marked(pTHX_ SV *list)
{
    SV **const mark = PL_stack_base + POPMARK;
    const IV count = PL_stack_sp - mark;
    SV **const end = reserve(aTHX_ list, count);
    for (IV n = 0; n < count; n++)
        end[n] = aliased(aTHX_ mark[n + 1]);
    AvFILLp(list) += count;
    PL_stack_sp = mark;
}

void fx_collect_hash(pTHX_ SV *list, SV *hv, bool keys)
{
    const IV count = hv_iterinit((HV *)hv);
    SV **end = reserve(aTHX_ list, count);
    HE *const *const buckets = HvARRAY(hv);
    const struct xpvhv_aux first = {.xhv_rand = HvAUX(hv)->xhv_rand};
    const STRLEN max = HvMAX(hv), order = PERL_HASH_ITER_BUCKET(&first);
    AvFILLp(list) += count;
    for (STRLEN left = count, at = 0; left; at++) {
        fx_prefetch_entries(buckets, at, order, max);
        for (HE *entry = buckets[(at ^ order) & max]; entry; entry = HeNEXT(entry), left--)
            *end++ = keys ? fx_new_key(aTHX_ HeKEY_hek(entry)) : aliased(aTHX_ HeVAL(entry));
    }
}

void fx_move_items(pTHX_ SV *av, SV *list)
{
    const IV count = AvFILLp(list) + 1;
    if (count)
        Move(AvARRAY(list), reserve(aTHX_ av, count), count, SV *);
    AvFILLp(av) += count;
    AvFILLp(list) = -1;
}

void fx_prepend(pTHX_ SV *av, SV *item)
{
    av_unshift((AV *)av, 1);
    AvARRAY(av)[0] = item;
}

#define SWAP(field) \
    do { \
        const __typeof__(field(av)) kept = field(av); \
        field(av) = field(fresh); \
        field(fresh) = kept; \
    } while (0)

void fx_adopt(pTHX_ SV *av, SV *fresh)
{
    SWAP(AvALLOC);
    SWAP(AvARRAY);
    SWAP(AvMAX);
    SWAP(AvFILLp);
    if (SvRMAGICAL(av))
        mg_clear(av);
    fx_free(aTHX_ fresh);
}

static bool has_private_items(SV *av, IV first, IV count)
{
    ALL_ITEMS(item && SvREFCNT(item) == 1 && !(SvFLAGS(item) & (FX_ENCUMBERED | SVs_OBJECT)) && SvTYPE(item) <= SVt_PVMG);
}

void fx_copy_array(pTHX_ SV *av, SV *source)
{
    const IV count = AvFILLp(source) + 1, old = AvFILLp(av) + 1;
    /* Scalars that nothing else can reach are used again. The elements of `@_` may be these very ones. */
    if (old > count || av == source || !AvREAL(source) || SvRMAGICAL(av) || !has_private_items(av, 0, old)) {
        SV *const fresh = fx_new_array(aTHX_ count);
        fx_append_items(aTHX_ fresh, source, 0, count, false);
        return fx_adopt(aTHX_ av, fresh);
    }
    SV *const *const from = AvARRAY(source), *const *const to = AvARRAY(av);
    for (IV n = 0; n < old; n++) {
        if (from[n] && is_int(from[n]))
            fx_set_int(aTHX_ to[n], SvIVX(from[n]));
        else
            fx_set_copy(aTHX_ to[n], from[n] ? from[n] : &PL_sv_undef);
    }
    fx_append_items(aTHX_ av, source, old, count - old, false);
}

void fx_copy_span(pTHX_ SV *av, IV at, SV *source, IV first, IV count, bool reversed)
{
    struct {
        FxWord value;
        bool whole;
    } few[64], *const values = count <= 64 ? few : safemalloc(count * sizeof *few);
    for (IV n = 0; n < count; n++) {
        SV *const item = AvARRAY(source)[first + (reversed ? count - 1 - n : n)];
        values[n].whole = SvIOK(item);
        values[n].value = SvIOK(item) ? (FxWord){.iv = SvIVX(item)} : (FxWord){.nv = SvNVX(item)};
    }
    for (IV n = 0; n < count; n++) {
        if (values[n].whole)
            fx_set_int(aTHX_ AvARRAY(av)[at + n], values[n].value.iv);
        else
            fx_set_float(aTHX_ AvARRAY(av)[at + n], values[n].value.nv);
    }
    if (values != few)
        safefree(values);
}

void fx_splice(pTHX_ SV *av, IV first, IV count, SV *list, bool reversed)
{
    const IV added = AvFILLp(list) + 1, after = AvFILLp(av) + 1 - first - count;
    SV **const removed = reserve(aTHX_ list, count);
    reserve(aTHX_ av, added - count);
    SV **const gap = AvARRAY(av) + first;
    for (IV n = 0; n < count; n++)
        removed[reversed ? count - 1 - n : n] = gap[n] ? gap[n] : SvREFCNT_inc_simple_NN(&PL_sv_undef);
    if (count > added && first < after) {
        /* The shorter side moves. */
        Move(AvARRAY(av), AvARRAY(av) + count - added, first, SV *);
        Zero(AvARRAY(av), count - added, SV *);
        AvARRAY(av) += count - added;
        AvMAX(av) -= count - added;
    } else if (count != added) {
        Move(gap + count, gap + added, after, SV *);
        for (IV n = added; n < count; n++)
            gap[after + n] = NULL;
    }
    AvFILLp(av) += added - count;
    for (IV n = 0; n < added; n++)
        AvARRAY(av)[first + n] = AvARRAY(list)[n];
    for (IV n = 0; n < count + added; n++)
        AvARRAY(list)[n] = n < count ? removed[n] : NULL;
    AvFILLp(list) = count - 1;
}

static SV *element_at(SV *av, SV *index)
{
    return fx_item(av, SvIVX(index) < 0 ? SvIVX(index) + AvFILLp(av) + 1 : SvIVX(index));
}

bool fx_slice(pTHX_ SV *container, SV *keys, IV first, IV count, bool lvalue, SV **list)
{
    const bool is_hash = SvTYPE(container) == SVt_PVHV;
    SV *const *const items = AvARRAY(keys) + first;
    for (IV n = 0; n < count; n++)
        if (!items[n] || !(is_hash ? fx_is_printable(items[n]) : is_int(items[n]) && (!lvalue || element_at(container, items[n]))))
            return false;
    *list = fx_new_array(aTHX_ count);
    for (IV n = 0; n < count; n++)
        fx_collect(aTHX_ *list, !is_hash ? element_at(container, items[n]) : (lvalue ? fx_make_entry : fx_find)(aTHX_ container, items[n]));
    return true;
}
