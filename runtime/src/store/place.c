/* Chooses the cache directory and checks that it is safe to run code from. cache/layout.ts makes the same choice. */
#include "internal.h"

#include <pthread.h>
#include <sys/statvfs.h>
#include <sys/vfs.h>

/* The daemon's SQLite opens no path over 512 bytes. */
#define MAX_CACHE_PATH 460

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

void fx_store_lock(void)
{
    pthread_mutex_lock(&lock);
}

void fx_store_unlock(void)
{
    pthread_mutex_unlock(&lock);
}

static bool owner_trusted(const struct stat *status)
{
    return status->st_uid == 0 || status->st_uid == geteuid();
}

bool fx_store_trusted(const struct stat *status)
{
    return owner_trusted(status) && !(status->st_mode & (S_IWGRP | S_IWOTH));
}

bool fx_store_trusted_directory(const char *path)
{
    struct stat status;
    return lstat(path, &status) == 0 && S_ISDIR(status.st_mode) && fx_store_trusted(&status);
}

/* Whoever can rename an ancestor can replace the cache. The user's own group counts as the user. */
static bool ancestors_trusted(const char *real_path)
{
    char path[PATH_MAX];
    fx_store_path(path, "%s", real_path);
    for (char *slash; (slash = strrchr(path, '/')) && slash != path;) {
        struct stat status;
        *slash = '\0';
        if (stat(path, &status) != 0 || !owner_trusted(&status))
            return false;
        bool shared = (status.st_mode & S_IWOTH) || ((status.st_mode & S_IWGRP) && status.st_gid != getegid());
        if (shared && !(status.st_mode & S_ISVTX))
            return false;
    }
    return true;
}

static bool make_directories(char *path)
{
    if (mkdir(path, 0700) == 0 || errno == EEXIST)
        return true;
    char *slash = strrchr(path, '/');
    if (errno != ENOENT || !slash || slash == path)
        return false;
    *slash = '\0';
    bool made = make_directories(path);
    *slash = '/';
    return made && (mkdir(path, 0700) == 0 || errno == EEXIST);
}

static bool on_network(const char *path)
{
    const unsigned long NFS = 0x6969, CIFS = 0xff534d42, SMB2 = 0xfe534d42;
    struct statfs system;
    unsigned long type = statfs(path, &system) == 0 ? (uint32_t)system.f_type : 0;
    return type == NFS || type == CIFS || type == SMB2;
}

/* Creates the cache if need be and puts its real path in `cache`. Returns why no code may be loaded from it. */
static const char *open_cache(const char *chosen, char *cache)
{
    static const char *const parts[] = {"", "/objects", "/units", "/run"};
    char path[PATH_MAX];
    struct statvfs mount;
    fx_store_path(path, "%s/%s", *chosen == '/' ? "" : fx_store_start_directory(), chosen + (*chosen == '/'));
    if (!*path || !*chosen)
        return "its path is too long";
    if (!make_directories(path) || !realpath(path, cache))
        return strerror(errno);
    if (!fx_store_trusted_directory(cache) || !ancestors_trusted(cache))
        return "it is not a directory that only this user can write to";
    if (statvfs(cache, &mount) == 0 && (mount.f_flag & ST_NOEXEC))
        return "it is mounted noexec";
    fx_store_path(path, "%s/" FX_LAYOUT, cache);
    if (!make_directories(path) || faccessat(AT_FDCWD, path, R_OK | X_OK, AT_EACCESS) != 0)
        return strerror(errno);
    for (size_t i = 0; i < C_ARRAY_LENGTH(parts); i++) {
        struct stat status;
        if (lstat(fx_store_path(path, "%s/" FX_LAYOUT "%s", cache, parts[i]), &status) == 0 && !fx_store_trusted(&status))
            return "others can write to a directory in it";
    }
    return NULL;
}

static const char *why_not_writable(const char *cache)
{
    char path[PATH_MAX];
    if (strlen(cache) > MAX_CACHE_PATH)
        return "its path is too long";
    if (faccessat(AT_FDCWD, fx_store_path(path, "%s/" FX_LAYOUT, cache), W_OK, AT_EACCESS) != 0)
        return "it is read-only";
    return on_network(cache) ? "it is on a network file system" : NULL;
}

static void add_shelf(FxPlace *place, const char *cache, const char *variant)
{
    FxShelf *shelf = &place->shelves[place->shelf_count];
    if (place->shelf_count < C_ARRAY_LENGTH(place->shelves) && asprintf(&shelf->root, "%s/" FX_LAYOUT, cache) >= 0 &&
        asprintf(&shelf->directory, "%s/units/%s/%s", shelf->root, place->toolchain->family, variant) >= 0)
        place->shelf_count++;
}

