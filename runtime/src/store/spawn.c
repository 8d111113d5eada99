/* Starts the daemon where the program cannot see it.
 *
 * A go-between is cloned with no exit signal, so it raises no SIGCHLD and wait() never returns it. It starts the
 * daemon and exits, which makes the daemon a child of init. Both share our memory until then, so nothing is copied
 * however large the program is, and no fork handler runs. For the same reason they make only raw system calls. */
#include "internal.h"

#include <sched.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#define STACK_SIZE (64 * 1024)
#define LOCK_FD 3

typedef struct {
    const char *const *arguments, *const *environment;
    int log, lock, core;
    bool stay; /* the go-between has its own memory, and lives as long as the daemon */
    char *daemon_stack;
    volatile pid_t pid;
    volatile int error;
} Launch;

static void close_from(int first)
{
    struct rlimit limit = {1024, 1024};
#ifdef SYS_close_range
    if (syscall(SYS_close_range, first, ~0U, 0) == 0)
        return;
#endif
    getrlimit(RLIMIT_NOFILE, &limit);
    for (rlim_t fd = (rlim_t)first; fd < limit.rlim_cur && fd < (1 << 20); fd++)
        syscall(SYS_close, (int)fd);
}

static int become_daemon(void *argument)
{
    Launch *launch = argument;
    sigset_t none;
    setsid();
    /* A program that changed only $> must not leave its real user to the daemon. */
    syscall(SYS_setresgid, getegid(), getegid(), getegid());
    syscall(SYS_setresuid, geteuid(), geteuid(), geteuid());
    /* The program may have closed 0 to 3, so that ours are among them. */
    int log = fcntl(launch->log, F_DUPFD, LOCK_FD + 1), lock = fcntl(launch->lock, F_DUPFD, LOCK_FD + 1);
    dup2(log, 1);
    dup2(log, 2);
    dup2(lock, LOCK_FD);
    syscall(SYS_close, 0);
    syscall(SYS_openat, AT_FDCWD, "/dev/null", O_RDONLY);
    close_from(LOCK_FD + 1);
    for (int number = 1; number < NSIG; number++)
        sigaction(number, &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    if (chdir("/") == 0)
        execve(launch->arguments[0], (char *const *)launch->arguments, (char *const *)launch->environment);
    launch->error = errno;
    _exit(127);
}

static int go_between(void *argument)
{
    Launch *launch = argument;
    launch->pid = clone(become_daemon, launch->daemon_stack, CLONE_VM | CLONE_VFORK | SIGCHLD, launch);
    if (launch->pid < 0)
        launch->error = errno;
    if (!launch->error)
        fx_store_place_daemon(launch->pid, launch->core);
    if (launch->stay) {
        close_from(0);
        syscall(SYS_wait4, launch->pid, NULL, 0, NULL);
    }
    _exit(0);
}

/* Orphans come back to process 1 and to subreapers as ordinary children. */
static bool adopts_orphans(void)
{
    int subreaper = 0;
    return getpid() == 1 || (prctl(PR_GET_CHILD_SUBREAPER, &subreaper) == 0 && subreaper);
}

pid_t fx_store_spawn(const char *const *arguments, const char *const *environment, int log, int lock)
{
    static pid_t staying;
    sigset_t all, previous;
    char *stacks = mmap(NULL, 2 * STACK_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
    if (stacks == MAP_FAILED)
        return -1;
    if (staying > 0)
        waitpid(staying, NULL, __WCLONE | WNOHANG);
    Launch launch = {arguments, environment, log, lock, sched_getcpu(), adopts_orphans(), stacks + STACK_SIZE, 0, 0};
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &previous);
    pid_t child = clone(go_between, stacks + 2 * STACK_SIZE, launch.stay ? 0 : CLONE_VM | CLONE_VFORK, &launch);
    if (child < 0)
        launch.error = errno;
    else if (launch.stay)
        staying = child;
    else
        waitpid(child, NULL, __WCLONE);
    pthread_sigmask(SIG_SETMASK, &previous, NULL);
    munmap(stacks, 2 * STACK_SIZE);
    errno = launch.error;
    return launch.error ? -1 : launch.pid;
}
