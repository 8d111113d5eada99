/* Adds this process's lookups to the cache's totals, which `faster status` shows. Warm runs tell no daemon. */
#include "internal.h"

#include <sys/file.h>
#include <sys/resource.h>

#define FLUSH_SECONDS 1.0

/* The file holds two such numbers, little-endian: misses, then hits. */
static uint64_t counts[2];
static const FxPlace *counted_place;
static double flushed_at;

static bool may_write(size_t size)
{
    struct rlimit limit;
    return getrlimit(RLIMIT_FSIZE, &limit) == 0 && limit.rlim_cur >= size;
}

static void flush(void)
{
    char path[PATH_MAX];
    uint64_t totals[2] = {0, 0};
    if (!(counts[0] | counts[1]) || counted_place->user != geteuid() || !may_write(sizeof totals))
        return;
    fx_store_path(path, "%s/" FX_LAYOUT "/lookups", counted_place->cache);
    int fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600);
    if (fd < 0)
        return;
    if (flock(fd, LOCK_EX | LOCK_NB) == 0 && pread(fd, totals, sizeof totals, 0) >= 0) {
        for (size_t i = 0; i < 2; i++)
            totals[i] = htole64(le64toh(totals[i]) + counts[i]);
        if (pwrite(fd, totals, sizeof totals, 0) > 0)
            fx_store_forget_counts();
    }
    close(fd);
}

void fx_store_count_lookup(const FxPlace *place, bool hit)
{
    if (!place->cache)
        return;
    double now = fx_store_now();
    fx_store_lock();
    if (!counted_place)
        flushed_at = now;
    counted_place = place;
    counts[hit]++;
    if (now - flushed_at > FLUSH_SECONDS) {
        flushed_at = now;
        flush();
    }
    fx_store_unlock();
}

void fx_store_forget_counts(void)
{
    counts[0] = counts[1] = 0;
}

__attribute__((destructor)) static void flush_at_exit(void)
{
    flush();
}
