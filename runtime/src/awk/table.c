/* Arrays whose subscripts are mostly integers.
 *
 * A table is a Perl array. Subscripts from 0 to its last index are its own elements, which translated code reads and
 * writes directly; a hole is an absent element. All other subscripts live in an overflow that hangs off the array.
 * The array grows when enough of the integers in the overflow would fill it, so a sparse table stays small. */
#include "awk.h"

#define FIRST_SIZE 32
#define FIRST_SLOTS 8
#define SPARSENESS 8 /* at least one in this many elements is in use when the array grows */
#define SPLIT_BATCH 64

typedef struct {
    IV key;
    SV *value; /* NULL in a free slot */
} Slot;

typedef struct {
    Slot *slots; /* open addressing with linear probing */
    size_t capacity, used;
    HV *named;
} Overflow;

static void empty_overflow(pTHX_ Overflow *overflow) {
    for (size_t i = 0; i < overflow->capacity; i++) SvREFCNT_dec(overflow->slots[i].value);
    Safefree(overflow->slots);
    SvREFCNT_dec(overflow->named);
    *overflow = (Overflow){0};
}

static int free_overflow(pTHX_ SV *table, MAGIC *magic) {
    PERL_UNUSED_ARG(table);
    /* In global destruction perl may have freed the values already. */
    if (PL_phase != PERL_PHASE_DESTRUCT) empty_overflow(aTHX_(Overflow *) magic->mg_ptr);
    return 0;
}

static int disown_overflow(pTHX_ MAGIC *magic, CLONE_PARAMS *parameters) {
    PERL_UNUSED_CONTEXT;
    PERL_UNUSED_ARG(parameters);
    *(Overflow *)magic->mg_ptr = (Overflow){0};
    return 0;
}

static const MGVTBL OVERFLOW_MAGIC = {.svt_free = free_overflow, .svt_dup = disown_overflow};

static Overflow *overflow_of(pTHX_ AV *table, bool create) {
    for (MAGIC *magic = SvMAGIC(table); magic; magic = magic->mg_moremagic) {
        if (magic->mg_virtual == &OVERFLOW_MAGIC) return (Overflow *)magic->mg_ptr;
    }
    if (!create) return NULL;
    MAGIC *magic = sv_magicext((SV *)table, NULL, PERL_MAGIC_ext, &OVERFLOW_MAGIC, (char *)&(Overflow){0}, sizeof(Overflow));
    magic->mg_flags |= MGf_DUP;
    SvRMAGICAL_off(table); /* nothing need run on access, and the flag would put every access on a slow path */
    return (Overflow *)magic->mg_ptr;
}

/* True if the text is how awk would write the integer. */
static bool parse_integer(Text text, IV *integer) {
    size_t at = text.length > 0 && *text.bytes == '-';
    if (at == text.length || text.length - at > 18 || (text.bytes[at] == '0' && text.length > 1)) return false;
    IV value = 0;
    for (; at < text.length; at++) {
        if (!isDIGIT_A(text.bytes[at])) return false;
        value = value * 10 + (text.bytes[at] - '0');
    }
    *integer = *text.bytes == '-' ? -value : value;
    return true;
}

/* Returns true with the subscript in `integer`, or false with it in `name`. */
static inline bool classify(pTHX_ Awk *awk, SV *key, IV *integer, Text *name) {
    if (!SvPOK(key) && SvOK(key)) {
        NV number = awk_number(aTHX_ key);
        if (fabs(number) < 1e18 && number == (NV)(*integer = (IV)number)) return true;
    }
    *name = awk_text(aTHX_ awk, key);
    return parse_integer(*name, integer);
}

static I32 key_length(const Awk *awk, Text name) {
    return awk->utf8 && !awk_is_ascii(name) ? -(I32)name.length : (I32)name.length;
}

static inline size_t home_of(const Overflow *overflow, IV key) {
    return (size_t)(((uint64_t)key * UINT64_C(0x9E3779B97F4A7C15)) >> 32) & (overflow->capacity - 1);
}

static inline Slot *find_slot(const Overflow *overflow, IV key) {
    size_t at = home_of(overflow, key);
    while (overflow->slots[at].value && overflow->slots[at].key != key) at = (at + 1) & (overflow->capacity - 1);
    return &overflow->slots[at];
}

static size_t own_elements(AV *table) {
    size_t count = 0;
    for (SSize_t i = 0; i <= AvFILLp(table); i++) count += AvARRAY(table)[i] != NULL;
    return count;
}

