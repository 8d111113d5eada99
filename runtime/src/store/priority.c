/* Keeps a daemon that no program waits for out of the programs' way.
 *
 * Node runs many threads, and a program that wakes on a core where one of them runs waits for up to a tick. So such a
 * daemon is kept off one core, and has longer time slices than the programs, which lets them preempt it. Its threads and
 * compilers inherit both. Unlike niceness and SCHED_IDLE, all of this can be undone without privileges, and none of it
 * starves the daemon on a busy machine. Node has no calls for it. */
#include "internal.h"

#include <dirent.h>
#include <sched.h>
#include <sys/resource.h>
#include <sys/syscall.h>

#define BACKGROUND_NICENESS 10
#define BACKGROUND_SLICE_NANOSECONDS 4000000

/* The first version of the kernel's struct sched_attr, which older C libraries lack. */
typedef struct {
    uint32_t size, policy;
    uint64_t flags;
    int32_t niceness;
    uint32_t priority;
    uint64_t slice, deadline, period;
} Scheduling;

static int niceness_of(pid_t thread) { return getpriority(PRIO_PROCESS, (id_t)thread); }

static void set_policy(pid_t thread, int policy, uint64_t slice)
{
    Scheduling wanted = {.size = sizeof wanted, .policy = (uint32_t)policy, .niceness = niceness_of(thread), .slice = slice};
    syscall(SYS_sched_setattr, thread, &wanted, 0);
}

/* Where the kernel schedules by session, this niceness is what counts. False if the kernel asks to try again. */
static bool set_session_niceness(pid_t daemon, int least)
{
    char path[40], text[8];
    const int own = niceness_of(daemon), length = snprintf(text, sizeof text, "%d", own > least ? own : least);
    snprintf(path, sizeof path, "/proc/%d/autogroup", (int)daemon);
    const long fd = syscall(SYS_openat, AT_FDCWD, path, O_WRONLY | O_CLOEXEC);
    if (fd < 0)
        return true;
    const bool settled = syscall(SYS_write, fd, text, length) >= 0 || errno != EAGAIN;
    syscall(SYS_close, fd);
    return settled;
}

bool fx_store_is_awaited(void) { return fx_config.mode != FX_MODE_AUTO || fx_config.watch; }

void fx_store_place_daemon(pid_t daemon, int program_core)
{
    cpu_set_t cores;
    const bool gives_way = !fx_store_is_awaited() && sched_getscheduler(daemon) == SCHED_OTHER;
    set_session_niceness(daemon, gives_way ? BACKGROUND_NICENESS : 0);
    if (!gives_way)
        return;
    set_policy(daemon, SCHED_BATCH, BACKGROUND_SLICE_NANOSECONDS);
    if (program_core >= 0 && sched_getaffinity(daemon, sizeof cores, &cores) == 0 && CPU_COUNT(&cores) > 1) {
        CPU_CLR(program_core, &cores);
        sched_setaffinity(daemon, sizeof cores, &cores);
    }
}

/* The policy of the first thread is the mark of a daemon that gives way, so it is the last thing to change. */
void fx_store_hurry_daemon(pid_t daemon)
{
    char path[40];
    cpu_set_t cores, own;
    if (daemon <= 0 || sched_getscheduler(daemon) != SCHED_BATCH || sched_getscheduler(0) != SCHED_OTHER || getsid(daemon) != daemon)
        return;
    const bool known = sched_getaffinity(daemon, sizeof cores, &cores) == 0 && sched_getaffinity(0, sizeof own, &own) == 0;
    if (known)
        CPU_OR(&cores, &cores, &own);
    snprintf(path, sizeof path, "/proc/%d/task", (int)daemon);
    DIR *threads = opendir(path);
    for (const struct dirent *entry; threads && (entry = readdir(threads));) {
        const pid_t thread = atoi(entry->d_name);
        if (thread > 0 && known)
            sched_setaffinity(thread, sizeof cores, &cores);
        if (thread > 0 && thread != daemon)
            set_policy(thread, SCHED_OTHER, 0);
    }
    if (threads)
        closedir(threads);
    if (set_session_niceness(daemon, 0))
        set_policy(daemon, SCHED_OTHER, 0);
}

/* The fields of a `stat` file that follow the command's name, or "". */
static const char *read_status(const char *path, char *text, size_t size)
{
    const char *name_end = fx_store_read_file(path, text, size) ? strrchr(text, ')') : NULL;
    return name_end && name_end[1] ? name_end + 2 : "";
}

bool fx_store_wants_core(pid_t daemon, double *seconds)
{
    char path[PATH_MAX], text[512];
    unsigned long user, system;
    bool runnable = false;
    DIR *threads = opendir(fx_store_path(path, "/proc/%d/task", (int)daemon));
    for (const struct dirent *entry; threads && !runnable && (entry = readdir(threads));)
        runnable = isDIGIT(*entry->d_name) &&
                   *read_status(fx_store_path(path, "/proc/%d/task/%s/stat", (int)daemon, entry->d_name), text, sizeof text) == 'R';
    if (threads)
        closedir(threads);
    const char *fields = runnable ? read_status(fx_store_path(path, "/proc/%d/stat", (int)daemon), text, sizeof text) : "";
    if (sscanf(fields, "%*s %*s %*s %*s %*s %*s %*s %*s %*s %*s %*s %lu %lu", &user, &system) != 2)
        return false;
    *seconds = (double)(user + system) / (double)sysconf(_SC_CLK_TCK);
    return true;
}
