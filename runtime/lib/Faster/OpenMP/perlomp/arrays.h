/* Measures Perl arrays and copies them into C arrays. Call these on perl's own thread, outside parallel regions. */
#ifndef PERLOMP_ARRAYS_H
#define PERLOMP_ARRAYS_H

#include "environment.h"

/* Below this many elements, starting threads costs more than the copy. */
#define PERLOMP_PARALLEL_FROM 50000
/* The row number of a one-dimensional array. */
#define PERLOMP_FLAT (-1)

typedef enum { PERLOMP_FLOAT, PERLOMP_INT, PERLOMP_STRING } perlomp_kind;

typedef struct {
    perlomp_kind kind;
    void *out;
    /* How many elements of `out` are filled, and so how many strings to free if the copy dies. */
    size_t filled;
} perlomp_copy;

static inline AV *perlomp_array_or_null(pTHX_ SV *reference)
{
    if (!reference)
        return NULL;
    SvGETMAGIC(reference);
    return SvROK(reference) && SvTYPE(SvRV(reference)) == SVt_PVAV ? (AV *)SvRV(reference) : NULL;
}

static inline SV *perlomp_element(pTHX_ AV *array, SSize_t index)
{
    SV **slot = av_fetch(array, index, 0);
    return slot ? *slot : &PL_sv_undef;
}

static inline int perlomp_length(pTHX_ AV *array)
{
    SSize_t length = av_len(array) + 1;
    if (length > INT_MAX)
        croak("Expected an array of at most %d elements", INT_MAX);
    return (int)length;
}

static inline AV *perlomp_counted_array(pTHX_ SV *reference)
{
    AV *array = perlomp_array_or_null(aTHX_ reference);
    if (!array)
        croak("Expected an array reference%s", reference && SvROK(reference) ? ", but got a different reference type" : "");
    return array;
}

static inline int PerlOMP_1D_Array_NUM_ELEMENTS(SV *reference)
{
    dTHX;
    return perlomp_length(aTHX_ perlomp_counted_array(aTHX_ reference));
}

static inline int PerlOMP_2D_AoA_NUM_ROWS(SV *reference)
{
    return PerlOMP_1D_Array_NUM_ELEMENTS(reference);
}

static inline int PerlOMP_2D_AoA_NUM_COLS(SV *reference)
{
    dTHX;
    SV *first = perlomp_element(aTHX_ perlomp_counted_array(aTHX_ reference), 0);
    AV *row = perlomp_array_or_null(aTHX_ first);
    if (!row)
        croak(SvROK(first) ? "First row is not an array reference" : "First element is not a valid array reference");
    return perlomp_length(aTHX_ row);
}

/* Dies with "Expected WHAT at array[row][column]", and shows the value if there is one. */
static inline void perlomp_refuse(pTHX_ const char *what, int row, int column, SV *found)
{
    SV *message = sv_2mortal(newSVpvf("Expected %s at array", what));
    if (row != PERLOMP_FLAT)
        sv_catpvf(message, "[%d]", row);
    sv_catpvf(message, "[%d]", column);
    if (found)
        sv_catpvf(message, ", but got '%" SVf_(40) "'", SVfARG(found));
    croak_sv(message);
}

/* False for NaN too. A fraction is cut off, as by Perl's int. */
static inline bool perlomp_fits_int(NV value)
{
    return value > (NV)INT_MIN - 1 && value < (NV)INT_MAX + 1;
}

