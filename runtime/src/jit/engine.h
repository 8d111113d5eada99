/* What the files of the engine share.
 *
 * A tree is the ops of one sub, or of one outermost loop at file scope. A site is a place in a tree where native code
 * can begin. A unit is the compiled code of a site, and a table links a unit to this interpreter.
 *
 * Threads share ops, so a patched op_ppaddr may be run by an interpreter that knows nothing of it, and must then do just
 * what the op did before. All else belongs to one interpreter, and needs no lock. */
#ifndef FX_JIT_ENGINE_H
#define FX_JIT_ENGINE_H

#include "../config.h"
#include "../jit.h"
#include "../types.h"
#include "map.h"
#include "ops.h"
#include "profile.h"
#include "text.h"

#define FX_MAX_TARGETS 16
#define FX_MAX_CALLEE_OPS 600

typedef struct FxTree FxTree;
typedef struct FxSite FxSite;
typedef struct FxTable FxTable;
typedef struct FxSubRecord FxSubRecord;
typedef struct FxUnitRecord FxUnitRecord;

/* A known XSUB, or a tree. The serial tells whether `root` still names the same one. */
typedef struct {
    const char *xsub;
    const OP *root;
    uint64_t serial;
} FxTarget;

typedef struct {
    OP *op; /* NULL for the null op above a file-scope loop and its statement */
    FxTree *tree;
    FxTarget *targets;
    FxProfile profile;
    int32_t parent;
    int32_t call; /* the scalar call that returns to this op, or 0 */
    line_t line;
    uint16_t type;
    uint8_t target_count;
    uint8_t budget; /* runs still to be profiled */
} FxNode;

struct FxTree {
    OP *root, *start;
    uint64_t serial;
    FxNode *nodes;
    uint32_t node_count;
    char hash[33];
    char *json; /* NULL if it is too large for the compiler */
    char *name, *file;
    line_t line;
    uint32_t *boxed, boxed_count;
    FxSite *sites;
    FxTarget caller; /* the tree whose latest request had this one among its callees */
    FxSubRecord *record;
    uint32_t bindings; /* in all tables */
    uint8_t depth;     /* of calls from the site for which it is profiled */
    bool is_sub, typed, retired, pinned;
    bool armed, studied, guessed;
    bool profiled; /* here, or in the run that a loaded unit came from */
};

typedef enum { FX_SITE_SUB, FX_SITE_LOOP, FX_SITE_BLOCK } FxSiteKind;

typedef enum {
    FX_SITE_NEW,
    FX_SITE_WARMING,   /* not in the cache, and not yet hot */
    FX_SITE_PROFILING,
    FX_SITE_DEFERRED,  /* profiled, but the unit of a site around it should do */
    FX_SITE_BUILDING,  /* an earlier unit may be running meanwhile */
    FX_SITE_NATIVE,
    FX_SITE_OUTDATED,  /* its unit exits too often */
    FX_SITE_INTERPRETED
} FxSiteState;

struct FxSite {
    FxTable *table;    /* NULL with a unit: it is linked at the next entry */
    int32_t countdown; /* hits until fx_attend */
    int32_t study;     /* hits for which a blind unit stands aside for the profiler */
    OP *op;
    FxTree *tree;
    FxSite *next; /* of the same tree */
    FxSiteKind kind;
    FxSiteState state;
    uint32_t entry;
    uint32_t visits; /* by fx_attend, in this state */
    uint8_t versions;
    bool multicall;
    bool ripe;  /* a loop inside it is hot and has its profile */
    bool final; /* no other unit will be asked for */
    FxKey key;
    const FxUnit *unit;
    FxBuild *build;
    char *payload; /* of the build, for the report */
    FxUnitRecord *record;
};

/* The exits of one note, since they were last judged. */
typedef struct {
    uint32_t count;
    bool watched;
    uint64_t entries_before;
    double began;
} FxExits;

struct FxTable {
    OP *(*run)(pTHX_ SV **L);
    uint64_t entries;
    size_t running; /* too high once a die has passed through the unit: it is then kept to the end */
    FxUnitRecord *record;
    bool blind;
    const FxUnit *unit;
    FxSite *site;   /* NULL once it has been replaced */
    FxTree **trees; /* by binding */
    FxExits *exits; /* by note, from the first exit */
    SV **held;
    size_t held_count;
    FxTable *next;
    SV *links[];
};

