/* The stubs in op_ppaddr that count hits and enter native code.
 *
 * A cold stub only bumps a counter, which it may share with other ops. When that wraps the op gets a site and a hot
 * stub. The modes whose runs must repeat begin with hot stubs, which count exactly. */
#include "engine.h"

#include "../sort/sort.h"

static uint8_t counters[1 << 14];

static inline bool stays_cold(const OP *op, uint8_t mask) { return LIKELY(++counters[fx_address_hash(op) % sizeof counters] & mask); }

#define SUB_MASK 255
#define LOOP_MASK 127

static OP *pp_warm_sub(pTHX);
static OP *pp_hot_sub(pTHX);
static OP *pp_hot_loop(pTHX);
static OP *pp_hot_block(pTHX);
static OP *pp_urgent_loop(pTHX);

OP *fx_run_original(pTHX_ OP *op)
{
    PL_op = op;
    return (fx_has_stub(op) ? fx_originals[op->op_type] : op->op_ppaddr)(aTHX);
}

static void restore(OP *op)
{
    if (fx_has_stub(op))
        op->op_ppaddr = fx_originals[op->op_type];
}

void fx_remove_stub(const FxEngine *engine, const FxSite *site)
{
    const FxSite *twin = fx_map_get(&engine->sites, fx_site_key(site->op, !site->multicall));
    if (!twin || twin->state == FX_SITE_INTERPRETED)
        restore(site->op);
}

FxSite *fx_site(FxEngine *engine, FxTree *tree, OP *op, FxSiteKind kind, bool multicall)
{
    FxSite *site = fx_map_get(&engine->sites, fx_site_key(op, multicall));
    if (site || !fx_has_stub(op))
        return site;
    const int32_t entry = fx_tree_index(tree, op);
    if (tree->json && entry < 0)
        return NULL;
    site = fx_allocate(1, sizeof *site);
    *site = (FxSite){.op = op, .tree = tree, .next = tree->sites, .kind = kind, .entry = (uint32_t)entry, .multicall = multicall};
    tree->sites = site;
    fx_make_key(site);
    fx_map_put(&engine->sites, fx_site_key(op, multicall), site);
    op->op_ppaddr = kind == FX_SITE_SUB ? pp_hot_sub : kind == FX_SITE_LOOP ? pp_hot_loop : pp_hot_block;
    return site;
}

void fx_sites_free(FxEngine *engine, FxTree *tree)
{
    for (FxSite *site; (site = tree->sites); free(site)) {
        tree->sites = site->next;
        fx_map_remove(&engine->sites, fx_site_key(site->op, site->multicall));
        fx_abandon_build(site);
        fx_unlink(engine, site);
    }
}

/* The root of the tree for a site at `op`. NULL in formats and patterns, and for a loop that runs without its sub's frame. */
static OP *tree_root(pTHX_ OP *op, FxSiteKind kind, const CV *running)
{
    OP *outermost = NULL, *kid = NULL;
    for (; op; kid = op, op = op_parent(op)) {
        if (kind == FX_SITE_LOOP && (op->op_type == OP_PUSHDEFER || (kid && kid == fx_sort_block_of(op))))
            return NULL;
        if (fx_back_edge_of(op) || fx_sort_block_of(op))
            outermost = op;
    }
    if (fx_is_sub_root(kid))
        return kid == CvROOT(running) ? kid : NULL;
    return kid == PL_main_root || kid->op_type == OP_LEAVEEVAL ? outermost : NULL;
}

static bool runs_with_own_pad(pTHX_ const CV *cv)
{
    const PADLIST *pads = cv && !CvISXSUB(cv) ? CvPADLIST(cv) : NULL;
    const SSize_t depth = pads && CvDEPTH(cv) > 1 ? CvDEPTH(cv) : 1;
    return pads && depth <= PadlistMAX(pads) && PadlistARRAY(pads)[depth] == PL_comppad;
}

