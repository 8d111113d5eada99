/* Requests for loops that have not run. A program that is built ahead of time needs them for its file-scope code,
 * and to get back into native code in a sub that is already running. */
#include "engine.h"

#include <XSUB.h>

/* The root of a file-scope loop's tree: the outermost loop or sort around it. */
static OP *outermost_of(OP *op)
{
    OP *outermost = NULL;
    for (; op; op = op_parent(op))
        if (fx_back_edge_of(op) || fx_sort_block_of(op))
            outermost = op;
    return outermost;
}

static void add_loop(pTHX_ FxEngine *engine, FxTree *tree, CV *cv, OP *edge, AV *pairs)
{
    const int32_t entry = tree->json ? fx_tree_index(tree, edge) : -1;
    if (entry < 0)
        return;
    FxSite site = {.tree = tree, .op = edge, .kind = FX_SITE_LOOP, .entry = (uint32_t)entry};
    char hex[2 * sizeof site.key.bytes + 1];
    fx_make_key(&site);
    fx_hex(hex, site.key.bytes, sizeof site.key.bytes);
    fx_guess_targets(aTHX_ engine, tree, fx_pad_of(cv), 0);
    const FxText payload = fx_payload(engine, &site, true);
    av_push(pairs, newSVpv(hex, 0));
    av_push(pairs, newSVpvn(payload.bytes, payload.length));
    free(payload.bytes);
}

/* loop_payloads(\&sub), or with no argument for the main program: pairs of a key and a payload with no profile. */
XS_INTERNAL(xs_loop_payloads)
{
    dXSARGS;
    if (items > 1 || (items && (!SvROK(ST(0)) || SvTYPE(SvRV(ST(0))) != SVt_PVCV)))
        croak_xs_usage(cv, "[code reference]");
    CV *owner = items ? (CV *)SvRV(ST(0)) : PL_main_cv;
    OP *root = !items ? PL_main_root : fx_has_ops(owner) ? CvROOT(owner) : NULL;
    FxEngine *engine = fx_start_engine(aTHX);
    AV *pairs = (AV *)sv_2mortal((SV *)newAV());
    for (OP *op = engine ? root : NULL; op; op = fx_next_in_tree(root, op)) {
        OP *top = !fx_is_back_edge(op) ? NULL : items ? root : outermost_of(op);
        if (top)
            add_loop(aTHX_ engine, fx_tree(aTHX_ engine, top, owner), owner, op, pairs);
    }
    SP -= items;
    while (av_count(pairs))
        mXPUSHs(av_shift(pairs));
    PUTBACK;
}

void fx_ahead_boot(pTHX);
void fx_ahead_boot(pTHX) { newXS("Faster::Jit::loop_payloads", xs_loop_payloads, __FILE__); }