typedef struct {
    uint64_t profiled_runs, requests;
    double worked, clock;
    bool found_unit;
} FxBudget;

typedef struct {
    FxMap sites;  /* by fx_site_key */
    FxMap trees;  /* by root */
    FxMap hooked; /* op to FxNode */
    FxMap warmth; /* op without a site to a count of hits */
    FxTable *tables;
    size_t replaced_tables;
    const OP *entered_block;
    uint64_t serial, forgotten; /* trees made, and freed */
    FxBudget budget;
    size_t sweep_at;
    peep_t next_peep;
    Perl_ophook_t next_op_free;
    bool enabled, refused, is_clone;
} FxEngine;

/* ---- state.c */

/* What each type of op ran before the JIT was first enabled. */
extern Perl_ppaddr_t fx_originals[MAXO];

extern void *fx_first_interpreter;
extern FxEngine *fx_first_engine;
FxEngine *fx_find_engine(pTHX);

#ifdef MULTIPLICITY
#define FX_INTERPRETER ((void *)aTHX)
#else
#define FX_INTERPRETER ((void *)&PL_sv_undef)
#endif

/* NULL in an interpreter that has none, or is past its end. */
static inline FxEngine *fx_engine(pTHX) { return LIKELY(FX_INTERPRETER == fx_first_interpreter) ? fx_first_engine : fx_find_engine(aTHX); }

FxEngine *fx_start_engine(pTHX);
bool fx_enable(pTHX);
/* Turns the JIT off for good if a tool has been loaded that must see every op. */
bool fx_must_stay_off(pTHX_ FxEngine *engine);
bool fx_is_only_engine(void);
bool fx_ops_are_shared(void);
bool fx_is_foreign(Perl_ppaddr_t function);
double fx_now(void);

/* ---- tree.c */

/* The tree under `root`, made if need be. `cv` owns the pad that it runs with. */
FxTree *fx_tree(pTHX_ FxEngine *engine, OP *root, CV *cv);
/* -1 if the op is not in the tree. */
int32_t fx_tree_index(const FxTree *tree, const OP *op);
bool fx_tree_box(FxTree *tree, uint32_t slot);
/* For a tree whose ops may be freed already. */
void fx_tree_forget(pTHX_ FxEngine *engine, FxTree *tree);
/* Another thread could free a shared tree unnoticed, so each engine holds a count on the roots of its own. */
void fx_trees_pin(pTHX_ FxEngine *engine);
void fx_trees_sweep(pTHX_ FxEngine *engine);
void fx_trees_free(pTHX_ FxEngine *engine);

/* ---- serialise.c */

/* Sets the tree's json, hash and typed, and each node's call. */
void fx_serialise(pTHX_ FxTree *tree, CV *cv);
bool fx_is_switched_off(pTHX_ const COP *cop);

/* ---- profile.c */

/* Hooks the tree's ops, each for its next runs. */
void fx_profile_arm(pTHX_ FxEngine *engine, FxTree *tree);
/* The same, and has its blind units stand aside meanwhile. */
void fx_profile_study(pTHX_ FxEngine *engine, FxTree *tree);
/* Runs PL_op as perl would, and profiles it if it is armed. */
OP *fx_pp_profile(pTHX);
void fx_profile_merge(FxTree *tree, const FxCode *code);
void fx_profile_context(pTHX_ FxTree *tree);
/* As fx_types_checks, and also while the op is hooked. */
size_t fx_checks_of(pTHX_ const OP *op, const FxCheck **checks);

/* ---- targets.c */

const char *fx_known_xsub(const CV *cv);
void fx_add_target(FxEngine *engine, FxNode *call, const char *xsub, const FxTree *callee);
/* Registers `cv` at the call. Returns its tree, if it has one that could be compiled in. */
FxTree *fx_meet_target(pTHX_ FxEngine *engine, FxNode *call, CV *cv);
/* NULL for an XSUB, and for a tree that is gone. */
FxTree *fx_target_tree(const FxEngine *engine, const FxTarget *target);
/* The sub that a call would find in `sv` with no look-up and no Perl code, or NULL. */
CV *fx_called_sub(SV *sv);
/* Registers what the tree's calls by name would call now. */
void fx_guess_targets(pTHX_ FxEngine *engine, FxTree *tree, SV **pad, int depth);

