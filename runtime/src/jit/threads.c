/* Runs the bodies of parallel loops on libgomp's threads. It is loaded when first needed, and stays. */
#include "engine.h"

#include <dlfcn.h>
#include <pthread.h>
#include <sched.h>

#define MAX_THREADS 1024

static void (*gomp_parallel)(void (*body)(void *), void *data, unsigned threads, unsigned flags);
static int processors = 1;
static bool forked;

static void note_fork(void) { forked = true; }

void fx_threads_start(void) { pthread_atfork(NULL, NULL, note_fork); }

static void count_processors(void)
{
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) == 0)
        processors = CPU_COUNT(&allowed);
}

static void load_libgomp(void)
{
    void *library = dlopen("libgomp.so.1", RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE);
    if (library)
        gomp_parallel = (void (*)(void (*)(void *), void *, unsigned, unsigned))dlsym(library, "GOMP_parallel");
    if (!gomp_parallel)
        fx_log(1, "loops run on one thread: %s", dlerror());
}

/* From %ENV, since only the first interpreter's changes reach the process's environment. 0 if it is not set. */
static int wanted_threads(pTHX)
{
    HV *environment = PL_envgv ? GvHV(PL_envgv) : NULL;
    const bool plain = environment && !SvREADONLY(environment) && !SvTIED_mg((SV *)environment, PERL_MAGIC_tied);
    SV **value = plain ? hv_fetchs(environment, "OMP_NUM_THREADS", 0) : NULL;
    const long count = !value ? 0 : SvPOKp(*value) ? strtol(SvPVX_const(*value), NULL, 10) : SvIOK(*value) ? SvIVX(*value) : 0;
    return count < 0 ? 0 : count > MAX_THREADS ? MAX_THREADS : (int)count;
}

int fx_threads(pTHX)
{
    static pthread_once_t counted = PTHREAD_ONCE_INIT, loaded = PTHREAD_ONCE_INIT;
    dSAVE_ERRNO;
    int threads = wanted_threads(aTHX);
    if (!threads) {
        pthread_once(&counted, count_processors);
        threads = forked ? 1 : processors;
    }
    if (threads > 1 && !forked) {
        pthread_once(&loaded, load_libgomp);
        threads = gomp_parallel ? threads : 1;
    }
    RESTORE_ERRNO;
    return threads;
}

typedef struct {
    void (*body)(void *);
    void *data;
    pthread_t caller;
    sigset_t signals; /* those that the caller had blocked */
    int members;
} Team;

static void join_team(void *data)
{
    Team *team = data;
    __atomic_add_fetch(&team->members, 1, __ATOMIC_RELAXED);
    if (pthread_equal(pthread_self(), team->caller))
        pthread_sigmask(SIG_SETMASK, &team->signals, NULL);
    team->body(team->data);
}

static void *join_as_thread(void *team)
{
    join_team(team);
    return NULL;
}

/* After a fork, libgomp would wait for threads that only the parent has. */
static void run_on_new_threads(Team *team, int threads)
{
    pthread_t others[MAX_THREADS];
    int count = 0;
    while (count < threads - 1 && count < MAX_THREADS && pthread_create(&others[count], NULL, join_as_thread, team) == 0)
        count++;
    join_team(team);
    while (count--)
        pthread_join(others[count], NULL);
}

/* New threads inherit blocked signals: perl's handlers cannot run where there is no interpreter. */
void fx_parallel(int threads, void (*body)(void *), void *data)
{
    dSAVE_ERRNO;
    if (threads > 1 && (forked || gomp_parallel)) {
        Team team = {.body = body, .data = data, .caller = pthread_self()};
        sigset_t all;
        sigfillset(&all);
        pthread_sigmask(SIG_BLOCK, &all, &team.signals);
        if (forked)
            run_on_new_threads(&team, threads);
        else
            gomp_parallel(join_team, &team, (unsigned)threads, 0);
        fx_report_threads(team.members);
    } else {
        body(data);
    }
    RESTORE_ERRNO;
}
