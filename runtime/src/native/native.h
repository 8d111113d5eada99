/* What the slow paths of generated code share. */
#ifndef FX_NATIVE_H
#define FX_NATIVE_H

#include "unit.h"

/* Where perl keeps its free hash entries. */
#ifndef HE_ARENA_ROOT_IX
#define HE_ARENA_ROOT_IX SVt_NULL
#endif

/* Empties a hash that has no iterator, releasing its values. */
void fx_empty_hash(pTHX_ HV *hv);

/* Writes the digits so that they end just before `end`, and gives the first. Needs 21 bytes. */
char *fx_format_int(char *end, IV value);

#endif
