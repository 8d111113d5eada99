/* Proves, while a strip runs, that its parts are independent. A part claims a packed array before it uses it, and keeps
 * the old values before it writes, so a strip whose claims collide can be undone. */
#include "strip.h"

#include <sched.h>

enum { READ, SHARED, WRITTEN, SPLIT, SAVING };

#define STRIP_SHIFT 20

static UV claim_of(const FxPart *part, int kind, int index) { return part->strip->number << STRIP_SHIFT | kind << 16 | index; }
static bool is_stale(const FxPart *part, UV claim) { return claim >> STRIP_SHIFT != part->strip->number; }
static UV current_claim(FxPack *pack) { return __atomic_load_n(&pack->claim, __ATOMIC_ACQUIRE); }

static bool exchange(FxPack *pack, UV *old, UV claim)
{
    return __atomic_compare_exchange_n(&pack->claim, old, claim, false, __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE);
}

void fx_prepare_claims(FxPart *part, int index)
{
    part->reader = claim_of(part, READ, index);
    part->writer = claim_of(part, WRITTEN, index);
    part->shared = claim_of(part, SHARED, 0);
    part->saved = part->tables = 0;
    for (int split = 0; split < FX_MOST_SPLIT; split++)
        part->spans[split] = (FxSpan){IV_MAX, IV_MIN};
}

/* Follows the bytes that it describes. */
typedef struct {
    void *place;
    size_t size;
} Saved;

static size_t padded(size_t size) { return (size + 7) & ~(size_t)7; }

static bool save_bytes(FxUndo *undo, void *place, size_t size)
{
    const size_t end = undo->used + padded(size) + sizeof(Saved);
    if (end > undo->size) {
        char *const bytes = realloc(undo->bytes, end + undo->size);
        if (!bytes)
            return false;
        undo->bytes = bytes;
        undo->size += end;
    }
    memcpy(undo->bytes + undo->used, place, size);
    ((Saved *)(undo->bytes + end))[-1] = (Saved){place, size};
    undo->used = end;
    return true;
}

void fx_roll_back(FxUndo *undo)
{
    while (undo->used) {
        const Saved saved = ((Saved *)(undo->bytes + undo->used))[-1];
        undo->used -= sizeof saved + padded(saved.size);
        memcpy(saved.place, undo->bytes + undo->used, saved.size);
    }
}

static bool save(FxPart *part, SV *values, IV first, IV end)
{
    const FxPack *pack = fx_pack_of(values);
    first = first > 0 ? first : 0;
    end = end <= AvFILLp(pack->av) ? end : AvFILLp(pack->av) + 1;
    if (first >= end)
        return true;
    return save_bytes(part->undo, (FxWord *)values + first, (end - first) * sizeof(FxWord)) &&
           (pack->form != FX_PACK_NUMBERS || save_bytes(part->undo, pack->is_integer + first, end - first));
}

/* Rows are read through a table without a claim. */
static bool may_write(const FxPart *part, const FxPack *pack) { return !(pack->listed & part->tables); }

bool fx_claim_slowly(FxPart *part, SV *values, bool write)
{
    FxPack *const pack = fx_pack_of(values);
    for (UV old = current_claim(pack);;) {
        const bool unclaimed = is_stale(part, old);
        const bool only_read = (old & ~(UV)0xffff) == claim_of(part, READ, 0) || old == part->shared;
        if (write ? !(unclaimed || old == part->reader) || !may_write(part, pack) : !unclaimed && !only_read)
            return false;
        if (exchange(pack, &old, write ? part->writer : unclaimed ? part->reader : part->shared))
            return !write || save(part, values, 0, IV_MAX);
    }
}

bool fx_claim_range(FxPart *part, SV *values, int split, IV offset)
{
    if (part->saved >> split & 1)
        return true;
    FxPack *const pack = fx_pack_of(values);
    const UV wanted = claim_of(part, SPLIT, split);
    UV old = current_claim(pack);
    if (!may_write(part, pack) || !((is_stale(part, old) && exchange(pack, &old, wanted)) || old == wanted))
        return false;
    part->saved |= 1u << split;
    return save(part, values, part->first + offset, part->end + offset);
}

/* Where the parts will write is not known yet, so the first to come saves all, and the others wait for that. */
bool fx_claim_spans(FxPart *part, SV *values, int split)
{
    if (part->saved >> split & 1)
        return true;
    FxPack *const pack = fx_pack_of(values);
    const UV wanted = claim_of(part, SPLIT, split), saving = claim_of(part, SAVING, split);
    const double began = fx_seconds();
    UV old = current_claim(pack);
    if (!may_write(part, pack))
        return false;
    if (is_stale(part, old) && exchange(pack, &old, saving))
        __atomic_store_n(&pack->claim, save(part, values, 0, IV_MAX) ? wanted : part->writer, __ATOMIC_RELEASE);
    while ((old = current_claim(pack)) == saving)
        sched_yield();
    part->copying += fx_seconds() - began;
    part->saved |= (unsigned)(old == wanted) << split;
    return old == wanted;
}

/* The spans of the parts must all ascend, or all descend. */
bool fx_spans_overlap(const FxPart *parts, int count)
{
    for (int split = 0; split < FX_MOST_SPLIT; split++) {
        const FxSpan *last = NULL;
        bool ascend = true, descend = true;
        for (const FxPart *part = parts; part < parts + count; part++) {
            const FxSpan *span = &part->spans[split];
            if (span->low > span->high)
                continue;
            ascend &= !last || last->high < span->low;
            descend &= !last || last->low > span->high;
            last = span;
        }
        if (!ascend && !descend)
            return true;
    }
    return false;
}

static unsigned bit_of(const SV *av, int which) { return ((UV)av * 0x9e3779b97f4a7c15u) >> (which ? 48 : 32) & (FX_READ_BITS - 1); }

static bool has_bit(const U8 *read, unsigned bit) { return __atomic_load_n(&read[bit / 8], __ATOMIC_RELAXED) >> bit % 8 & 1; }

bool fx_note_read(FxPart *part, SV *av)
{
    for (int which = 0; which < 2; which++) {
        const unsigned bit = bit_of(av, which);
        if (!has_bit(part->strip->read, bit))
            __atomic_or_fetch(&part->strip->read[bit / 8], 1 << bit % 8, __ATOMIC_RELAXED);
    }
    return true;
}

bool fx_was_read(const U8 *read, const SV *av) { return has_bit(read, bit_of(av, 0)) && has_bit(read, bit_of(av, 1)); }
