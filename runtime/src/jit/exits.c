/* What follows from failed guards: a wider profile or a weaker assumption, and then another unit.
 *
 * Profiles, levels and boxed slots only ever grow, and each unit carries its own to the next process, so the versions
 * of a site converge however the runs are cut. */
#include "engine.h"

#define WINDOW 32        /* exits of one note that are judged together */
#define UNWATCHED 8      /* the first of them */
#define EARLY_VERSIONS 3 /* these are replaced for less */
#define MAX_VERSIONS 6

/* A site that is seldom hit, as the outermost loop is, may never fill a window. */
#define SLOW_SECONDS 0.02

/* A forced failure teaches nothing, so the unit stays as it is and each of its guards gets a turn. */
static __thread bool forced;

bool fx_guard_fails(void)
{
    static long wanted = -1, passed;
    if (wanted < 0) {
        dSAVE_ERRNO;
        const char *setting = fx_setting("FASTER_FAIL_GUARD");
        wanted = setting && atol(setting) > 0 ? atol(setting) : 0;
        RESTORE_ERRNO;
    }
    return forced = wanted && __atomic_add_fetch(&passed, 1, __ATOMIC_RELAXED) % wanted == 0;
}

/* Whether the tree knows more of the op than the unit was told. */
static bool profile_grew(const FxTree *tree, const FxCode *code, uint32_t op)
{
    static const FxProfile nothing;
    const uint32_t *told = nothing.words, *row = code->profile;
    for (uint32_t i = 0; i < code->profile_rows; i++, row += 1 + FX_PROFILE_WORDS)
        if (row[0] == op)
            told = row + 1;
    for (size_t word = 0; word < FX_PROFILE_WORDS; word++)
        if (tree->nodes[op].profile.words[word] & ~told[word])
            return true;
    return false;
}

static bool context_grew(const FxTable *table)
{
    const FxTree *tree = table->trees[0];
    const FxCode *code = &table->unit->codes[0];
    if (!tree || !tree->is_sub || !code->profile_rows || code->profile[0] != 0)
        return false;
    const uint32_t told = ((const FxProfile *)(code->profile + 1))->path / FX_PATH_CONTEXT;
    return told && tree->nodes[0].profile.path / FX_PATH_CONTEXT != told;
}

static bool targets_grew(const FxEngine *engine, const FxTable *table, const FxNote *note)
{
    const FxUnit *unit = table->unit;
    const FxNode *call = &table->trees[note->binding]->nodes[note->op];
    for (const FxTarget *target = call->targets; target < call->targets + call->target_count; target++) {
        const FxTree *callee = fx_target_tree(engine, target);
        bool inlines = false, known = !callee && !target->xsub;
        for (uint32_t index = 1; index < unit->binding_count; index++) {
            const FxBinding *binding = &unit->bindings[index];
            if (binding->caller != note->binding || binding->caller_op != note->op)
                continue;
            inlines = true;
            if (binding->code < 0)
                known |= target->xsub && strEQ(target->xsub, binding->xsub);
            else if (callee && strEQ(callee->hash, unit->codes[binding->code].hash))
                known |= !table->trees[index] || table->trees[index] == callee;
        }
        if (inlines && !known)
            return true;
    }
    return false;
}

static void raise_level(FxProfile *profile, uint32_t lowest) { profile->state |= profile->state & lowest ? lowest << 1 : lowest; }

static bool has_slot(const FxCode *code, uint32_t slot)
{
    for (uint32_t i = 0; i < code->boxed_count; i++)
        if (code->boxed[i] == slot)
            return true;
    return false;
}

/* Sees to it that the next unit assumes less at the note. False if there is nothing left to give up. */
static bool weaken(const FxEngine *engine, const FxTable *table, const FxNote *note)
{
    FxTree *tree = table->trees[note->binding];
    const FxCode *code = &table->unit->codes[table->unit->bindings[note->binding].code];
    FxProfile *profile = &tree->nodes[note->op].profile;
    if (note->kind == FX_NOTE_VARIABLE) {
        fx_tree_box(tree, note->slot);
        return !has_slot(code, note->slot);
    }
    profile->state |= FX_STATE_RAN;
    if (note->kind == FX_NOTE_HOISTED) {
        raise_level(profile, FX_STATE_HOIST_LEVEL);
        return profile_grew(tree, code, note->op);
    }
    if (profile_grew(tree, code, note->op) || targets_grew(engine, table, note) || context_grew(table))
        return true;
    raise_level(profile, FX_STATE_LEVEL);
    return profile_grew(tree, code, note->op);
}

