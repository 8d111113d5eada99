/* The interpreter's side of its link to the hub; listener.c is the thread at the other side of the queues. */
#include "listener.h"

#include <poll.h>
#include <sys/syscall.h>

#define STACK_SIZE (512 * 1024)
#define FLUSH_SECONDS 0.1

/* Guards every link. Nothing that can block is done while it is held. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static FxLink *links;

void fx_links_lock(void) { pthread_mutex_lock(&lock); }
void fx_links_unlock(void) { pthread_mutex_unlock(&lock); }

static void set_blob(Blob *blob, const char *bytes, size_t length)
{
    free(blob->bytes);
    blob->bytes = length ? malloc(length) : NULL;
    blob->length = blob->bytes ? length : 0;
    if (blob->bytes)
        memcpy(blob->bytes, bytes, length);
}

void fx_queue_append(FxMessage **queue, FxMessage *message)
{
    if (!message || !message->bytes) {
        fx_message_free(message);
        return;
    }
    while (*queue)
        queue = &(*queue)->next;
    message->next = NULL;
    *queue = message;
}

void fx_queue_drop_first(FxMessage **queue)
{
    FxMessage *first = *queue;
    *queue = first->next;
    fx_message_free(first);
}

void fx_queue_clear(FxMessage **queue)
{
    while (*queue)
        fx_queue_drop_first(queue);
}

FxMessage *fx_link_describe_file(const FxLink *link, size_t id)
{
    const Entry *file = &link->files[id];
    FxMessage *message = fx_message_new("file");
    fx_message_add_number(message, (int64_t)id);
    fx_message_add_number(message, file->generation);
    fx_message_add(message, file->path.bytes, file->path.length);
    fx_message_add(message, file->text.bytes, file->text.length);
    fx_message_add(message, file->state.bytes, file->state.length);
    return message;
}

void fx_link_free(FxLink *link)
{
    for (size_t id = 0; id < link->file_count; id++) {
        free(link->files[id].path.bytes);
        free(link->files[id].text.bytes);
        free(link->files[id].state.bytes);
    }
    fx_queue_clear(&link->queues[FX_PLANS]);
    fx_queue_clear(&link->queues[FX_OUTCOMES]);
    free(link->files);
    free(link);
}

/* The thread starts with every signal blocked, so that the program's signals all go to the program. */
static void start_listener(FxLink *link)
{
    sigset_t all, before;
    link->thread = (pid_t)syscall(SYS_gettid);
    pthread_attr_t attributes;
    sigfillset(&all);
    pthread_attr_init(&attributes);
    pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    link->listening = pthread_create(&link->listener, &attributes, fx_listen, link) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    pthread_attr_destroy(&attributes);
}

/* Plans that have arrived stay: they fit the child as they fit the parent. */
static void restart_in_child(void)
{
    int saved_errno = errno;
    for (FxLink *link = links; link; link = link->next) {
        link->listening = link->connected = false;
        link->forked = true;
        link->waiting_in = NULL;
        fx_queue_clear(&link->outbox);
        fx_queue_clear(&link->queues[FX_OUTCOMES]);
        if (link->context == PERL_GET_CONTEXT)
            start_listener(link);
    }
    fx_links_unlock();
    errno = saved_errno;
}

static void set_up_process(void)
{
    fx_listener_set_up();
    pthread_atfork(fx_links_lock, fx_links_unlock, restart_in_child);
}

static Entry *entry(FxLink *link, size_t id)
{
    if (id == link->file_count) {
        Entry *grown = realloc(link->files, (id + 1) * sizeof *grown);
        if (!grown)
            return NULL;
        link->files = grown;
        link->files[link->file_count++] = (Entry){.generation = 0};
    }
    return id < link->file_count ? &link->files[id] : NULL;
}

