/* Reaches the daemon, starts it, and tells when it hangs. daemon/protocol.ts describes the other side. */
#include "daemon.h"
#include "internal.h"

#include <sys/file.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/un.h>

#define TOKEN_LENGTH 32
#define RESTART_SECONDS 1.0

/* The daemon's `info` file holds its process id and a secret that proves that a client could read it. */
static bool read_info(const FxPlace *place, pid_t *pid, char token[TOKEN_LENGTH + 1])
{
    char path[PATH_MAX], text[96];
    return fx_store_read_file(fx_store_path(path, "%s/info", place->run), text, sizeof text) &&
           sscanf(text, "%d %32[0-9a-f]", pid, token) == 2;
}

/* Socket paths are limited to 108 bytes, so a long one is reached through its directory's descriptor. */
static int open_socket(const FxPlace *place)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    struct ucred credentials;
    socklen_t size = sizeof credentials;
    int directory = -1;
    if (snprintf(address.sun_path, sizeof address.sun_path, "%s/socket", place->run) >= (int)sizeof address.sun_path) {
        directory = open(place->run, O_PATH | O_DIRECTORY | O_CLOEXEC);
        snprintf(address.sun_path, sizeof address.sun_path, "/proc/self/fd/%d/socket", directory);
    }
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    bool connected = fd >= 0 && connect(fd, (struct sockaddr *)&address, sizeof address) == 0 &&
                     getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &credentials, &size) == 0;
    if (directory >= 0)
        close(directory);
    if (connected && credentials.uid == place->user) {
        if (fx_store_is_awaited())
            fx_store_hurry_daemon(credentials.pid);
        return fd;
    }
    if (connected)
        fx_log(1, "not using the daemon in %s: it runs as another user", place->run);
    if (fd >= 0)
        close(fd);
    return -1;
}

int fx_store_connect(const FxPlace *place, const char *service, const char *id)
{
    char token[TOKEN_LENGTH + 1], hello[320];
    pid_t pid;
    int fd = read_info(place, &pid, token) ? open_socket(place) : -1;
    if (fd < 0)
        return -1;
    int length = snprintf(hello, sizeof hello,
                          "{\"protocol\":" FX_PROTOCOL ",\"build\":\"%s\",\"token\":\"%s\",\"pid\":%d,"
                          "\"service\":\"%.32s\",\"id\":\"%s\"}\n",
                          fx_install.build, token, (int)getpid(), service, id ? id : "");
    if (send(fd, hello, (size_t)length, MSG_NOSIGNAL) == length)
        return fd;
    close(fd);
    return -1;
}

static bool find_node(char *path)
{
    static const char *const usual[] = {"node", "nodejs", "/usr/local/bin/node", "/usr/bin/node"};
    const char *chosen = fx_store_setting("FASTER_NODE");
    if (chosen)
        return fx_store_which(chosen, path);
    for (size_t i = 0; i < C_ARRAY_LENGTH(usual); i++)
        if (fx_store_which(usual[i], path))
            return true;
    return false;
}

