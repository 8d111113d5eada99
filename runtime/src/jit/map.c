#include "map.h"

#include "../config.h"

/* As perl itself does. */
static void *checked(void *memory)
{
    if (memory)
        return memory;
    fx_log(0, "out of memory");
    _exit(1);
}

void *fx_allocate(size_t count, size_t size) { return checked(calloc(count ? count : 1, size)); }

void *fx_reallocate(void *memory, size_t size) { return checked(realloc(memory, size)); }

char *fx_copy_string(const char *string) { return checked(strdup(string)); }

static size_t place_of(const FxMap *map, const void *key)
{
    size_t at = fx_address_hash(key) & map->mask;
    while (map->entries[at].key != key && map->entries[at].key)
        at = (at + 1) & map->mask;
    return at;
}

void fx_map_reserve(FxMap *map, size_t count)
{
    const FxMap old = *map;
    if (count * 2 <= map->mask)
        return;
    while (count * 2 > map->mask)
        map->mask = map->mask * 2 + 1;
    map->entries = fx_allocate(map->mask + 1, sizeof *map->entries);
    for (size_t i = 0; old.entries && i <= old.mask; i++)
        if (old.entries[i].key)
            map->entries[place_of(map, old.entries[i].key)] = old.entries[i];
    free(old.entries);
}

void fx_map_put(FxMap *map, const void *key, void *value)
{
    fx_map_reserve(map, map->count + 1);
    FxMapEntry *entry = &map->entries[place_of(map, key)];
    map->count += !entry->key;
    *entry = (FxMapEntry){key, value};
}

void fx_map_remove(FxMap *map, const void *key)
{
    if (!map->count)
        return;
    size_t hole = place_of(map, key);
    if (!map->entries[hole].key)
        return;
    map->count--;
    for (size_t at = (hole + 1) & map->mask; map->entries[at].key; at = (at + 1) & map->mask) {
        size_t home = fx_address_hash(map->entries[at].key);
        if (((at - home) & map->mask) >= ((at - hole) & map->mask)) {
            map->entries[hole] = map->entries[at];
            hole = at;
        }
    }
    map->entries[hole] = (FxMapEntry){NULL, NULL};
}

void fx_map_clear(FxMap *map)
{
    free(map->entries);
    *map = (FxMap){0};
}
