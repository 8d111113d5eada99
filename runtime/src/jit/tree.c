/* The table of op trees that the engine knows, from their first hot site or call until perl frees them. */
#include "engine.h"

/* The limits of jit/request/decode.ts. */
#define MAX_OPS 60000
#define MAX_NESTING 2000

static int32_t add_node(FxTree *tree, OP *op, int32_t parent, line_t *line)
{
    if (op && OP_TYPE_IS_OR_WAS_NN(op, OP_NEXTSTATE) && CopLINE((COP *)op))
        *line = CopLINE((COP *)op);
    tree->nodes[tree->node_count] = (FxNode){.op = op, .tree = tree, .parent = parent, .line = *line, .type = op ? op->op_type : OP_NULL};
    return (int32_t)tree->node_count++;
}

/* A file-scope loop comes with its statement, which has its label and hints. False if the tree is over a limit. */
static bool list_nodes(FxTree *tree, COP *statement)
{
    size_t count = 2, depth = 2;
    for (OP *op = tree->root; op; op = fx_next_in_tree(tree->root, op))
        if (++count > MAX_OPS)
            return false;
    tree->nodes = fx_allocate(count, sizeof *tree->nodes);
    line_t line = tree->line;
    int32_t parent = -1;
    if (!tree->is_sub && statement)
        add_node(tree, (OP *)statement, parent = add_node(tree, NULL, -1, &line), &line);
    for (OP *op = tree->root;;) {
        const int32_t index = add_node(tree, op, parent, &line);
        if (fx_first_kid(op)) {
            if (++depth > MAX_NESTING)
                return false;
            parent = index;
            op = fx_first_kid(op);
            continue;
        }
        for (; op != tree->root && !OpHAS_SIBLING(op); depth--) {
            op = tree->nodes[parent].op;
            parent = tree->nodes[parent].parent;
        }
        if (op == tree->root)
            return true;
        op = OpSIBLING(op);
    }
}

static void add_name(FxText *text, const HEK *name)
{
    if (!name)
        fx_text_add(text, "__ANON__");
    for (I32 i = 0; name && i < HEK_LEN(name); i++) {
        const U8 byte = (U8)HEK_KEY(name)[i];
        const U8 wide[] = {0xc0 | byte >> 6, 0x80 | (byte & 0x3f)};
        if (byte > 127 && !HEK_UTF8(name))
            fx_text_bytes(text, wide, 2);
        else
            fx_text_bytes(text, byte ? &byte : (const U8 *)"?", 1);
    }
}

/* CvGV would make a glob for a sub that has none. */
static char *name_of(CV *cv)
{
    FxText text = {0};
    const GV *gv = CvNAMED(cv) ? NULL : ((XPVCV *)SvANY(cv))->xcv_gv_u.xcv_gv;
    HV *stash = gv ? GvSTASH(gv) : CvSTASH(cv);
    add_name(&text, stash ? HvNAME_HEK(stash) : NULL);
    fx_text_add(&text, "::");
    add_name(&text, gv ? GvNAME_HEK(gv) : CvNAME_HEK(cv));
    return fx_reallocate(text.bytes, text.length + 1);
}

static void pin(pTHX_ FxTree *tree)
{
    PERL_UNUSED_CONTEXT;
    if (!tree->is_sub || tree->pinned)
        return;
    OP_REFCNT_LOCK;
    (void)OpREFCNT_inc(tree->root);
    OP_REFCNT_UNLOCK;
    tree->pinned = true;
}

FxTree *fx_tree(pTHX_ FxEngine *engine, OP *root, CV *cv)
{
    FxTree *tree = fx_map_get(&engine->trees, root);
    if (tree)
        return tree;
    tree = fx_allocate(1, sizeof *tree);
    tree->root = root;
    tree->serial = ++engine->serial;
    tree->is_sub = fx_is_sub_root(root);
    tree->start = tree->is_sub ? CvSTART(cv) : NULL;
    tree->name = tree->is_sub ? name_of(cv) : fx_copy_string("main::(file)");
    COP *statement = fx_statement_of(tree->is_sub ? tree->start : root);
    tree->file = fx_copy_string(statement && CopFILE(statement) ? CopFILE(statement) : "");
    tree->line = statement ? CopLINE(statement) : 0;
    if (list_nodes(tree, statement))
        fx_serialise(aTHX_ tree, cv);
    else
        tree->node_count = 0;
    if (fx_ops_are_shared())
        pin(aTHX_ tree);
    fx_map_put(&engine->trees, root, tree);
    return tree;
}

