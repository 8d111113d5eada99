/* An engine for each interpreter: its start, its clones and its end. */
#include "engine.h"

#include "../native/storage.h"

#include <link.h>
#include <pthread.h>

#define STATE_KEY "Faster::Jit"

Perl_ppaddr_t fx_originals[MAXO];
void *fx_first_interpreter;
FxEngine *fx_first_engine;

static unsigned engine_count;
static unsigned long epoch = 1; /* changes whenever an engine begins or ends */
static bool cloned;
static peep_t perls_peep;

double fx_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

bool fx_is_only_engine(void) { return __atomic_load_n(&engine_count, __ATOMIC_RELAXED) == 1; }

bool fx_ops_are_shared(void) { return cloned; }

/* ---- Whose function an op runs */

static struct Segment {
    uintptr_t inside, first, size;
} perls_code, our_code;

static int find_segment(struct dl_phdr_info *object, size_t size, void *data)
{
    struct Segment *segment = data;
    PERL_UNUSED_ARG(size);
    for (const ElfW(Phdr) *header = object->dlpi_phdr; header < object->dlpi_phdr + object->dlpi_phnum; header++) {
        const uintptr_t first = object->dlpi_addr + header->p_vaddr;
        if (header->p_type == PT_LOAD && segment->inside - first < header->p_memsz) {
            *segment = (struct Segment){segment->inside, first, header->p_memsz};
            return 1;
        }
    }
    return 0;
}

bool fx_is_foreign(Perl_ppaddr_t function)
{
    const uintptr_t address = (uintptr_t)function;
    return address - perls_code.first >= perls_code.size && address - our_code.first >= our_code.size;
}

static void start_process(void)
{
    memcpy(fx_originals, PL_ppaddr, sizeof fx_originals);
    perls_code.inside = (uintptr_t)PL_ppaddr[OP_SCALAR];
    our_code.inside = (uintptr_t)find_segment;
    dl_iterate_phdr(find_segment, &perls_code);
    dl_iterate_phdr(find_segment, &our_code);
    fx_threads_start();
    fx_report_start();
}

/* ---- Finding the engine */

static FxEngine *new_engine(void)
{
    __atomic_add_fetch(&engine_count, 1, __ATOMIC_RELAXED);
    __atomic_add_fetch(&epoch, 1, __ATOMIC_RELEASE);
    return fx_allocate(1, sizeof(FxEngine));
}

/* Runs in the parent's thread. The clone starts cold. */
static int clone_engine(pTHX_ MAGIC *magic, CLONE_PARAMS *parameters)
{
    FxEngine *parent = (FxEngine *)magic->mg_ptr;
    PERL_UNUSED_ARG(parameters);
    if (!parent)
        return 0;
    cloned = true;
    fx_trees_pin(aTHX_ parent);
    FxEngine *engine = new_engine();
    engine->next_peep = parent->next_peep;
    engine->next_op_free = parent->next_op_free;
    engine->enabled = parent->enabled;
    engine->refused = parent->refused;
    engine->is_clone = true;
    magic->mg_ptr = (char *)engine;
    return 0;
}

static const MGVTBL engine_magic = {.svt_dup = clone_engine};

static MAGIC *find_magic(pTHX)
{
    SV **holder = PL_modglobal ? hv_fetchs(PL_modglobal, STATE_KEY, 0) : NULL;
    return holder ? mg_findext(*holder, PERL_MAGIC_ext, &engine_magic) : NULL;
}

FxEngine *fx_find_engine(pTHX)
{
    static _Thread_local struct {
        void *interpreter;
        FxEngine *engine;
        unsigned long epoch;
    } last;
    const unsigned long now = __atomic_load_n(&epoch, __ATOMIC_ACQUIRE);
    if (last.interpreter != FX_INTERPRETER || last.epoch != now) {
        const MAGIC *magic = find_magic(aTHX);
        last.interpreter = FX_INTERPRETER;
        last.engine = magic ? (FxEngine *)magic->mg_ptr : NULL;
        last.epoch = now;
    }
    return last.engine;
}

/* ---- Hooks */

static void on_op_free(pTHX_ OP *op)
{
    FxEngine *engine = fx_engine(aTHX);
    if (!engine)
        return;
    if (engine->warmth.count && op->op_ppaddr != fx_originals[op->op_type])
        fx_map_remove(&engine->warmth, op);
    switch (op->op_type) {
    case OP_LEAVESUB:
    case OP_LEAVESUBLV:
    case OP_LEAVELOOP:
    case OP_LEAVE:
    case OP_MAPWHILE:
    case OP_GREPWHILE:
    case OP_SORT: {
        FxTree *tree = fx_map_get(&engine->trees, op);
        if (tree) {
            dSAVE_ERRNO;
            fx_tree_forget(aTHX_ engine, tree);
            RESTORE_ERRNO;
        }
    }
    }
    if (engine->next_op_free)
        engine->next_op_free(aTHX_ op);
}