static FxSite *new_site(pTHX_ FxEngine *engine, OP *op, FxSiteKind kind, bool multicall)
{
    const bool may_wait = fx_config.mode == FX_MODE_AUTO && op->op_ppaddr != pp_warm_sub && op->op_ppaddr != pp_urgent_loop;
    CV *cv = find_runcv(NULL);
    OP *root = !fx_must_stay_off(aTHX_ engine) && runs_with_own_pad(aTHX_ cv) ? tree_root(aTHX_ op, kind, cv) : NULL;
    if (root && may_wait && !fx_can_afford_tree(engine, op, kind, root, kind == FX_SITE_SUB ? SUB_MASK : LOOP_MASK))
        return NULL;
    fx_trees_sweep(aTHX_ engine);
    FxTree *tree = root ? fx_tree(aTHX_ engine, root, cv) : NULL;
    FxSite *site = tree && !tree->retired ? fx_site(engine, tree, op, kind, multicall) : NULL;
    if (!site)
        restore(op);
    return site;
}

static __attribute__((noinline)) FxSite *visit(pTHX_ FxEngine *engine, FxSite *site, OP *op, FxSiteKind kind, bool multicall, bool warm)
{
    dSAVE_ERRNO;
    const bool urgent = op->op_ppaddr == pp_urgent_loop;
    if (!site && !warm)
        warm = fx_config.mode == FX_MODE_AUTO ? !stays_cold(op, kind == FX_SITE_SUB ? SUB_MASK : LOOP_MASK) : fx_is_warm(engine, op, kind);
    if (!site && warm)
        site = new_site(aTHX_ engine, op, kind, multicall);
    if (site)
        fx_attend(aTHX_ engine, site, PL_curpad);
    if (site && urgent)
        fx_hasten(aTHX_ engine, site);
    RESTORE_ERRNO;
    return site;
}

/* Counts a hit. Returns the table to enter, if there is one. */
static inline __attribute__((always_inline)) FxTable *hit(pTHX_ FxEngine *engine, OP *op, FxSiteKind kind, bool multicall, bool warm)
{
    if (UNLIKELY(!engine))
        return NULL;
    FxSite *site = fx_map_get(&engine->sites, fx_site_key(op, multicall));
    const int32_t hits = !warm ? 1 : 1 + (kind == FX_SITE_SUB ? SUB_MASK : LOOP_MASK);
    if (UNLIKELY(!site || (site->countdown -= hits) <= 0) && !(site = visit(aTHX_ engine, site, op, kind, multicall, warm)))
        return NULL;
    FxTable *table = site->table;
    if (table && UNLIKELY(table->blind) && site->study > 0) {
        site->study--;
        return NULL;
    }
    return table;
}

static inline OP *run(pTHX_ FxTable *table)
{
    if (UNLIKELY(table->record != NULL))
        table->record->entries++;
    table->entries++;
    table->running++;
    OP *next = table->run(aTHX_ table->links);
    table->running--;
    return next;
}

/* pp_nextstate, without a call. */
static inline __attribute__((always_inline)) OP *begin_statement(pTHX)
{
    PL_curcop = (COP *)PL_op;
    PL_stack_sp = PL_stack_base + CX_CUR()->blk_oldsp;
    FREETMPS;
    PERL_ASYNC_CHECK();
    return PL_op->op_next;
}

/* A goto can also lead to a sub's first statement, with its variables in use. */
static inline __attribute__((always_inline)) OP *enter_sub(pTHX_ bool warm)
{
    OP *op = PL_op, *next = begin_statement(aTHX);
    const PERL_CONTEXT *frame = CX_CUR();
    if (UNLIKELY(CxTYPE(frame) != CXt_SUB || CvSTART(frame->blk_sub.cv) != op))
        return next;
    const bool multicall = CxMULTICALL(frame);
    if (UNLIKELY(frame->blk_oldsaveix != PL_savestack_ix) && (!multicall || CopLABEL((COP *)op)))
        return next;
    FxTable *table = hit(aTHX_ fx_engine(aTHX), op, FX_SITE_SUB, multicall, warm);
    return table ? run(aTHX_ table) : next;
}

