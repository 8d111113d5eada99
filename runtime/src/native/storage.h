/* Making and freeing plain strings, arrays and hashes without perl's general routines.
 *
 * Small blocks are kept for the next use. Each came from perl's allocator, so perl may resize or free it as its own. */
#ifndef FX_STORAGE_H
#define FX_STORAGE_H

#include "unit.h"

/* Where perl keeps its free hash entries, and the bodies of hashes that have an iterator. */
#ifndef HE_ARENA_ROOT_IX
#define HE_ARENA_ROOT_IX SVt_NULL
#endif
#ifndef HVAUX_ARENA_ROOT_IX
#define HVAUX_ARENA_ROOT_IX SVt_IV
#endif

/* The sizes are 24, 40, 56...: what the C library's smallest chunks hold. */
#define FX_BLOCK_SIZES 8
#define FX_BLOCK_SIZE(which) ((size_t)(which) * 16 + 24)

/* A debugging perl ties each block to its interpreter. */
#ifdef PERL_TRACK_MEMPOOL
#define FX_SPARE_BLOCKS 0
#else
#define FX_SPARE_BLOCKS 256
#endif

typedef struct {
    void *first;
    int count;
} FxSpares;

extern __thread FxSpares fx_spares[FX_BLOCK_SIZES] __attribute__((tls_model("initial-exec")));

/* Frees this thread's spare blocks. */
void fx_drop_spares(void);

/* Rounds `*size` up to what the block holds. */
static inline void *fx_take_block(size_t *size)
{
    const size_t which = *size <= FX_BLOCK_SIZE(0) ? 0 : (*size - 9) / 16;
    if (which >= FX_BLOCK_SIZES)
        return safemalloc(*size);
    FxSpares *const spares = &fx_spares[which];
    void *const block = spares->first;
    *size = FX_BLOCK_SIZE(which);
    if (!block)
        return safemalloc(*size);
    spares->first = *(void **)block;
    spares->count--;
    return block;
}

/* The block holds at least `size` bytes. */
static inline void fx_give_block(void *block, size_t size)
{
    const size_t which = (size - FX_BLOCK_SIZE(0)) / 16;
    if (which >= FX_BLOCK_SIZES || fx_spares[which].count >= FX_SPARE_BLOCKS) {
        safefree(block);
        return;
    }
    *(void **)block = fx_spares[which].first;
    fx_spares[which].first = block;
    fx_spares[which].count++;
}

/* What the buckets of a new hash take. Perl's own hashes have just that much, so they are kept apart from strings. */
#define FX_FIRST_BUCKETS PERL_HV_ARRAY_ALLOC_BYTES(PERL_HASH_DEFAULT_HvMAX + 1)

extern __thread FxSpares fx_spare_buckets __attribute__((tls_model("initial-exec")));

/* Puts a head back on perl's free list. */
static inline void fx_plant(pTHX_ SV *sv)
{
    SvREFCNT(sv) = 0;
    SvANY(sv) = PL_sv_root;
    SvFLAGS(sv) = SVTYPEMASK;
    PL_sv_root = sv;
    PL_sv_count--;
}

/* The same for a head and its body, which is in the arena `root`. */
static inline void fx_plant_with_body(pTHX_ SV *sv, unsigned root)
{
    void **const body = (void **)((char *)SvANY(sv) + bodies_by_type[SvTYPE(sv)].offset);
    *body = PL_body_roots[root];
    PL_body_roots[root] = body;
    fx_plant(aTHX_ sv);
}

static inline Size_t *fx_owners_of(const HEK *key)
{
    return &((struct shared_he *)((char *)key - offsetof(struct shared_he, shared_he_hek)))->shared_he_he.he_valu.hent_refcount;
}

static inline void fx_release_key(pTHX_ HEK *key)
{
    if (LIKELY(*fx_owners_of(key) > 1))
        --*fx_owners_of(key);
    else
        Perl_unshare_hek(aTHX_ key);
}

