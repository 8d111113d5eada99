/* What the slow paths of generated code share. */
#ifndef FX_NATIVE_H
#define FX_NATIVE_H

#include "storage.h"

/* Removes the entry at `place` from a hash that has no iterator, and hands over the count on its value. */
static inline SV *fx_unlink_entry(pTHX_ HV *hv, HE **place)
{
    HE *const entry = *place;
    SV *const value = HeVAL(entry);
    *place = HeNEXT(entry);
    HvTOTALKEYS(hv)--;
    if (HvSHAREKEYS(hv) && HeKLEN(entry) != HEf_SVKEY) {
        fx_release_key(aTHX_ HeKEY_hek(entry));
        HeNEXT(entry) = PL_body_roots[HE_ARENA_ROOT_IX];
        PL_body_roots[HE_ARENA_ROOT_IX] = entry;
    } else {
        HeVAL(entry) = NULL;
        Perl_hv_free_ent(aTHX_ hv, entry);
    }
    return value;
}

/* The entries of a large hash are all over memory. A walk that is at bucket `at ^ order` asks for them ahead of time. */
static inline void fx_prefetch_entries(HE *const *buckets, STRLEN at, STRLEN order, STRLEN max)
{
    if (max < 63)
        return;
    static const HE none;
    const HE *const near = buckets[((at + 12) ^ order) & max], *const entry = near ? near : &none;
    __builtin_prefetch(buckets[((at + 24) ^ order) & max]);
    __builtin_prefetch((const char *)HeKEY_hek(entry) - sizeof(Size_t));
    __builtin_prefetch(HeVAL(entry));
    __builtin_prefetch(HeNEXT(entry));
}

/* For perl's functions that work on the stack. `height` and `temps`: the tops of it and of the temporaries before. */

/* Writes some scalars and `count` items of `av` just above the top of the stack, and gives the first. */
SV **fx_spread_arguments(pTHX_ SV *av, IV first, IV count, int scalar_count, SV **scalars);
void fx_drop_results(pTHX_ SSize_t height, SSize_t temps);
/* The same, but keeps them as a private list of new scalars. */
SV *fx_take_results(pTHX_ SSize_t height, SSize_t temps);

/* Empties a hash that has no iterator, releasing its values. */
void fx_empty_hash(pTHX_ HV *hv);

/* `sv` is a string with a buffer of its own. */
static inline void fx_add_bytes(pTHX_ SV *sv, const char *bytes, STRLEN length)
{
    const STRLEN end = SvCUR(sv) + length;
    if (UNLIKELY(end + 1 >= SvLEN(sv)))
        sv_grow(sv, end + 2);
    char *const to = SvEND(sv);
    fx_copy_bytes(to, bytes, length);
    to[length] = '\0';
    SvCUR_set(sv, end);
}

/* Writes the digits so that they end just before `end`, and gives the first. Needs 21 bytes. */
char *fx_format_int(char *end, IV value);

#endif
