/* Sorting by keys that are computed once for each item.
 *
 * Most comparators are a chain of `KEY($a) <=> KEY($b) or ...`, where KEY only reads. If every key is a plain number or
 * string, that is a consistent order, and any stable sort gives what perl's does. Otherwise perl sorts. */
#ifndef FX_SORT_H
#define FX_SORT_H

#include "unit.h"

#define FX_SORT_TERMS 4
#define FX_SORT_STEPS 4

/* In a path, NULL stands for the item. */
typedef struct {
    bool hash;
    bool constant; /* an array's index is `position` */
    SV *key;
    IV position;
} FxSortStep;

typedef enum { FX_SORT_AS_IS, FX_SORT_LENGTH, FX_SORT_COUNT, FX_SORT_ABS, FX_SORT_LOWER, FX_SORT_UPPER } FxSortFunction;

typedef struct {
    SV *start;
    bool from_container; /* `start` is an array or a hash, and not a reference to one */
    int step_count;
    FxSortStep steps[FX_SORT_STEPS];
    FxSortFunction function;
} FxSortPath;

typedef struct {
    enum { FX_SORT_NUMBERS, FX_SORT_INTEGERS, FX_SORT_TEXT } kind;
    bool descending;
    FxSortPath path;
} FxSortTerm;

typedef struct {
    int count;
    bool has_block;
    FxSortTerm terms[FX_SORT_TERMS];
} FxSortOrder;

typedef struct {
    const U8 *text;
    union {
        STRLEN length;
        NV number;
    };
} FxSortKey;

/* comparator.c: false if the sort, which is about to run, has no such order. */
bool fx_read_order(pTHX_ const OP *sort, FxSortOrder *order);

/* keys.c: fills a row of keys for each item. False if a comparison could warn, run code or change what it reads. */
bool fx_find_keys(pTHX_ const FxSortOrder *order, SV *const *items, size_t count, FxSortKey *keys);

/* merge.c */
void fx_sort_by_keys(const FxSortOrder *order, SV **items, size_t count, const FxSortKey *keys);

/* op.c: does all that PL_op, a sort, would do. False, with its operands untouched, where perl must. */
bool fx_sort(pTHX);

#endif
