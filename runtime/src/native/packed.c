/* Packing arrays and writing them back.
 *
 * A pack holds a count on its array, so nothing frees it unawares. Nobody can tell that this delays its end: it has no
 * weak references and no package, and its elements are numbers with no other owner. */
#include "native.h"

#include <sched.h>

/* In units of what one packed access saves. */
#define COST_PER_ELEMENT 4
#define COST_PER_PACK 32
#define MOST_DEBT 4000000
#define MOST_CREDIT 200000000

#define SWEEP_AT_ONCE 4    /* the newest packs, which are looked at whenever one is made */
#define LEAST_SWEEP 4096   /* elements packed between two looks at all of them */

static SV *values_of(FxPack *pack) { return (SV *)(pack + 1); }
static FxPack *pack_of(SV *av) { return fx_is_packed(av) ? fx_pack_of(fx_pack_values(av)) : NULL; }
static bool is_exact(IV value) { return (UV)value + ((UV)1 << 53) - 1 < ((UV)1 << 54) - 1; }

static void set_tag(FxPack *pack, int tag)
{
    __atomic_store_n(&((XPVAV *)SvANY(pack->av))->xmg_stash, (HV *)((char *)values_of(pack) + tag), __ATOMIC_RELEASE);
}

/* With the C library's allocator, since any thread may call it. */
static FxPack *allocate(FxPack *old, int form, IV capacity)
{
    const size_t each = form == FX_PACK_ROWS ? sizeof(FxRow) : sizeof(FxWord) + (form == FX_PACK_NUMBERS);
    FxPack *const pack = realloc(old, sizeof *pack + capacity * each);
    if (!pack)
        return NULL;
    if (!old)
        *pack = (FxPack){.form = form, .cost = COST_PER_PACK};
    pack->capacity = capacity;
    pack->is_integer = (U8 *)((FxWord *)values_of(pack) + capacity);
    return pack;
}

/* Fresh memory costs a fault for each page, and a loop tends to make one array after another of about one size. */
static FxPack *new_pack(FxPacks *packs, int form, IV length)
{
    FxPack *const spare = packs->spare;
    if (!spare || spare->form != form || spare->capacity < length || spare->capacity > length * 2 + 32)
        return allocate(NULL, form, length + length / 64);
    packs->spare = NULL;
    *spare = (FxPack){.form = form, .cost = COST_PER_PACK, .capacity = spare->capacity, .is_integer = spare->is_integer};
    return spare;
}

static SV *attach(FxPacks *packs, FxPack *pack, SV *av, int tag)
{
    pack->av = SvREFCNT_inc_simple_NN(av);
    if ((pack->older = packs->newest))
        pack->older->newer = pack;
    packs->newest = pack;
    packs->tables += pack->form == FX_PACK_ROWS;
    packs->until_sweep -= pack->capacity + COST_PER_PACK;
    set_tag(pack, tag);
    return values_of(pack);
}

static void write_back(pTHX_ FxPack *pack, IV first, IV end)
{
    SV **const items = AvARRAY(pack->av);
    pack->bare = false;
    const FxWord *const values = (FxWord *)values_of(pack);
    for (IV n = first; n < end; n++) {
        SV *const item = items[n];
        if (pack->form == FX_PACK_INTS || pack->is_integer[n]) {
            const IV value = pack->form == FX_PACK_INTS ? values[n].iv : (IV)values[n].nv;
            if (!item)
                items[n] = fx_new_int(aTHX_ value);
            else if (!SvIOK(item) || SvIVX(item) != value)
                fx_set_int(aTHX_ item, value);
        } else if (!item)
            items[n] = fx_new_number(aTHX_ values[n].nv, 0.5, 0);
        else if (SvIOK(item) || fx_to_bits(SvNVX(item)) != values[n].iv)
            fx_set_float(aTHX_ item, values[n].nv);
    }
}

static void discard(pTHX_ FxPacks *packs, FxPack *pack)
{
    SV *const av = pack->av;
    *(pack->newer ? &pack->newer->older : &packs->newest) = pack->older;
    if (pack->older)
        pack->older->newer = pack->newer;
    packs->tables -= pack->form == FX_PACK_ROWS;
    *packs->balance -= pack->cost;
    ((XPVAV *)SvANY(av))->xmg_stash = NULL;
    if (pack->bare && SvREFCNT(av) == 1)
        AvFILLp(av) = -1;
    free(packs->spare);
    packs->spare = pack;
    fx_release(aTHX_ av);
}