FxLink *fx_link_open(pTHX_ const FxLink *parent)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, set_up_process);
    FxLink *link = calloc(1, sizeof *link);
    if (!link)
        return NULL;
    link->context = PERL_GET_CONTEXT;
    link->signal_pending = &PL_sig_pending;
    link->current_op = &PL_op;
    fx_links_lock();
    Entry *copy;
    for (size_t id = 0; parent && id < parent->file_count && (copy = entry(link, id)); id++) {
        const Entry *file = &parent->files[id];
        set_blob(&copy->path, file->path.bytes, file->path.length);
        set_blob(&copy->text, file->text.bytes, file->text.length);
        set_blob(&copy->state, file->state.bytes, file->state.length);
        copy->generation = file->generation;
    }
    link->next = links;
    links = link;
    start_listener(link);
    fx_links_unlock();
    return link;
}

void fx_link_close(FxLink *link)
{
    /* The last results, and the files of a program that died as it started, should still reach the terminal. */
    double deadline = fx_watch_now() + FLUSH_SECONDS;
    fx_links_lock();
    while (link->listening && (link->connected ? link->outbox != NULL : fx_listener_has_terminal() && !link->forked) &&
           fx_watch_now() < deadline) {
        fx_links_unlock();
        poll(NULL, 0, 1);
        fx_links_lock();
    }
    FxLink **place = &links;
    while (*place != link)
        place = &(*place)->next;
    *place = link->next;
    link->closed = true;
    if (link->listening)
        pthread_kill(link->listener, FX_WAKE_SIGNAL);
    else
        fx_link_free(link);
    fx_links_unlock();
}

static void post(FxLink *link, FxMessage *message)
{
    if (!link->outbox)
        pthread_kill(link->listener, FX_WAKE_SIGNAL);
    fx_queue_append(&link->outbox, message);
}

void fx_link_send(FxLink *link, FxMessage *message)
{
    fx_links_lock();
    if (link->connected)
        post(link, message);
    else
        fx_message_free(message);
    fx_links_unlock();
}

void fx_link_set_file(FxLink *link, size_t id, int64_t generation, const char *path, FxField text)
{
    fx_links_lock();
    Entry *file = entry(link, id);
    if (file) {
        set_blob(&file->path, path, strlen(path));
        set_blob(&file->text, text.bytes, text.length);
        set_blob(&file->state, NULL, 0);
        file->generation = generation;
        if (link->connected)
            post(link, fx_link_describe_file(link, id));
    }
    fx_links_unlock();
}

void fx_link_set_state(FxLink *link, size_t id, int64_t generation, FxField state)
{
    fx_links_lock();
    if (id < link->file_count) {
        set_blob(&link->files[id].state, state.bytes, state.length);
        link->files[id].generation = generation;
    }
    fx_links_unlock();
}

double fx_link_oldest(FxLink *link, FxQueue queue)
{
    fx_links_lock();
    double arrived = link->queues[queue] ? link->queues[queue]->arrived : 0;
    fx_links_unlock();
    return arrived;
}

bool fx_link_was_blocked(FxLink *link)
{
    fx_links_lock();
    bool blocked = link->was_blocked;
    fx_links_unlock();
    return blocked;
}

FxMessage *fx_link_take(FxLink *link, FxQueue queue)
{
    fx_links_lock();
    FxMessage *messages = link->queues[queue];
    link->queues[queue] = NULL;
    fx_links_unlock();
    return messages;
}

void fx_link_begin_wait(FxLink *link, const OP *op)
{
    fx_links_lock();
    link->waiting_in = op;
    link->waiter = pthread_self();
    fx_links_unlock();
}

bool fx_link_end_wait(FxLink *link)
{
    fx_links_lock();
    bool interrupted = link->interrupted;
    link->interrupted = false;
    link->waiting_in = NULL;
    fx_links_unlock();
    if (interrupted) {
        /* A signal that is still on its way must not hit the program's next system call. */
        int saved_errno = errno;
        sigset_t wake;
        sigemptyset(&wake);
        sigaddset(&wake, FX_WAKE_SIGNAL);
        while (sigtimedwait(&wake, NULL, &(struct timespec){0, 0}) > 0)
            ;
        errno = saved_errno;
    }
    return interrupted;
}
