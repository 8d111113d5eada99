/* Each thread's spare blocks. */
#include "storage.h"

__thread FxSpares fx_spares[FX_BLOCK_SIZES], fx_spare_buckets;

static void drop(FxSpares *spares)
{
    for (void *block; (block = spares->first); safefree(block))
        spares->first = *(void **)block;
    spares->count = 0;
}

void fx_drop_spares(void)
{
    for (size_t which = 0; which < FX_BLOCK_SIZES; which++)
        drop(&fx_spares[which]);
    drop(&fx_spare_buckets);
}
