/* The queue between Node's thread and an interpreter's, and the life of the Host that holds it. Touches no Perl data. */
#include "embed.h"

#define STACK_SIZE (64u << 20)
#define POLL_MS 25

static struct timespec after_ms(int ms) {
    struct timespec time;
    clock_gettime(CLOCK_REALTIME, &time);
    const long nanoseconds = time.tv_nsec + ms % 1000 * 1000000L;
    time.tv_sec += ms / 1000 + nanoseconds / 1000000000;
    time.tv_nsec = nanoseconds % 1000000000;
    return time;
}

static void free_messages(Message *message) {
    for (Message *next; message; message = next) {
        next = message->next;
        free(message);
    }
}

static void destroy(Host *host) {
    free_messages(host->queue);
    free_messages(host->running);
    for (int i = 0; i < host->argc; i++) free(host->argv[i]);
    free(host->argv);
    sem_destroy(&host->work);
    sem_destroy(&host->done);
    pthread_mutex_destroy(&host->lock);
    free(host);
}

static void disown(Host *host) {
    if (__atomic_sub_fetch(&host->owners, 1, __ATOMIC_ACQ_REL) == 0) destroy(host);
}

/* The thread starts with every signal blocked, so that Node's stay on Node's threads. */
static int start_thread(Host *host) {
    pthread_attr_t attributes;
    sigset_t all, before;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    const int error = pthread_create(&host->thread, &attributes, interpreter_main, host);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    pthread_attr_destroy(&attributes);
    return error;
}

Host *host_start(int argc, const char *const *argv, HostDeliver deliver, void *context) {
    Host *host = calloc(1, sizeof *host);
    if (!host) return NULL;
    pthread_mutex_init(&host->lock, NULL);
    sem_init(&host->work, 0, 0);
    sem_init(&host->done, 0, 0);
    host->queue_end = &host->queue;
    host->deliver = deliver;
    host->context = context;
    host->owners = 2;
    host->argv = calloc(argc + 1, sizeof *host->argv);
    while (host->argv && host->argc < argc && (host->argv[host->argc] = strdup(argv[host->argc]))) host->argc++;
    const int error = host->argc == argc ? start_thread(host) : ENOMEM;
    if (!error) return host;
    destroy(host);
    errno = error;
    return NULL;
}

bool host_send(Host *host, const char *bytes, size_t length) {
    Message *message = length < HEADER_SIZE ? NULL : malloc(sizeof *message + length - HEADER_SIZE);
    if (!message) return false;
    *message = (Message){.kind = (MessageKind)bytes[0], .length = length - HEADER_SIZE};
    memcpy(&message->id, bytes + 1, 4);
    memcpy(&message->callback, bytes + 5, 4);
    memcpy(message->body, bytes + HEADER_SIZE, message->length);
    pthread_mutex_lock(&host->lock);
    *host->queue_end = message;
    host->queue_end = &message->next;
    pthread_mutex_unlock(&host->lock);
    sem_post(&host->work);
    return true;
}

static bool mark_aborted(Message *message, uint32_t id) {
    for (; message; message = message->next)
        if (message->kind == MSG_CALL && message->id == id) return message->aborted = true;
    return false;
}

void host_abort(Host *host, uint32_t id) {
    pthread_mutex_lock(&host->lock);
    if (!host->finished && mark_aborted(host->running, id)) process_wake(host, 0);
    else mark_aborted(host->queue, id);
    pthread_mutex_unlock(&host->lock);
}

void host_signal(Host *host, int signal) {
    pthread_mutex_lock(&host->lock);
    if (!host->finished && signal > 0 && signal < NSIG) process_wake(host, signal);
    pthread_mutex_unlock(&host->lock);
}

void host_release(Host *host, int wait_ms) {
    pthread_mutex_lock(&host->lock);
    host->released = true;
    pthread_mutex_unlock(&host->lock);
    sem_post(&host->work);
    for (int waited = 0;; waited += POLL_MS) {
        pthread_mutex_lock(&host->lock);
        if (!host->finished && host->running) process_wake(host, 0);
        pthread_mutex_unlock(&host->lock);
        const struct timespec deadline = after_ms(POLL_MS);
        if (waited >= wait_ms || sem_timedwait(&host->done, &deadline) == 0) break;
    }
    disown(host);
}

/* Moves the first message of this callback (of any, given 0) to the running list. NULL when there is none. */
Message *mailbox_take(Host *host, uint32_t callback) {
    pthread_mutex_lock(&host->lock);
    Message **link = &host->queue;
    while (*link && callback && (*link)->callback != callback) link = &(*link)->next;
    Message *message = host->released ? NULL : *link;
    if (message) {
        if (!(*link = message->next)) host->queue_end = link;
        message->next = host->running;
        host->running = message;
    }
    pthread_mutex_unlock(&host->lock);
    return message;
}

/* May return early. */
void mailbox_wait(Host *host) {
    if (host->polling) {
        const struct timespec deadline = after_ms(POLL_MS);
        sem_timedwait(&host->work, &deadline);
    } else {
        sem_wait(&host->work);
    }
    while (sem_trywait(&host->work) == 0) continue;
}

/* Frees the innermost running message. */
void mailbox_finish(Host *host) {
    pthread_mutex_lock(&host->lock);
    Message *message = host->running;
    host->running = message->next;
    pthread_mutex_unlock(&host->lock);
    free(message);
}

bool mailbox_aborted(Host *host) {
    pthread_mutex_lock(&host->lock);
    bool aborted = false;
    for (const Message *message = host->running; message; message = message->next)
        aborted |= message->aborted || host->released;
    pthread_mutex_unlock(&host->lock);
    return aborted;
}

void mailbox_deliver(Host *host, const char *bytes, size_t length) {
    if (host->forked) return;
    pthread_mutex_lock(&host->lock);
    if (!host->released) host->deliver(host->context, bytes, length);
    pthread_mutex_unlock(&host->lock);
}

/* Delivers a message that has no body. */
void mailbox_notify(Host *host, MessageKind kind, uint32_t id, uint32_t detail) {
    char header[HEADER_SIZE] = {(char)kind};
    memcpy(header + 1, &id, 4);
    memcpy(header + 5, &detail, 4);
    mailbox_deliver(host, header, sizeof header);
}

/* The last thing that the interpreter's thread does. */
void mailbox_close(Host *host) {
    pthread_mutex_lock(&host->lock);
    host->finished = true;
    pthread_mutex_unlock(&host->lock);
    mailbox_notify(host, MSG_CLOSED, 0, 0);
    sem_post(&host->done);
    disown(host);
}
