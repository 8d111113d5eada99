/* Tables: the addresses in this interpreter that a unit needs, for its own tree and for each callee that it meets. */
#include "engine.h"

#define DEAD_CELL ((SV *)-1)

/* Takes over a count on `sv`. A table holds at most one scalar for each link. */
static SV *hold(FxTable *table, SV *sv)
{
    if (sv)
        table->held[table->held_count++] = sv;
    return sv;
}

static SV *shared_key(pTHX_ FxTable *table, SV *name)
{
    SV *text = SvPOK(name) ? SvREFCNT_inc_simple_NN(name) : SvNIOK(name) && !SvMAGICAL(name) ? newSVsv_nomg(name) : newSVpvs("");
    STRLEN length;
    const char *bytes = SvPV_nomg_const(text, length);
    SV *key = hold(table, newSVpvn_share(bytes, SvUTF8(text) ? -(I32)length : (I32)length, 0));
    SvREFCNT_dec_NN(text);
    return (SV *)SvSHARED_HEK_FROM_PV(SvPVX_const(key));
}

static SV *new_segment(pTHX_ const OP *op, uint32_t number)
{
    const UNOP_AUX_item *aux = cUNOP_AUXx(op)->op_aux, *lengths = aux + PERL_MULTICONCAT_IX_LENGTHS;
    const char *plain = aux[PERL_MULTICONCAT_IX_PLAIN_PV].pv, *text = plain ? plain : aux[PERL_MULTICONCAT_IX_UTF8_PV].pv;
    for (uint32_t i = 0; i < number; i++)
        text += lengths[i].ssize > 0 ? lengths[i].ssize : 0;
    return newSVpvn_flags(text, lengths[number].ssize > 0 ? (STRLEN)lengths[number].ssize : 0, plain ? 0 : SVf_UTF8);
}

static SV *resolve(pTHX_ FxTable *table, const FxLink *link, const FxTree *tree, SV **pad)
{
    if (link->kind == FX_LINK_SCRATCH)
        return hold(table, newSV(0));
    const OP *op = tree && link->op < tree->node_count ? tree->nodes[link->op].op : NULL;
    const FxCheck *checks;
    if (!op)
        return NULL;
    switch (link->kind) {
    case FX_LINK_OP:
        return (SV *)(link->item == 1 ? op->op_next : op);
    case FX_LINK_SV:
        return hold(table, SvREFCNT_inc(fx_op_sv(op, pad, link->item)));
    case FX_LINK_KEY:
        return shared_key(aTHX_ table, fx_op_sv(op, pad, link->item));
    case FX_LINK_SEGMENT:
        return hold(table, new_segment(aTHX_ op, link->item));
    case FX_LINK_TYPE:
        return link->item < fx_checks_of(aTHX_ op, &checks) ? (SV *)checks[link->item].type : NULL;
    default:
        return NULL;
    }
}

/* `tree` is NULL for an XSUB. */
static void fill(pTHX_ FxTable *table, uint32_t binding, FxTree *tree, SV **pad)
{
    const FxUnit *unit = table->unit;
    for (uint32_t i = 1; i < unit->link_count; i++)
        if (unit->links[i].binding == binding && unit->links[i].kind != FX_LINK_EMPTY)
            table->links[i] = resolve(aTHX_ table, &unit->links[i], tree, pad);
    if (!tree)
        return;
    table->trees[binding] = tree;
    tree->bindings++;
    if (unit->bindings[binding].cell)
        table->links[unit->bindings[binding].cell] = (SV *)tree->root;
}

void fx_link(pTHX_ FxEngine *engine, FxSite *site, SV **pad)
{
    const FxUnit *unit = site->unit;
    FxTable *table = fx_allocate(1, sizeof *table + (unit->link_count + 1) * sizeof(SV *));
    table->run = unit->run;
    table->record = site->record;
    table->blind = !unit->codes[0].profile_rows;
    table->unit = unit;
    table->site = site;
    table->trees = fx_allocate(unit->binding_count, sizeof *table->trees);
    table->held = fx_allocate(unit->link_count, sizeof *table->held);
    table->links[0] = (SV *)table;
    table->next = engine->tables;
    engine->tables = site->table = table;
    fill(aTHX_ table, 0, site->tree, pad);
}

/* Inlined code has no pad, so the one that the call would use must hold nothing that the program could tell from new. */
static bool has_fresh_pad(const CV *cv)
{
    const PADLIST *pads = CvPADLIST(cv);
    const PADNAMELIST *names = PadlistNAMES(pads);
    const PAD *pad = CvDEPTH(cv) < PadlistMAX(pads) ? PadlistARRAY(pads)[CvDEPTH(cv) + 1] : NULL;
    for (SSize_t slot = 1; pad && slot <= PadnamelistMAX(names) && slot <= PadMAX(pad); slot++) {
        const PADNAME *name = PadnamelistARRAY(names)[slot];
        const SV *sv = PadARRAY(pad)[slot];
        if (!sv || !name || !PadnameLEN(name) || PadnamePV(name)[0] == '&' || PadnameOUTER(name) || PadnameIsSTATE(name) || PadnameIsOUR(name))
            continue;
        if (SvREFCNT(sv) != 1 || SvMAGICAL(sv))
            return false;
    }
    return true;
}