static void add_shelves_for_cpu(FxPlace *place, const char *cache, struct dirent **variants, int count, const char *cpu)
{
    size_t length = strlen(cpu);
    for (int i = 0; i < count; i++) {
        const char *name = variants[i]->d_name;
        if (strnEQ(name, cpu, length) && name[length] == '.' && strNE(name, place->toolchain->variant))
            add_shelf(place, cache, name);
    }
}

static void explain_cold_cache(const FxPlace *place, const char *cache, int variant_count)
{
    char path[PATH_MAX];
    struct dirent **families;
    if (variant_count > 0) {
        fx_log(1, "the code in %s is for another CPU or C compiler; compiling afresh", cache);
        return;
    }
    int count = scandir(fx_store_path(path, "%s/" FX_LAYOUT "/units", cache), &families, NULL, NULL);
    if (count > 2)
        fx_log(1, "the code in %s is for another perl, FASTER_DEBUG or version of Faster than %s; compiling afresh",
               cache, place->toolchain->family);
    for (int i = 0; i < count; i++)
        free(families[i]);
    if (count >= 0)
        free(families);
}

static int is_variant(const struct dirent *entry)
{
    return entry->d_name[0] != '.';
}

/* Code for a baseline CPU was made to be moved, so any compiler's will do. So will any, if ours is gone. */
static void add_shelves(FxPlace *place, const char *cache)
{
    const FxToolchain *toolchain = place->toolchain;
    char path[PATH_MAX];
    struct dirent **variants;
    size_t before = place->shelf_count;
    bool own_exists = false;
    add_shelf(place, cache, toolchain->variant);
    fx_store_path(path, "%s/" FX_LAYOUT "/units/%s", cache, toolchain->family);
    int count = scandir(path, &variants, is_variant, NULL);
    if (!toolchain->cc_found)
        add_shelves_for_cpu(place, cache, variants, count, toolchain->cpu);
    for (const char *const *cpu = fx_store_cpu_baselines(); *cpu && !toolchain->baseline; cpu++)
        add_shelves_for_cpu(place, cache, variants, count, *cpu);
    for (int i = 0; i < count; i++) {
        own_exists |= strEQ(variants[i]->d_name, toolchain->variant);
        free(variants[i]);
    }
    if (count >= 0)
        free(variants);
    if (fx_config.verbose && !own_exists && place->shelf_count == before + 1)
        explain_cold_cache(place, cache, count);
}

static void consider(FxPlace *place, const char *chosen)
{
    char cache[PATH_MAX];
    const char *fault = open_cache(chosen, cache);
    if (fault) {
        fx_log(1, "not using the cache directory %s: %s", chosen, fault);
        return;
    }
    fx_log(3, "cache directory: %s", cache);
    size_t first_shelf = place->shelf_count;
    add_shelves(place, cache);
    if ((fault = why_not_writable(cache))) {
        fx_log(1, "adding nothing to the cache directory %s: %s", cache, fault);
    } else if (asprintf(&place->run, "%s/" FX_LAYOUT "/run/%s", cache, fx_install.build) >= 0) {
        place->cache = strdup(cache);
        place->first_shelf = first_shelf;
    }
}

static FxPlace *choose_place(void)
{
    char path[PATH_MAX];
    const char *chosen = fx_store_setting("FASTER_CACHE"), *home = fx_store_setting("HOME");
    const char *temporary = fx_store_setting("TMPDIR");
    FxPlace *place = calloc(1, sizeof *place);
    if (!place)
        return NULL;
    place->user = geteuid();
    place->toolchain = fx_store_toolchain();
    if (!*fx_install.build) {
        fx_log(1, "nothing can be compiled until `npm run build` has been run in %s", fx_install.root);
        return place;
    }
    if (!chosen)
        chosen = fx_store_setting("FASTER_CACHEDIR");
    if (!chosen && home)
        chosen = fx_store_path(path, "%s/.perl-faster-cache", home);
    if (chosen)
        consider(place, chosen);
    if (!place->cache)
        consider(place, fx_store_path(path, "%s/perl-faster-%u", temporary ? temporary : "/tmp", (unsigned)place->user));
    return place;
}

const FxPlace *fx_store_place(void)
{
    /* Programs that switch $> back and forth keep one place for each user. */
    static FxPlace *places[8];
    FxPlace *place = NULL;
    uid_t user = geteuid();
    fx_store_lock();
    for (size_t i = 0; i < C_ARRAY_LENGTH(places) && !place; i++) {
        if (!places[i])
            places[i] = choose_place();
        if (places[i] && places[i]->user == user)
            place = places[i];
    }
    fx_store_unlock();
    return place;
}

const char *fx_store_prepare_run(const FxPlace *place)
{
    char path[PATH_MAX];
    fx_store_path(path, "%s/queue", place->run);
    if (!make_directories(path))
        return strerror(errno);
    for (size_t top = strlen(place->cache); strlen(path) >= top; *strrchr(path, '/') = '\0')
        if (!fx_store_trusted_directory(path))
            return "others can write to it";
    return NULL;
}
