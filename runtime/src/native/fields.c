/* Filling a loop's cache of hash fields. */
#include "native.h"

static void mirror_integer(pTHX_ SV *sv)
{
    SvUPGRADE(sv, SVt_PVNV);
    SvNV_set(sv, (NV)SvIVX(sv));
}

static bool make_number_field(pTHX_ SV *sv)
{
    NV value;
    if (!sv || !fx_is_private(sv) || sv == GvSV(PL_defgv) || !fx_load_number(sv, &value))
        return false;
    if (!SvNOKp(sv))
        mirror_integer(aTHX_ sv);
    return fx_to_bits(SvNVX(sv)) == fx_to_bits(value);
}

SV *fx_cache_fields(pTHX_ FxFieldCache *cache, SV *hv, UV numbers, int count, SV *const *keys)
{
    const UV first = fx_cache_slot(hv), slot = cache->hashes[first] && !cache->hashes[first ^ 1] ? first ^ 1 : first;
    SV **const values = cache->values[slot];
    cache->hashes[slot] = values[count] = hv;
    if (numbers && (!fx_derefs_to_hash(hv) || HvHASKFLAGS(hv)))
        values[count] = NULL;
    for (int n = 0; n < count && values[count]; n++) {
        values[n] = fx_find_key(hv, (HEK *)keys[n]);
        if (numbers >> n & 1 && !make_number_field(aTHX_ values[n]))
            values[count] = NULL;
    }
    return (SV *)values;
}

void fx_put_field_slowly(pTHX_ SV *sv, NV value, NV left, NV right)
{
    fx_set_number(aTHX_ sv, value, left, right);
    if (SvIOK(sv))
        mirror_integer(aTHX_ sv);
}