static FxDaemonStart launch(const FxPlace *place, int lock, char *why, size_t size)
{
    char node[PATH_MAX], script[PATH_MAX], path[PATH_MAX], number[16];
    if (!find_node(node)) {
        snprintf(why, size, "Node.js, which runs the daemon, was not found: install it or set FASTER_NODE");
        return FX_DAEMON_UNAVAILABLE;
    }
    if (faccessat(AT_FDCWD, fx_store_path(script, "%s/dist/daemon/main.js", fx_install.root), R_OK, AT_EACCESS) != 0) {
        snprintf(why, size, "cannot read the daemon %.200s: %s", script, strerror(errno));
        return FX_DAEMON_UNAVAILABLE;
    }
    const char *const arguments[] = {node, script, place->cache, fx_install.build, NULL};
    int log = open(fx_store_path(path, "%s/log", place->run), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
    pid_t pid = log < 0 ? -1 : fx_store_spawn(arguments, fx_store_environment(), log, lock);
    if (pid < 0)
        snprintf(why, size, "cannot start the daemon: %s", strerror(errno));
    else /* `faster stop` reads this to find a daemon that has no socket yet. */
        fx_write_quietly(lock, number, (size_t)snprintf(number, sizeof number, "%10d\n", (int)pid));
    if (log >= 0)
        close(log);
    return pid < 0 ? FX_DAEMON_UNAVAILABLE : FX_DAEMON_STARTED;
}

/* The daemon inherits the lock on `start`, so of many programs that start together only one runs Node. */
FxDaemonStart fx_store_start_daemon(const FxPlace *place, char *why, size_t size)
{
    char path[PATH_MAX];
    FxDaemonStart outcome = FX_DAEMON_UNAVAILABLE;
    if (fx_store_daemon_process(place) >= 0)
        return FX_DAEMON_STARTING;
    fx_store_lock();
    int lock = open(fx_store_path(path, "%s/start", place->run), O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
    if (lock < 0)
        snprintf(why, size, "cannot write in %.200s: %s", place->cache, strerror(errno));
    else if (flock(lock, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
        outcome = FX_DAEMON_STARTING;
    else
        outcome = launch(place, lock, why, size);
    if (lock >= 0)
        close(lock);
    fx_store_unlock();
    return outcome;
}

uint64_t fx_store_daemon_pulse(const FxPlace *place)
{
    char path[PATH_MAX];
    struct stat status;
    if (stat(fx_store_path(path, "%s/info", place->run), &status) != 0)
        return 0;
    return (uint64_t)status.st_mtim.tv_sec * 1000000000 + (uint64_t)status.st_mtim.tv_nsec;
}

pid_t fx_store_daemon_process(const FxPlace *place)
{
    char path[PATH_MAX];
    struct flock holder = {.l_type = F_WRLCK, .l_whence = SEEK_SET};
    int fd = open(fx_store_path(path, "%s/lock", place->run), O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return -1;
    bool held = fcntl(fd, F_GETLK, &holder) == 0 && holder.l_type != F_UNLCK;
    close(fd);
    return held ? holder.l_pid : -1;
}

pid_t fx_store_likely_daemon(const FxPlace *place)
{
    char path[PATH_MAX], text[16];
    const pid_t holder = fx_store_daemon_process(place);
    return holder < 0 && fx_store_read_file(fx_store_path(path, "%s/start", place->run), text, sizeof text) ? atoi(text) : holder;
}

/* A holder of the lock that `info` does not name is a successor that is still starting. */
void fx_store_end_daemon(const FxPlace *place)
{
    char token[TOKEN_LENGTH + 1];
    pid_t named;
    if (read_info(place, &named, token) && named > 1 && named == fx_store_daemon_process(place))
        kill(named, SIGKILL);
}

void fx_store_daemon_last_words(const FxPlace *place, char *buffer, size_t size)
{
    char path[PATH_MAX];
    int fd = open(fx_store_path(path, "%s/log", place->run), O_RDONLY | O_CLOEXEC);
    ssize_t length = 0;
    if (fd >= 0) {
        off_t start = lseek(fd, 0, SEEK_END) - (off_t)(size - 1);
        length = pread(fd, buffer, size - 1, start < 0 ? 0 : start);
        close(fd);
    }
    while (length > 0 && buffer[length - 1] == '\n')
        length--;
    buffer[length < 0 ? 0 : length] = '\0';
    const char *line = strrchr(buffer, '\n');
    if (line)
        memmove(buffer, line + 1, strlen(line));
}

/* The program's own files keep the descriptor numbers that they would have had without us. */
static int move_high(int fd)
{
    struct rlimit limit = {0, 0};
    getrlimit(RLIMIT_NOFILE, &limit);
    int high = fcntl(fd, F_DUPFD_CLOEXEC, (int)((limit.rlim_cur > 1024 ? 1024 : limit.rlim_cur) * 7 / 8));
    if (high < 0)
        return fd;
    close(fd);
    return high;
}

int fx_daemon_connect(const char *service)
{
    static _Thread_local double next_start, delay = RESTART_SECONDS;
    int saved_errno = errno;
    char why[320];
    const FxPlace *place = fx_store_place();
    int fd = place && place->cache ? fx_store_connect(place, service, NULL) : -1;
    if (fd >= 0) {
        fd = move_high(fd);
        delay = RESTART_SECONDS;
    } else if (place && place->cache && fx_store_now() >= next_start && !fx_store_prepare_run(place)) {
        FxDaemonStart outcome = fx_store_start_daemon(place, why, sizeof why);
        if (outcome == FX_DAEMON_UNAVAILABLE)
            fx_log(1, "%s", why);
        if (outcome != FX_DAEMON_STARTING) {
            next_start = fx_store_now() + delay;
            delay = delay < 60 ? delay * 2 : delay;
        }
    }
    errno = saved_errno;
    return fd;
}
