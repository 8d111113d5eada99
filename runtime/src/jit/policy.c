/* When a site is looked up in the cache, profiled and compiled. exits.c decides when it is compiled again.
 *
 * A hot loop brings along the loops and the sub around it: they are hit less often, but their units do more. */
#include "engine.h"

#define SUB_LOOK_UP_HITS 256
#define LOOP_LOOK_UP_HITS 128
#define WARMING_HITS 1000  /* from a miss in the cache to the profile */
#define PROFILE_HITS 300   /* from there to the request */
#define OUTER_HITS 2       /* of a site around a hot loop: between them, all of its code has had its turn */
#define DEFERRED_HITS 4000 /* twice this, and a site is compiled although another unit was to do its work */
#define BLIND_HITS 1500    /* after which a unit built without a profile is replaced */
#define MAX_POLL_GAP 256
#define MAX_AROUND 16

void fx_set_state(FxSite *site, FxSiteState state, int32_t countdown)
{
    site->state = state;
    site->countdown = countdown;
    site->visits = 0;
    fx_wake_site(site);
}

static bool is_compiled_at_once(OP *op, FxSiteKind kind)
{
    return fx_config.mode == FX_MODE_EAGER && (kind == FX_SITE_SUB || !fx_is_sub_root(fx_root_of(op)));
}

bool fx_is_warm(FxEngine *engine, OP *op, FxSiteKind kind)
{
    const uintptr_t hits = (uintptr_t)fx_map_get(&engine->warmth, op) + 1;
    const bool warm = hits >= (kind == FX_SITE_SUB ? SUB_LOOK_UP_HITS : LOOP_LOOK_UP_HITS) || (hits == 1 && is_compiled_at_once(op, kind));
    if (warm)
        fx_map_remove(&engine->warmth, op);
    else
        fx_map_put(&engine->warmth, op, (void *)hits);
    return warm;
}

/* The sites of the loops and the sub around a loop, innermost first. The list ends with NULL. */
static void find_sites_around(FxEngine *engine, const FxSite *site, FxSite *around[MAX_AROUND + 1])
{
    FxTree *tree = site->tree;
    size_t count = 0;
    if (site->kind == FX_SITE_LOOP && tree->json) {
        const FxNode *kid = &tree->nodes[site->entry];
        for (; kid->parent >= 0 && count < MAX_AROUND - 1; kid = &tree->nodes[kid->parent]) {
            OP *parent = tree->nodes[kid->parent].op;
            OP *edge = parent && kid->type != OP_ENTERITER ? fx_back_edge_of(parent) : NULL;
            if (edge && edge != site->op && (around[count] = fx_site(engine, tree, edge, FX_SITE_LOOP, site->multicall)))
                count++;
        }
        if (tree->is_sub && (around[count] = fx_site(engine, tree, tree->start, FX_SITE_SUB, site->multicall)))
            count++;
    }
    around[count] = NULL;
}

static void look_up(pTHX_ FxEngine *engine, FxSite *site)
{
    const COP *statement = fx_statement_of(site->op);
    if (!site->tree->json)
        fx_leave_interpreted(engine, site, "too much code");
    else if (statement && fx_is_switched_off(aTHX_ statement))
        fx_leave_interpreted(engine, site, "no Faster");
    else if (!fx_look_up(aTHX_ engine, site)) {
        fx_set_state(site, FX_SITE_WARMING, WARMING_HITS);
        fx_report_site(site, "not hot enough");
    }
}

/* Takes along the sites around a loop that is hot, or was in an earlier run. */
static bool promote(FxSite **around, bool ripe)
{
    bool any = false;
    for (; *around; around++) {
        if ((*around)->state == FX_SITE_WARMING)
            fx_set_state(*around, FX_SITE_PROFILING, 1);
        if ((*around)->state == FX_SITE_PROFILING) {
            (*around)->ripe |= ripe;
            any = true;
        }
    }
    return any;
}

