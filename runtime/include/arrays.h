/* Arrays that are neither tied nor read-only. */

FX_INLINE bool fx_is_array(SV *av)
{
    const U32 form = SvFLAGS(av) & (SVTYPEMASK | FX_MAGICAL | FX_LOCKED);
    return LIKELY(form == SVt_PVAV) || (form == (SVt_PVAV | SVs_RMG) && fx_has_quiet_magic(av));
}

FX_INLINE bool fx_derefs_to_array(SV *av)
{
    return LIKELY((SvFLAGS(av) & (SVTYPEMASK | FX_MAGICAL | FX_LOCKED | SVs_OBJECT)) == SVt_PVAV) ||
           (fx_is_array(av) && fx_derefs_plainly(av));
}

FX_INLINE bool fx_owns_elements(SV *av)
{
    return AvREAL(av);
}

FX_INLINE SV *fx_item(SV *av, IV index)
{
    return (UV)index < (UV)(AvFILLp(av) + 1) ? AvARRAY(av)[index] : NULL;
}

FX_EXPORT bool fx_is_placeholder(SV *item);

FX_INLINE bool fx_item_exists(SV *item)
{
    return item && (LIKELY(!SvMAGICAL(item)) || !fx_is_placeholder(item));
}

FX_EXPORT void fx_grow_array(pTHX_ SV *av, IV index);
FX_EXPORT SV *fx_add_item(pTHX_ SV *av, IV index);

FX_INLINE SV *fx_make_item(pTHX_ SV *av, IV index)
{
    SV *const item = fx_item(av, index);
    return item ? item : fx_add_item(aTHX_ av, index);
}

FX_INLINE void fx_append(pTHX_ SV *av, SV *item)
{
    if (UNLIKELY(AvFILLp(av) >= AvMAX(av)))
        fx_grow_array(aTHX_ av, AvFILLp(av) + 1);
    AvARRAY(av)[++AvFILLp(av)] = item;
}

/* The caller has taken the element. */
FX_INLINE void fx_drop_first(SV *av)
{
    if (AvFILLp(av) < 0)
        return;
    if (AvREAL(av))
        *AvARRAY(av) = NULL;
    AvARRAY(av)++;
    AvMAX(av)--;
    AvFILLp(av)--;
}

FX_INLINE void fx_drop_last(SV *av)
{
    if (AvFILLp(av) >= 0)
        AvARRAY(av)[AvFILLp(av)--] = NULL;
}

FX_EXPORT SV *fx_new_array(pTHX_ IV capacity);
FX_EXPORT bool fx_has_plain_items(SV *av, IV first, IV count);
FX_EXPORT bool fx_has_printable_items(SV *av, IV first, IV count);
FX_EXPORT bool fx_is_number_span(SV *av, IV first, IV count);
FX_EXPORT void fx_append_items(pTHX_ SV *av, SV *source, IV first, IV count, bool reversed);
FX_EXPORT void fx_append_range(pTHX_ SV *av, IV first, IV last);
/* Takes over the count on `item`. */
FX_EXPORT void fx_append_repeat(pTHX_ SV *av, SV *item, IV count);
/* A private list holds a count on each alias, and a copy of each op's target. */
FX_EXPORT void fx_collect(pTHX_ SV *list, SV *item);
FX_EXPORT void fx_collect_items(pTHX_ SV *list, SV *av, IV first, IV count, bool reversed, bool lvalue);
FX_EXPORT SV *fx_make_list(pTHX_ SV *blank, int count, SV **items);
/* Takes the items above the last mark, and the mark, from the real stack. */
FX_EXPORT void fx_collect_marked(pTHX_ SV *list);
FX_EXPORT void fx_collect_hash(pTHX_ SV *list, SV *hv, bool keys);
FX_EXPORT void fx_move_items(pTHX_ SV *av, SV *list);
FX_EXPORT void fx_prepend(pTHX_ SV *av, SV *item);
/* Assigns to `$#array`. */
FX_EXPORT void fx_resize(pTHX_ SV *av, IV fill);
FX_EXPORT void fx_adopt(pTHX_ SV *av, SV *fresh);
FX_EXPORT void fx_copy_array(pTHX_ SV *av, SV *source);
FX_EXPORT void fx_copy_span(pTHX_ SV *av, IV at, SV *source, IV first, IV count, bool reversed);
FX_EXPORT void fx_splice(pTHX_ SV *av, IV first, IV count, SV *list, bool reversed);
/* Sorts a private list as the op would. False, with nothing changed, where perl must. */
FX_EXPORT bool fx_sort_list(pTHX_ OP *op, COP *statement, SV *pad, SV *list);
/* A new private list of the elements of an array or a hash under some items of `keys`. False where perl might warn. */
FX_EXPORT bool fx_slice(pTHX_ SV *container, SV *keys, IV first, IV count, bool lvalue, SV **list);