int32_t fx_tree_index(const FxTree *tree, const OP *op)
{
    for (uint32_t index = 0; index < tree->node_count; index++)
        if (tree->nodes[index].op == op)
            return (int32_t)index;
    return -1;
}

bool fx_tree_box(FxTree *tree, uint32_t slot)
{
    uint32_t at = 0;
    while (at < tree->boxed_count && tree->boxed[at] < slot)
        at++;
    if (at < tree->boxed_count && tree->boxed[at] == slot)
        return false;
    tree->boxed = fx_reallocate(tree->boxed, (tree->boxed_count + 1) * sizeof slot);
    memmove(tree->boxed + at + 1, tree->boxed + at, (tree->boxed_count++ - at) * sizeof slot);
    tree->boxed[at] = slot;
    return true;
}

void fx_tree_forget(pTHX_ FxEngine *engine, FxTree *tree)
{
    OP *pinned = tree->pinned ? tree->root : NULL;
    fx_report_payloads(engine, tree);
    engine->forgotten++;
    fx_map_remove(&engine->trees, tree->root);
    fx_sites_free(engine, tree);
    fx_unbind(engine, tree);
    for (FxNode *node = tree->nodes; node < tree->nodes + tree->node_count; node++) {
        if (node->budget)
            fx_map_remove(&engine->hooked, node->op);
        free(node->targets);
    }
    free(tree->nodes);
    free(tree->json);
    free(tree->name);
    free(tree->file);
    free(tree->boxed);
    free(tree);
    fx_tables_sweep(aTHX_ engine, false);
    if (pinned) {
        PAD *const running = PL_comppad;
        PL_comppad = NULL;
        PL_curpad = NULL;
        op_free(pinned);
        PL_comppad = running;
        PL_curpad = running ? PadARRAY(running) : NULL;
    }
}

/* A copy, since forgetting one changes the table. Ends with NULL. */
static FxTree **list_trees(const FxEngine *engine)
{
    FxTree **trees = fx_allocate(engine->trees.count + 1, sizeof *trees), **next = trees;
    for (size_t i = 0; engine->trees.count && i <= engine->trees.mask; i++)
        if (engine->trees.entries[i].key)
            *next++ = engine->trees.entries[i].value;
    return trees;
}

void fx_trees_pin(pTHX_ FxEngine *engine)
{
    FxTree **trees = list_trees(engine);
    for (FxTree **tree = trees; *tree; tree++)
        pin(aTHX_ *tree);
    free(trees);
}

void fx_trees_sweep(pTHX_ FxEngine *engine)
{
    if (!fx_ops_are_shared() || engine->trees.count < engine->sweep_at)
        return;
    FxTree **trees = list_trees(engine);
    for (FxTree **tree = trees; *tree; tree++)
        if ((*tree)->pinned && (*tree)->root->op_targ == 1)
            fx_tree_forget(aTHX_ engine, *tree);
    free(trees);
    engine->sweep_at = engine->trees.count * 2 + 64;
}

void fx_trees_free(pTHX_ FxEngine *engine)
{
    FxTree **trees = list_trees(engine);
    for (FxTree **tree = trees; *tree; tree++) {
        fx_report_payloads(engine, *tree);
        (*tree)->bindings = 0; /* Every table goes too, so none need be searched. */
    }
    for (FxTable *table = engine->tables; table; table = table->next)
        memset(table->trees, 0, table->unit->binding_count * sizeof *table->trees);
    for (FxTree **tree = trees; *tree; tree++)
        fx_tree_forget(aTHX_ engine, *tree);
    free(trees);
}

bool fx_jit_retire(pTHX_ OP *root)
{
    FxEngine *engine = fx_engine(aTHX);
    FxTree *tree = engine ? fx_map_get(&engine->trees, root) : NULL;
    if (!tree)
        return false;
    dSAVE_ERRNO;
    bool was_hot = false;
    for (const FxSite *site = tree->sites; site; site = site->next)
        was_hot |= site->unit || site->build;
    tree->retired = true;
    fx_report_payloads(engine, tree);
    fx_sites_free(engine, tree);
    fx_unbind(engine, tree);
    fx_tables_sweep(aTHX_ engine, false);
    RESTORE_ERRNO;
    return was_hot;
}