static void request_blind(pTHX_ FxEngine *engine, FxSite *site, SV **pad)
{
    fx_guess_targets(aTHX_ engine, site->tree, pad, 0);
    fx_request(aTHX_ engine, site, true);
}

static void begin(pTHX_ FxEngine *engine, FxSite *site, SV **pad)
{
    FxSite *around[MAX_AROUND + 1];
    look_up(aTHX_ engine, site);
    if (is_compiled_at_once(site->op, site->kind)) {
        if (site->state == FX_SITE_WARMING)
            request_blind(aTHX_ engine, site, pad);
        return;
    }
    find_sites_around(engine, site, around);
    for (FxSite **outer = around; *outer; outer++)
        if ((*outer)->state == FX_SITE_NEW)
            look_up(aTHX_ engine, *outer);
    if (site->unit && site->unit->codes[0].profile_rows && promote(around, true) && !site->tree->armed)
        fx_profile_arm(aTHX_ engine, site->tree);
}

static void begin_profile(pTHX_ FxEngine *engine, FxSite *site)
{
    FxSite *around[MAX_AROUND + 1];
    find_sites_around(engine, site, around);
    promote(around, false);
    site->tree->depth = 0;
    fx_profile_study(aTHX_ engine, site->tree);
    fx_set_state(site, FX_SITE_PROFILING, 1);
}

/* Another process may have had it built meanwhile. */
static void compile(pTHX_ FxEngine *engine, FxSite *site)
{
    if (!fx_look_up(aTHX_ engine, site))
        fx_request(aTHX_ engine, site, false);
}

/* Whether a unit that may inline the tree is on its way. Its own site may not be hit for long, so this polls for it. */
static bool awaits_caller(pTHX_ FxEngine *engine, const FxTree *tree)
{
    const FxTree *caller = tree->caller.root ? fx_target_tree(engine, &tree->caller) : NULL;
    bool found = false;
    for (FxSite *site = caller && caller != tree ? caller->sites : NULL; site; site = site->next) {
        if (site->state != FX_SITE_BUILDING)
            continue;
        fx_poll(aTHX_ engine, site);
        found = true;
    }
    return found;
}

/* Whether the unit of `outer` is likely to do the work of `site`, which lies inside it. */
static bool covers(const FxSite *outer, const FxSite *site)
{
    const bool innermost = site->visits >= PROFILE_HITS;
    if (outer->state == FX_SITE_PROFILING)
        return outer->visits >= OUTER_HITS || (innermost && outer->kind == FX_SITE_LOOP);
    return innermost && (outer->state == FX_SITE_BUILDING || outer->state == FX_SITE_NATIVE);
}

static void end_profile(pTHX_ FxEngine *engine, FxSite *site)
{
    FxSite *around[MAX_AROUND + 1];
    bool covered = site->visits >= PROFILE_HITS && awaits_caller(aTHX_ engine, site->tree);
    find_sites_around(engine, site, around);
    promote(around, true);
    for (FxSite **outer = around; *outer; outer++)
        covered |= covers(*outer, site);
    if (covered && !site->unit)
        fx_set_state(site, FX_SITE_DEFERRED, DEFERRED_HITS);
    else
        compile(aTHX_ engine, site);
}

/* Hits count against a deferred site only while no unit that may cover it is being built. */
static void reconsider(pTHX_ FxEngine *engine, FxSite *site)
{
    FxSite *around[MAX_AROUND + 1];
    if (awaits_caller(aTHX_ engine, site->tree))
        site->visits = 0;
    find_sites_around(engine, site, around);
    for (FxSite **outer = around; *outer; outer++) {
        if ((*outer)->state != FX_SITE_BUILDING)
            continue;
        fx_poll(aTHX_ engine, *outer);
        site->visits = 0;
    }
    if (site->visits < 2)
        site->countdown = DEFERRED_HITS;
    else
        compile(aTHX_ engine, site);
}

static bool is_blind(const FxSite *site) { return site->unit && !site->unit->codes[0].profile_rows; }