static inline bool in_multicall(pTHX)
{
    I32 index = PL_curstackinfo->si_cxsubix;
    while (index >= 0 && CxTYPE(&cxstack[index]) == CXt_EVAL && CxEVALBLOCK(&cxstack[index]))
        index = cxstack[index].blk_eval.old_cxsubix;
    return index >= 0 && CxTYPE(&cxstack[index]) == CXt_SUB && CxMULTICALL(&cxstack[index]);
}

static inline __attribute__((always_inline)) OP *enter_loop(pTHX_ bool warm)
{
    OP *op = PL_op, *next = fx_originals[op->op_type](aTHX);
    if (op->op_type != OP_UNSTACK && next != cLOGOPx(op)->op_other)
        return next;
    FxTable *table = hit(aTHX_ fx_engine(aTHX), op, FX_SITE_LOOP, in_multicall(aTHX), warm);
    return table ? run(aTHX_ table) : next;
}

/* The unit of a sort block begins before its first op, and may hand that op back, or run it through op_ppaddr. */
static OP *enter_block(pTHX_ bool warm)
{
    OP *op = PL_op;
    FxEngine *engine = fx_engine(aTHX);
    if (!engine)
        return fx_originals[op->op_type](aTHX);
    const bool begins = engine->entered_block != op && op == PL_sortcop && PL_stack_sp == PL_stack_base && cxstack_ix == 0;
    FxTable *table = begins ? hit(aTHX_ engine, op, FX_SITE_BLOCK, false, warm) : NULL;
    engine->entered_block = table ? op : NULL;
    OP *next = table ? run(aTHX_ table) : op;
    engine->entered_block = NULL;
    if (next != op)
        return next;
    PL_op = op;
    return fx_pp_profile(aTHX);
}

static OP *pp_hot_sub(pTHX) { return enter_sub(aTHX_ false); }
static OP *pp_hot_loop(pTHX) { return enter_loop(aTHX_ false); }
static OP *pp_hot_block(pTHX) { return enter_block(aTHX_ false); }

/* Also the first stub of a typed sub, which may have been built ahead of time. */
static __attribute__((noinline)) OP *pp_warm_sub(pTHX) { return enter_sub(aTHX_ true); }
static __attribute__((noinline)) OP *pp_warm_loop(pTHX) { return enter_loop(aTHX_ true); }

static OP *pp_urgent_loop(pTHX) { return enter_loop(aTHX_ true); }

static OP *pp_cold_sub(pTHX) { return stays_cold(PL_op, SUB_MASK) ? fx_originals[OP_NEXTSTATE](aTHX) : pp_warm_sub(aTHX); }
static OP *pp_cold_loop(pTHX) { return stays_cold(PL_op, LOOP_MASK) ? fx_originals[PL_op->op_type](aTHX) : pp_warm_loop(aTHX); }
static OP *pp_cold_block(pTHX) { return stays_cold(PL_op, LOOP_MASK) ? fx_originals[PL_op->op_type](aTHX) : enter_block(aTHX_ true); }

static OP *pp_keyed_sort(pTHX)
{
    const FxEngine *engine = fx_engine(aTHX);
    if (!engine || !engine->enabled || !fx_sort(aTHX))
        return fx_originals[OP_SORT](aTHX);
    fx_report_sort();
    return NORMAL;
}

bool fx_has_block_stub(const OP *op) { return op->op_ppaddr == pp_cold_block || op->op_ppaddr == pp_hot_block; }