/* Before a change to the array's length or place, which tables of rows record. */
static void delist(pTHX_ FxPacks *packs, const FxPack *row)
{
    for (FxPack *pack = row->listed ? packs->newest : NULL, *older; pack && packs->tables; pack = older) {
        older = pack->older;
        if (pack->form == FX_PACK_ROWS)
            discard(aTHX_ packs, pack);
    }
}

static void drop(pTHX_ FxPacks *packs, FxPack *pack)
{
    delist(aTHX_ packs, pack);
    if (pack->form != FX_PACK_ROWS && SvREFCNT(pack->av) > 1)
        write_back(aTHX_ pack, 0, AvFILLp(pack->av) + 1);
    discard(aTHX_ packs, pack);
}

void fx_unpack(pTHX_ FxPacks *packs, SV *av)
{
    if (fx_is_packed(av))
        drop(aTHX_ packs, pack_of(av));
    else if (!AvREAL(av))
        fx_unpack_all(aTHX_ packs, packs->credited);
}

static void credit(FxPacks *packs, IV accesses)
{
    const IV balance = *packs->balance + accesses - packs->credited;
    *packs->balance = balance < MOST_CREDIT ? balance : MOST_CREDIT;
    packs->credited = accesses;
}

/* Oldest first, so that new scalars lie in the order in which the program made them. */
void fx_unpack_all(pTHX_ FxPacks *packs, IV accesses)
{
    credit(packs, accesses);
    if (!packs->newest && !packs->spare)
        return;
    dSAVE_ERRNO;
    delist(aTHX_ packs, &(FxPack){.listed = 1});
    FxPack *pack = packs->newest;
    while (pack && pack->older)
        pack = pack->older;
    for (FxPack *newer; pack; pack = newer) {
        newer = pack->newer;
        drop(aTHX_ packs, pack);
    }
    free(packs->spare);
    packs->spare = NULL;
    RESTORE_ERRNO;
}

void fx_unpack_last(pTHX_ FxPacks *packs, SV *av)
{
    if (!fx_holds_packed_numbers(av) || AvFILLp(av) < 0)
        return fx_settle(aTHX_ packs, av);
    delist(aTHX_ packs, pack_of(av));
    write_back(aTHX_ pack_of(av), AvFILLp(av), AvFILLp(av) + 1);
}

/* Frees arrays that only their packs keep alive. */
static void sweep(pTHX_ FxPacks *packs)
{
    const bool whole = packs->until_sweep < 0;
    IV kept = 0, seen = 0;
    for (FxPack *pack = packs->newest, *older; pack && (whole || seen++ < SWEEP_AT_ONCE); pack = older) {
        older = pack->older;
        if (SvREFCNT(pack->av) == 1)
            discard(aTHX_ packs, pack);
        else
            kept += pack->capacity + COST_PER_PACK;
    }
    if (whole)
        packs->until_sweep = LEAST_SWEEP + kept / 4;
}

SV *fx_packed_new_array(pTHX_ FxPacks *packs, int form, IV length)
{
    int seen = 0;
    for (FxPack *pack = packs->newest; pack && seen++ < SWEEP_AT_ONCE; pack = pack->older) {
        SV *const av = pack->av;
        const bool fits = length > 0 && length <= pack->capacity && pack->capacity / 2 < length + 16 && AvMAX(av) / 2 < length + 2;
        if (fits && (fx_pack_word(av) & FX_PACK_TAGS) == (UV)form && SvREFCNT(av) == 1 && pack->bare && !pack->listed && !SvMAGIC(av)) {
            AvFILLp(av) = -1;
            return SvREFCNT_inc_simple_NN(av);
        }
    }
    return fx_new_array(aTHX_ 0);
}

/* `keys`, `each` and assigning to `$#array` leave magic that does not concern the elements. */
static bool is_packable(SV *av)
{
    const MAGIC *const magic = SvMAGIC(av);
    const U32 harmless = magic && magic->mg_type == PERL_MAGIC_arylen_p && !magic->mg_moremagic ? SVs_RMG : 0;
    const U32 form = SvFLAGS(av) & ~harmless & (SVTYPEMASK | FX_MAGICAL | FX_LOCKED | SVs_OBJECT);
    return form == SVt_PVAV && AvREAL(av) && !fx_pack_word(av) && (!magic || harmless);
}