/* Gives up the buffer of a scalar that has a body, and neither a reference nor an offset. */
static inline void fx_drop_buffer(pTHX_ SV *sv)
{
    if (!SvIsCOW(sv)) {
        if (SvLEN(sv) && SvPVX(sv))
            fx_give_block(SvPVX(sv), SvLEN(sv));
    } else if (SvIsCOW_shared_hash(sv)) {
        fx_release_key(aTHX_ SvSHARED_HEK_FROM_PV(SvPVX(sv)));
    } else if (SvLEN(sv) && CowREFCNT(sv)) {
        CowREFCNT(sv)--;
    } else if (SvLEN(sv)) {
        fx_give_block(SvPVX(sv), SvLEN(sv));
    }
    SvFLAGS(sv) &= ~(SVf_IsCOW | SVppv_STATIC);
    SvPV_set(sv, NULL);
    SvLEN_set(sv, 0);
    SvCUR_set(sv, 0);
}

/* Gives the scalar a body for a string, and no buffer that it shares. Its value is lost. False, with nothing changed,
 * where that takes perl. */
static inline bool fx_make_room_for_text(pTHX_ SV *sv)
{
    if (UNLIKELY(SvFLAGS(sv) & (FX_ENCUMBERED & ~SVf_IsCOW)))
        return false;
    if (SvTYPE(sv) < SVt_PV) {
        SvANY(sv) = (char *)S_new_body(aTHX_ SVt_PV) - bodies_by_type[SVt_PV].offset;
        SvFLAGS(sv) = (SvFLAGS(sv) & ~(SVTYPEMASK | FX_VALUE_FLAGS)) | SVt_PV;
        SvPV_set(sv, NULL);
        SvLEN_set(sv, 0);
        SvCUR_set(sv, 0);
    } else if (SvIsCOW(sv))
        fx_drop_buffer(aTHX_ sv);
    return true;
}

/* Copies of a few bytes cost less than the call. */
static inline void fx_copy_bytes(char *to, const char *from, size_t length)
{
    if (length > 16) {
        memcpy(to, from, length);
    } else if (length >= 8) {
        memcpy(to, from, 8);
        memcpy(to + length - 8, from + length - 8, 8);
    } else if (length >= 4) {
        memcpy(to, from, 4);
        memcpy(to + length - 4, from + length - 4, 4);
    } else if (length) {
        to[0] = from[0];
        to[length / 2] = from[length / 2];
        to[length - 1] = from[length - 1];
    }
}

/* `sv` has a body and no buffer. One more byte than perl needs leaves room for the count of those that share it. */
static inline void fx_give_bytes(SV *sv, const char *bytes, STRLEN length)
{
    size_t size = length + 2;
    char *const buffer = fx_take_block(&size);
    fx_copy_bytes(buffer, bytes, length);
    buffer[length] = '\0';
    SvPV_set(sv, buffer);
    SvCUR_set(sv, length);
    SvLEN_set(sv, size);
}

/* The same with a shared key, which is not one that came as UTF-8 and is kept as bytes. */
static inline void fx_give_key(SV *sv, HEK *key)
{
    ++*fx_owners_of(key);
    SvPV_set(sv, HEK_KEY(key));
    SvCUR_set(sv, HEK_LEN(key));
    SvFLAGS(sv) |= SVf_IsCOW;
}

static inline SV *fx_new_string(pTHX_ const char *bytes, STRLEN length, U32 utf8)
{
    SV *const sv = newSV_type(SVt_PV);
    SvFLAGS(sv) |= FX_POK | utf8;
    fx_give_bytes(sv, bytes, length);
    return sv;
}

static inline SV *fx_new_key(pTHX_ HEK *key)
{
    if (UNLIKELY(HEK_FLAGS(key)))
        return newSVhek(key);
    SV *const sv = newSV_type(SVt_PV);
    SvFLAGS(sv) |= FX_POK;
    fx_give_key(sv, key);
    return sv;
}

#endif