bool fx_has_stub(const OP *op)
{
    const Perl_ppaddr_t function = op->op_ppaddr;
    return function == pp_cold_sub || function == pp_warm_sub || function == pp_hot_sub || function == pp_cold_loop ||
           function == pp_hot_loop || function == pp_urgent_loop || fx_has_block_stub(op);
}

void fx_rest_site(const FxEngine *engine, FxSite *site)
{
    const bool is_sub = site->kind == FX_SITE_SUB;
    if (site->op->op_ppaddr == (is_sub ? pp_hot_sub : pp_hot_loop) && !fx_ops_are_shared() &&
        !fx_map_get(&engine->sites, fx_site_key(site->op, !site->multicall)))
        site->op->op_ppaddr = is_sub ? pp_cold_sub : pp_cold_loop;
}

void fx_wake_site(FxSite *site)
{
    if (site->op->op_ppaddr == pp_cold_sub)
        site->op->op_ppaddr = pp_hot_sub;
    else if (site->op->op_ppaddr == pp_cold_loop)
        site->op->op_ppaddr = pp_hot_loop;
}

void fx_hasten_caller(pTHX_ FxEngine *engine, const FxSite *callee)
{
    const PERL_CONTEXT *frame = cxstack_ix >= 0 ? CX_CUR() : NULL;
    if (!frame || CxTYPE(frame) != CXt_SUB || CxMULTICALL(frame) || CvSTART(frame->blk_sub.cv) != callee->op)
        return;
    OP *edge = NULL;
    for (OP *op = frame->blk_sub.retop; op && !edge; op = op_parent(op))
        edge = fx_back_edge_of(op);
    if (!edge || edge->op_type != OP_UNSTACK || !fx_has_stub(edge))
        return;
    FxSite *site = fx_map_get(&engine->sites, fx_site_key(edge, false));
    if (site)
        fx_hasten(aTHX_ engine, site);
    else if (!fx_map_get(&engine->sites, fx_site_key(edge, true)))
        edge->op_ppaddr = pp_urgent_loop;
}

static void place(OP *op, Perl_ppaddr_t cold, Perl_ppaddr_t hot)
{
    if (op && op->op_ppaddr == fx_originals[op->op_type] && !fx_is_foreign(op->op_ppaddr))
        op->op_ppaddr = fx_config.mode == FX_MODE_AUTO ? cold : hot;
}

/* A goto to a label inside a statement runs its nextstate, and ignores where that says to go on. */
static bool can_be_jumped_into(pTHX_ OP *statement)
{
    for (OP *part = OpSIBLING(statement); part && part->op_type != OP_NEXTSTATE; part = OpSIBLING(part))
        for (OP *op = part; op; op = fx_next_in_tree(part, op))
            if (op->op_type == OP_NEXTSTATE && CopLABEL((COP *)op))
                return true;
    return false;
}

void fx_place_stubs(pTHX_ OP *root, OP *start, CV *cv)
{
    bool has_loop = false, has_label = false;
    for (OP *op = root; op; op = fx_next_in_tree(root, op)) {
        if (op->op_type == OP_NEXTSTATE) {
            has_label |= CopLABEL((COP *)op) != NULL;
        } else if (fx_is_back_edge(op)) {
            has_loop = true;
            place(op, pp_cold_loop, pp_hot_loop);
        } else if (op->op_type == OP_SORT) {
            place(op, pp_keyed_sort, pp_keyed_sort);
            if (fx_sort_block_of(op))
                place(fx_sort_block_of(op)->op_next, pp_cold_block, pp_hot_block);
        }
    }
    if (!start || start->op_type != OP_NEXTSTATE || !cv || !CvPADLIST(cv) || (CvSPECIAL(cv) && !has_loop) ||
        (has_label && can_be_jumped_into(aTHX_ start)))
        return;
    if (fx_has_typed_variable(aTHX_ cv))
        place(start, pp_warm_sub, pp_warm_sub);
    else
        place(start, pp_cold_sub, pp_hot_sub);
}
