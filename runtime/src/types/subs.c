/* Attaches checks to a sub as it is compiled, and performs them in the interpreter. */
#include "type.h"

#include <pthread.h>

#define BUCKETS 4096

/* The checks of one op. Threads share op trees, so the table is read without a lock and nothing leaves it: an entry
 * counts only while its op runs one of our functions, and is filled again when a new op has the same address. */
typedef struct Checked {
    const OP *op;
    struct Checked *next;
    Perl_ppaddr_t original;
    FxCheck *checks;
    size_t count;
    FxLevel level;
} Checked;

static Checked *buckets[BUCKETS];

static Checked **bucket_of(const OP *op) { return &buckets[((uintptr_t)op >> 3) % BUCKETS]; }

static Checked *checks_of(const OP *op) {
    Checked *entry = __atomic_load_n(bucket_of(op), __ATOMIC_ACQUIRE);
    while (entry && entry->op != op) entry = entry->next;
    return entry;
}

static void attach(OP *op, Perl_ppaddr_t checker, const FxCheck *checks, size_t count, FxLevel level) {
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&lock);
    Checked *entry = checks_of(op);
    if (!entry && (entry = calloc(1, sizeof *entry))) {
        entry->op = op;
        entry->next = *bucket_of(op);
        __atomic_store_n(bucket_of(op), entry, __ATOMIC_RELEASE);
    }
    pthread_mutex_unlock(&lock);
    if (!entry || !(entry->checks = realloc(entry->checks, count * sizeof *checks))) Perl_croak_nocontext("Out of memory");
    memcpy(entry->checks, checks, count * sizeof *checks);
    entry->count = count;
    entry->level = level;
    entry->original = op->op_ppaddr;
    op->op_ppaddr = checker;
}

static const PERL_CONTEXT *sub_frame(pTHX) {
    I32 index = PL_curstackinfo->si_cxsubix;
    return index >= 0 && CxTYPE(&cxstack[index]) == CXt_SUB ? &cxstack[index] : NULL;
}

static __attribute__((cold, noreturn)) void reject(pTHX_ const Checked *entry, const FxCheck *check, SV *value) {
    const PERL_CONTEXT *frame = sub_frame(aTHX);
    FxSite site = {NULL, NULL, frame && check->slot ? frame->blk_oldcop : PL_curcop};
    if (frame && entry->level == FX_LEVEL_TRACE) {
        CV *cv = frame->blk_sub.cv;
        site.sub = sv_2mortal(newSVpvf("%" SVf "()", SVfARG(cv_name(cv, NULL, CV_NAME_NOTQUAL))));
        if (check->slot) {
            const PADNAME *name = PadlistNAMESARRAY(CvPADLIST(cv))[check->slot];
            site.variable = newSVpvn_flags(PadnamePV(name), PadnameLEN(name), SVs_TEMP);
            sv_utf8_decode(site.variable);
        }
    }
    croak_sv(fx_type_mismatch(aTHX_ check->type, value, &site));
}

static OP *pp_checked_arguments(pTHX) {
    const Checked *entry = checks_of(PL_op);
    OP *next = entry->original(aTHX);
    for (const FxCheck *check = entry->checks; check < entry->checks + entry->count; check++) {
        SV *value = PAD_SVl(check->slot);
        if (LIKELY(fx_type_accepts(aTHX_ check->type, value))) continue;
        if (SvGMAGICAL(value) && SvTYPE(value) < SVt_PVAV && fx_type_accepts_element(aTHX_ check->type, value)) continue;
        reject(aTHX_ entry, check, value);
    }
    return next;
}

/* A magical value ($1, a tied scalar) is read once, into the copy that is both checked and returned. */
static SV *settled(pTHX_ SSize_t index) {
    if (UNLIKELY(SvGMAGICAL(PL_stack_base[index]))) {
        SV *copy = sv_mortalcopy(PL_stack_base[index]);
        PL_stack_base[index] = copy;
    }
    return PL_stack_base[index];
}