/* Some XS functions make `$_` an element without counting it. */
static bool is_private(pTHX_ SV *item) { return item && fx_is_private(item) && item != GvSV(PL_defgv); }

static bool read_values(pTHX_ FxPack *pack, SV *av)
{
    FxWord *const values = (FxWord *)values_of(pack);
    SV *const *const items = AvARRAY(av);
    for (IV n = 0, fill = AvFILLp(av); n <= fill; n++) {
        if (!is_private(aTHX_ items[n]))
            return false;
        if (!(pack->form == FX_PACK_INTS ? fx_load_int(items[n], &values[n].iv) : fx_load_number(items[n], &values[n].nv)))
            return false;
        if (pack->form == FX_PACK_NUMBERS)
            pack->is_integer[n] = SvIOK(items[n]) != 0;
    }
    return true;
}

static SV *pack_values(pTHX_ FxPacks *packs, SV *av, int form)
{
    FxPack *pack = pack_of(av);
    if (pack && pack->form == form)
        return set_tag(pack, form), values_of(pack);
    if (pack && (fx_pack_word(av) & FX_PACK_TAGS) == FX_PACK_LOOSE && !packs->shared)
        drop(aTHX_ packs, pack);
    if (!is_packable(av) || !(pack = new_pack(packs, form, AvFILLp(av) + 1)))
        return NULL;
    pack->cost += (AvFILLp(av) + 1) * COST_PER_ELEMENT;
    pack->bare = AvFILLp(av) < 0;
    return read_values(aTHX_ pack, av) ? attach(packs, pack, av, form) : (free(pack), NULL);
}

static bool read_row(pTHX_ FxPacks *packs, SV *item, const FxPack *table, FxRow *row)
{
    *row = (FxRow){.fill = -1};
    if (!item)
        return true;
    if (SvREFCNT(item) != 1 || SvFLAGS(item) & (FX_MAGICAL | SVs_OBJECT) || SvTYPE(item) > SVt_PVMG || item == GvSV(PL_defgv))
        return false;
    if (!SvROK(item))
        return true;
    if (SvTYPE(SvRV(item)) != SVt_PVAV || !(row->values = pack_values(aTHX_ packs, SvRV(item), table->row_form)))
        return false;
    row->av = SvRV(item);
    row->fill = AvFILLp(row->av);
    fx_pack_of(row->values)->listed |= table->mark;
    return true;
}

static SV *pack_rows(pTHX_ FxPacks *packs, SV *av, int form)
{
    FxPack *pack = pack_of(av);
    if (pack)
        return pack->form == FX_PACK_ROWS && pack->row_form == form ? values_of(pack) : NULL;
    if (!is_packable(av) || !(pack = allocate(NULL, FX_PACK_ROWS, AvFILLp(av) + 1)))
        return NULL;
    pack->row_form = form;
    pack->mark = 1u << packs->tables_made++ % 32;
    pack->cost += pack->capacity * COST_PER_ELEMENT;
    pack->least_fill = INT32_MAX;
    for (IV n = 0; n < pack->capacity; n++) {
        FxRow *const row = (FxRow *)values_of(pack) + n;
        if (!read_row(aTHX_ packs, AvARRAY(av)[n], pack, row))
            return free(pack), NULL;
        pack->least_fill = row->fill < pack->least_fill ? row->fill : pack->least_fill;
    }
    return attach(packs, pack, av, FX_PACK_ROWS);
}

typedef SV *Packer(pTHX_ FxPacks *packs, SV *av, int form);

static SV *pack_with(pTHX_ Packer *packer, FxPacks *packs, IV accesses, SV *av, int form)
{
    SV *values = NULL;
    dSAVE_ERRNO;
    if (packs->shared) {
        while (__atomic_test_and_set(&packs->locked, __ATOMIC_ACQUIRE))
            sched_yield();
        values = packer(aTHX_ packs, av, form);
        __atomic_clear(&packs->locked, __ATOMIC_RELEASE);
    } else {
        credit(packs, accesses);
        if (!fx_is_packed(av))
            sweep(aTHX_ packs);
        if (*packs->balance >= -MOST_DEBT)
            values = packer(aTHX_ packs, av, form);
        else
            *packs->balance = 0;
    }
    RESTORE_ERRNO;
    return values;
}

