/* Asks the daemon for units.
 *
 * A request is a file in the daemon's queue, which the daemon replaces with a result. The socket only says "look",
 * or waits. So a request outlives both the program and the daemon, and between calls the store holds no descriptor
 * that the program could close, inherit or count. */
#include "internal.h"

#include <poll.h>
#include <sys/random.h>

#define MAX_PAYLOAD (32 * 1024 * 1024)
#define MAX_NAME 1024
#define MAX_SETBACKS 3      /* daemons started, and requests written again, for one build */
#define POLL_SECONDS 0.001  /* between looks for a result, when not waiting */
#define POLL_SHARE 0.03     /* of the wait so far, which is added to that */
#define CHECK_SECONDS 0.25  /* between looks at the daemon's health */
#define SILENT_SECONDS 2.0  /* without a pulse, after which the daemon may be dead */
#define HUNG_SECONDS 8.0    /* without a pulse, after which it is killed */
#define START_SECONDS 25.0  /* the same, for a daemon that has yet to take a connection */
#define GIVE_UP_SECONDS 30. /* for which builds fail at once after the daemon was given up on */

struct FxBuild {
    FxKey key;
    char *name, *payload;
    size_t length;
    FxBuildState state;
    char reason[512];

    const FxPlace *place; /* with `pid`, whose request file `id` is */
    pid_t pid;
    char id[32];
    int setbacks;
    bool daemon_seen, hung_before;
    uint64_t pulse;
    double worked; /* the daemon's CPU time when it was first found busy in this silence, or 0 */
    double submitted_at, pulse_at, next_poll, checked_at;
};

static struct {
    const FxPlace *place;
    double until;
    char reason[512];
} given_up;

static _Thread_local FxKey last_built;

bool fx_store_just_built(const FxKey *key)
{
    bool same = memcmp(key, &last_built, sizeof *key) == 0;
    if (same)
        last_built = (FxKey){{0}};
    return same;
}

static const char *queue_path(const FxBuild *build, char *path, const char *extension)
{
    return fx_store_path(path, "%s/queue/%s.%s", build->place->run, build->id, extension);
}

static void finish(FxBuild *build, FxBuildState state)
{
    build->state = state;
    free(build->payload);
    build->payload = NULL;
}

__attribute__((format(printf, 2, 3))) static void fail(FxBuild *build, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(build->reason, sizeof build->reason, format, arguments);
    va_end(arguments);
    fx_log(1, "%s stays interpreted: %s", build->name, build->reason);
    finish(build, FX_BUILD_FAILED);
}

/* Spares the next builds the same wait. */
static void give_up(FxBuild *build, const char *reason)
{
    char path[PATH_MAX];
    unlink(queue_path(build, path, "request"));
    fail(build, "%s", reason);
    fx_store_lock();
    given_up.place = build->place;
    given_up.until = fx_store_now() + GIVE_UP_SECONDS;
    memcpy(given_up.reason, build->reason, sizeof given_up.reason);
    fx_store_unlock();
}

static bool fail_if_given_up(FxBuild *build)
{
    fx_store_lock();
    bool failed = given_up.place == build->place && fx_store_now() < given_up.until;
    if (failed) {
        memcpy(build->reason, given_up.reason, sizeof build->reason);
        finish(build, FX_BUILD_FAILED);
    }
    fx_store_unlock();
    return failed;
}

