/* Where native code comes from: the cache, and the daemon that fills it.
 *
 * Every function may be called from any interpreter thread and after fork. None runs Perl code, dies,
 * changes errno or leaves a trace that the program could see. A fault is a miss, logged at level 1. */
#ifndef FX_STORE_H
#define FX_STORE_H

#include "perlapi.h"

/* Names one entry point of one sub. The store adds the toolchain, ABI and CPU. */
typedef struct {
    unsigned char bytes[16];
} FxKey;

typedef enum {
    FX_BUILD_PENDING,
    FX_BUILD_COMPILED, /* published; the C compiler ran for this request */
    FX_BUILD_SHARED,   /* published; an equal request had been built already */
    FX_BUILD_FAILED
} FxBuildState;

typedef struct FxBuild FxBuild;

/* Loads the newest object published under `key`, with no daemon, and returns the address of its symbol
 * fx_unit_<key in lower-case hex>, or NULL. Objects are never unloaded. */
const void *fx_store_find(const FxKey *key);

/* Asks the daemon, started if need be, to compile `payload` and publish it under `key` in place of any
 * earlier object. Never blocks. The build goes on if this process ends. `name` is for messages. */
FxBuild *fx_store_request(const FxKey *key, const char *name, const char *payload, size_t length);

/* With `wait`, blocks until the build has ended or the daemon is given up on. On FX_BUILD_FAILED,
 * *reason is valid until the build is released. A build inherited through fork is asked for again. */
FxBuildState fx_store_poll(FxBuild *build, bool wait, const char **reason);

void fx_store_release(FxBuild *build);

#endif
