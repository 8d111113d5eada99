/* A stable merge sort. Each record begins with 192 bits of its keys, which decide most comparisons. */
#include "sort.h"

#define SHORT_RUN 6
#define WORDS 3

typedef struct {
    U64 high, middle, low;
    size_t index;
} Record;

typedef struct {
    const FxSortOrder *order;
    const FxSortKey *keys;
} Table;

static inline U8 fold(const FxSortTerm *term, U8 byte)
{
    return term->path.function == FX_SORT_LOWER ? toLOWER(byte) : term->path.function == FX_SORT_UPPER ? toUPPER(byte) : byte;
}

/* A word that sorts as the number does, or as the eight bytes of text from `offset` do. */
static inline U64 word_of(const FxSortTerm *term, const FxSortKey *key, size_t offset)
{
    U64 word = 0;
    if (term->kind == FX_SORT_TEXT) {
        for (size_t n = offset; n < offset + 8 && n < key->length; n++)
            word |= (U64)fold(term, key->text[n]) << (56 - 8 * (n - offset));
    } else {
        const double number = key->number + 0.0; /* no negative zero */
        memcpy(&word, &number, sizeof word);
        word = word >> 63 ? ~word : word | (U64)1 << 63;
    }
    return term->descending ? ~word : word;
}

static int compare_keys(const FxSortTerm *term, const FxSortKey *x, const FxSortKey *y)
{
    if (term->kind != FX_SORT_TEXT)
        return (x->number > y->number) - (x->number < y->number);
    const size_t common = x->length < y->length ? x->length : y->length;
    int order = term->path.function == FX_SORT_AS_IS ? memcmp(x->text, y->text, common) : 0;
    for (size_t n = 0; term->path.function != FX_SORT_AS_IS && !order && n < common; n++)
        order = fold(term, x->text[n]) - fold(term, y->text[n]);
    return order ? order : (x->length > y->length) - (x->length < y->length);
}

static bool breaks_tie(const Table *table, size_t x, size_t y)
{
    const int count = table->order->count;
    for (int n = 0; n < count; n++) {
        const FxSortTerm *const term = &table->order->terms[n];
        const int order = compare_keys(term, &table->keys[x * count + n], &table->keys[y * count + n]);
        if (order)
            return (order < 0) != term->descending;
    }
    return false;
}

/* A table without keys says that the words are all there is to compare. */
static inline bool precedes(const Table *table, const Record *x, const Record *y)
{
    if (UNLIKELY(!((x->high ^ y->high) | (x->middle ^ y->middle) | (x->low ^ y->low))) && table->keys)
        return breaks_tie(table, x->index, y->index);
    const bool in_rest = (x->middle < y->middle) | ((x->middle == y->middle) & (x->low < y->low));
    return (x->high < y->high) | ((x->high == y->high) & in_rest);
}

static void insertion_sort(const Table *table, Record *records, size_t count)
{
    for (size_t next = 1; next < count; next++) {
        const Record record = records[next];
        size_t at = next;
        for (; at && precedes(table, &record, &records[at - 1]); at--)
            records[at] = records[at - 1];
        records[at] = record;
    }
}

/* `spare` has room for half of the records. */
static void merge_sort(const Table *table, Record *records, size_t count, Record *spare)
{
    if (count <= SHORT_RUN)
        return insertion_sort(table, records, count);
    const size_t half = count / 2;
    merge_sort(table, records, half, spare);
    merge_sort(table, records + half, count - half, spare);
    if (!precedes(table, &records[half], &records[half - 1]))
        return;
    const Record *left = memcpy(spare, records, half * sizeof *spare), *right = records + half;
    const Record *const left_end = left + half, *const right_end = records + count;
    while (left < left_end && right < right_end) {
        const bool takes_right = precedes(table, right, left);
        const Record *const both[] = {left, right};
        *records++ = *both[takes_right];
        right += takes_right;
        left += !takes_right;
    }
    memcpy(records, left, (left_end - left) * sizeof *left);
}

/* A number takes one word, and a text all that are left. */
static Record record_of(const FxSortOrder *order, const FxSortKey *row, size_t index)
{
    U64 words[WORDS] = {0};
    for (int word = 0, term = 0; word < WORDS && term < order->count; word++) {
        words[word] = word_of(&order->terms[term], &row[term], 8 * (word - term));
        term += order->terms[term].kind != FX_SORT_TEXT;
    }
    return (Record){words[0], words[1], words[2], index};
}

void fx_sort_by_keys(const FxSortOrder *order, SV **items, size_t count, const FxSortKey *keys)
{
    bool only_words = order->count <= WORDS;
    for (int n = 0; n < order->count; n++)
        only_words &= order->terms[n].kind != FX_SORT_TEXT;
    Record *const records = safemalloc((count + count / 2 + 1) * sizeof *records);
    for (size_t n = 0; n < count; n++)
        records[n] = record_of(order, keys + n * order->count, n);
    merge_sort(&(Table){order, only_words ? NULL : keys}, records, count, records + count);
    SV **const unsorted = memcpy(records + count, items, count * sizeof *items);
    for (size_t n = 0; n < count; n++)
        items[n] = unsorted[records[n].index];
    safefree(records);
}