static inline bool is_own(AV *table, IV key) { return key >= 0 && key <= AvFILLp(table); }

static void grow_if_dense(pTHX_ AV *table, const Overflow *overflow) {
    size_t by_width[64] = {0}, size = 0;
    if (overflow->used == 0) return;
    for (size_t i = 0; i < overflow->capacity; i++) {
        const Slot *slot = &overflow->slots[i];
        if (slot->value && slot->key >= 0) by_width[64 - __builtin_clzll((uint64_t)slot->key | 1)]++;
    }
    size_t count = own_elements(table);
    for (int width = 1; width < 40; width++) {
        count += by_width[width];
        if (by_width[width] && count * SPARSENESS >= (size_t)1 << width) size = (size_t)1 << width;
    }
    if ((SSize_t)size > AvFILLp(table) + 1) av_fill(table, (SSize_t)size - 1);
}

static void rehash(pTHX_ AV *table, Overflow *overflow) {
    grow_if_dense(aTHX_ table, overflow);
    Overflow old = *overflow;
    for (Slot *slot = old.slots; slot < old.slots + old.capacity; slot++) {
        if (!slot->value || !is_own(table, slot->key)) continue;
        AvARRAY(table)[slot->key] = slot->value;
        slot->value = NULL;
        overflow->used--;
    }
    for (overflow->capacity = FIRST_SLOTS; overflow->capacity < 3 * overflow->used;) overflow->capacity *= 2;
    Newxz(overflow->slots, overflow->capacity, Slot);
    for (Slot *slot = old.slots; slot < old.slots + old.capacity; slot++) {
        if (slot->value) *find_slot(overflow, slot->key) = *slot;
    }
    Safefree(old.slots);
}

static SV *integer_element(pTHX_ AV *table, IV key, bool create) {
    if (is_own(table, key)) {
        SV **element = &AvARRAY(table)[key];
        if (!*element && create) *element = newSV(0);
        return *element;
    }
    Overflow *overflow = overflow_of(aTHX_ table, false);
    bool occupied = overflow && overflow->used > 0;
    SV *found = occupied ? find_slot(overflow, key)->value : NULL;
    if (found || !create) return found;
    if (!occupied && key >= 0 && key < FIRST_SIZE) {
        av_fill(table, FIRST_SIZE - 1);
        return integer_element(aTHX_ table, key, true);
    }
    overflow = overflow_of(aTHX_ table, true);
    if (2 * overflow->used >= overflow->capacity) {
        rehash(aTHX_ table, overflow);
        return integer_element(aTHX_ table, key, true);
    }
    overflow->used++;
    return (*find_slot(overflow, key) = (Slot){key, newSV(0)}).value;
}

static SV *named_element(pTHX_ const Awk *awk, HV *hash, Text name, bool create) {
    SV **element = hv_fetch(hash, name.bytes, key_length(awk, name), create);
    return element ? *element : NULL;
}

SV *awk_element(pTHX_ Awk *awk, SV *array, SV *key, bool create) {
    if (SvTYPE(array) == SVt_PVHV) return named_element(aTHX_ awk, (HV *)array, awk_text(aTHX_ awk, key), create);
    IV integer;
    Text name;
    if (classify(aTHX_ awk, key, &integer, &name)) return integer_element(aTHX_(AV *) array, integer, create);
    Overflow *overflow = overflow_of(aTHX_(AV *) array, true);
    if (!overflow->named) overflow->named = newHV();
    return named_element(aTHX_ awk, overflow->named, name, create);
}

static void delete_slot(pTHX_ Overflow *overflow, Slot *slot) {
    size_t mask = overflow->capacity - 1, hole = (size_t)(slot - overflow->slots);
    SvREFCNT_dec(slot->value);
    overflow->used--;
    /* Move back each later entry that a search would otherwise no longer reach. */
    for (size_t at = (hole + 1) & mask; overflow->slots[at].value; at = (at + 1) & mask) {
        if (((at - home_of(overflow, overflow->slots[at].key)) & mask) < ((at - hole) & mask)) continue;
        overflow->slots[hole] = overflow->slots[at];
        hole = at;
    }
    overflow->slots[hole].value = NULL;
}