SV *fx_pack(pTHX_ FxPacks *packs, IV accesses, SV *av, int form) { return pack_with(aTHX_ pack_values, packs, accesses, av, form); }

SV *fx_pack_rows(pTHX_ FxPacks *packs, IV accesses, SV *av, int form) { return pack_with(aTHX_ pack_rows, packs, accesses, av, form); }

static void enlarge(FxPacks *packs, FxPack *old, IV capacity)
{
    const IV old_capacity = old->capacity;
    const int tag = fx_pack_word(old->av) & FX_PACK_TAGS;
    FxPack *const pack = allocate(old, old->form, capacity);
    if (!pack)
        Perl_croak_no_mem();
    if (pack->form == FX_PACK_NUMBERS)
        memmove(pack->is_integer, (FxWord *)values_of(pack) + old_capacity, old_capacity);
    *(pack->newer ? &pack->newer->older : &packs->newest) = pack;
    if (pack->older)
        pack->older->newer = pack;
    packs->until_sweep -= capacity - old_capacity;
    set_tag(pack, tag);
}

void fx_make_room(pTHX_ FxPacks *packs, SV *av, IV length, IV slack)
{
    FxPack *const pack = pack_of(av);
    delist(aTHX_ packs, pack);
    pack->listed = 0;
    if (length > pack->capacity)
        enlarge(packs, pack, length + pack->capacity / 2 + slack);
    if (length - 1 > AvMAX(av))
        av_extend((AV *)av, length - 1 + length / 64 + slack);
}

SV *fx_lengthen_slowly(pTHX_ FxPacks *packs, SV *av, IV more)
{
    const IV length = AvFILLp(av) + 1 + more;
    fx_make_room(aTHX_ packs, av, length, more > 1 ? 0 : 15);
    /* Perl keeps the slots past the end of an array empty. */
    AvFILLp(av) = length - 1;
    return fx_pack_values(av);
}

/* The pack of an array to which `count` values of `form` are about to be added; none if it is to have scalars. */
static FxPack *pack_to_extend(pTHX_ FxPacks *packs, SV *av, int form, IV count)
{
    FxPack *pack = pack_of(av);
    if (pack && (pack->form == form || pack->form == FX_PACK_NUMBERS))
        return pack;
    fx_settle(aTHX_ packs, av);
    if (AvFILLp(av) >= 0 || !is_packable(av))
        return NULL;
    sweep(aTHX_ packs);
    if (!(pack = new_pack(packs, form, count)))
        return NULL;
    pack->cost = 0;
    pack->bare = true;
    attach(packs, pack, av, FX_PACK_LOOSE);
    return pack;
}

static void fill_values(IV *values, IV first, IV step, IV count)
{
    const IV block = step == 0 && count > 512 ? 512 : count;
    for (IV n = 0; n < block; n++)
        values[n] = first + n * step;
    for (IV n = block; n < count; n += block)
        memcpy(values + n, values, (count - n < block ? count - n : block) * sizeof *values);
}

void fx_packed_append_ints(pTHX_ FxPacks *packs, SV *av, IV first, IV step, IV count)
{
    if (count <= 0)
        return;
    const FxPack *const pack = pack_to_extend(aTHX_ packs, av, FX_PACK_INTS, count);
    if (pack && pack->form == FX_PACK_INTS) {
        const IV at = AvFILLp(av) + 1;
        IV *const values = (IV *)fx_lengthen_slowly(aTHX_ packs, av, count) + at;
        fill_values(values, first, step, count);
    } else if (pack && step == 0 && is_exact(first)) {
        fx_packed_append_numbers(aTHX_ packs, av, (NV)first, 0, 0, count);
    } else {
        fx_settle(aTHX_ packs, av);
        for (IV n = 0; n < count; n++)
            fx_append(aTHX_ av, fx_new_int(aTHX_ first + n * step));
    }
}

void fx_packed_append_numbers(pTHX_ FxPacks *packs, SV *av, NV value, NV left, NV right, IV count)
{
    if (count <= 0)
        return;
    if (!pack_to_extend(aTHX_ packs, av, FX_PACK_NUMBERS, count))
        return fx_append_repeat(aTHX_ av, fx_new_number(aTHX_ value, left, right), count);
    const IV at = AvFILLp(av) + 1;
    SV *const values = fx_lengthen_slowly(aTHX_ packs, av, count);
    for (IV n = 0; n < count; n++)
        ((NV *)values)[at + n] = value;
    memset(fx_pack_of(values)->is_integer + at, fx_is_integer(value, left, right), count);
}