/* ---- payload.c */

void fx_make_key(FxSite *site);
/* Also sets the `caller` of the callees that it includes. */
FxText fx_payload(const FxEngine *engine, const FxSite *site, bool blind);

/* ---- sites.c */

static inline const void *fx_site_key(const OP *op, bool multicall) { return (const char *)op + multicall; }

/* Puts a counting stub on each site under `root`. `cv` is NULL at file scope. */
void fx_place_stubs(pTHX_ OP *root, OP *start, CV *cv);
bool fx_has_stub(const OP *op);
/* Makes the loop hot from which the sub of `callee`, which has just begun, was called. */
void fx_hasten_caller(pTHX_ FxEngine *engine, const FxSite *callee);
bool fx_has_block_stub(const OP *op);
/* NULL if the op has no stub. */
FxSite *fx_site(FxEngine *engine, FxTree *tree, OP *op, FxSiteKind kind, bool multicall);
/* Gives a site that only waits its cold stub again, which is cheaper and reports its hits in lots. */
void fx_rest_site(const FxEngine *engine, FxSite *site);
void fx_wake_site(FxSite *site);
void fx_remove_stub(const FxEngine *engine, const FxSite *site);
void fx_sites_free(FxEngine *engine, FxTree *tree);

/* ---- policy.c */

/* Whether an op with a stub and no site has now run often enough to get one. */
bool fx_is_warm(FxEngine *engine, OP *op, FxSiteKind kind);
/* Decides what becomes of the site, whose countdown has ended. `pad` is one of its tree's. */
/* A loop that is known to be hot is profiled at once. */
void fx_hasten(pTHX_ FxEngine *engine, FxSite *site);
void fx_attend(pTHX_ FxEngine *engine, FxSite *site, SV **pad);
void fx_set_state(FxSite *site, FxSiteState state, int32_t countdown);

/* ---- budget.c */

/* Counts `hits` more for an op that has no site yet. */
bool fx_can_afford_tree(FxEngine *engine, OP *op, FxSiteKind kind, OP *root, unsigned hits);
bool fx_can_afford_profile(FxEngine *engine, const FxSite *site, uint64_t hits);

/* ---- request.c */

/* Installs the cache's unit for the site, if it has one that the site does not. */
bool fx_look_up(pTHX_ FxEngine *engine, FxSite *site);
void fx_request(pTHX_ FxEngine *engine, FxSite *site, bool blind);
void fx_poll(pTHX_ FxEngine *engine, FxSite *site);
void fx_abandon_build(FxSite *site);
void fx_leave_interpreted(FxEngine *engine, FxSite *site, const char *reason);

/* ---- link.c */

static inline FxTable *fx_table_of(SV **L) { return (FxTable *)L[0]; }

void fx_link(pTHX_ FxEngine *engine, FxSite *site, SV **pad);
/* Takes the site's table away. It is freed once it cannot be running. */
void fx_unlink(FxEngine *engine, FxSite *site);
/* No table will run the tree's code again. */
void fx_unbind(FxEngine *engine, const FxTree *tree);
void fx_tables_sweep(pTHX_ FxEngine *engine, bool ending);

/* ---- report.c: all but the last do nothing without FASTER_REPORT */

struct FxUnitRecord {
    uint64_t entries, exits;
    FxUnitRecord *next;
    const FxUnit *unit;
    struct FxNoteRecord {
        const char *file, *op; /* NULL until the note's binding is bound */
        line_t line;
        uint64_t count;
    } *notes;
    char *payload;
    FxKey key;
    FxSiteKind kind;
    line_t line;
};

void fx_report_start(void);
bool fx_report_wants_payloads(void);
void fx_report_site(const FxSite *site, const char *reason);
FxUnitRecord *fx_report_unit(FxSite *site);
void fx_report_binding(FxUnitRecord *record, uint32_t binding, FxTree *tree);
void fx_report_payloads(const FxEngine *engine, const FxTree *tree);
void fx_report_compiled(void);
void fx_report_sort(void);
void fx_report_failure(const FxSite *site, const char *reason);
void fx_report_threads(int threads);
void fx_report_write(void);
/* For fx_jit_sub_at. */
void fx_name_unit(const FxUnit *unit, const char *name);

/* ---- threads.c */

void fx_threads_start(void);

#endif