/* Each exit from a loop is followed by an entry, so only time tells how much of the loop's work they are. */
static bool is_frequent(const FxSite *site, uint32_t exits, uint64_t entries, double seconds)
{
    if (site->versions <= EARLY_VERSIONS)
        return entries < exits * 200u || seconds < exits * 100e-6;
    return entries < exits * 8u && (site->kind != FX_SITE_LOOP || seconds < exits * 50e-6);
}

static bool is_hopeless(const FxSite *site, uint32_t exits, uint64_t entries, double seconds)
{
    return exits == WINDOW && entries < exits * 2u && seconds < exits * (site->kind == FX_SITE_LOOP ? 2e-6 : 10e-6);
}

/* The interpreter goes on in the note's code, and then in its callers. */
static void watch_interpreter(pTHX_ FxEngine *engine, const FxTable *table, uint32_t binding)
{
    fx_profile_arm(aTHX_ engine, table->trees[binding]);
    while (binding) {
        binding = table->unit->bindings[binding].caller;
        if (table->trees[binding] && !table->trees[binding]->armed)
            fx_profile_arm(aTHX_ engine, table->trees[binding]);
    }
}

static void judge(FxEngine *engine, FxTable *table, const FxNote *note, bool may_replace, bool hopeless)
{
    FxSite *site = table->site;
    const FxTree *tree = table->trees[note->binding];
    if (may_replace && (weaken(engine, table, note) || table->blind)) {
        fx_log(2, "%s is compiled again: %s for %s at %s line %lu", site->tree->name, note->message, PL_op_name[tree->nodes[note->op].type],
               tree->file, (unsigned long)tree->nodes[note->op].line);
        fx_set_state(site, FX_SITE_OUTDATED, 1);
    } else if (hopeless) {
        fx_leave_interpreted(engine, site, "assumptions that do not settle");
    }
}

/* A window has two parts: its first exits show that the note matters, and the profiler sees what follows the rest. */
static void count_exit(pTHX_ FxEngine *engine, FxTable *table, uint32_t index)
{
    const FxNote *note = &table->unit->notes[index];
    FxSite *site = table->site;
    if (!table->exits)
        table->exits = fx_allocate(table->unit->note_count, sizeof *table->exits);
    FxExits *exits = &table->exits[index];
    if (!exits->count)
        *exits = (FxExits){.entries_before = table->entries - 1, .began = fx_now()};
    const uint32_t count = ++exits->count;
    const uint64_t entries = table->entries - exits->entries_before;
    const bool may_be_slow = count > 1 && entries <= count * 2u && site->versions <= EARLY_VERSIONS && fx_config.mode == FX_MODE_AUTO;
    const bool due = count >= (exits->watched ? WINDOW : UNWATCHED);
    if (exits->watched)
        fx_profile_context(aTHX_ site->tree);
    if (!due && !may_be_slow)
        return;
    const double seconds = fx_now() - exits->began;
    if (!due && seconds < SLOW_SECONDS)
        return;
    const bool may_replace = !site->final && site->versions < MAX_VERSIONS;
    if (!is_frequent(site, count, entries, seconds)) {
        exits->count = 0;
    } else if (!exits->watched) {
        exits->watched = true;
        if (may_replace)
            watch_interpreter(aTHX_ engine, table, note->binding);
    } else {
        exits->count = 0;
        judge(engine, table, note, may_replace, is_hopeless(site, count, entries, seconds));
    }
}

/* This happens once for a site, so it needs no limit. */
static void stop_packing(FxTable *table, const FxNote *note)
{
    FxSite *site = table->site;
    table->trees[0]->nodes[note->op].profile.state |= FX_STATE_UNPACKED;
    fx_log(2, "%s is compiled again: %s", site->tree->name, note->message);
    if (!site->final)
        fx_set_state(site, FX_SITE_OUTDATED, 1);
}

void fx_note_exit(pTHX_ SV **L, uint32_t index)
{
    FxTable *table = fx_table_of(L);
    const FxNote *note = &table->unit->notes[index];
    if (table->record) {
        table->record->exits += note->kind != FX_NOTE_FALLBACK && note->kind != FX_NOTE_EXPECTED;
        table->record->notes[index].count++;
    }
    if (forced) {
        forced = false;
        return;
    }
    if (note->kind != FX_NOTE_GUARD && note->kind != FX_NOTE_HOISTED && note->kind != FX_NOTE_VARIABLE && note->kind != FX_NOTE_PACKING)
        return;
    const FxTree *tree = table->trees[note->binding];
    if (!table->site || table->site->state != FX_SITE_NATIVE || !tree || note->op >= tree->node_count)
        return;
    dSAVE_ERRNO;
    if (note->kind == FX_NOTE_PACKING)
        stop_packing(table, note);
    else
        count_exit(aTHX_ fx_engine(aTHX), table, index);
    RESTORE_ERRNO;
}