/* The spans do not overlap. */
static void copy_values(FxPack *to, IV at, FxPack *from, IV first, IV count, bool reversed)
{
    IV *const target = (IV *)values_of(to) + at;
    const IV *const source = (IV *)values_of(from) + first;
    if (!reversed)
        memcpy(target, source, count * sizeof *target);
    for (IV n = 0; reversed && n < count; n++)
        target[n] = source[count - 1 - n];
    for (IV n = 0; to->form == FX_PACK_NUMBERS && n < count; n++)
        to->is_integer[at + n] = from->is_integer[first + (reversed ? count - 1 - n : n)];
}

void fx_packed_append_items(pTHX_ FxPacks *packs, SV *av, SV *source, IV first, IV count, bool reversed)
{
    if (count <= 0)
        return;
    const int form = fx_holds_packed_numbers(source) ? pack_of(source)->form : 0;
    const FxPack *const pack = form ? pack_to_extend(aTHX_ packs, av, form, count) : NULL;
    if (pack && pack->form == form && fx_is_packed(source)) {
        const IV at = AvFILLp(av) + 1;
        fx_lengthen_slowly(aTHX_ packs, av, count);
        return copy_values(pack_of(av), at, pack_of(source), first, count, reversed);
    }
    fx_settle(aTHX_ packs, av);
    fx_settle(aTHX_ packs, source);
    fx_append_items(aTHX_ av, source, first, count, reversed);
}

void fx_packed_adopt(pTHX_ FxPacks *packs, SV *av, SV *fresh)
{
    FxPack *const old = pack_of(av), *const pack = pack_of(fresh);
    if (old) {
        delist(aTHX_ packs, old);
        SvREFCNT(av)++;
        discard(aTHX_ packs, old);
        SvREFCNT(av)--;
    }
    if (pack && is_packable(av)) {
        const int tag = fx_pack_word(fresh) & FX_PACK_TAGS;
        ((XPVAV *)SvANY(fresh))->xmg_stash = NULL;
        SvREFCNT(fresh)--;
        pack->av = SvREFCNT_inc_simple_NN(av);
        set_tag(pack, tag);
    } else
        fx_settle(aTHX_ packs, fresh);
    fx_adopt(aTHX_ av, fresh);
}

void fx_packed_copy_array(pTHX_ FxPacks *packs, SV *av, SV *source)
{
    if (!fx_holds_packed_numbers(source)) {
        fx_settle(aTHX_ packs, av);
        fx_settle(aTHX_ packs, source);
        return fx_copy_array(aTHX_ av, source);
    }
    if (av == source)
        return;
    if (fx_is_packed(av) && pack_of(av)->form == pack_of(source)->form && AvFILLp(av) == AvFILLp(source) && !SvRMAGICAL(av))
        return copy_values(pack_of(av), 0, pack_of(source), 0, AvFILLp(av) + 1, false);
    SV *const fresh = fx_new_array(aTHX_ 0);
    fx_packed_append_items(aTHX_ packs, fresh, source, 0, AvFILLp(source) + 1, false);
    fx_packed_adopt(aTHX_ packs, av, fresh);
}

void fx_packed_copy_span(pTHX_ FxPacks *packs, SV *av, IV at, SV *source, IV first, IV count, bool reversed)
{
    if (!fx_is_packed_as(av, FX_PACK_INTS) || !fx_is_packed_as(source, FX_PACK_INTS) || (av == source && reversed && at != first)) {
        fx_settle(aTHX_ packs, av);
        fx_settle(aTHX_ packs, source);
        return fx_copy_span(aTHX_ av, at, source, first, count, reversed);
    }
    IV *low = (IV *)fx_pack_values(av) + at, *high = low + count - 1;
    if (av != source || !reversed)
        memmove(low, (IV *)fx_pack_values(source) + first, (count > 0 ? count : 0) * sizeof *low);
    for (; reversed && low < high; low++, high--) {
        const IV kept = *low;
        *low = *high;
        *high = kept;
    }
}