void fx_hasten(pTHX_ FxEngine *engine, FxSite *site)
{
    if (site->state != FX_SITE_WARMING)
        return;
    begin_profile(aTHX_ engine, site);
    site->ripe = true;
}

/* Such a sub takes so long that its caller's loop is hot after few calls. With the sub inlined, arrays stay packed. */
static bool is_loop_nest(const FxUnit *unit)
{
    unsigned loops = 0, fallbacks = 0;
    for (const FxNote *note = unit->notes; note < unit->notes + unit->note_count; note++) {
        loops += note->kind == FX_NOTE_LOOP && note->binding == 0;
        fallbacks += note->kind == FX_NOTE_FALLBACK;
    }
    return loops > 1 && fallbacks == 0;
}

void fx_attend(pTHX_ FxEngine *engine, FxSite *site, SV **pad)
{
    site->visits++;
    site->countdown = 1;
    switch (site->state) {
    case FX_SITE_NEW:
        begin(aTHX_ engine, site, pad);
        break;
    case FX_SITE_WARMING:
        if (fx_can_afford_profile(engine, site, (uint64_t)site->visits * WARMING_HITS))
            begin_profile(aTHX_ engine, site);
        else
            site->countdown = WARMING_HITS * (1 + (int32_t)site->visits / 16);
        break;
    case FX_SITE_PROFILING:
        fx_profile_context(aTHX_ site->tree);
        if (site->visits >= (site->ripe ? OUTER_HITS : PROFILE_HITS))
            end_profile(aTHX_ engine, site);
        break;
    case FX_SITE_DEFERRED:
        reconsider(aTHX_ engine, site);
        break;
    case FX_SITE_BUILDING:
        site->countdown = site->visits < MAX_POLL_GAP ? (int32_t)site->visits / 4 + 1 : MAX_POLL_GAP;
        fx_poll(aTHX_ engine, site);
        break;
    case FX_SITE_OUTDATED:
        if (is_blind(site))
            begin_profile(aTHX_ engine, site);
        else
            compile(aTHX_ engine, site);
        break;
    case FX_SITE_NATIVE:
        if (site->table && is_blind(site) && !site->tree->typed && !site->final)
            begin_profile(aTHX_ engine, site);
        break;
    case FX_SITE_INTERPRETED:
        site->countdown = INT32_MAX;
        break;
    }
    if (site->unit && !site->table) {
        fx_link(aTHX_ engine, site, pad);
        if (site->kind == FX_SITE_SUB && site->table && pad == PL_curpad && is_loop_nest(site->unit))
            fx_hasten_caller(aTHX_ engine, site);
    }
    if (site->state == FX_SITE_NATIVE)
        site->countdown = is_blind(site) ? BLIND_HITS : INT32_MAX;
    else if (fx_config.mode == FX_MODE_AUTO && !site->unit && site->countdown >= MAX_POLL_GAP)
        fx_rest_site(engine, site);
    fx_tables_sweep(aTHX_ engine, false);
}

void fx_jit_hurry(pTHX_ CV *cv, bool was_hot)
{
    FxEngine *engine = fx_engine(aTHX);
    if (!engine || !engine->enabled || !fx_has_ops(cv) || !fx_has_stub(CvSTART(cv)) || !(was_hot || fx_has_typed_variable(aTHX_ cv)))
        return;
    dSAVE_ERRNO;
    FxTree *tree = fx_tree(aTHX_ engine, CvROOT(cv), cv);
    FxSite *site = tree->retired ? NULL : fx_site(engine, tree, tree->start, FX_SITE_SUB, false);
    if (site && site->state == FX_SITE_NEW)
        look_up(aTHX_ engine, site);
    /* A blind unit of an untyped sub would only hold up the one that replaces it. */
    if (site && site->state == FX_SITE_WARMING && (fx_has_typed_variable(aTHX_ cv) || fx_config.mode == FX_MODE_EAGER))
        request_blind(aTHX_ engine, site, fx_pad_of(cv));
    else if (site && site->state == FX_SITE_WARMING)
        begin_profile(aTHX_ engine, site);
    RESTORE_ERRNO;
}