static bool does_nothing(const OP *op)
{
    return op->op_type == OP_NULL || op->op_type == OP_SCOPE || op->op_type == OP_SCALAR || op->op_type == OP_LINESEQ;
}

/* Perl also optimises constant lists and the code blocks of patterns, whose trees are not whole. */
static void on_peep(pTHX_ OP *start)
{
    const FxEngine *engine = fx_engine(aTHX);
    OP *root = start ? fx_root_of(start) : NULL;
    (engine ? engine->next_peep : perls_peep)(aTHX_ start);
    if (!engine || !engine->enabled || !root)
        return;
    if (fx_is_sub_root(root)) {
        while (start && does_nothing(start))
            start = start->op_next;
        fx_place_stubs(aTHX_ root, start, PL_compcv);
    } else if (root == PL_main_root || root->op_type == OP_LEAVEEVAL) {
        fx_place_stubs(aTHX_ root, NULL, NULL);
    }
}

/* Runs after the last destructor. */
static void end_engine(pTHX_ void *unused)
{
    MAGIC *magic = find_magic(aTHX);
    FxEngine *engine = magic ? (FxEngine *)magic->mg_ptr : NULL;
    PERL_UNUSED_ARG(unused);
    if (!engine)
        return;
    dSAVE_ERRNO;
    fx_trees_free(aTHX_ engine);
    fx_tables_sweep(aTHX_ engine, true);
    if (!engine->is_clone)
        fx_report_write();
    if (PL_opfreehook == on_op_free)
        PL_opfreehook = engine->next_op_free;
    magic->mg_ptr = NULL;
    if (fx_first_interpreter == FX_INTERPRETER)
        __atomic_store_n(&fx_first_interpreter, NULL, __ATOMIC_RELEASE);
    __atomic_add_fetch(&epoch, 1, __ATOMIC_RELEASE);
    __atomic_sub_fetch(&engine_count, 1, __ATOMIC_RELAXED);
    fx_map_clear(&engine->sites);
    fx_map_clear(&engine->trees);
    fx_map_clear(&engine->hooked);
    fx_map_clear(&engine->warmth);
    fx_drop_spares();
    free(engine);
    RESTORE_ERRNO;
}

FxEngine *fx_start_engine(pTHX)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    if (find_magic(aTHX))
        return fx_engine(aTHX);
    pthread_once(&once, start_process);
    FxEngine *engine = new_engine();
    SV *holder = *hv_fetchs(PL_modglobal, STATE_KEY, 1);
    sv_magicext(holder, NULL, PERL_MAGIC_ext, &engine_magic, (const char *)engine, 0)->mg_flags |= MGf_DUP;
    void *nobody = NULL;
    if (__atomic_compare_exchange_n(&fx_first_interpreter, &nobody, FX_INTERPRETER, false, __ATOMIC_ACQ_REL, __ATOMIC_RELAXED))
        fx_first_engine = engine;
    engine->next_op_free = PL_opfreehook;
    PL_opfreehook = on_op_free;
    call_atexit(end_engine, NULL);
    return engine;
}

/* ---- Turning it on */

static const char *obstacle(pTHX)
{
    if (TAINTING_get)
        return "taint mode";
    if (get_cv("Devel::Cover::bootstrap", 0))
        return "Devel::Cover";
    if (get_cv("Devel::NYTProf::bootstrap", 0))
        return "Devel::NYTProf";
    if (PL_perldb & (PERLDBf_SUB | PERLDBf_LINE))
        return "the debugger";
    if (fx_is_foreign(PL_ppaddr[OP_NEXTSTATE]) || fx_is_foreign(PL_ppaddr[OP_UNSTACK]))
        return "a module that watches every statement";
    return NULL;
}

bool fx_must_stay_off(pTHX_ FxEngine *engine)
{
    const char *found = engine->refused ? NULL : obstacle(aTHX);
    if (found) {
        fx_log(1, "off under %s", found);
        engine->refused = true;
        engine->enabled = false;
    }
    return engine->refused;
}

static void place_stubs_in_sub(pTHX_ CV *cv, void *unused)
{
    PERL_UNUSED_ARG(unused);
    fx_place_stubs(aTHX_ CvROOT(cv), CvSTART(cv), cv);
}

bool fx_enable(pTHX)
{
    if (fx_config.mode == FX_MODE_OFF && !fx_config.report)
        return false;
    FxEngine *engine = fx_start_engine(aTHX);
    if (!engine || engine->enabled)
        return engine != NULL;
    if (fx_config.mode == FX_MODE_OFF || fx_must_stay_off(aTHX_ engine))
        return false;
    engine->enabled = true;
    engine->next_peep = PL_peepp;
    if (!perls_peep)
        perls_peep = PL_peepp;
    PL_peepp = on_peep;
    fx_each_sub(aTHX_ place_stubs_in_sub, NULL);
    if (PL_main_root)
        fx_place_stubs(aTHX_ PL_main_root, NULL, NULL);
    if (PL_in_eval && PL_eval_root)
        fx_place_stubs(aTHX_ PL_eval_root, NULL, NULL);
    return true;
}
