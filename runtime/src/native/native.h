/* What the slow paths of generated code share. */
#ifndef FX_NATIVE_H
#define FX_NATIVE_H

#include "unit.h"

/* Where perl keeps its free hash entries. */
#ifndef HE_ARENA_ROOT_IX
#define HE_ARENA_ROOT_IX SVt_NULL
#endif

/* Removes the entry at `place` from a hash that has no iterator, and hands over the count on its value. */
static inline SV *fx_unlink_entry(pTHX_ HV *hv, HE **place)
{
    HE *const entry = *place;
    SV *const value = HeVAL(entry);
    struct shared_he *const shared = (void *)((char *)HeKEY_hek(entry) - offsetof(struct shared_he, shared_he_hek));
    *place = HeNEXT(entry);
    HvTOTALKEYS(hv)--;
    if (HvSHAREKEYS(hv) && HeKLEN(entry) != HEf_SVKEY && shared->shared_he_he.he_valu.hent_refcount > 1) {
        shared->shared_he_he.he_valu.hent_refcount--;
        HeNEXT(entry) = PL_body_roots[HE_ARENA_ROOT_IX];
        PL_body_roots[HE_ARENA_ROOT_IX] = entry;
    } else {
        HeVAL(entry) = NULL;
        Perl_hv_free_ent(aTHX_ hv, entry);
    }
    return value;
}

/* Empties a hash that has no iterator, releasing its values. */
void fx_empty_hash(pTHX_ HV *hv);

/* Writes the digits so that they end just before `end`, and gives the first. Needs 21 bytes. */
char *fx_format_int(char *end, IV value);

#endif
