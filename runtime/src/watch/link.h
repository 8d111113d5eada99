/* The connection from one interpreter to the hub that watches its files. daemon/watch/wire.ts lists the messages. */
#ifndef FX_WATCH_LINK_H
#define FX_WATCH_LINK_H

#include "perlapi.h"

/* Wakes the listener, and an interpreter that waits in a system call. */
#define FX_WAKE_SIGNAL (SIGRTMAX - 2)

typedef struct {
    const char *bytes;
    size_t length;
} FxField;

/* `bytes` holds the message's length and then its fields. */
typedef struct FxMessage {
    struct FxMessage *next;
    double arrived;
    size_t length;
    char *bytes;
} FxMessage;

typedef struct {
    const char *at, *end;
} FxReader;

FxMessage *fx_message_new(const char *kind);
void fx_message_add(FxMessage *message, const char *bytes, size_t length);
void fx_message_add_text(FxMessage *message, const char *text);
void fx_message_add_number(FxMessage *message, int64_t number);
void fx_message_free(FxMessage *message);

/* Past the end of the message, fields are empty and numbers are 0. */
FxReader fx_message_reader(const FxMessage *message);
FxField fx_read_field(FxReader *reader);
int64_t fx_read_number(FxReader *reader);
bool fx_field_is(FxField field, const char *text);

double fx_watch_now(void);

typedef struct FxLink FxLink;

/* Starts a listener for the calling interpreter. A clone passes its parent's link, to watch the same files. */
FxLink *fx_link_open(pTHX_ const FxLink *parent);
void fx_link_close(FxLink *link);

/* Files are numbered from 0 without gaps. A file that is loaded again keeps its number. */
void fx_link_set_file(FxLink *link, size_t id, int64_t generation, const char *path, FxField text);
void fx_link_set_state(FxLink *link, size_t id, int64_t generation, FxField state);

/* Takes over `message`, and drops it if no hub is connected. */
void fx_link_send(FxLink *link, FxMessage *message);

/* While messages wait, the listener keeps setting PL_sig_pending. */
typedef enum { FX_PLANS, FX_OUTCOMES } FxQueue;

/* When the oldest message in the queue arrived, or 0 if it is empty. */
double fx_link_oldest(FxLink *link, FxQueue queue);
FxMessage *fx_link_take(FxLink *link, FxQueue queue);

/* Whether the interpreter was asleep in the kernel, not just short of CPU time, when the last plan arrived. */
bool fx_link_was_blocked(FxLink *link);

/* Between these calls, and while PL_op is `op`, the listener may interrupt a system call. Returns whether it did. */
void fx_link_begin_wait(FxLink *link, const OP *op);
bool fx_link_end_wait(FxLink *link);

#endif
