/* Where the values under some constant keys are, for the hashes that a loop has met (jit/passes/cache-fields.ts).
 *
 * A number field has no other owner, and the slot for its float holds its value even while it is an integer. */

#define FX_CACHE_BITS 6
#define FX_CACHED_KEYS 15

/* With number fields, the word after a row's values is null unless they are such, and the hash and its keys are plain. */
typedef struct {
    SV *hashes[1 << FX_CACHE_BITS];
    SV *values[1 << FX_CACHE_BITS][FX_CACHED_KEYS + 1];
} FxFieldCache;

FX_INLINE SV *fx_begin_cache(FxFieldCache *cache)
{
    memset(cache->hashes, 0, sizeof cache->hashes);
    return (SV *)cache;
}

/* A hash is in this slot or in its neighbour. */
FX_INLINE UV fx_cache_slot(SV *hv) { return (UV)hv * 0x9e3779b97f4a7c15u >> (64 - FX_CACHE_BITS); }

/* `numbers` has a bit for each key. */
FX_EXPORT SV *fx_cache_fields(pTHX_ FxFieldCache *cache, SV *hv, UV numbers, int count, SV *const *keys);

#define FX_CACHED_FIELDS(cache, hv, numbers, count, ...) \
    (!FX_LEAVES((cache)->hashes[fx_cache_slot(hv)] != (hv)) ? (SV *)(cache)->values[fx_cache_slot(hv)] \
     : (cache)->hashes[fx_cache_slot(hv) ^ 1] == (hv)       ? (SV *)(cache)->values[fx_cache_slot(hv) ^ 1] \
                                                            : fx_cache_fields(aTHX_ cache, hv, numbers, count, (SV *[]){__VA_ARGS__}))

FX_EXPORT void fx_put_field_slowly(pTHX_ SV *sv, NV value, NV left, NV right);

/* `raw` is the value but for the sign of a zero. */
FX_INLINE void fx_put_field(pTHX_ SV *sv, NV value, NV left, NV right, NV raw)
{
    if (FX_LEAVES(!fx_is_fraction(raw)) || FX_LEAVES(SvFLAGS(sv) & (SVp_IOK | SVp_POK)))
        fx_put_field_slowly(aTHX_ sv, value, left, right);
    else
        SvNV_set(sv, raw);
}
