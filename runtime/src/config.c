#include "config.h"

#include <pthread.h>
#include <signal.h>

FxConfig fx_config;
FxInstall fx_install;

const char *fx_setting(const char *name)
{
    const char *value = secure_getenv(name);
    return value && *value ? value : NULL;
}

static int level_setting(const char *name)
{
    const char *value = fx_setting(name);
    if (!value)
        return 0;
    return isDIGIT(*value) ? atoi(value) : 1;
}

static FxMode mode_setting(void)
{
    static const char *const names[] = {
        [FX_MODE_OFF] = "off", [FX_MODE_AUTO] = "auto", [FX_MODE_SYNC] = "sync", [FX_MODE_EAGER] = "eager"};
    const char *value = fx_setting("FASTER_MODE");
    if (!value)
        return FX_MODE_AUTO;
    for (size_t mode = 0; mode < C_ARRAY_LENGTH(names); mode++)
        if (strEQ(value, names[mode]))
            return (FxMode)mode;
    fx_log(0, "FASTER_MODE is '%s', not one of auto, sync, eager and off; using auto", value);
    return FX_MODE_AUTO;
}

char *fx_absolute_path(const char *path)
{
    char *directory = *path == '/' ? NULL : getcwd(NULL, 0), *result;
    if (!directory)
        return strdup(path);
    if (asprintf(&result, "%s/%s", directory, path) < 0)
        result = NULL;
    free(directory);
    return result;
}

void fx_config_read(void)
{
    const char *report = fx_setting("FASTER_REPORT");
    fx_config.verbose = level_setting("FASTER_VERBOSE");
    fx_config.debug = level_setting("FASTER_DEBUG");
    fx_config.watch = level_setting("FASTER_WATCH") > 0;
    fx_config.mode = mode_setting();
    fx_config.report = report ? fx_absolute_path(report) : NULL;
}

void fx_write_quietly(int fd, const char *bytes, size_t length)
{
    sigset_t quiet, previous, pending;
    sigemptyset(&quiet);
    sigaddset(&quiet, SIGPIPE);
    sigaddset(&quiet, SIGXFSZ);
    pthread_sigmask(SIG_BLOCK, &quiet, &previous);
    sigpending(&pending);
    errno = 0;
    while (length > 0) {
        ssize_t written = write(fd, bytes, length);
        if (written < 0 && errno == EINTR) {
            errno = 0;
            continue;
        }
        if (written <= 0)
            break;
        bytes += written;
        length -= (size_t)written;
    }
    int error = errno, raised = error == EPIPE ? SIGPIPE : error == EFBIG ? SIGXFSZ : 0;
    if (raised && !sigismember(&pending, raised)) {
        sigemptyset(&quiet);
        sigaddset(&quiet, raised);
        sigtimedwait(&quiet, NULL, &(struct timespec){0, 0});
    }
    pthread_sigmask(SIG_SETMASK, &previous, NULL);
    errno = error;
}

void fx_log(int level, const char *format, ...)
{
    if (fx_config.verbose < level)
        return;
    int saved_errno = errno;
    char line[4096] = "faster: ";
    size_t length = strlen(line), room = sizeof line - length - 1;
    va_list arguments;
    va_start(arguments, format);
    int wanted = vsnprintf(line + length, room, format, arguments);
    va_end(arguments);
    if (wanted > 0)
        length += (size_t)wanted < room ? (size_t)wanted : room - 1;
    line[length++] = '\n';
    fx_write_quietly(2, line, length);
    errno = saved_errno;
}
