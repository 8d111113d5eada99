/* What the files of the store share. docs/cache.md describes the directory that they read and write. */
#ifndef FX_STORE_INTERNAL_H
#define FX_STORE_INTERNAL_H

#include "../config.h"
#include "../store.h"

#define FX_PROTOCOL "1"
#define FX_LAYOUT "v1"

/* ---- text.c */

/* A growing string. After a failed allocation `failed` is set and appends do nothing. Free `bytes` with free. */
typedef struct {
    char *bytes;
    size_t length, capacity;
    bool failed;
} FxStoreText;

void fx_store_append(FxStoreText *text, const char *bytes, size_t length);
void fx_store_appendf(FxStoreText *text, const char *format, ...) __attribute__((format(printf, 2, 3)));
void fx_store_append_json(FxStoreText *text, const char *string);
void fx_store_append_json_list(FxStoreText *text, const char *const *strings);

/* Formats into a buffer of PATH_MAX bytes. A path that does not fit becomes "", which no system call accepts. */
const char *fx_store_path(char *buffer, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Reads the start of a file as a string. False, with errno set, if it cannot be read. */
bool fx_store_read_file(const char *path, char *buffer, size_t size);

void fx_store_key_hex(const FxKey *key, char hex[33]);
uint64_t fx_store_hash(uint64_t hash, const void *bytes, size_t length);
double fx_store_now(void); /* monotonic seconds */

/* ---- settings.c */

/* Copies the environment that the store needs, before the program can change it. */
void fx_store_capture_settings(void);
const char *fx_store_setting(const char *name);
/* The copy, as NAME=VALUE strings: the environment of the daemon and of the C compiler. */
const char *const *fx_store_environment(void);
const char *fx_store_start_directory(void);
/* Finds a command as a shell would have when the program started. `path` has PATH_MAX bytes. */
bool fx_store_which(const char *command, char *path);

/* ---- cpu.c */

/* Differs between CPUs that run different instructions. */
uint64_t fx_store_cpu_hash(void);
/* The baseline CPUs whose code runs here, best first, ending with NULL. */
const char *const *fx_store_cpu_baselines(void);

/* ---- toolchain.c */

/* How units are built for this process. They are published in units/FAMILY/VARIANT. */
typedef struct {
    char family[96];  /* our build, perl's ABI, FASTER_DEBUG */
    char cpu[32];     /* host-HASH, or a baseline */
    char variant[64]; /* the CPU, a dot, and a hash of the C compiler */
    const char *const *cc;
    bool cc_found, baseline;
} FxToolchain;

/* Call with the lock held. */
const FxToolchain *fx_store_toolchain(void);
void fx_store_append_toolchain(FxStoreText *text, const FxToolchain *toolchain);

/* ---- place.c */

typedef struct {
    char *root;      /* a cache's FX_LAYOUT directory */
    char *directory; /* the keys of one variant */
} FxShelf;

/* The directories of one user. Immutable, never freed. */
typedef struct {
    uid_t user;
    const FxToolchain *toolchain;
    char *cache; /* where new units go; NULL if there is nowhere */
    char *run;   /* the daemon's directory in it */
    FxShelf shelves[16];
    size_t shelf_count;
    size_t first_shelf; /* where new units appear; a search starts here and wraps round */
} FxPlace;

/* Guards the store's shared state. It is held across fork. */
void fx_store_lock(void);
void fx_store_unlock(void);

/* For the effective user of the moment. Takes the lock. NULL without memory. */
const FxPlace *fx_store_place(void);
/* Makes the daemon's directory, anew if the cache was deleted. Returns NULL, or why it cannot be used. */
const char *fx_store_prepare_run(const FxPlace *place);
/* Whether only this user, or root, can change the file. */
bool fx_store_trusted(const struct stat *status);
bool fx_store_trusted_directory(const char *path);

/* ---- bundle.c */

extern bool fx_store_bundled;
const void *fx_store_find_bundled(const FxKey *key);

/* ---- counters.c */

void fx_store_count_lookup(const FxPlace *place, bool hit);
void fx_store_forget_counts(void);

/* ---- request.c */

/* Whether a build of `key` has just ended in this thread. Looking that unit up is not a cache hit. */
bool fx_store_just_built(const FxKey *key);

/* ---- pages.c */

/* To be called after each build. */
void fx_store_shed_pages(const char *cache);

/* ---- priority.c */

/* Whether this program, or someone who edits it, waits for the daemon. */
bool fx_store_is_awaited(void);
/* For a daemon that has just begun, and leads its session. It gives way unless it is awaited. Makes only system calls. */
void fx_store_place_daemon(pid_t daemon, int program_core);
/* Ends a daemon's giving way, for good. */
void fx_store_hurry_daemon(pid_t daemon);
/* Whether a thread of the daemon wants a core. If so, also gives the CPU time that the daemon has had. */
bool fx_store_wants_core(pid_t daemon, double *seconds);

/* ---- spawn.c */

/* Runs a program that is not our child, in its own session, with `log` as descriptors 1 and 2, `lock` as 3,
 * and no others of ours. Returns its process id (0 if that is not known), or -1 with errno set. */
pid_t fx_store_spawn(const char *const *arguments, const char *const *environment, int log, int lock);

/* ---- daemon.c */

/* Connects and sends the handshake, or returns -1. `id` may be NULL. */
int fx_store_connect(const FxPlace *place, const char *service, const char *id);

typedef enum { FX_DAEMON_STARTED, FX_DAEMON_STARTING, FX_DAEMON_UNAVAILABLE } FxDaemonStart;

/* On FX_DAEMON_UNAVAILABLE, errno is not meaningful and `why` holds the cause. */
FxDaemonStart fx_store_start_daemon(const FxPlace *place, char *why, size_t size);
/* Changes every second while the daemon is healthy; 0 if there is none. */
uint64_t fx_store_daemon_pulse(const FxPlace *place);
/* Who holds the daemon's lock, as the kernel tells it: -1 if no one, 0 if a process of another namespace. */
pid_t fx_store_daemon_process(const FxPlace *place);
/* The same, or else the process that was last started to become the daemon. */
pid_t fx_store_likely_daemon(const FxPlace *place);
void fx_store_end_daemon(const FxPlace *place);
/* The last line that the daemon logged. */
void fx_store_daemon_last_words(const FxPlace *place, char *buffer, size_t size);

#endif
