/* A hash table from addresses to pointers. Keys are never dereferenced. A zeroed FxMap is empty. */
#ifndef FX_JIT_MAP_H
#define FX_JIT_MAP_H

#include <stddef.h>
#include <stdint.h>

typedef struct {
    const void *key;
    void *value;
} FxMapEntry;

typedef struct {
    FxMapEntry *entries;
    size_t mask, count;
} FxMap;

static inline size_t fx_address_hash(const void *address)
{
    return (size_t)((uint64_t)(uintptr_t)address * UINT64_C(0x9e3779b97f4a7c15) >> 36);
}

static inline void *fx_map_get(const FxMap *map, const void *key)
{
    if (!map->count)
        return NULL;
    size_t at = fx_address_hash(key) & map->mask;
    while (map->entries[at].key != key && map->entries[at].key)
        at = (at + 1) & map->mask;
    return map->entries[at].value;
}

/* Makes room for `count` entries in all. */
void fx_map_reserve(FxMap *map, size_t count);
void fx_map_put(FxMap *map, const void *key, void *value);
void fx_map_remove(FxMap *map, const void *key);
void fx_map_clear(FxMap *map);

/* Zeroed memory for free(). Perl's own allocator would tie it to one interpreter. */
void *fx_allocate(size_t count, size_t size);
void *fx_reallocate(void *memory, size_t size);
char *fx_copy_string(const char *string);

#endif
