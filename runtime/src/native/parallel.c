/* Runs a loop's kernel in strips, on threads where the measured time of an iteration says that they gain. */
#include "strip.h"

#include <pthread.h>

#define PROBE_SECONDS 10e-6  /* an estimate needs a strip this long */
#define LEAST_SECONDS 12e-6  /* of work that is worth waking threads for */
#define PART_SECONDS 25e-6
#define STRIP_SECONDS 30e-3
#define STORING_SECONDS 2e-3 /* for a strip that keeps the old value of all that it writes */
#define LEAST_RECORD_SECONDS 8e-9
#define MOST_LOSS 5e-3
#define MOST_GAIN 50e-3
#define MOST_PATIENCE 10
#define PARTS_PER_THREAD 16
#define MOST_THREADS 256
#define MOST_RECORD_WORDS 65536
#define KEPT_UNDO_BYTES (1 << 20)

/* What an interpreter's thread keeps from one loop to the next. */
typedef struct {
    FxPart *parts;
    int part_count;
    FxUndo undo[MOST_THREADS];
    U8 read[FX_READ_BITS / 8];
    FxWord records[MOST_RECORD_WORDS];
} Workspace;

typedef struct {
    FxStrip strip;
    PerlInterpreter *interpreter;
    SV **links;
    FxPacks *packs;
    FxLoop *loop;
    FxWord *words;
    Workspace *space;
    pthread_t caller;
    IV probe; /* the length of the last strip that was too short to measure */
    int threads, part_count, joined;
    UV busy_nanoseconds;
    int failed __attribute__((aligned(64)));
} Run;

static pthread_key_t workspace_key;

static void free_workspace(void *data)
{
    Workspace *space = data;
    for (int thread = 0; thread < MOST_THREADS; thread++)
        free(space->undo[thread].bytes);
    free(space->parts);
    free(space);
}

static void create_key(void) { pthread_key_create(&workspace_key, free_workspace); }

static Workspace *workspace(void)
{
    static pthread_once_t created = PTHREAD_ONCE_INIT;
    pthread_once(&created, create_key);
    Workspace *space = pthread_getspecific(workspace_key);
    if (!space && (space = calloc(1, sizeof *space)))
        pthread_setspecific(workspace_key, space);
    return space;
}

/* Leaves this run of the loop, and ever more of the next, to the ordinary code. */
static void give_up(FxLoop *loop, IV trips)
{
    const IV most = (IV)1 << 40;
    loop->skip = (trips < most ? trips : most) * (((IV)1 << loop->patience) - 1);
    loop->patience += loop->patience < MOST_PATIENCE;
    loop->each = loop->gain = 0;
}

/* Each thread begins with its own share of the parts, so that from strip to strip it meets the same data. */
static void work(void *data)
{
    Run *const run = data;
    dTHXa(run->interpreter);
    const int thread = pthread_equal(pthread_self(), run->caller) ? 0 : __atomic_add_fetch(&run->joined, 1, __ATOMIC_RELAXED);
    const double began = fx_seconds();
    double copying = 0;
    for (int n = 0; n < run->part_count && !__atomic_load_n(&run->failed, __ATOMIC_RELAXED); n++) {
        FxPart *const part = &run->space->parts[(thread * run->part_count / run->threads + n) % run->part_count];
        if (__atomic_load_n(&part->taken, __ATOMIC_RELAXED) || __atomic_test_and_set(&part->taken, __ATOMIC_RELAXED))
            continue;
        part->undo = &run->space->undo[thread];
        if (!run->strip.plan->kernel(aTHX_ run->links, part))
            __atomic_store_n(&run->failed, 1, __ATOMIC_RELAXED);
        copying += part->copying;
    }
    __atomic_add_fetch(&run->busy_nanoseconds, (UV)((fx_seconds() - began - copying) * 1e9) + 1, __ATOMIC_RELAXED);
}

