/* Loads units from the cache. A key is a symbolic link to its object, so a miss costs one system call a shelf. */
#include "internal.h"

#include <dlfcn.h>
#include <pthread.h>

/* An object is named HASH-CRC.so: 32 hex digits of its SHA-256, and 8 of its CRC-32. */
#define LINK_PREFIX "../../../objects/"
#define CRC_OFFSET 33
#define NAME_LENGTH 44

static uint32_t crc_tables[8][256];

static void fill_crc_tables(void)
{
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t crc = byte;
        for (int bit = 0; bit < 8; bit++)
            crc = (crc >> 1) ^ (crc & 1 ? 0xedb88320 : 0);
        crc_tables[0][byte] = crc;
    }
    for (int table = 1; table < 8; table++)
        for (int byte = 0; byte < 256; byte++)
            crc_tables[table][byte] = (crc_tables[table - 1][byte] >> 8) ^ crc_tables[0][crc_tables[table - 1][byte] & 255];
}

static uint32_t continue_crc(uint32_t crc, const unsigned char *bytes, size_t length)
{
    for (; length >= 8; bytes += 8, length -= 8) {
        uint64_t word;
        memcpy(&word, bytes, 8);
        word = le64toh(word) ^ crc;
        crc = 0;
#pragma GCC unroll 8
        for (int i = 0; i < 8; i++)
            crc ^= crc_tables[7 - i][(word >> 8 * i) & 255];
    }
    while (length--)
        crc = (crc >> 8) ^ crc_tables[0][(crc ^ *bytes++) & 255];
    return crc;
}

static bool crc_matches(int fd, const char *name)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    unsigned char block[16384];
    uint32_t crc = UINT32_MAX;
    ssize_t length;
    pthread_once(&once, fill_crc_tables);
    while ((length = read(fd, block, sizeof block)) > 0)
        crc = continue_crc(crc, block, (size_t)length);
    return length == 0 && ~crc == strtoul(name + CRC_OFFSET, NULL, 16);
}

static bool is_object_link(const char *target, ssize_t length)
{
    const char *name = target + strlen(LINK_PREFIX);
    return length == (ssize_t)strlen(LINK_PREFIX) + NAME_LENGTH && strnEQ(target, LINK_PREFIX, strlen(LINK_PREFIX)) &&
           strspn(name, "0123456789abcdef-") == NAME_LENGTH - 3 && strEQ(name + NAME_LENGTH - 3, ".so");
}

static bool shelf_trusted(const FxShelf *shelf)
{
    char path[PATH_MAX];
    if (!fx_store_trusted_directory(fx_store_path(path, "%s/objects", shelf->root)))
        return false;
    fx_store_path(path, "%s", shelf->directory);
    for (size_t top = strlen(shelf->root) - strlen("/" FX_LAYOUT); strlen(path) >= top; *strrchr(path, '/') = '\0')
        if (!fx_store_trusted_directory(path))
            return false;
    return true;
}

/* Returns NULL with *fault unset where the object is sound, or gone, and only this attempt failed. */
static void *load_object(const FxShelf *shelf, const char *path, const char *name, const char **fault)
{
    struct stat status;
    if (!shelf_trusted(shelf)) {
        fx_log(1, "not loading %s: others can write to a directory that leads to it", path);
        return NULL;
    }
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK);
    if (fd < 0) {
        if (errno != ENOENT)
            fx_log(1, "cannot read %s: %s", path, strerror(errno));
        return NULL;
    }
    if (fstat(fd, &status) != 0 || !S_ISREG(status.st_mode) || !fx_store_trusted(&status))
        *fault = "others can write to it";
    else if (!crc_matches(fd, name))
        *fault = "it is truncated or altered (wrong checksum)";
    else
        futimens(fd, NULL); /* Eviction takes the oldest first. */
    close(fd);
    void *library = *fault ? NULL : dlopen(path, RTLD_NOW | RTLD_LOCAL);
    if (!library && !*fault)
        *fault = dlerror();
    return library;
}

static const void *find_on_shelf(const FxShelf *shelf, const char *hex)
{
    char link[PATH_MAX], path[PATH_MAX], target[128], symbol[48];
    ssize_t length = readlink(fx_store_path(link, "%s/%s", shelf->directory, hex), target, sizeof target - 1);
    if (length < 0)
        return NULL;
    target[length] = '\0';
    if (!is_object_link(target, length)) {
        fx_log(1, "ignoring %s: it does not lead to an object of the cache", link);
        return NULL;
    }
    const char *name = target + strlen(LINK_PREFIX), *fault = NULL;
    fx_store_path(path, "%s/objects/%s", shelf->root, name);
    snprintf(symbol, sizeof symbol, "fx_unit_%s", hex);
    void *library = dlopen(path, RTLD_NOW | RTLD_NOLOAD);
    if (!library)
        library = load_object(shelf, path, name, &fault);
    const void *unit = library ? dlsym(library, symbol) : NULL;
    if (fault) {
        fx_log(1, "discarding the shared object %s: %s", path, fault);
        unlink(path);
    }
    if (unit)
        fx_log(10, "unit %s is in %s", hex, path);
    else
        dlerror(); /* The message is not for whoever asks next. */
    return unit;
}

const void *fx_store_find(const FxKey *key)
{
    if (fx_store_bundled)
        return fx_store_find_bundled(key);
    int saved_errno = errno;
    char hex[33];
    const void *unit = NULL;
    const FxPlace *place = fx_store_place();
    if (place) {
        fx_store_key_hex(key, hex);
        for (size_t i = 0; i < place->shelf_count && !unit; i++)
            unit = find_on_shelf(&place->shelves[(place->first_shelf + i) % place->shelf_count], hex);
        if (!fx_store_just_built(key))
            fx_store_count_lookup(place, unit != NULL);
    }
    errno = saved_errno;
    return unit;
}
