/* The environment as it was when the runtime was loaded. Programs clear %ENV and change directory later. */
#include "internal.h"

#include <sys/auxv.h>

/* Only these reach the daemon and the C compiler, so that the program's secrets stay with it. */
static const char *const KEPT[] = {
    "FASTER_", "PATH=", "HOME=", "TMPDIR=", "LD_LIBRARY_PATH=", "XDG_", "CCACHE_", "SCCACHE_", "DISTCC_",
    "GCC_EXEC_PREFIX=", "COMPILER_PATH=", "CPATH=", "C_INCLUDE_PATH=", "LIBRARY_PATH=", "NIX_", "SSL_CERT_",
};

static const char *kept[128];
static const char *start_directory;

void fx_store_capture_settings(void)
{
    size_t count = 0;
    start_directory = getcwd(NULL, 0);
    for (char **entry = getauxval(AT_SECURE) ? NULL : environ; entry && *entry; entry++) {
        for (size_t i = 0; i < C_ARRAY_LENGTH(KEPT) && count + 1 < C_ARRAY_LENGTH(kept); i++)
            if (**entry == *KEPT[i] && strnEQ(*entry, KEPT[i], strlen(KEPT[i])) && (kept[count] = strdup(*entry)))
                count++;
    }
}

const char *const *fx_store_environment(void)
{
    return kept;
}

const char *fx_store_start_directory(void)
{
    return start_directory ? start_directory : "/";
}

const char *fx_store_setting(const char *name)
{
    size_t length = strlen(name);
    for (const char *const *entry = kept; *entry; entry++)
        if (strnEQ(*entry, name, length) && (*entry)[length] == '=' && (*entry)[length + 1])
            return *entry + length + 1;
    return NULL;
}

static bool is_executable(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISREG(status.st_mode) && (status.st_mode & 0111);
}

bool fx_store_which(const char *command, char *path)
{
    if (*command == '/')
        return is_executable(fx_store_path(path, "%s", command));
    if (strchr(command, '/'))
        return is_executable(fx_store_path(path, "%s/%s", fx_store_start_directory(), command));
    const char *search = fx_store_setting("PATH");
    for (search = search ? search : "/usr/local/bin:/usr/bin:/bin"; *search; search += *search == ':') {
        int length = (int)strcspn(search, ":");
        if (*search == '/' && is_executable(fx_store_path(path, "%.*s/%s", length, search, command)))
            return true;
        search += length;
    }
    return false;
}