static inline void perlomp_copy_element(pTHX_ perlomp_copy *copy, SV *element, int row, int column)
{
    /* The copy is read once here, and has no magic. */
    if (SvGMAGICAL(element))
        element = sv_mortalcopy(element);
    if (!SvOK(element))
        perlomp_refuse(aTHX_ "value", row, column, NULL);

    if (copy->kind == PERLOMP_STRING) {
        char *text = strdup(SvPV_nolen(element));
        if (!text)
            croak("Out of memory while copying strings");
        ((char **)copy->out)[copy->filled++] = text;
        return;
    }

    if (!SvNIOK(element) && !(SvROK(element) ? SvAMAGIC(element) : looks_like_number(element)))
        perlomp_refuse(aTHX_ "a number", row, column, element);
    /* SvNV would mark an integer as a float, which the VERIFY functions can see. */
    NV value = SvIOK(element) && !SvNOK(element) && !SvIsUV(element) ? (NV)SvIVX(element) : SvNV(element);
    if (copy->kind == PERLOMP_FLOAT)
        ((float *)copy->out)[copy->filled++] = (float)value;
    else if (perlomp_fits_int(value))
        ((int *)copy->out)[copy->filled++] = (int)value;
    else
        perlomp_refuse(aTHX_ "a number that fits in an int", row, column, element);
}

static inline void perlomp_copy_row(pTHX_ perlomp_copy *copy, AV *array, int row, int count)
{
    for (int column = 0; column < count; column++)
        perlomp_copy_element(aTHX_ copy, perlomp_element(aTHX_ array, column), row, column);
}

/* Safe on any thread while perl's own waits: only reads memory. False if the element needs perl, or is an error. */
static inline bool perlomp_copy_plain(const perlomp_copy *copy, SV *element, size_t index)
{
    if (!element || SvGMAGICAL(element) || !SvNIOK(element) || SvIsUV(element))
        return false;
    NV value = SvNOK(element) ? SvNVX(element) : (NV)SvIVX(element);
    if (copy->kind == PERLOMP_FLOAT)
        ((float *)copy->out)[index] = (float)value;
    else if (perlomp_fits_int(value))
        ((int *)copy->out)[index] = (int)value;
    else
        return false;
    return true;
}

static inline bool perlomp_worth_threads(const perlomp_copy *copy, AV *array, int length, int width)
{
    return copy->kind != PERLOMP_STRING && (size_t)length * (size_t)width >= PERLOMP_PARALLEL_FROM &&
           !SvRMAGICAL(array) && AvFILLp(array) + 1 >= length;
}

/* When either of the next two returns false, the serial copy starts again and reports what is wrong. */
static inline bool perlomp_parallel_1d(const perlomp_copy *copy, AV *array, int count)
{
    if (!perlomp_worth_threads(copy, array, count, 1))
        return false;
    int plain = 1;
#pragma omp parallel for schedule(static) reduction(& : plain)
    for (int i = 0; i < count; i++)
        plain &= perlomp_copy_plain(copy, AvARRAY(array)[i], (size_t)i);
    return plain;
}

static inline AV *perlomp_plain_row(SV *element)
{
    if (!element || SvGMAGICAL(element) || !SvROK(element))
        return NULL;
    SV *row = SvRV(element);
    return SvTYPE(row) == SVt_PVAV && !SvRMAGICAL(row) ? (AV *)row : NULL;
}

static inline bool perlomp_parallel_2d(const perlomp_copy *copy, AV *table, int rows, int columns)
{
    if (!perlomp_worth_threads(copy, table, rows, columns))
        return false;
    AV *first = perlomp_plain_row(AvARRAY(table)[0]);
    if (!first || AvFILLp(first) + 1 < columns)
        return false;
    int plain = 1;
#pragma omp parallel for schedule(static) reduction(& : plain)
    for (int i = 0; i < rows; i++) {
        AV *row = perlomp_plain_row(AvARRAY(table)[i]);
        plain &= row && AvFILLp(row) == AvFILLp(first);
        for (int j = 0; plain && j < columns; j++)
            plain &= perlomp_copy_plain(copy, AvARRAY(row)[j], (size_t)i * (size_t)columns + (size_t)j);
    }
    return plain;
}

