/* What link.c and the listener thread share. One lock guards all of it. */
#ifndef FX_WATCH_LISTENER_H
#define FX_WATCH_LISTENER_H

#include "link.h"

#include <pthread.h>

typedef struct {
    char *bytes;
    size_t length;
} Blob;

typedef struct {
    Blob path, text, state;
    int64_t generation;
} Entry;

struct FxLink {
    FxLink *next;
    void *context;
    volatile int *signal_pending;
    OP *volatile *current_op;
    pthread_t listener, waiter;
    pid_t thread;
    bool listening, connected, closed, forked, interrupted, was_blocked;
    const OP *waiting_in;
    Entry *files;
    size_t file_count;
    FxMessage *outbox, *queues[2];
};

/* link.c */
void fx_links_lock(void);
void fx_links_unlock(void);
void fx_queue_append(FxMessage **queue, FxMessage *message);
void fx_queue_drop_first(FxMessage **queue);
void fx_queue_clear(FxMessage **queue);
FxMessage *fx_link_describe_file(const FxLink *link, size_t id);
void fx_link_free(FxLink *link);

/* listener.c */
void fx_listener_set_up(void); /* once in a process */
bool fx_listener_has_terminal(void);
void *fx_listen(void *link);

#endif