static FxNode *call_of(const FxTable *table, const FxBinding *binding)
{
    FxTree *caller = table->trees[binding->caller];
    return caller && binding->caller_op < caller->node_count ? &caller->nodes[binding->caller_op] : NULL;
}

static bool bind_callee(pTHX_ FxEngine *engine, FxTable *table, CV *cv, uint32_t index)
{
    const FxBinding *binding = &table->unit->bindings[index];
    if (binding->code < 0) {
        const char *name = fx_known_xsub(cv);
        if (!name || strNE(name, binding->xsub))
            return false;
        fill(aTHX_ table, index, NULL, NULL);
        table->links[binding->cell] = (SV *)CvXSUB(cv);
        table->links[binding->cell + 1] = hold(table, SvREFCNT_inc_simple_NN((SV *)cv));
        return true;
    }
    if (!fx_has_ops(cv) || CvROOT(cv)->op_type != OP_LEAVESUB || CvLVALUE(cv) || (CvCLONE(cv) && !CvCLONED(cv)))
        return false;
    const FxCode *code = &table->unit->codes[binding->code];
    FxTree *tree = fx_tree(aTHX_ engine, CvROOT(cv), cv);
    if (tree->retired || strNE(tree->hash, code->hash) || !has_fresh_pad(cv))
        return false;
    fill(aTHX_ table, index, tree, fx_pad_of(cv));
    fx_profile_merge(tree, code);
    fx_report_binding(table->record, index, tree);
    return true;
}

/* So that a recompile knows the callees that this unit was built with. */
static void note_targets(FxEngine *engine, const FxTable *table, uint32_t bound)
{
    const FxBinding *bindings = table->unit->bindings;
    for (uint32_t row = 1; row < table->unit->binding_count; row++) {
        const FxBinding *binding = &bindings[row];
        FxNode *call = binding->callee == bound || binding->caller == bound ? call_of(table, binding) : NULL;
        if (call && binding->code >= 0 && table->trees[binding->callee])
            fx_add_target(engine, call, NULL, table->trees[binding->callee]);
        else if (call && binding->code < 0 && table->links[binding->cell])
            fx_add_target(engine, call, fx_known_xsub((CV *)table->links[binding->cell + 1]), NULL);
    }
}

bool fx_bind(pTHX_ SV **L, SV *cv, IV binding)
{
    FxEngine *engine = fx_engine(aTHX);
    FxTable *table = fx_table_of(L);
    if (!engine || !cv || L[table->unit->bindings[binding].cell])
        return false;
    dSAVE_ERRNO;
    const bool bound = bind_callee(aTHX_ engine, table, (CV *)cv, (uint32_t)binding);
    if (bound)
        note_targets(engine, table, (uint32_t)binding);
    RESTORE_ERRNO;
    return bound;
}

void fx_unlink(FxEngine *engine, FxSite *site)
{
    if (!site->table)
        return;
    site->table->site = NULL;
    site->table = NULL;
    site->countdown = 1;
    engine->replaced_tables++;
}

void fx_unbind(FxEngine *engine, const FxTree *tree)
{
    for (FxTable *table = engine->tables; table && tree->bindings; table = table->next) {
        for (uint32_t binding = 0; binding < table->unit->binding_count; binding++) {
            if (table->trees[binding] != tree)
                continue;
            table->trees[binding]->bindings--;
            table->trees[binding] = NULL;
            if (table->unit->bindings[binding].cell)
                table->links[table->unit->bindings[binding].cell] = DEAD_CELL;
            if (table->site)
                fx_unlink(engine, table->site);
        }
    }
}

/* Freeing a glob or a reference can run a destructor, which must wait until perl is between statements. */
static void release(pTHX_ SV *sv, bool ending)
{
    if (!ending && SvREFCNT(sv) == 1 && (SvROK(sv) || SvTYPE(sv) >= SVt_PVMG))
        sv_2mortal(sv);
    else
        SvREFCNT_dec_NN(sv);
}

static void free_table(pTHX_ FxTable *table, bool ending)
{
    for (uint32_t binding = 0; binding < table->unit->binding_count; binding++)
        if (table->trees[binding])
            table->trees[binding]->bindings--;
    for (size_t i = 0; i < table->held_count; i++)
        release(aTHX_ table->held[i], ending);
    free(table->held);
    free(table->trees);
    free(table->exits);
    free(table);
}

void fx_tables_sweep(pTHX_ FxEngine *engine, bool ending)
{
    if (!engine->replaced_tables && !ending)
        return;
    engine->replaced_tables = 0;
    for (FxTable **place = &engine->tables, *table; (table = *place);) {
        if (!ending && (table->site || table->running)) {
            place = &table->next;
            continue;
        }
        *place = table->next;
        free_table(aTHX_ table, ending);
    }
}
