/* Arrays of numbers worked on as C buffers (jit/passes/packing/).
 *
 * A packed array keeps its length, but its values are in the buffer: its scalars are stale, or not made yet. It is
 * never blessed, so the field for its package holds the buffer's address, with a tag in the low bits. Every array is
 * unpacked before native code is left or calls perl. */

typedef enum {
    FX_PACK_INTS = 1,
    FX_PACK_NUMBERS = 3,
    FX_PACK_ROWS = 5, /* an array of references, with a table of its packed rows; its scalars stay current */
    FX_PACK_LOOSE = 7 /* as a tag: no code relies on the form yet */
} FxPackForm;

#define FX_PACK_TAGS 7

/* Lies just before its values. */
typedef struct FxPack {
    SV *av; /* counted */
    struct FxPack *newer, *older;
    IV capacity;
    IV cost;     /* of making and dropping it, in accesses saved */
    UV claim;    /* which part of a parallel loop uses it */
    IV least_fill; /* of a table's rows */
    U8 form, row_form;
    bool bare;   /* no element has a scalar */
    U32 mark;    /* of a table: one bit, which few others have */
    U32 listed;  /* the marks of the tables that it has been in */
    U8 *is_integer; /* for each of the numbers */
} FxPack;

typedef struct {
    SV *values, *av; /* NULL if the row could not be packed */
    IV fill;
} FxRow;

/* The packed arrays of one activation of a unit. */
typedef struct {
    FxPack *newest;
    FxPack *spare;   /* the memory of the last one dropped */
    IV *balance;     /* the unit's accesses saved, less the cost of its packs */
    IV credited;     /* how much of the activation's count of accesses is in the balance */
    IV until_sweep;
    int tables;
    unsigned tables_made;
    bool shared, locked; /* threads are running */
} FxPacks;

FX_INLINE UV fx_pack_word(SV *av) { return (UV)((XPVAV *)SvANY(av))->xmg_stash; }
FX_INLINE bool fx_is_packed(SV *av) { return fx_pack_word(av) & 1; }
FX_INLINE SV *fx_pack_values(SV *av) { return (SV *)(fx_pack_word(av) & ~(UV)FX_PACK_TAGS); }
FX_INLINE FxPack *fx_pack_of(SV *values) { return (FxPack *)values - 1; }

/* These give NULL if the array cannot have the form, or packing does not pay. */
FX_EXPORT SV *fx_pack(pTHX_ FxPacks *packs, IV accesses, SV *av, int form);
FX_EXPORT SV *fx_pack_rows(pTHX_ FxPacks *packs, IV accesses, SV *av, int form);

FX_INLINE bool fx_packed(pTHX_ FxPacks *packs, IV accesses, SV *av, int form, SV **values)
{
    *values = (SV *)(fx_pack_word(av) - form);
    return LIKELY(!((UV)*values & FX_PACK_TAGS)) || (*values = fx_pack(aTHX_ packs, accesses, av, form));
}

FX_INLINE bool fx_packed_rows(pTHX_ FxPacks *packs, IV accesses, SV *av, int form, SV **rows)
{
    *rows = (SV *)(fx_pack_word(av) - FX_PACK_ROWS);
    return LIKELY(!((UV)*rows & FX_PACK_TAGS) && fx_pack_of(*rows)->row_form == form) || (*rows = fx_pack_rows(aTHX_ packs, accesses, av, form));
}

FX_EXPORT void fx_unpack(pTHX_ FxPacks *packs, SV *av);
FX_EXPORT void fx_unpack_all(pTHX_ FxPacks *packs, IV accesses);

/* `sv` may be anything. The elements of `@_` may be those of any array. */
FX_INLINE void fx_settle(pTHX_ FxPacks *packs, SV *sv)
{
    if (sv && SvTYPE(sv) == SVt_PVAV && UNLIKELY(fx_is_packed(sv) || !AvREAL(sv)))
        fx_unpack(aTHX_ packs, sv);
}

/* `raw` is the value but for the sign of a zero. */
FX_INLINE void fx_put_number(SV *values, SV *is_integer, IV index, NV value, NV left, NV right, NV raw)
{
    if (LIKELY(fx_is_fraction(raw))) {
        ((NV *)values)[index] = raw;
        ((U8 *)is_integer)[index] = false;
    } else {
        ((NV *)values)[index] = value;
        ((U8 *)is_integer)[index] = fx_is_integer(value, left, right);
    }
}

FX_EXPORT SV *fx_lengthen_slowly(pTHX_ FxPacks *packs, SV *av, IV more);

FX_EXPORT void fx_make_room(pTHX_ FxPacks *packs, SV *av, IV length, IV slack);