/* Returns 0 or an errno. */
static int write_request(const FxBuild *build)
{
    char hex[33], draft[PATH_MAX], path[PATH_MAX];
    FxStoreText text = {0};
    fx_store_key_hex(&build->key, hex);
    fx_store_appendf(&text, "{\"protocol\":" FX_PROTOCOL ",\"key\":\"%s\",\"urgent\":%s,\"length\":%zu,\"name\":", hex,
                     fx_config.mode == FX_MODE_AUTO ? "false" : "true", build->length);
    fx_store_append_json(&text, build->name);
    fx_store_appendf(&text, ",\"toolchain\":");
    fx_store_append_toolchain(&text, build->place->toolchain);
    fx_store_appendf(&text, "}\n");
    fx_store_append(&text, build->payload, build->length);

    errno = ENOMEM;
    int fd = text.failed ? -1 : open(queue_path(build, draft, "draft"), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (fd >= 0)
        fx_write_quietly(fd, text.bytes, text.length);
    int error = errno;
    if (fd >= 0 && (close(fd) != 0 || error || rename(draft, queue_path(build, path, "request")) != 0)) {
        error = error ? error : errno;
        unlink(draft);
    }
    free(text.bytes);
    return error;
}

static void give_up_on_restarts(FxBuild *build)
{
    char words[256], reason[400];
    fx_store_daemon_last_words(build->place, words, sizeof words);
    snprintf(reason, sizeof reason, "the daemon keeps ending without an answer; its log ends: %s", words);
    give_up(build, reason);
}

/* Returns a connection that ends when the build does, or -1 if the daemon is not up yet. */
static int reach_daemon(FxBuild *build)
{
    char why[320];
    int fd = fx_store_connect(build->place, "build", build->id);
    if (fd >= 0) {
        build->daemon_seen = true;
        return fd;
    }
    if (fx_store_daemon_process(build->place) >= 0)
        return -1;
    if (build->daemon_seen)
        fx_log(1, "the daemon ended while compiling %s; starting another", build->name);
    build->daemon_seen = false;
    FxDaemonStart outcome = fx_store_start_daemon(build->place, why, sizeof why);
    if (outcome == FX_DAEMON_UNAVAILABLE)
        give_up(build, why);
    else if (outcome == FX_DAEMON_STARTED && ++build->setbacks > MAX_SETBACKS)
        give_up_on_restarts(build);
    return -1;
}

static void nudge_daemon(FxBuild *build)
{
    int fd = reach_daemon(build);
    if (fd >= 0)
        close(fd);
}

static void submit(FxBuild *build)
{
    const FxPlace *place = build->place = fx_store_place();
    uint64_t random = 0;
    const char *fault;
    int error;
    if (getrandom(&random, sizeof random, GRND_NONBLOCK) != sizeof random)
        random = (uint64_t)(fx_store_now() * 1e9);
    build->pid = getpid();
    snprintf(build->id, sizeof build->id, "%d-%016" PRIx64, (int)build->pid, random);
    build->submitted_at = build->pulse_at = build->checked_at = fx_store_now();
    build->daemon_seen = false;

    if (!place || !place->cache)
        fail(build, "there is no cache directory to write to");
    else if (fail_if_given_up(build))
        return;
    else if (!place->toolchain->cc_found)
        fail(build, "the C compiler '%s' was not found: install it (Debian: gcc and libc6-dev) or set FASTER_CC",
             place->toolchain->cc[0] ? place->toolchain->cc[0] : "");
    else if ((fault = fx_store_prepare_run(place)))
        fail(build, "cannot write in %s: %s", place->cache, fault);
    else if ((error = write_request(build)))
        fail(build, "cannot write in %s: %s", place->cache, strerror(error));
    else
        nudge_daemon(build);
}

/* A result is the state, a space, and the object's name or the reason; then lines that the user should see. */
static bool take_result(FxBuild *build)
{
    char path[PATH_MAX], text[2048];
    if (!fx_store_read_file(queue_path(build, path, "result"), text, sizeof text))
        return false;
    unlink(path);
    char *rest = text, *first = strsep(&rest, "\n"), *state = strsep(&first, " ");
    for (const char *notice; (notice = strsep(&rest, "\n")) && *notice;)
        fx_log(1, "%s", notice);
    if (first && (strEQ(state, "compiled") || strEQ(state, "shared"))) {
        fx_log(10, "%s went into %s/" FX_LAYOUT "/objects/%s", build->name, build->place->cache, first);
        last_built = build->key;
        fx_store_shed_pages(build->place->cache);
        finish(build, strEQ(state, "compiled") ? FX_BUILD_COMPILED : FX_BUILD_SHARED);
    } else {
        fail(build, "%s", first && strEQ(state, "failed") ? first : "the daemon's answer cannot be read");
    }
    return true;
}

/* On a saturated machine a daemon of low priority may be silent for long. One that loops uses up its time. */
static bool is_starved(FxBuild *build)
{
    double seconds;
    if (!fx_store_wants_core(fx_store_likely_daemon(build->place), &seconds))
        return false;
    if (!build->worked || seconds < build->worked)
        build->worked = seconds;
    return seconds - build->worked < HUNG_SECONDS;
}

static void check_health(FxBuild *build)
{
    char path[PATH_MAX];
    double now = build->checked_at = fx_store_now();
    if (faccessat(AT_FDCWD, queue_path(build, path, "request"), F_OK, AT_EACCESS) != 0 && (errno == ENOENT || errno == ENOTDIR)) {
        if (take_result(build))
            return;
        if (++build->setbacks > MAX_SETBACKS)
            fail(build, "its request keeps vanishing from %s", build->place->cache);
        else
            submit(build);
        return;
    }
    uint64_t pulse = fx_store_daemon_pulse(build->place);
    if (pulse != build->pulse) {
        build->pulse = pulse;
        build->worked = 0;
        build->pulse_at = now;
        return;
    }
    if (now - build->pulse_at < SILENT_SECONDS)
        return;
    int setbacks = build->setbacks;
    nudge_daemon(build);
    if (build->setbacks > setbacks || is_starved(build))
        build->pulse_at = now;
    double patience = build->daemon_seen ? HUNG_SECONDS : START_SECONDS;
    if (build->state != FX_BUILD_PENDING || now - build->pulse_at < patience)
        return;
    if (build->hung_before) {
        give_up(build, "the daemon is hung and does not answer");
        return;
    }
    fx_log(1, "the daemon is hung: no sign of life for %d seconds; replacing it", (int)patience);
    fx_store_end_daemon(build->place);
    build->hung_before = true;
    build->daemon_seen = false;
    build->pulse_at = now - SILENT_SECONDS;
}

static void advance(FxBuild *build)
{
    if (!take_result(build) && fx_store_now() - build->checked_at >= CHECK_SECONDS)
        check_health(build);
}

static void await(FxBuild *build)
{
    int fd = -1;
    advance(build);
    while (build->state == FX_BUILD_PENDING) {
        if (fd < 0)
            fd = reach_daemon(build);
        struct pollfd watched = {.fd = fd, .events = POLLIN};
        bool ended = poll(&watched, 1, fd < 0 ? 5 : (int)(CHECK_SECONDS * 1000)) > 0;
        if (build->state == FX_BUILD_PENDING)
            advance(build);
        if (ended) {
            close(fd);
            fd = -1;
            if (build->state == FX_BUILD_PENDING)
                poll(NULL, 0, 20); /* The daemon died or refused us: do not spin. */
        }
    }
    if (fd >= 0)
        close(fd);
}

FxBuild *fx_store_request(const FxKey *key, const char *name, const char *payload, size_t length)
{
    int saved_errno = errno;
    FxBuild *build = calloc(1, sizeof *build);
    if (build && (build->name = strndup(name ? name : "", MAX_NAME))) {
        build->key = *key;
        build->length = length;
        if (fx_store_bundled) {
            fail(build, "a built program runs only the native code that it carries");
        } else if (length > MAX_PAYLOAD) {
            fail(build, "it is too large: its request has %zu bytes, and the limit is %d", length, MAX_PAYLOAD);
        } else if ((build->payload = malloc(length + 1))) {
            memcpy(build->payload, payload, length);
            submit(build);
        } else {
            fail(build, "out of memory");
        }
    } else {
        free(build);
        build = NULL;
    }
    errno = saved_errno;
    return build;
}

FxBuildState fx_store_poll(FxBuild *build, bool wait, const char **reason)
{
    if (reason)
        *reason = build ? build->reason : "out of memory";
    if (!build)
        return FX_BUILD_FAILED;
    double now = fx_store_now();
    if (build->state != FX_BUILD_PENDING || (!wait && now < build->next_poll))
        return build->state;
    int saved_errno = errno;
    const double pause = POLL_SECONDS + (now - build->submitted_at) * POLL_SHARE;
    build->next_poll = now + (pause < CHECK_SECONDS ? pause : CHECK_SECONDS);
    if (build->pid != getpid() || build->place->user != geteuid()) {
        build->setbacks = 0;
        submit(build);
    }
    if (build->state == FX_BUILD_PENDING)
        (wait ? await : advance)(build);
    errno = saved_errno;
    return build->state;
}

void fx_store_release(FxBuild *build)
{
    if (!build)
        return;
    free(build->name);
    free(build->payload);
    free(build);
}