static bool cut_into_parts(Run *run, IV at, IV count)
{
    static UV strips;
    Workspace *const space = run->space;
    if (run->part_count > space->part_count) {
        free(space->parts);
        space->parts = malloc(run->part_count * sizeof *space->parts);
        space->part_count = space->parts ? run->part_count : 0;
        if (!space->parts)
            return false;
    }
    run->strip.number = __atomic_add_fetch(&strips, 1, __ATOMIC_RELAXED);
    for (int n = 0; n < run->part_count; n++) {
        FxPart *const part = &space->parts[n];
        part->first = at + count * n / run->part_count;
        part->end = at + count * (n + 1) / run->part_count;
        part->inputs = run->words;
        part->records = space->records + (part->first - at) * run->strip.plan->record_size;
        part->packs = run->packs;
        part->failed = &run->failed;
        part->strip = &run->strip;
        part->accesses = 0;
        part->copying = 0;
        part->taken = false;
        fx_prepare_claims(part, n);
    }
    return true;
}

/* A part's running sums stay within 2**62 of zero, so the serial ones cannot have overflowed if the totals do too. */
static bool combine(const char *kinds, FxWord *values, const FxWord *results)
{
    bool replaced = false;
    for (int n = 0; kinds[n]; n++) {
        const FxWord old = values[n], new = results[n];
        switch (kinds[n]) {
        case 's':
            if ((UV)old.iv + ((UV)1 << 62) >= (UV)1 << 63)
                return false;
            values[n].iv += new.iv;
            continue;
        case 'f':
            values[n].nv += new.nv;
            if (!(fabs(values[n].nv) < 1e15))
                return false;
            continue;
        case 't': values[n].nv = values[n - 1].nv + 0.0; continue;
        case '0': values[n].nv = 0; continue;
        case 'i': replaced = new.iv < old.iv; break;
        case 'I': replaced = new.iv > old.iv; break;
        case 'n': replaced = new.nv < old.nv; break;
        case 'N': replaced = new.nv > old.nv; break;
        case 'l': replaced = true; break;
        }
        if (replaced)
            values[n] = new;
    }
    return true;
}

static bool finish(Run *run)
{
    const FxPlan *plan = run->strip.plan;
    const FxPart *parts = run->space->parts;
    const size_t size = strlen(plan->carried) * sizeof(FxWord);
    FxWord values[FX_MOST_CARRIED];
    bool sound = !run->failed && !(plan->spans && fx_spans_overlap(parts, run->part_count));
    memcpy(values, run->words + 1, size);
    for (int n = 0; sound && n < run->part_count; n++) {
        sound = combine(plan->carried, values, parts[n].results);
        if (run->packs)
            *run->packs->balance += parts[n].accesses;
    }
    if (sound)
        memcpy(run->words + 1, values, size);
    for (FxUndo *undo = run->space->undo; undo < run->space->undo + run->threads; undo++) {
        if (!sound)
            fx_roll_back(undo);
        undo->used = 0;
        if (undo->size > KEPT_UNDO_BYTES) {
            free(undo->bytes);
            *undo = (FxUndo){0};
        }
    }
    return sound;
}

static IV clamp(double wanted, IV least, IV most) { return wanted >= (double)most || least >= most ? most : wanted > (double)least ? (IV)wanted : least; }

/* Chooses the threads and the parts, and gives the number of iterations: 0 if the ordinary loop is to go on. */
static IV plan_strip(pTHX_ Run *run, IV trips)
{
    const FxPlan *plan = run->strip.plan;
    const double each = run->loop->each;
    const IV room = plan->record_size ? MOST_RECORD_WORDS / plan->record_size : (IV)1 << 40;
    const IV most = trips < room ? trips : room;
    run->threads = run->part_count = 1;
    if (each == 0)
        return run->probe == 0 && fx_threads(aTHX) < 2 ? 0 : clamp((double)run->probe * 4, 1, most);
    if (trips * each < LEAST_SECONDS || each < plan->record_size * LEAST_RECORD_SECONDS / 4 + (plan->record_size ? LEAST_RECORD_SECONDS : 0))
        return 0;
    const int threads = fx_threads(aTHX);
    if (threads < 2 || run->loop->gain < -MOST_LOSS)
        return 0;
    const IV count = clamp((plan->stores && !plan->spans ? STORING_SECONDS : STRIP_SECONDS) * threads / each, threads * 8, most);
    run->threads = (int)clamp(count * each / LEAST_SECONDS * 2, 2, clamp(threads, 1, count < MOST_THREADS ? count : MOST_THREADS));
    run->part_count = run->threads * (int)clamp(count * each / PART_SECONDS / run->threads, 1, clamp(PARTS_PER_THREAD, 1, count / run->threads));
    return count;
}