static void check_returned_list(pTHX_ const Checked *entry, SSize_t first, SSize_t last) {
    const FxType *type = entry->checks->type;
    bool hash = type->kind == FX_KIND_HASH, sound = true;
    for (SSize_t i = first + hash; i <= last; i += 1 + hash)
        sound &= fx_type_accepts_element(aTHX_ type->element, settled(aTHX_ i));
    if (sound) return;
    SV *list = sv_2mortal(hash ? (SV *)newHV() : (SV *)newAV());
    for (SSize_t i = first + hash; i <= last; i += 1 + hash) {
        if (hash) (void)hv_store_ent((HV *)list, PL_stack_base[i - 1], newSVsv(PL_stack_base[i]), 0);
        else av_push((AV *)list, newSVsv(PL_stack_base[i]));
    }
    /* A later pair may have replaced the one at fault. */
    if (!fx_type_accepts(aTHX_ type, list)) reject(aTHX_ entry, entry->checks, list);
}

static OP *pp_checked_return(pTHX) {
    const Checked *entry = checks_of(PL_op);
    const PERL_CONTEXT *frame = sub_frame(aTHX);
    if (UNLIKELY(!frame)) return entry->original(aTHX);
    const FxType *type = entry->checks->type;
    const U8 context = frame->blk_gimme & G_WANT;
    SSize_t first = (PL_op->op_type == OP_RETURN ? TOPMARK : frame->blk_oldsp) + 1;
    SSize_t last = PL_stack_sp - PL_stack_base;

    if (UNLIKELY(type->by_value)) {
        if (context == G_LIST) check_returned_list(aTHX_ entry, first, last);
    } else if (first > last) {
        /* In void context many expressions yield nothing, whatever their value would have been. */
        if (context != G_VOID) reject(aTHX_ entry, entry->checks, &PL_sv_undef);
    } else {
        for (SSize_t i = context == G_LIST ? first : last; i <= last; i++) {
            SV *value = settled(aTHX_ i);
            if (UNLIKELY(!fx_type_accepts(aTHX_ type, value))) reject(aTHX_ entry, entry->checks, value);
        }
    }
    return entry->original(aTHX);
}

size_t fx_types_checks(pTHX_ const OP *op, const FxCheck **checks) {
    PERL_UNUSED_CONTEXT;
    if (op->op_ppaddr != pp_checked_arguments && op->op_ppaddr != pp_checked_return) return 0;
    return fx_types_wrapped_checks(op, checks);
}

size_t fx_types_wrapped_checks(const OP *op, const FxCheck **checks) {
    const Checked *entry = checks_of(op);
    *checks = entry->checks;
    return entry->count;
}

static const char *hint_text(pTHX_ const COP *cop, const char *key) {
    if (!CopHINTHASH_get(cop)) return NULL;
    SV *hint = cop_hints_fetch_pv(cop, key, 0, 0);
    return hint != &PL_sv_placeholder && SvPOK(hint) ? SvPVX(hint) : NULL;
}

FxDialect fx_types_dialect(pTHX_ const COP *cop) {
    const char *hint = hint_text(aTHX_ cop, FX_HINT);
    return hint ? (FxDialect)hint[0] : FX_DIALECT_NONE;
}

static FxLevel level_at(pTHX_ const COP *cop) {
    const char *hint = hint_text(aTHX_ cop, FX_HINT);
    if (!hint || !hint[0] || !hint[1]) return FX_LEVEL_OFF;
    FxLevel level = (FxLevel)(hint[1] - '0');
    const char *levels = hint_text(aTHX_ cop, FX_HINT_LEVELS);
    const char *file = levels ? strchr(levels, '@') : NULL;
    if (!file || !CopFILE(cop) || strNE(file + 1, CopFILE(cop))) return level;
    for (char *end; levels < file && strtoul(levels, &end, 10) < CopLINE(cop) && end + 2 < file; levels = end + 3)
        level = (FxLevel)(end[1] - '0');
    return level;
}

static OP *first_kid(const OP *op) { return op->op_flags & OPf_KIDS ? cUNOPx(op)->op_first : NULL; }

static bool is_statement(const OP *op) { return op->op_type == OP_NEXTSTATE || op->op_type == OP_DBSTATE; }

/* Whether the list `op` is @_ alone, under any name. */
static bool is_argument_list(pTHX_ const OP *op) {
    const OP *mark = first_kid(op);
    const OP *array = mark ? OpSIBLING(mark) : NULL;
    if (!array || OpHAS_SIBLING(array) || array->op_type != OP_RV2AV) return false;
    const OP *glob = first_kid(array);
    if (!glob || glob->op_type != OP_GV) return false;
    GV *gv = cGVOPx_gv(glob);
    return isGV(gv) && GvGP(gv) == GvGP(PL_defgv);
}

