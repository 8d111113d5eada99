/* Checks of an array's shape and of how perl stores its elements. Each returns or croaks. */
#ifndef PERLOMP_VERIFY_H
#define PERLOMP_VERIFY_H

#include "arrays.h"

static inline bool perlomp_is_kind(pTHX_ SV *element, perlomp_kind kind)
{
    SvGETMAGIC(element);
    if (kind == PERLOMP_FLOAT)
        return SvNOK(element);
    if (kind == PERLOMP_STRING)
        return SvPOK(element) || !SvNIOK(element);
    /* The difference is NaN for an infinity. */
    return SvIOK(element) || (SvNOK(element) && SvNVX(element) - Perl_floor(SvNVX(element)) == 0);
}

static inline void perlomp_verify_row(pTHX_ AV *array, int row, perlomp_kind kind)
{
    const char *name = kind == PERLOMP_FLOAT ? "float" : kind == PERLOMP_INT ? "integer" : "string";
    int length = perlomp_length(aTHX_ array);
    for (int i = 0; i < length; i++) {
        if (perlomp_is_kind(aTHX_ perlomp_element(aTHX_ array, i), kind))
            continue;
        if (row == PERLOMP_FLAT)
            croak("Expected all elements to be %s at index %d", name, i);
        croak("Expected all elements to be %s at [%d][%d]", name, row, i);
    }
}

static inline AV *perlomp_verified_array(pTHX_ SV *reference, int dimensions)
{
    AV *array = perlomp_array_or_null(aTHX_ reference);
    if (!array)
        croak("Expected a %dD array reference", dimensions);
    return array;
}

static inline AV *perlomp_verified_row(pTHX_ AV *table, int index)
{
    AV *row = perlomp_array_or_null(aTHX_ perlomp_element(aTHX_ table, index));
    if (!row)
        croak("Expected a 2D array with valid inner array references at index %d", index);
    return row;
}

static inline void PerlOMP_VERIFY_1D_Array(SV *reference)
{
    dTHX;
    perlomp_verified_array(aTHX_ reference, 1);
}

static inline void PerlOMP_VERIFY_2D_AoA(SV *reference)
{
    dTHX;
    AV *table = perlomp_verified_array(aTHX_ reference, 2);
    for (int i = 0, rows = perlomp_length(aTHX_ table); i < rows; i++)
        perlomp_verified_row(aTHX_ table, i);
}

static inline void perlomp_verify_1d(SV *reference, perlomp_kind kind)
{
    dTHX;
    perlomp_verify_row(aTHX_ perlomp_verified_array(aTHX_ reference, 1), PERLOMP_FLAT, kind);
}

static inline void perlomp_verify_2d(SV *reference, perlomp_kind kind)
{
    dTHX;
    PerlOMP_VERIFY_2D_AoA(reference);
    AV *table = perlomp_verified_array(aTHX_ reference, 2);
    for (int i = 0, rows = perlomp_length(aTHX_ table); i < rows; i++)
        perlomp_verify_row(aTHX_ perlomp_verified_row(aTHX_ table, i), i, kind);
}

static inline void PerlOMP_VERIFY_1D_FLOAT_ARRAY(SV *reference) { perlomp_verify_1d(reference, PERLOMP_FLOAT); }
static inline void PerlOMP_VERIFY_1D_INT_ARRAY(SV *reference) { perlomp_verify_1d(reference, PERLOMP_INT); }
static inline void PerlOMP_VERIFY_1D_STRING_ARRAY(SV *reference) { perlomp_verify_1d(reference, PERLOMP_STRING); }
static inline void PerlOMP_VERIFY_2D_FLOAT_ARRAY(SV *reference) { perlomp_verify_2d(reference, PERLOMP_FLOAT); }
static inline void PerlOMP_VERIFY_2D_INT_ARRAY(SV *reference) { perlomp_verify_2d(reference, PERLOMP_INT); }
static inline void PerlOMP_VERIFY_2D_STRING_ARRAY(SV *reference) { perlomp_verify_2d(reference, PERLOMP_STRING); }

#endif
