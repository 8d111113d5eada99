/* What the C files of the addon share. */
#ifndef FX_EMBED_H
#define FX_EMBED_H

#define PERL_NO_GET_CONTEXT
#include <EXTERN.h>
#include <perl.h>

#include <XSUB.h>
#include <pthread.h>
#include <semaphore.h>

#include "host.h"

/* These two lists are mirrored in wire.ts. */
typedef enum {
    MSG_CALL,
    MSG_RETURN,
    MSG_THROW,
    MSG_RELEASE,
    MSG_CLOSE,
    MSG_RESULT,
    MSG_DIED,
    MSG_EXITED,
    MSG_UNCONVERTIBLE,
    MSG_CALLBACK,
    MSG_FORGET,
    MSG_EVENT,
    MSG_CLOSED
} MessageKind;

typedef enum {
    TAG_UNDEF,
    TAG_FALSE,
    TAG_TRUE,
    TAG_INT32,
    TAG_INT64,
    TAG_UINT64,
    TAG_DOUBLE,
    TAG_ASCII,
    TAG_TEXT,
    TAG_BYTES,
    TAG_ARRAY,
    TAG_TYPED,
    TAG_HASH,
    TAG_OBJECT,
    TAG_CODE,
    TAG_FUNCTION
} ValueTag;

#define HEADER_SIZE 9 /* kind, id, and the callback that the message belongs to */

typedef struct Message {
    struct Message *next;
    MessageKind kind;
    uint32_t id;
    uint32_t callback;
    bool aborted; /* under Host.lock */
    bool answered;
    size_t length;
    char body[];
} Message;

struct Host {
    /* Shared with Node's thread, under `lock`. */
    pthread_mutex_t lock;
    Message *queue, **queue_end;
    Message *running; /* innermost first: calls nest through callbacks */
    HostDeliver deliver;
    void *context;
    bool released; /* Node has gone, or is going */
    bool finished;
    int owners;

    sem_t work; /* posted after anything that the thread may be waiting for */
    sem_t done;
    pthread_t thread;
    int argc;
    char **argv;

    /* Written by the signal handler, on the interpreter's thread. */
    volatile sig_atomic_t signals[NSIG];
    volatile sig_atomic_t alarm_rang;

    /* The interpreter's thread only. */
    PerlInterpreter *volatile perl;
    despatch_signals_proc_t next_signalhook;
    bool forked; /* this is a child process, with no Node in it */
    bool polling;
    timer_t alarm;
    bool has_alarm;
    HV *handles;
    HV *own_package; /* Faster::Node */
    uint32_t last_callback;
    const char *unconvertible; /* why the last die was the fault of a value, not of the program; or NULL */
    SV *die_file;
    line_t die_line;
    CV *run_xs, *report_xs;
};

/* The host whose thread this is; NULL on every other, ithreads included. */
extern __thread Host *current_host __attribute__((tls_model("initial-exec")));

/* mailbox.c */
Message *mailbox_take(Host *host, uint32_t callback);
void mailbox_wait(Host *host);
void mailbox_finish(Host *host);
bool mailbox_aborted(Host *host);
void mailbox_deliver(Host *host, const char *bytes, size_t length);
void mailbox_notify(Host *host, MessageKind kind, uint32_t id, uint32_t detail);
void mailbox_close(Host *host);

/* interpreter.c */
void *interpreter_main(void *host);

/* calls.c */
void calls_boot(pTHX_ Host *host);
void calls_serve(pTHX_ Host *host, Message *message);
XS_EXTERNAL(calls_callback);

/* process.c */
void process_init(void);
void process_attach(pTHX_ Host *host);
void process_detach(Host *host);
void process_wake(Host *host, int signal);
void process_abort(pTHX) __attribute__((noreturn));

/* wire.c. Everything here may die, and allocates only mortals. */
typedef struct {
    const char *at, *end;
} Reader;

#define MAX_DEPTH 512

typedef struct {
    SV *bytes;
    AV *exported;
    int depth;
    SV *path[MAX_DEPTH];
} Writer;

void wire_boot(pTHX);
uint32_t wire_read_u32(pTHX_ Reader *reader);
SV *wire_read(pTHX_ Reader *reader);
void wire_release(pTHX_ Reader *reader);
void wire_begin(pTHX_ Writer *writer, MessageKind kind, uint32_t id, uint32_t detail);
void wire_write(pTHX_ Writer *writer, SV *value);
void wire_write_text(pTHX_ Writer *writer, SV *value);
/* `first` is an offset into perl's stack, which magic may move. */
void wire_write_list(pTHX_ Writer *writer, SSize_t first, SSize_t count);
void wire_send(pTHX_ Writer *writer);

#endif
