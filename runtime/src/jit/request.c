/* Gets a site its unit, from the cache or from the compiler. */
#include "engine.h"

void (*fx_jit_on_native)(pTHX_ const char *sub_name, bool built);

static line_t line_of(const FxSite *site) { return site->kind == FX_SITE_SUB || !site->tree->json ? site->tree->line : site->tree->nodes[site->entry].line; }

static const char *kind_of(const FxSite *site) { return site->kind == FX_SITE_SUB ? "" : site->kind == FX_SITE_LOOP ? "a loop of " : "a sort block of "; }

void fx_leave_interpreted(FxEngine *engine, FxSite *site, const char *reason)
{
    fx_log(2, "%s%s stays interpreted: %s", kind_of(site), site->tree->name, reason);
    fx_abandon_build(site);
    fx_unlink(engine, site);
    site->unit = NULL;
    fx_set_state(site, FX_SITE_INTERPRETED, INT32_MAX);
    fx_remove_stub(engine, site);
    fx_report_site(site, reason);
}

static void accept_refusal(FxEngine *engine, FxSite *site)
{
    const FxNote *note = site->unit->note_count ? site->unit->notes : NULL;
    FxText reason = {0};
    fx_text_add(&reason, note ? note->message : "not compiled");
    if (note && note->binding == 0 && note->op < site->tree->node_count)
        fx_text_format(&reason, " at line %lu", (unsigned long)site->tree->nodes[note->op].line);
    fx_leave_interpreted(engine, site, reason.bytes);
    free(reason.bytes);
}

static void log_fallbacks(const FxSite *site)
{
    const FxTree *tree = site->tree;
    for (const FxNote *note = site->unit->notes; note < site->unit->notes + site->unit->note_count; note++)
        if (note->kind == FX_NOTE_FALLBACK && note->binding == 0 && note->op < tree->node_count)
            fx_log(2, "%s falls back for %s at %s line %lu: %s", tree->name, PL_op_name[tree->nodes[note->op].type], tree->file,
                   (unsigned long)tree->nodes[note->op].line, note->message);
}

/* The unit is linked when the site is next hit. */
static void install(pTHX_ FxEngine *engine, FxSite *site, const FxUnit *unit, bool built)
{
    FxTree *tree = site->tree;
    fx_unlink(engine, site);
    site->unit = unit;
    site->versions++;
    site->ripe = false;
    site->record = fx_report_unit(site);
    fx_report_binding(site->record, 0, tree);
    if (unit->code_count)
        fx_profile_merge(tree, &unit->codes[0]);
    if (!unit->run) {
        accept_refusal(engine, site);
        return;
    }
    fx_set_state(site, FX_SITE_NATIVE, 1);
    fx_name_unit(unit, tree->name);
    fx_log(built ? 1 : 2, "%s %s%s (%s line %lu)", built ? "compiled" : "loaded", kind_of(site), tree->name, tree->file, (unsigned long)line_of(site));
    if (fx_config.verbose >= 2)
        log_fallbacks(site);
    if (fx_jit_on_native)
        fx_jit_on_native(aTHX_ tree->name, built);
}

static const FxUnit *find(const FxSite *site)
{
    const FxUnit *unit = fx_store_find(&site->key);
    return unit && (unit->code_count ? strEQ(unit->codes[0].hash, site->tree->hash) : !unit->run) ? unit : NULL;
}

bool fx_look_up(pTHX_ FxEngine *engine, FxSite *site)
{
    const FxUnit *unit = find(site);
    if (!unit || unit == site->unit)
        return false;
    engine->budget.found_unit = true;
    install(aTHX_ engine, site, unit, false);
    return true;
}

static void end_build(FxSite *site)
{
    fx_store_release(site->build);
    site->build = NULL;
    free(site->payload);
    site->payload = NULL;
}

void fx_abandon_build(FxSite *site)
{
    if (site->build && fx_config.report && fx_store_poll(site->build, false, NULL) == FX_BUILD_COMPILED)
        fx_report_compiled();
    end_build(site);
}

void fx_poll(pTHX_ FxEngine *engine, FxSite *site)
{
    const char *reason = NULL;
    const FxBuildState state = fx_store_poll(site->build, fx_config.mode != FX_MODE_AUTO, &reason);
    if (state == FX_BUILD_PENDING)
        return;
    if (state == FX_BUILD_COMPILED)
        fx_report_compiled();
    char *failure = fx_copy_string(state == FX_BUILD_FAILED ? reason : "its shared object cannot be loaded");
    const FxUnit *unit = state == FX_BUILD_FAILED ? NULL : find(site);
    fx_store_release(site->build);
    site->build = NULL;
    if (!unit)
        fx_report_failure(site, failure);
    if (unit && unit != site->unit) {
        install(aTHX_ engine, site, unit, true);
    } else if (site->unit) {
        site->final = true;
        fx_set_state(site, FX_SITE_NATIVE, 1);
    } else {
        fx_leave_interpreted(engine, site, failure);
    }
    free(failure);
    end_build(site);
}

void fx_request(pTHX_ FxEngine *engine, FxSite *site, bool blind)
{
    const FxText payload = fx_payload(engine, site, blind);
    engine->budget.requests++;
    site->build = fx_store_request(&site->key, site->tree->name, payload.bytes, payload.length);
    if (fx_report_wants_payloads())
        site->payload = payload.bytes;
    else
        free(payload.bytes);
    fx_set_state(site, FX_SITE_BUILDING, 1);
    fx_report_site(site, "its native code was not ready in time");
    fx_poll(aTHX_ engine, site);
}
