/* A thread for each watched interpreter, which talks to the hub and tells the interpreter when there is work.
 *
 * The thread has a descriptor table of its own. So the program cannot see, close or pass on the socket, and may close
 * all its descriptors. For the same reason the thread is woken by a signal, and cannot write to the program's stderr. */
#include "listener.h"

#include "config.h"
#include "store/daemon.h"

#include <poll.h>
#include <sched.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/un.h>

#define WIRE_VERSION 1
#define MAX_MESSAGE (64u << 20)
#define UNSHARE_RANGE 2 /* CLOSE_RANGE_UNSHARE */
#define NUDGE_MS 5
#define RETRY_MS 25
#define SLOW_RETRY_MS 1000
#define RETRIES_BEFORE_SLOW 400
#define FORK_DELAY_MS 20

static struct sockaddr_un terminal_hub;
static uid_t first_user;

static void introduce(FxLink *link)
{
    FxMessage *hello = fx_message_new("hello");
    fx_message_add_number(hello, WIRE_VERSION);
    fx_message_add_number(hello, getpid());
    fx_links_lock();
    fx_queue_clear(&link->outbox);
    fx_queue_append(&link->outbox, hello);
    for (size_t id = 0; id < link->file_count; id++)
        fx_queue_append(&link->outbox, fx_link_describe_file(link, id));
    link->connected = true;
    fx_links_unlock();
}

static int64_t plan_file(const FxMessage *plan)
{
    FxReader reader = fx_message_reader(plan);
    fx_read_field(&reader);
    return fx_read_number(&reader);
}

static bool is_blocked(pid_t thread)
{
    char path[48], status[128] = "";
    snprintf(path, sizeof path, "/proc/self/task/%d/stat", (int)thread);
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    const char *name_end = read(fd, status, sizeof status - 1) > 0 ? strrchr(status, ')') : NULL;
    close(fd);
    return !name_end || name_end[2] != 'R';
}

/* A plan replaces one for the same file that the interpreter has not got to. */
static void deliver(FxLink *link, FxMessage *message)
{
    FxReader reader = fx_message_reader(message);
    bool is_plan = fx_field_is(fx_read_field(&reader), "plan");
    bool blocked = is_plan && is_blocked(link->thread);
    message->arrived = fx_watch_now();
    fx_links_lock();
    if (is_plan)
        link->was_blocked = blocked;
    for (FxMessage **older = &link->queues[FX_PLANS]; is_plan && *older; older = &(*older)->next)
        if (plan_file(*older) == plan_file(message)) {
            fx_queue_drop_first(older);
            break;
        }
    fx_queue_append(&link->queues[is_plan ? FX_PLANS : FX_OUTCOMES], message);
    fx_links_unlock();
}

static void complain(FxLink *link, const char *text)
{
    FxMessage *message = fx_message_new("outcome");
    fx_message_add_number(message, 1);
    fx_message_add_text(message, text);
    if (message && message->bytes)
        deliver(link, message);
}

static void on_wake_signal(int signal) { PERL_UNUSED_ARG(signal); }

/* Returns false once the link is closed. */
static bool nudge(FxLink *link, bool *has_work, bool *has_output)
{
    struct sigaction action;
    fx_links_lock();
    bool open = !link->closed;
    *has_work = open && (link->queues[FX_PLANS] || link->queues[FX_OUTCOMES]);
    *has_output = link->outbox;
    if (*has_work) {
        if (!*link->signal_pending)
            *link->signal_pending = 1;
        if (link->waiting_in && link->waiting_in == *link->current_op &&
            sigaction(FX_WAKE_SIGNAL, NULL, &action) == 0 && action.sa_handler == on_wake_signal) {
            link->interrupted = true;
            pthread_kill(link->waiter, FX_WAKE_SIGNAL);
        }
    }
    fx_links_unlock();
    return open;
}

/* The hub of `faster watch` if there is one; the daemon's otherwise, and once that command has ended. */
static int connect_to_hub(void)
{
    if (!terminal_hub.sun_path[0])
        return fx_daemon_connect("watch");
    struct ucred peer;
    socklen_t size = sizeof peer;
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    int error = connect(fd, (struct sockaddr *)&terminal_hub, sizeof terminal_hub) == 0 ? 0 : errno;
    if (!error && getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 && (peer.uid == first_user || peer.uid == 0))
        return fd;
    close(fd);
    return error == ENOENT || error == ECONNREFUSED ? fx_daemon_connect("watch") : -1;
}

typedef struct {
    int fd;
    size_t sent;     /* of the first message in the outbox */
    size_t received; /* of the header and then of `incoming` */
    unsigned char header[4];
    FxMessage *incoming;
} Connection;

static bool must_wait(void) { return errno == EAGAIN || errno == EINTR; }

static bool write_some(FxLink *link, Connection *hub)
{
    ssize_t count = 0;
    fx_links_lock();
    for (FxMessage *first; (first = link->outbox);) {
        count = send(hub->fd, first->bytes + hub->sent, first->length - hub->sent, MSG_NOSIGNAL);
        if (count < 0 || (hub->sent += (size_t)count) < first->length)
            break;
        hub->sent = 0;
        fx_queue_drop_first(&link->outbox);
    }
    bool alive = count >= 0 || must_wait();
    fx_links_unlock();
    return alive;
}