void awk_delete(pTHX_ Awk *awk, AV *table, SV *key) {
    Overflow *overflow = overflow_of(aTHX_ table, false);
    IV integer;
    Text name;
    if (!classify(aTHX_ awk, key, &integer, &name)) {
        if (overflow && overflow->named) (void)hv_delete(overflow->named, name.bytes, key_length(awk, name), G_DISCARD);
    } else if (is_own(table, integer)) {
        SvREFCNT_dec(AvARRAY(table)[integer]);
        AvARRAY(table)[integer] = NULL;
    } else if (overflow && overflow->used > 0) {
        Slot *slot = find_slot(overflow, integer);
        if (slot->value) delete_slot(aTHX_ overflow, slot);
    }
}

static void clear_overflow(pTHX_ AV *table) {
    Overflow *overflow = overflow_of(aTHX_ table, false);
    if (overflow) empty_overflow(aTHX_ overflow);
}

void awk_clear(pTHX_ SV *array) {
    if (SvTYPE(array) == SVt_PVHV) {
        hv_clear((HV *)array);
    } else {
        av_fill((AV *)array, -1);
        clear_overflow(aTHX_(AV *) array);
    }
}

size_t awk_size(pTHX_ SV *array) {
    if (SvTYPE(array) == SVt_PVHV) return HvUSEDKEYS((HV *)array);
    const Overflow *overflow = overflow_of(aTHX_(AV *) array, false);
    size_t count = own_elements((AV *)array);
    return overflow ? count + overflow->used + (overflow->named ? HvUSEDKEYS(overflow->named) : 0) : count;
}

static int by_value(const void *a, const void *b) { return (*(const IV *)a > *(const IV *)b) - (*(const IV *)a < *(const IV *)b); }

AV *awk_keys(pTHX_ SV *array) {
    AV *keys = newAV(), *names = (AV *)sv_2mortal((SV *)newAV());
    HV *named = (HV *)array;
    IV *integers;
    size_t count = 0;
    Newx(integers, awk_size(aTHX_ array) + 1, IV);
    if (SvTYPE(array) == SVt_PVAV) {
        AV *table = (AV *)array;
        const Overflow *overflow = overflow_of(aTHX_ table, false);
        for (SSize_t i = 0; i <= AvFILLp(table); i++) {
            if (AvARRAY(table)[i]) integers[count++] = i;
        }
        for (size_t i = 0; overflow && i < overflow->capacity; i++) {
            if (overflow->slots[i].value) integers[count++] = overflow->slots[i].key;
        }
        named = overflow ? overflow->named : NULL;
    }
    if (named) hv_iterinit(named);
    for (HE *entry; named && (entry = hv_iternext(named));) {
        if (parse_integer((Text){HeKEY(entry), (size_t)HeKLEN(entry)}, &integers[count])) count++;
        else av_push(names, newSVhek(HeKEY_hek(entry)));
    }
    qsort(integers, count, sizeof *integers, by_value);
    for (size_t i = 0; i < count; i++) av_push(keys, newSVpvf("%" IVdf, integers[i]));
    while (av_count(names) > 0) av_push(keys, av_shift(names));
    Safefree(integers);
    return keys;
}

static SV *split_element(pTHX_ Awk *awk, SV *array, size_t index) {
    if (SvTYPE(array) == SVt_PVAV) return *av_fetch((AV *)array, (SSize_t)index, 1);
    char name[24];
    return named_element(aTHX_ awk, (HV *)array, (Text){name, (size_t)sprintf(name, "%zu", index)}, true);
}

size_t awk_split_into(pTHX_ Awk *awk, SV *array, Text text, const Splitter *splitter) {
    AV *table = SvTYPE(array) == SVt_PVAV ? (AV *)array : NULL;
    /* The text may belong to an element. A table's elements are overwritten, which is cheaper than making them anew. */
    awk_set_bytes(aTHX_ awk->result, text);
    text = awk_text_of(awk->result);
    if (table) clear_overflow(aTHX_ table);
    else awk_clear(aTHX_ array);

    size_t count = 0;
    for (size_t position = 0; position != SPLIT_DONE;) {
        Span spans[SPLIT_BATCH];
        size_t found = awk_split(awk, splitter, text, &position, spans, SPLIT_BATCH);
        for (size_t i = 0; i < found; i++) {
            SV *element = split_element(aTHX_ awk, array, ++count);
            awk_set_text(aTHX_ awk, element, awk_slice(text, spans[i]));
            awk_mark_input(aTHX_ element);
        }
    }
    if (table) {
        av_fill(table, (SSize_t)count);
        SvREFCNT_dec(AvARRAY(table)[0]);
        AvARRAY(table)[0] = NULL;
    }
    return count;
}
