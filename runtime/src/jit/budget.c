/* Keeps the cost of look-ups and profiles to a small share of the program's time.
 *
 * A profiled op takes several times as long, and a short program ends before it gains anything by that. So a site waits
 * until the interpreter has run long enough to pay for its profile. Sites with more hits may take a larger share, which
 * also serves the hottest first. So may a program that has found a unit in the cache: it is gaining already, and is
 * likely to run again. */
#include "engine.h"

#define SECONDS_PER_RUN 80e-9     /* of one op under the profiler */
#define RUNS_PER_OP 100           /* about half of a tree's ops run at all */
#define SECONDS_PER_REQUEST 300e-6
#define FREE_SECONDS 1e-3
#define LEAST_SHARE 0.01
#define SHARE_PER_HIT 2e-6
#define MOST_SHARE 0.025
#define MOST_SHARE_IF_RERUN 0.08

/* Even a look in the cache takes time in proportion to the tree, of which a loop may be a small part. */
#define SUB_HITS_PER_OP 1
#define LOOP_HITS_PER_OP 8

bool fx_can_afford_tree(FxEngine *engine, OP *op, FxSiteKind kind, OP *root, unsigned hits)
{
    uintptr_t lacking = (uintptr_t)fx_map_get(&engine->warmth, op);
    if (fx_map_get(&engine->trees, root))
        lacking = 0;
    else if (!lacking)
        for (OP *counted = root; counted; counted = fx_next_in_tree(root, counted))
            lacking += kind == FX_SITE_SUB ? SUB_HITS_PER_OP : LOOP_HITS_PER_OP;
    if (lacking > hits)
        fx_map_put(&engine->warmth, op, (void *)(lacking - hits));
    else
        fx_map_remove(&engine->warmth, op);
    return lacking <= hits;
}

/* The clock starts again in a forked child. */
static double seconds_worked(FxBudget *budget)
{
    struct timespec clock;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &clock);
    const double now = (double)clock.tv_sec + (double)clock.tv_nsec / 1e9;
    budget->worked += now >= budget->clock ? now - budget->clock : now;
    budget->clock = now;
    return budget->worked;
}

bool fx_can_afford_profile(FxEngine *engine, const FxSite *site, uint64_t hits)
{
    FxBudget *budget = &engine->budget;
    if (fx_config.mode != FX_MODE_AUTO)
        return true;
    const double runs = (double)budget->profiled_runs + (site->tree->armed ? 0 : site->tree->node_count * RUNS_PER_OP);
    const double cost = runs * SECONDS_PER_RUN + (double)budget->requests * SECONDS_PER_REQUEST;
    const double share = LEAST_SHARE + (double)hits * SHARE_PER_HIT;
    const double most = budget->found_unit ? MOST_SHARE_IF_RERUN : MOST_SHARE;
    return cost <= FREE_SECONDS + seconds_worked(budget) * (share < most ? share : most);
}
