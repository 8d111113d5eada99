/* Where the values under some constant keys are, for the hashes that a loop has met (jit/passes/cache-fields.ts). */

#define FX_CACHED_HASHES 32
#define FX_CACHED_KEYS 15

typedef struct {
    SV *hashes[FX_CACHED_HASHES];
    SV *values[FX_CACHED_HASHES][FX_CACHED_KEYS + 1];
} FxFieldCache;

FX_INLINE SV *fx_begin_cache(FxFieldCache *cache)
{
    memset(cache->hashes, 0, sizeof cache->hashes);
    return (SV *)cache;
}

/* Heads of scalars lie side by side, three words each. */
FX_INLINE UV fx_cache_slot(SV *hv) { return (UV)hv / sizeof(SV) % FX_CACHED_HASHES; }

FX_EXPORT SV *fx_cache_fields(FxFieldCache *cache, SV *hv, int count, SV *const *keys);

#define FX_CACHED_FIELDS(cache, hv, count, ...) \
    (LIKELY((cache)->hashes[fx_cache_slot(hv)] == (hv)) ? (SV *)(cache)->values[fx_cache_slot(hv)] \
                                                        : fx_cache_fields(cache, hv, count, (SV *[]){__VA_ARGS__}))