#define FX_MOST_RESERVED (1 << 20)

FX_INLINE bool fx_has_room(SV *av, IV length)
{
    const FxPack *const pack = fx_pack_of(fx_pack_values(av));
    return length <= AvMAX(av) + 1 && length <= pack->capacity && !pack->listed;
}

/* After this, fx_extend may bring a packed array to this length. */
FX_INLINE void fx_reserve(pTHX_ FxPacks *packs, SV *av, IV length)
{
    if (length > AvFILLp(av) + 1 && UNLIKELY(!fx_has_room(av, length)))
        fx_make_room(aTHX_ packs, av, length, 0);
}

FX_INLINE void fx_extend(SV *av, IV index)
{
    if (index > AvFILLp(av))
        AvARRAY(av)[AvFILLp(av) = index] = NULL;
}

/* Adds an element to a packed array if `index` is just past its end. Gives the values, which may have moved. */
FX_INLINE SV *fx_lengthen(pTHX_ FxPacks *packs, SV *av, SV *values, IV index)
{
    if (index <= AvFILLp(av))
        return values;
    if (UNLIKELY(!fx_has_room(av, index + 1)))
        return fx_lengthen_slowly(aTHX_ packs, av, 1);
    fx_extend(av, index);
    return values;
}

/* An empty array that is about to get `length` values: if possible, a packed one that has just been dropped. */
FX_EXPORT SV *fx_packed_new_array(pTHX_ FxPacks *packs, int form, IV length);

/* Each does what its namesake in arrays.h does, to arrays that may be packed. An empty array becomes packed. */
FX_EXPORT void fx_packed_append_ints(pTHX_ FxPacks *packs, SV *av, IV first, IV step, IV count);
FX_EXPORT void fx_packed_append_numbers(pTHX_ FxPacks *packs, SV *av, NV value, NV left, NV right, IV count);
FX_EXPORT void fx_packed_append_items(pTHX_ FxPacks *packs, SV *av, SV *source, IV first, IV count, bool reversed);
FX_EXPORT void fx_packed_adopt(pTHX_ FxPacks *packs, SV *av, SV *fresh);
FX_EXPORT void fx_packed_copy_array(pTHX_ FxPacks *packs, SV *av, SV *source);
FX_EXPORT void fx_packed_copy_span(pTHX_ FxPacks *packs, SV *av, IV at, SV *source, IV first, IV count, bool reversed);

FX_INLINE bool fx_holds_packed_numbers(SV *av)
{
    return fx_is_packed(av) && fx_pack_of(fx_pack_values(av))->form != FX_PACK_ROWS;
}

/* Empties a variable's array and leaves it packed, if it has no scalars and no other owner than its pack. */
FX_INLINE bool fx_empty_packed(SV *av)
{
    if (!fx_is_packed(av) || SvREFCNT(av) != 2 || SvRMAGICAL(av))
        return false;
    const FxPack *const pack = fx_pack_of(fx_pack_values(av));
    return pack->bare && !pack->listed && (AvFILLp(av) = -1, true);
}

FX_INLINE void fx_packed_append_int(pTHX_ FxPacks *packs, SV *av, IV value)
{
    if (UNLIKELY((fx_pack_word(av) & FX_PACK_TAGS) != FX_PACK_INTS))
        return fx_packed_append_ints(aTHX_ packs, av, value, 0, 1);
    const IV index = AvFILLp(av) + 1;
    ((IV *)fx_lengthen(aTHX_ packs, av, fx_pack_values(av), index))[index] = value;
}

/* Before the last element is taken: gives it its scalar. */
FX_EXPORT void fx_unpack_last(pTHX_ FxPacks *packs, SV *av);

/* Whether `sv` is a packed array that is sure to pass as an array of numbers, or of integers. */
FX_INLINE bool fx_is_packed_as(SV *sv, int form)
{
    const UV tag = form && SvTYPE(sv) == SVt_PVAV ? fx_pack_word(sv) & FX_PACK_TAGS : 0;
    return tag == FX_PACK_INTS || (form == FX_PACK_NUMBERS && tag == FX_PACK_NUMBERS);
}

/* The same for an array of such arrays. */
FX_INLINE bool fx_is_table_of(SV *sv, int form)
{
    if (!form || SvTYPE(sv) != SVt_PVAV || (fx_pack_word(sv) & FX_PACK_TAGS) != FX_PACK_ROWS)
        return false;
    const FxPack *const table = fx_pack_of(fx_pack_values(sv));
    return table->least_fill >= 0 && (form == FX_PACK_NUMBERS || table->row_form == FX_PACK_INTS);
}
