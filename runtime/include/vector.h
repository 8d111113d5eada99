/* What vector loops are made of (jit/emit/vector.ts). The functions on lanes have no branches. */

#define FX_STRIP 256
#define FX_LEAST_VECTOR 12

FX_INLINE bool fx_lane_whole(NV x) { return (x == __builtin_trunc(x)) & (fabs(x) < FX_EXACT_LIMIT); }

/* Within these limits, no order of adding a strip's terms to the total overflows or leaves the small floats. */
FX_INLINE bool fx_is_int_term(IV x) { return (x >= -((IV)1 << 53)) & (x < (IV)1 << 53); }
FX_INLINE bool fx_is_int_total(IV x) { return x >= -((IV)1 << 62) && x < (IV)1 << 62; }
FX_INLINE bool fx_is_float_term(NV x) { return fabs(x) < 1e12; }
FX_INLINE bool fx_is_float_total(NV x) { return fabs(x) < 5e14; }

/* Whether `place` is fewer than `count` values before `stored`. */
FX_INLINE bool fx_lies_behind(const void *place, const void *stored, IV count, bool or_at)
{
    const UV distance = (UV)stored - (UV)place;
    return distance < count * sizeof(FxWord) && (distance != 0 || or_at);
}

/* A hint that all threads share, and that only decides which code gives the result. */
FX_INLINE bool fx_recall_hint(const bool *hint) { return __atomic_load_n(hint, __ATOMIC_RELAXED); }

FX_INLINE void fx_keep_hint(bool *hint, bool value)
{
    if (fx_recall_hint(hint) != value)
        __atomic_store_n(hint, value, __ATOMIC_RELAXED);
}

FX_INLINE void fx_put_flags(U8 *flags, const IV *whole, IV any, IV count)
{
    if (!any)
        memset(flags, 0, count);
    for (IV n = 0; any && n < count; n++)
        flags[n] = (U8)whole[n];
}
