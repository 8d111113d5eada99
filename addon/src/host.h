/* One Perl interpreter on a thread of its own, as the Node binding sees it. Perl's headers stay out of C++, and
 * perl's longjmps never cross a C++ frame: the two sides only exchange messages, whose layout is in wire.ts. */
#ifndef FX_HOST_H
#define FX_HOST_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct Host Host;

/* Called on the interpreter's thread. `bytes` is only valid during the call. */
typedef void (*HostDeliver)(void *context, const char *bytes, size_t length);

/* `argv` is perl's command line, and is copied. Returns NULL and sets errno when no thread can be started. */
Host *host_start(int argc, const char *const *argv, HostDeliver deliver, void *context);

/* Queues a copy of the message. False when it is shorter than a header, or memory is short. */
bool host_send(Host *host, const char *bytes, size_t length);

/* Makes the call with this id end soon, whether it is queued or running. May be repeated. */
void host_abort(Host *host, uint32_t id);

/* Runs the interpreter's %SIG handler for the signal, if it has one. */
void host_signal(Host *host, int signal);

/* Gives up the host: nothing more is delivered. An interpreter that still lives is told to abort its calls and shut
 * down, and is given `wait_ms` to do so. */
void host_release(Host *host, int wait_ms);

#ifdef __cplusplus
}
#endif

#endif