static void collect_arguments(pTHX_ const OP *list, bool outer_first, SV *checks) {
    for (const OP *kid = first_kid(list); kid; kid = OpSIBLING(kid)) {
        if (OP_TYPE_IS_OR_WAS(kid, OP_LIST)) collect_arguments(aTHX_ kid, outer_first, checks);
        if (kid->op_type != OP_PADSV && kid->op_type != OP_PADAV && kid->op_type != OP_PADHV) continue;
        if (!(kid->op_private & OPpLVAL_INTRO)) continue;
        FxCheck check = {kid->op_targ, fx_type_of_variable(aTHX_ PAD_COMPNAME(kid->op_targ), outer_first)};
        if (check.type && check.type->kind != FX_KIND_ANY) sv_catpvn(checks, (const char *)&check, sizeof check);
    }
}

static void check_arguments(pTHX_ OP *assignment, bool outer_first, FxLevel level) {
    if (!is_argument_list(aTHX_ cBINOPx(assignment)->op_first)) return;
    SV *checks = newSVpvs_flags("", SVs_TEMP);
    collect_arguments(aTHX_ cBINOPx(assignment)->op_last, outer_first, checks);
    if (SvCUR(checks))
        attach(assignment, pp_checked_arguments, (const FxCheck *)SvPVX(checks), SvCUR(checks) / sizeof(FxCheck), level);
}

/* Leaves out eval blocks and sort blocks, where `return` does not leave the sub. */
static void check_returns(pTHX_ OP *root, const FxCheck *check, FxLevel level) {
    OP *op = root;
    do {
        if (op == root || op->op_type == OP_RETURN) attach(op, pp_checked_return, check, 1, level);
        OP *next = op->op_type == OP_LEAVETRY || op->op_type == OP_SORT ? NULL : first_kid(op);
        while (!next && op && op != root && !(next = OpSIBLING(op))) op = op_parent(op);
        op = next;
    } while (op);
}

static const PADNAME *own_typed_variable(pTHX_ const char *wanted) {
    for (SSize_t slot = 1; slot <= PadnamelistMAX(PL_comppad_name); slot++) {
        const PADNAME *name = PAD_COMPNAME(slot);
        if (name && PadnamePV(name) && !PadnameOUTER(name) && PadnameTYPE(name) && strEQ(PadnamePV(name), wanted))
            return name;
    }
    return NULL;
}

static void check_sub(pTHX_ OP *root) {
    OP *body = first_kid(root);
    OP *statement = body && body->op_type == OP_LINESEQ ? first_kid(body) : NULL;
    while (statement && !is_statement(statement)) statement = OpSIBLING(statement);
    if (!statement) return;
    const COP *cop = (const COP *)statement;
    const FxDialect dialect = fx_types_dialect(aTHX_ cop);
    if (!dialect) return;

    const PADNAME *returned = own_typed_variable(aTHX_ "$RETURN_TYPE");
    if (!returned && dialect == FX_DIALECT_RPERL) {
        if (own_typed_variable(aTHX_ "$RETURN_VALUE"))
            fx_types_call(aTHX_ "misspelt_return_type", newSVsv(PL_subname), newSVpv(CopFILE(cop), 0));
        return;
    }
    const FxLevel level = level_at(aTHX_ cop);
    if (level == FX_LEVEL_OFF) return;
    const bool outer_first = dialect == FX_DIALECT_RELEASED;
    for (; statement; statement = OpSIBLING(statement))
        if (statement->op_type == OP_AASSIGN) check_arguments(aTHX_ statement, outer_first, level);

    if (!returned || dialect == FX_DIALECT_RPERL || root->op_type != OP_LEAVESUB) return;
    FxCheck check = {0, fx_type_of_variable(aTHX_ returned, outer_first)};
    if (check.type && check.type->kind != FX_KIND_ANY) check_returns(aTHX_ root, &check, level);
}

static Perl_check_t next_leavesub, next_leavesublv;

static OP *ck_leavesub(pTHX_ OP *op) {
    op = (op->op_type == OP_LEAVESUB ? next_leavesub : next_leavesublv)(aTHX_ op);
    if (PL_parser && !PL_parser->error_count) check_sub(aTHX_ op);
    return op;
}

void fx_types_hook_subs(pTHX) {
    wrap_op_checker(OP_LEAVESUB, ck_leavesub, &next_leavesub);
    wrap_op_checker(OP_LEAVESUBLV, ck_leavesub, &next_leavesublv);
}
