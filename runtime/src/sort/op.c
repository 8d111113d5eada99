/* What perl's sort does around the sorting: its operands, `reverse sort`, and an array that is sorted in place. */
#include "sort.h"

/* Perl is as quick with a shorter list and no block. */
#define SHORTEST 12

/* In place, perl replaces an element that has another owner with a copy. */
static bool stay_as_they_are(SV *const *items, size_t count, bool in_place)
{
    for (size_t n = 0; n < count; n++) {
        const SV *const item = items[n];
        if (!item || SvIS_FREED(item) || (in_place && (SvREFCNT(item) > 1 || SvWEAKREF(item))))
            return false;
    }
    return true;
}

static void reverse(SV **first, SV **last)
{
    for (; first < last; first++, last--) {
        SV *const item = *first;
        *first = *last;
        *last = item;
    }
}

static bool sort_items(pTHX_ const OP *op, SV **items, size_t count, bool in_place)
{
    FxSortOrder order;
    if (!fx_read_order(aTHX_ op, &order) || !stay_as_they_are(items, count, in_place))
        return false;
    for (size_t n = 0; order.has_block && !in_place && n < count; n++)
        if (SvPADTMP(items[n]))
            items[n] = sv_mortalcopy(items[n]);

    dSAVE_ERRNO;
    FxSortKey *const keys = safemalloc(count * order.count * sizeof *keys);
    const bool found = fx_find_keys(aTHX_ &order, items, count, keys);
    if (found)
        fx_sort_by_keys(&order, items, count, keys);
    safefree(keys);
    RESTORE_ERRNO;
    if (found && op->op_private & OPpSORT_REVERSE)
        reverse(items, items + count - 1);
    return found;
}

bool fx_sort(pTHX)
{
    const OP *const op = PL_op;
    SV **const mark = PL_stack_base + TOPMARK;
    SV *const array = op->op_private & OPpSORT_INPLACE ? *PL_stack_sp : NULL;
    if (GIMME_V != G_LIST || (array && (SvFLAGS(array) & (FX_MAGICAL | FX_LOCKED) || !AvREAL(array))))
        return false;
    SV **const items = array ? AvARRAY(array) : mark + 1;
    const size_t count = array ? AvFILLp(array) + 1 : PL_stack_sp - mark;
    if (count < (op->op_flags & OPf_STACKED ? 2 : SHORTEST) || !sort_items(aTHX_ op, items, count, array != NULL))
        return false;
    for (size_t n = 0; n < count; n++)
        SvTEMP_off(items[n]);
    PL_markstack_ptr -= array ? 2 : 1;
    if (array)
        PL_stack_sp = mark;
    return true;
}

bool fx_sort_list(pTHX_ OP *op, COP *statement, SV *pad, SV *list)
{
    const size_t count = AvFILLp(list) + 1;
    if (count < (op->op_flags & OPf_STACKED ? 2 : 1))
        return true;
    COP *const outer_statement = PL_curcop;
    SV **const outer_pad = PL_curpad;
    PL_curcop = statement;
    PL_curpad = AvARRAY(pad);
    const bool sorted = sort_items(aTHX_ op, AvARRAY(list), count, false);
    PL_curpad = outer_pad;
    PL_curcop = outer_statement;
    return sorted;
}
