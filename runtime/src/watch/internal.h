/* Watch mode inside perl.
 *
 * record.c notes, as a file compiles, its subs and the scope at each place between them. The hub sends the source of
 * each edited sub; scope.c compiles it alone in the noted scope, body.c puts it into the CV that the program already
 * holds, and apply.c does so for a whole save or not at all. moment.c chooses when.
 *
 * What is known of a file is kept in Perl arrays and hashes, so that a new ithread gets its own copy. */
#ifndef FX_WATCH_INTERNAL_H
#define FX_WATCH_INTERNAL_H

#include "link.h"
#include "watch.h"

/* Line and byte column, as in daemon/watch/outline.ts. */
#define FX_POSITION(line, column) ((int64_t)(line) * 0x10000 + ((column) > 0xffff ? 0xffff : (column)))
#define FX_END_OF_FILE INT64_MAX

/* The slots of a file's array. Containers and CVs are stored directly, not through references. */
typedef enum {
    FILE_NAME,       /* as in CopFILE */
    FILE_ID,
    FILE_GENERATION, /* counts loads and saves; a plan is for one generation */
    FILE_CV,         /* of its top-level code; absent until the file has compiled */
    FILE_ROOT,       /* address of its top-level ops while they exist, or 0 */
    FILE_COMPILER,   /* the interpreter that compiled those ops */
    FILE_PACKAGE,    /* the stash in which it starts */
    FILE_MARKS,      /* string of FxMark, by position */
    FILE_OWNED,      /* array of what the marks refer to */
    FILE_KEPT,       /* array, by pad slot: file lexicals; &PL_sv_yes for one that lives in the main program's pad */
    FILE_SUBS,       /* hash: id of a sub -> its record */
    FILE_DECLARED,   /* hash: name of a variable that a save added -> [variable, `our` stash, type] */
    FILE_REMOVED,    /* hash: name of a sub that a save removed -> CV */
    FILE_CLEANED,    /* hash: full name -> CV, for names that namespace::clean may take out of the stash */
    FILE_SLOTS
} FxFileSlot;

typedef enum { SUB_CV, SUB_ROOT, SUB_COMPILER, SUB_GENERATION } FxSubSlot;

#define SLOT(array, slot) (AvARRAY(array)[slot])
#define SLOT_AV(array, slot) ((AV *)SLOT(array, slot))
#define SLOT_HV(array, slot) ((HV *)SLOT(array, slot))

/* Op trees are shared among ithreads, and only the interpreter that compiled one renumbers its lines. */
#define THIS_INTERPRETER PTR2IV(PL_modglobal)

/* The state of the compiler up to a position in a file. */
typedef struct {
    int64_t position;
    U32 seq, hints, features;
    U16 version;
    bool is_sub;
    STRLEN *warnings;
    COPHH *hint_chain;
    SSize_t cv, stash, hint_hash; /* indices into FILE_OWNED */
} FxMark;

typedef struct {
    U32 padlist_id;
    int64_t position;
} FxOpenSub;

/* A compilation in progress: of a file, or of a piece of a save. */
typedef struct FxLoad {
    struct FxLoad *outer;
    yy_parser *parser;
    AV *file;
    CV *cv;
    HV *subs;
    struct FxPiece *piece;
    int64_t keyword; /* position of a `sub` whose body has not begun, or 0 */
    FxOpenSub *open;
    size_t open_count;
    PADOFFSET kept_through;
    U32 last_seq;
} FxLoad;

/* Source from a save, to be compiled in the scope of a mark. */
typedef struct FxPiece {
    AV *file;
    int64_t anchor;
    FxField code;
    bool declares;
    CV *previous; /* the named sub that it replaces, or NULL */
    HV *subs;     /* receives position -> record */
    AV *missing;  /* receives the stand-ins for variables that no longer exist */
    CV *cv;       /* receives the eval's CV, as a mortal */
    PADOFFSET first_own_slot;
} FxPiece;

typedef struct {
    FxLink *link;
    FxLoad *loads;
    FxPiece *next_piece;
    despatch_signals_proc_t next_signal_hook;
    peep_t next_peep;
    Perl_ophook_t next_op_free;
    FxEditCallback on_edit;
    void *on_edit_data;
    bool busy;
    double plans_arrived, plans_noticed;
    int least_depth;
} FxWatch;

/* state.c */
FxWatch *fx_watch(pTHX); /* NULL unless watch mode is on */
FxWatch *fx_watch_create(pTHX);
AV *fx_watch_files(pTHX);
HV *fx_watch_files_by_name(pTHX);
AV *fx_watch_running_files(pTHX);
AV *fx_watch_old_bodies(pTHX);
AV *fx_watch_add_file(pTHX_ const char *name, int fd); /* reads `name` if fd < 0; NULL if the file is not watched */
AV *fx_sub_record(pTHX_ CV *cv, IV generation);
CV *fx_recorded_cv(pTHX_ AV *record); /* NULL if there is no record, or the program has redefined the sub */
SV *fx_hash_get(pTHX_ HV *hash, int64_t key);
void fx_hash_put(pTHX_ HV *hash, int64_t key, SV *value);
void fx_each_cv(pTHX_ void (*visit)(pTHX_ CV *cv, void *data), void *data);
void fx_each_op(OP *op, void (*visit)(OP *op, void *data), void *data);
bool fx_is_variable(const PADNAME *name);

/* record.c */
void fx_record_start(pTHX_ FxWatch *watch);

/* marks.c */
void fx_mark_add(pTHX_ AV *file, int64_t position, bool is_sub, const COP *cop, CV *cv, U32 seq);
FxMark *fx_mark_last(pTHX_ AV *file);
const FxMark *fx_mark_find(pTHX_ AV *file, int64_t position);
void fx_adopt_loaded_files(pTHX_ AV *main_file);

/* lexicals.c */
bool fx_name_in_scope(const PADNAME *name, U32 seq);
void fx_keep_lexicals(pTHX_ FxLoad *load, U32 seq, bool at_end);
void fx_release_resources(pTHX_ AV *file);
void fx_note_cleanable(pTHX_ AV *file);
SV *fx_captured(pTHX_ CV *cv, const PADNAME *name);

/* scope.c */
SV *fx_compile_piece(pTHX_ FxPiece *piece); /* the error as a mortal, or NULL */
void fx_enter_piece(pTHX_ FxPiece *piece);
void fx_keep_declared(pTHX_ FxPiece *piece, U32 seq);
bool fx_mentions(FxField code, const char *word, size_t length);
bool fx_is_missing(pTHX_ AV *missing, const SV *variable);

/* body.c */
void fx_replace_body(pTHX_ CV *live, CV *fresh);
const PADNAME *fx_rebind_closure(pTHX_ CV *live, CV *prototype, AV *missing); /* the variable it lacks, or NULL */
bool fx_replace_prototype(pTHX_ CV *old, CV *fresh, AV *missing);
void fx_renumber_lines(pTHX_ AV *file, FxField moves);

/* apply.c */
void fx_apply_plans(pTHX_ FxMessage *plans);

/* moment.c */
void fx_moment_start(pTHX_ FxWatch *watch);

/* waits.c */
void fx_waits_start(void);
bool fx_is_wait(const OP *op);
bool fx_signal_is_pending(pTHX);

#endif