static inline void perlomp_copy_rows(pTHX_ perlomp_copy *copy, AV *table, int rows, int columns)
{
    int width = 0;
    for (int i = 0; i < rows; i++) {
        AV *row = perlomp_array_or_null(aTHX_ perlomp_element(aTHX_ table, i));
        if (!row)
            croak("Expected arrayref at array[%d]", i);
        int length = perlomp_length(aTHX_ row);
        if (i == 0)
            width = length;
        if (length != width && length < columns)
            croak("Expected value at array[%d][%d]: the array is ragged, row 0 has %d elements", i, length, width);
        if (length != width)
            croak("Expected rows of one length: the array is ragged, row 0 has %d elements and row %d has %d", width, i,
                  length);
        perlomp_copy_row(aTHX_ copy, row, i, columns);
    }
}

static inline void perlomp_abandon(pTHX_ void *data)
{
    PERL_UNUSED_CONTEXT;
    const perlomp_copy *copy = (const perlomp_copy *)data;
    for (size_t i = 0; copy->kind == PERLOMP_STRING && i < copy->filled; i++)
        free(((char **)copy->out)[i]);
}

static inline void perlomp_convert(SV *reference, bool flat, int rows, int columns, perlomp_kind kind, void *out,
                                   bool threads)
{
    dTHX;
    AV *array = perlomp_array_or_null(aTHX_ reference);
    if (!array)
        croak("Expected Arrayref");
    if (rows < 0 || columns < 0)
        croak("Expected a size that is not negative");
    perlomp_copy copy = {kind, out, 0};
    if (threads) {
        perlomp_update_basic();
        if (flat ? perlomp_parallel_1d(&copy, array, columns) : perlomp_parallel_2d(&copy, array, rows, columns))
            return;
    }
    ENTER;
    if (kind == PERLOMP_STRING) {
        /* Strings are collected apart: when perl unwinds a croak, a mortal `out` is gone before they can be freed. */
        char **strings;
        Newx(strings, (size_t)rows * (size_t)columns + 1, char *);
        SAVEFREEPV(strings);
        copy.out = strings;
    }
    SAVEDESTRUCTOR_X(perlomp_abandon, &copy);
    if (flat)
        perlomp_copy_row(aTHX_ &copy, array, PERLOMP_FLAT, columns);
    else
        perlomp_copy_rows(aTHX_ &copy, array, rows, columns);
    if (copy.out != out && copy.filled > 0)
        memcpy(out, copy.out, copy.filled * sizeof(char *));
    copy.filled = 0;
    LEAVE;
}

/* PerlOMP_1D_Array_TO_1D_{FLOAT,INT,STRING}_ARRAY and PerlOMP_2D_AoA_TO_2D_..._ARRAY, each also with the suffix _r. */
#define PERLOMP_CONVERSIONS(KIND, TYPE, SUFFIX, THREADS)                                                       \
    static inline void PerlOMP_1D_Array_TO_1D_##KIND##_ARRAY##SUFFIX(SV *reference, int count, TYPE out[])     \
    {                                                                                                          \
        perlomp_convert(reference, true, 1, count, PERLOMP_##KIND, out, THREADS);                              \
    }                                                                                                          \
    static inline void PerlOMP_2D_AoA_TO_2D_##KIND##_ARRAY##SUFFIX(SV *reference, int rows, int columns,       \
                                                                   TYPE out[][columns])                        \
    {                                                                                                          \
        perlomp_convert(reference, false, rows, columns, PERLOMP_##KIND, out, THREADS);                        \
    }

PERLOMP_CONVERSIONS(FLOAT, float, , false)
PERLOMP_CONVERSIONS(FLOAT, float, _r, true)
PERLOMP_CONVERSIONS(INT, int, , false)
PERLOMP_CONVERSIONS(INT, int, _r, true)
PERLOMP_CONVERSIONS(STRING, char *, , false)
PERLOMP_CONVERSIONS(STRING, char *, _r, true)

/* Heap memory that perl frees at the end of the calling statement, even if the function croaks. */
static inline void *PerlOMP_TEMPORARY(size_t bytes)
{
    dTHX;
    return SvPVX(sv_2mortal(newSV(bytes ? bytes : 1)));
}

#endif