/* Gives the number of iterations that it has run from `at` on. */
static IV run_strip(pTHX_ Run *run, IV at, IV trips)
{
    FxLoop *const loop = run->loop;
    const IV count = run->space ? plan_strip(aTHX_ run, trips) : 0;
    if (!count || !cut_into_parts(run, at, count))
        return 0;
    run->joined = run->failed = 0;
    run->busy_nanoseconds = 0;
    if (run->packs)
        run->packs->shared = true;
    const double began = fx_seconds();
    fx_parallel(run->threads, work, run);
    const double busy = (double)run->busy_nanoseconds / 1e9, gain = loop->gain + busy - (fx_seconds() - began);
    if (run->packs)
        run->packs->shared = false;
    if (!finish(run))
        return 0;
    run->probe = count;
    if (run->threads > 1 || busy >= PROBE_SECONDS || (count == trips && loop->each == 0))
        loop->each = busy / (double)count;
    loop->gain = gain < MOST_GAIN ? gain : MOST_GAIN;
    if (run->threads > 1 && gain > 0 && !run->strip.plan->record_size)
        loop->patience = 0;
    return count;
}

static void begin(pTHX_ Run *run, SV **L, FxPacks *packs, FxLoop *loop, const FxPlan *plan, FxWord *words)
{
    *run = (Run){.strip.plan = plan, .links = L, .packs = packs, .loop = loop, .words = words, .space = workspace(), .caller = pthread_self()};
#ifdef MULTIPLICITY
    run->interpreter = aTHX;
#endif
    loop->skip = 0;
}

SV *fx_share_loop(pTHX_ SV **L, FxPacks *packs, FxLoop *loop, const FxPlan *plan, IV end, FxWord *words)
{
    dSAVE_ERRNO;
    Run run;
    const IV trips = end - words[0].iv;
    bool shared = false;
    begin(aTHX_ & run, L, packs, loop, plan, words);
    for (IV count; words[0].iv < end; words[0].iv += count) {
        if (!(count = run_strip(aTHX_ & run, words[0].iv, end - words[0].iv))) {
            if (!shared || run.threads > 1 || loop->gain < 0)
                give_up(loop, trips);
            break;
        }
        shared |= run.threads > 1;
    }
    RESTORE_ERRNO;
    return (SV *)words;
}

static void abandon(FxMemo *memo)
{
    memo->abandoned = true;
    memo->record = NULL;
    give_up(memo->loop, memo->limit - memo->first);
}

void fx_precompute(pTHX_ SV **L, FxPacks *packs, FxMemo *memo, const FxPlan *plan, IV at, FxWord *words)
{
    dSAVE_ERRNO;
    Run run;
    begin(aTHX_ & run, L, packs, memo->loop, plan, words);
    run.probe = memo->records ? memo->end - memo->first : 0;
    if (run.space)
        memset(run.strip.read = run.space->read, 0, sizeof run.space->read);
    const IV count = run_strip(aTHX_ & run, at, memo->limit - at);
    memo->first = at;
    memo->end = at + count;
    memo->untouched = NULL;
    if (count)
        memo->record = memo->records = run.space->records;
    else
        abandon(memo);
    /* Only a strip that is used to its end shows that threads are of use. */
    if (run.threads > 1 && memo->loop->gain > 0 && memo->end == memo->limit && memo->loop->patience > 0)
        memo->loop->patience--;
    RESTORE_ERRNO;
}

void fx_touch_slowly(FxMemo *memo, SV *av)
{
    const Workspace *space = (Workspace *)((char *)memo->records - offsetof(Workspace, records));
    const bool listed = av && SvTYPE(av) == SVt_PVAV && fx_is_packed(av) && fx_pack_of(fx_pack_values(av))->listed;
    if (!listed && !fx_was_read(space->read, av)) {
        memo->untouched = av;
        return;
    }
    abandon(memo);
    memo->loop->patience += memo->loop->patience < MOST_PATIENCE;
}