static bool start_message(Connection *hub)
{
    size_t length = 0;
    for (int i = 0; i < 4; i++)
        length |= (size_t)hub->header[i] << 8 * i;
    if (length == 0 || length > MAX_MESSAGE || !(hub->incoming = calloc(1, sizeof(FxMessage))))
        return false;
    hub->incoming->length = 4 + length;
    return (hub->incoming->bytes = malloc(4 + length));
}

static bool read_some(FxLink *link, Connection *hub)
{
    for (;;) {
        char *buffer = hub->incoming ? hub->incoming->bytes : (char *)hub->header;
        size_t length = hub->incoming ? hub->incoming->length : sizeof hub->header;
        ssize_t count = read(hub->fd, buffer + hub->received, length - hub->received);
        if (count <= 0)
            return count < 0 && must_wait();
        if ((hub->received += (size_t)count) < length)
            continue;
        if (hub->incoming) {
            deliver(link, hub->incoming);
            hub->incoming = NULL;
            hub->received = 0;
        } else if (!start_message(hub))
            return false;
    }
}

static void disconnect(FxLink *link, Connection *hub)
{
    close(hub->fd);
    fx_message_free(hub->incoming);
    *hub = (Connection){.fd = -1};
    fx_links_lock();
    link->connected = false;
    fx_queue_clear(&link->outbox);
    fx_links_unlock();
}

static bool take_own_descriptors(void)
{
    bool emptied = false;
#ifdef SYS_close_range
    emptied = syscall(SYS_close_range, 0u, ~0u, UNSHARE_RANGE) == 0;
#endif
    if (!emptied && unshare(CLONE_FILES) != 0)
        return false;
    for (long fd = emptied ? 0 : sysconf(_SC_OPEN_MAX); fd-- > 0;)
        close((int)fd);
    /* Code that logs writes to descriptor 2, which must not be the socket. */
    for (int fd = 0; fd < 3; fd++)
        if (open("/dev/null", O_RDWR) < 0)
            return false;
    return true;
}

static void serve(FxLink *link, int wake_fd)
{
    Connection hub = {.fd = -1};
    double next_attempt = 0;
    bool has_work, has_output;
    for (int failures = 0; nudge(link, &has_work, &has_output);) {
        if (hub.fd < 0 && fx_watch_now() >= next_attempt) {
            hub.fd = connect_to_hub();
            if (hub.fd >= 0) {
                /* Most children are about to exec, and are not worth the text of every file. */
                if (link->forked)
                    poll(NULL, 0, FORK_DELAY_MS);
                introduce(link);
                has_output = true;
                failures = 0;
            } else if (failures <= RETRIES_BEFORE_SLOW && ++failures == RETRIES_BEFORE_SLOW)
                complain(link, "edits are not being watched: the daemon cannot be reached");
            next_attempt = fx_watch_now() + (hub.fd < 0 && failures < RETRIES_BEFORE_SLOW ? RETRY_MS : SLOW_RETRY_MS) / 1e3;
        }
        struct pollfd ready[] = {{wake_fd, POLLIN, 0}, {hub.fd, POLLIN | (has_output ? POLLOUT : 0), 0}};
        int pause = failures < RETRIES_BEFORE_SLOW ? RETRY_MS : SLOW_RETRY_MS;
        poll(ready, 2, has_work ? NUDGE_MS : hub.fd < 0 ? pause : -1);
        struct signalfd_siginfo woken;
        while (ready[0].revents && read(wake_fd, &woken, sizeof woken) > 0)
            ;
        if (hub.fd >= 0 && !(read_some(link, &hub) && write_some(link, &hub)))
            disconnect(link, &hub);
    }
    disconnect(link, &hub);
}

/* Of the listener and fx_link_close, whichever ends last frees the link. */
void *fx_listen(void *argument)
{
    FxLink *link = argument;
    sigset_t wake;
    sigemptyset(&wake);
    sigaddset(&wake, FX_WAKE_SIGNAL);
    int wake_fd = take_own_descriptors() ? signalfd(-1, &wake, SFD_NONBLOCK | SFD_CLOEXEC) : -1;
    bool has_work, has_output;
    if (wake_fd >= 0)
        serve(link, wake_fd);
    else {
        complain(link, "edits are not being watched: the system allows neither close_range nor unshare");
        nudge(link, &has_work, &has_output);
    }
    fx_links_lock();
    link->listening = false;
    if (link->closed)
        fx_link_free(link);
    fx_links_unlock();
    return NULL;
}

void fx_listener_set_up(void)
{
    const char *path = fx_setting("FASTER_WATCH_SOCKET");
    terminal_hub.sun_family = AF_UNIX;
    if (path && strlen(path) < sizeof terminal_hub.sun_path)
        strcpy(terminal_hub.sun_path, path);
    first_user = geteuid();
    struct sigaction action;
    if (sigaction(FX_WAKE_SIGNAL, NULL, &action) == 0 && action.sa_handler == SIG_DFL)
        sigaction(FX_WAKE_SIGNAL, &(struct sigaction){.sa_handler = on_wake_signal}, NULL);
}

bool fx_listener_has_terminal(void) { return terminal_hub.sun_path[0]; }
