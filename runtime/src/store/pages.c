/* Objects are never unloaded, but most of their code is soon replaced, or inlined in a caller's. So from time to time
 * the kernel gets their pages back. Those that are still used return from the file. */
#include "internal.h"

#include <link.h>
#include <sys/mman.h>

#define LEAST_BUILDS_BETWEEN 4

static int drop_pages(struct dl_phdr_info *object, size_t size, void *folder)
{
    (void)size;
    if (strncmp(object->dlpi_name, folder, strlen(folder)) != 0)
        return 0;
    /* The read-only segments come first. They hold these headers too, so nothing is read once they are dropped. */
    size_t length = 0;
    for (const ElfW(Phdr) *segment = object->dlpi_phdr; segment < object->dlpi_phdr + object->dlpi_phnum; segment++) {
        if (segment->p_type == PT_LOAD && segment->p_flags & PF_W)
            break;
        if (segment->p_type == PT_LOAD)
            length = segment->p_vaddr + segment->p_filesz;
    }
    madvise((void *)object->dlpi_addr, length & -(size_t)sysconf(_SC_PAGESIZE), MADV_DONTNEED);
    return 0;
}

void fx_store_shed_pages(const char *cache)
{
    static unsigned builds, next = LEAST_BUILDS_BETWEEN;
    const unsigned count = __atomic_add_fetch(&builds, 1, __ATOMIC_RELAXED);
    if (count != __atomic_load_n(&next, __ATOMIC_RELAXED))
        return;
    __atomic_store_n(&next, count + LEAST_BUILDS_BETWEEN + count / 32, __ATOMIC_RELAXED);
    char folder[PATH_MAX];
    dl_iterate_phdr(drop_pages, (void *)fx_store_path(folder, "%s/" FX_LAYOUT "/objects/", cache));
}
