/* FASTER_REPORT, and the names of units. Records belong to the process, and outlive trees, threads and interpreters. */
#include "engine.h"

#include <dlfcn.h>
#include <pthread.h>

struct FxSubRecord {
    FxSubRecord *next;
    char *name, *file, *reason;
    line_t line;
    FxUnitRecord *units;
    bool inlined, settled;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static FxSubRecord *subs, **subs_end = &subs;
static FxMap subs_by_name;
static unsigned long compiled, sorts;
static FxText failures;
static int most_threads = 1;
static bool explain, forked, written;

static void take_lock(void) { pthread_mutex_lock(&lock); }

static void drop_lock(void) { pthread_mutex_unlock(&lock); }

/* A child reports only what it did itself. */
static void begin_child(void)
{
    forked = true;
    compiled = sorts = 0;
    most_threads = 1;
    for (FxSubRecord *sub = subs; sub; sub = sub->next) {
        for (FxUnitRecord *record = sub->units; record; record = record->next) {
            record->entries = record->exits = 0;
            for (uint32_t i = 0; i < record->unit->note_count; i++)
                record->notes[i].count = 0;
        }
    }
    drop_lock();
}

/* Perl skips its own clean-up when threads are still running. */
static void write_if_unwritten(void)
{
    if (!written)
        fx_report_write();
}

void fx_report_start(void)
{
    if (!fx_config.report)
        return;
    explain = fx_setting("FASTER_EXPLAIN") && strNE(fx_setting("FASTER_EXPLAIN"), "0");
    pthread_atfork(take_lock, drop_lock, begin_child);
    atexit(write_if_unwritten);
}

bool fx_report_wants_payloads(void) { return explain; }

void fx_report_compiled(void) { __atomic_add_fetch(&compiled, 1, __ATOMIC_RELAXED); }

void fx_report_sort(void) { __atomic_add_fetch(&sorts, 1, __ATOMIC_RELAXED); }

void fx_report_threads(int threads)
{
    if (threads > most_threads)
        most_threads = threads;
}

/* Trees with one name and place share a record, as do all file-scope loops of a file. Needs the lock. */
static FxSubRecord *record_of(FxTree *tree)
{
    if (tree->record)
        return tree->record;
    FxText name = {0};
    uintptr_t digest[16 / sizeof(uintptr_t)];
    fx_text_format(&name, "%s\n%s\n%lu", tree->name, tree->file, tree->is_sub ? (unsigned long)tree->line : 0);
    fx_digest(name.bytes, name.length, (unsigned char *)digest);
    free(name.bytes);
    const void *key = (const void *)(digest[0] | 1);
    FxSubRecord *sub = fx_map_get(&subs_by_name, key);
    if (!sub) {
        sub = *subs_end = fx_allocate(1, sizeof *sub);
        *sub = (FxSubRecord){.name = fx_copy_string(tree->name), .file = fx_copy_string(tree->file), .line = tree->line};
        subs_end = &sub->next;
        fx_map_put(&subs_by_name, key, sub);
    }
    return tree->record = sub;
}

void fx_report_site(const FxSite *site, const char *reason)
{
    if (!fx_config.report)
        return;
    take_lock();
    FxSubRecord *sub = record_of(site->tree);
    if (!sub->settled && (!sub->reason || site->state != FX_SITE_WARMING)) {
        free(sub->reason);
        sub->reason = fx_copy_string(reason);
        sub->settled = site->state == FX_SITE_INTERPRETED;
    }
    drop_lock();
}

static line_t entry_line(const FxSite *site)
{
    const COP *statement = NULL;
    for (OP *op = site->op; site->kind == FX_SITE_LOOP && op && !statement; op = op_parent(op))
        if (fx_back_edge_of(op) == site->op)
            statement = fx_statement_of(op);
    return statement ? CopLINE(statement) : site->tree->nodes[site->entry].line;
}

FxUnitRecord *fx_report_unit(FxSite *site)
{
    if (!fx_config.report)
        return NULL;
    FxUnitRecord *record = fx_allocate(1, sizeof *record);
    *record = (FxUnitRecord){.unit = site->unit, .payload = site->payload, .key = site->key, .kind = site->kind, .line = entry_line(site)};
    record->notes = fx_allocate(site->unit->note_count, sizeof *record->notes);
    site->payload = NULL;
    take_lock();
    FxUnitRecord **end = &record_of(site->tree)->units;
    while (*end)
        end = &(*end)->next;
    *end = record;
    drop_lock();
    return record;
}

void fx_report_binding(FxUnitRecord *record, uint32_t binding, FxTree *tree)
{
    if (!record)
        return;
    take_lock();
    FxSubRecord *sub = record_of(tree);
    sub->inlined |= binding != 0;
    for (uint32_t i = 0; i < record->unit->note_count; i++) {
        const FxNote *note = &record->unit->notes[i];
        if (note->binding != binding || note->op >= tree->node_count)
            continue;
        record->notes[i].file = sub->file;
        record->notes[i].op = PL_op_name[tree->nodes[note->op].type];
        record->notes[i].line = tree->nodes[note->op].line;
    }
    drop_lock();
}

/* A unit from the cache came with no request, so it gets the one that would be made for it now. */
void fx_report_payloads(const FxEngine *engine, const FxTree *tree)
{
    for (const FxSite *site = explain ? tree->sites : NULL; site; site = site->next) {
        const FxUnit *unit = site->record ? site->record->unit : NULL;
        if (unit && !site->record->payload)
            site->record->payload = fx_payload(engine, site, !unit->code_count || !unit->codes[0].profile_rows).bytes;
    }
}

static void string_field(FxText *json, const char *opening, const char *value)
{
    fx_json_open(json, opening);
    fx_json_string(json, value);
}

static void number_field(FxText *json, const char *opening, uint64_t value)
{
    fx_json_open(json, opening);
    fx_json_number(json, (int64_t)value);
}

static void write_note(FxText *json, const FxNote *note, const struct FxNoteRecord *place)
{
    number_field(json, "{\"line\":", place->line);
    string_field(json, "\"file\":", place->file);
    string_field(json, "\"kind\":", note->kind == FX_NOTE_LOOP ? "loop" : note->kind == FX_NOTE_FALLBACK ? "fallback" : "guard");
    string_field(json, "\"reason\":", note->reason);
    string_field(json, "\"op\":", place->op);
    number_field(json, "\"count\":", place->count);
    if (note->kind == FX_NOTE_LOOP)
        fx_text_format(json, ",\"packed\":%s,\"vectorised\":%s,\"parallel\":%s", note->slot & FX_LOOP_PACKED ? "true" : "false",
                       note->slot & FX_LOOP_VECTORISED ? "true" : "false", note->slot & FX_LOOP_PARALLEL ? "true" : "false");
    fx_text_add(json, "}");
}

/* Guards that never failed are left out. */
static void write_unit(FxText *json, const FxUnitRecord *record)
{
    fx_json_open(json, "{\"key\":");
    fx_json_hex(json, record->key.bytes, sizeof record->key.bytes);
    string_field(json, "\"entry\":", record->kind == FX_SITE_SUB ? "sub" : "loop");
    number_field(json, "\"line\":", record->line);
    number_field(json, "\"entries\":", record->entries);
    number_field(json, "\"exits\":", record->exits);
    if (record->payload)
        string_field(json, "\"payload\":", record->payload);
    fx_json_open(json, "\"notes\":[");
    for (uint32_t i = 0; i < record->unit->note_count; i++) {
        const FxNote *note = &record->unit->notes[i];
        if (record->notes[i].file && (record->notes[i].count || note->kind == FX_NOTE_FALLBACK || note->kind == FX_NOTE_LOOP))
            write_note(json, note, &record->notes[i]);
    }
    fx_text_add(json, "]}");
}

static void write_sub(FxText *json, const FxSubRecord *sub)
{
    uint64_t entries = 0, exits = 0;
    bool native = sub->inlined;
    for (const FxUnitRecord *record = sub->units; record; record = record->next) {
        entries += record->entries;
        exits += record->exits;
        native |= record->unit->run != NULL;
    }
    string_field(json, "\n{\"name\":", sub->name);
    string_field(json, "\"file\":", sub->file);
    number_field(json, "\"line\":", sub->line);
    string_field(json, "\"state\":", native ? "native" : "interpreted");
    number_field(json, "\"entries\":", entries);
    number_field(json, "\"exits\":", exits);
    if (sub->inlined)
        fx_json_open(json, "\"inlined\":true");
    if (sub->reason && (!native || sub->settled))
        string_field(json, "\"reason\":", sub->reason);
    fx_json_open(json, "\"units\":[");
    for (const FxUnitRecord *record = sub->units; record; record = record->next)
        write_unit(json, record);
    fx_text_add(json, "]}");
}

static void write_file(const FxText *json)
{
    FxText path = {0};
    for (const char *at = fx_config.report; *at; at++) {
        if (at[0] == '%' && at[1] == 'p' && at++)
            fx_text_format(&path, "%ld", (long)getpid());
        else
            fx_text_bytes(&path, at, 1);
    }
    const int fd = open(path.bytes, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    if (fd >= 0)
        fx_write_quietly(fd, json->bytes, json->length);
    if (fd < 0 || errno)
        fx_log(0, "cannot write the report %s: %s", path.bytes, strerror(errno));
    if (fd >= 0)
        close(fd);
    free(path.bytes);
}

/* A sub that keeps an older unit shows no other sign of a build that failed. */
void fx_report_failure(const FxSite *site, const char *reason)
{
    if (!fx_config.report)
        return;
    take_lock();
    string_field(&failures, "{\"name\":", site->tree->name);
    string_field(&failures, "\"reason\":", reason);
    fx_text_add(&failures, "}");
    drop_lock();
}

/* A forked child writes only under a name of its own. */
void fx_report_write(void)
{
    if (!fx_config.report || (forked && !strstr(fx_config.report, "%p")))
        return;
    FxText json = {0};
    take_lock();
    written = true;
    number_field(&json, "{\"compiled\":", compiled);
    number_field(&json, "\"threads\":", (uint64_t)most_threads);
    number_field(&json, "\"keyedSorts\":", sorts);
    if (failures.length) {
        fx_json_open(&json, "\"failures\":[");
        fx_text_add(&json, failures.bytes);
        fx_text_add(&json, "]");
    }
    fx_json_open(&json, "\"subs\":[");
    for (const FxSubRecord *sub = subs; sub; sub = sub->next)
        write_sub(&json, sub);
    fx_text_add(&json, "]}\n");
    write_file(&json);
    drop_lock();
    free(json.bytes);
}

/* ---- Names. The list only grows, so a signal handler may read it. */

static struct Named {
    struct Named *next;
    const FxUnit *unit;
    char *name;
} *named;

void fx_name_unit(const FxUnit *unit, const char *name)
{
    struct Named *first = __atomic_load_n(&named, __ATOMIC_ACQUIRE);
    for (const struct Named *entry = first; entry; entry = entry->next)
        if (entry->unit == unit)
            return;
    struct Named *entry = fx_allocate(1, sizeof *entry);
    *entry = (struct Named){first, unit, fx_copy_string(name)};
    while (!__atomic_compare_exchange_n(&named, &entry->next, entry, false, __ATOMIC_RELEASE, __ATOMIC_RELAXED))
        continue;
}

const char *fx_jit_sub_at(const void *pc)
{
    Dl_info object, other;
    const char *name = NULL;
    uintptr_t nearest = UINTPTR_MAX;
    if (!dladdr(pc, &object))
        return NULL;
    for (const struct Named *entry = __atomic_load_n(&named, __ATOMIC_ACQUIRE); entry; entry = entry->next) {
        const uintptr_t distance = (uintptr_t)pc - (uintptr_t)entry->unit->run;
        if (distance <= nearest && dladdr(entry->unit, &other) && other.dli_fbase == object.dli_fbase) {
            nearest = distance;
            name = entry->name;
        }
    }
    return name;
}
