/* The subs that each call has met, which the compiler may inline. */
#include "engine.h"

#define MAX_GUESS_DEPTH 6

static const char *const KNOWN_XSUBS[] = {
    "List::Util::min",       "List::Util::max",       "List::Util::sum",       "List::Util::sum0",
    "POSIX::floor",          "POSIX::ceil",           "Scalar::Util::blessed", "Scalar::Util::reftype",
    "Scalar::Util::refaddr", "Scalar::Util::looks_like_number", "builtin::created_as_number", "utf8::is_utf8",
    "List::Util::product",   "UNIVERSAL::isa",        "POSIX::fmod",           "POSIX::trunc",
    "POSIX::round",          "POSIX::lround",         "POSIX::tan",            "POSIX::asin",
    "POSIX::acos",           "POSIX::atan",           "POSIX::sinh",           "POSIX::cosh",
    "POSIX::tanh",           "POSIX::log10",          "POSIX::log2",           "POSIX::log1p",
    "POSIX::expm1",          "POSIX::cbrt",           "POSIX::hypot",
};

const char *fx_known_xsub(const CV *cv)
{
    if (SvTYPE(cv) != SVt_PVCV || !CvISXSUB(cv) || CvCONST(cv) || CvNAMED(cv) || CvANON(cv))
        return NULL;
    const GV *gv = ((XPVCV *)SvANY(cv))->xcv_gv_u.xcv_gv;
    const char *package = gv && GvSTASH(gv) ? HvNAME(GvSTASH(gv)) : NULL;
    const size_t length = package ? strlen(package) : 0;
    for (size_t i = 0; package && i < C_ARRAY_LENGTH(KNOWN_XSUBS); i++) {
        const char *known = KNOWN_XSUBS[i];
        if (strnEQ(known, package, length) && strnEQ(known + length, "::", 2) && strEQ(known + length + 2, GvNAME(gv)))
            return known;
    }
    return NULL;
}

CV *fx_called_sub(SV *sv)
{
    if (!sv || SvTYPE(sv) == SVt_PVCV)
        return (CV *)sv;
    if (isGV_with_GP(sv))
        return GvCVu((GV *)sv);
    return !SvGMAGICAL(sv) && SvROK(sv) && !SvAMAGIC(sv) && SvTYPE(SvRV(sv)) == SVt_PVCV ? (CV *)SvRV(sv) : NULL;
}

FxTree *fx_target_tree(const FxEngine *engine, const FxTarget *target)
{
    FxTree *tree = target->xsub ? NULL : fx_map_get(&engine->trees, target->root);
    return tree && tree->serial == target->serial && !tree->retired ? tree : NULL;
}

void fx_add_target(FxEngine *engine, FxNode *call, const char *xsub, const FxTree *callee)
{
    const FxTarget added = {xsub, callee ? callee->root : NULL, callee ? callee->serial : 0};
    uint8_t kept = 0;
    for (uint8_t i = 0; i < call->target_count; i++)
        if (call->targets[i].xsub == added.xsub && call->targets[i].serial == added.serial)
            return;
    for (uint8_t i = 0; i < call->target_count; i++)
        if (call->targets[i].xsub || fx_target_tree(engine, &call->targets[i]))
            call->targets[kept++] = call->targets[i];
    if (kept == FX_MAX_TARGETS) {
        call->profile.path |= FX_PATH_OPAQUE_CALL;
        return;
    }
    call->targets = fx_reallocate(call->targets, (kept + 1u) * sizeof added);
    call->targets[kept] = added;
    call->target_count = kept + 1;
}

static bool is_small(OP *root)
{
    size_t count = 0;
    for (OP *op = root; op && count <= FX_MAX_CALLEE_OPS; op = fx_next_in_tree(root, op))
        count++;
    return count <= FX_MAX_CALLEE_OPS;
}

static FxTree *callee_tree(pTHX_ FxEngine *engine, const FxTree *caller, CV *cv)
{
    if (!fx_has_ops(cv) || CvROOT(cv)->op_type != OP_LEAVESUB)
        return NULL;
    FxTree *tree = fx_map_get(&engine->trees, CvROOT(cv));
    if (!tree && is_small(CvROOT(cv)))
        tree = fx_tree(aTHX_ engine, CvROOT(cv), cv);
    return tree && tree->json && (tree == caller || tree->node_count <= FX_MAX_CALLEE_OPS) ? tree : NULL;
}

FxTree *fx_meet_target(pTHX_ FxEngine *engine, FxNode *call, CV *cv)
{
    if (call->profile.path & FX_PATH_OPAQUE_CALL)
        return NULL;
    const char *xsub = cv ? fx_known_xsub(cv) : NULL;
    FxTree *callee = cv && !xsub ? callee_tree(aTHX_ engine, call->tree, cv) : NULL;
    if (xsub || callee)
        fx_add_target(engine, call, xsub, callee);
    else
        call->profile.path |= FX_PATH_OPAQUE_CALL;
    return callee;
}

static CV *named_callee(const OP *call, SV **pad)
{
    const OP *last = fx_last_kid(call);
    while (last && last->op_type == OP_NULL)
        last = fx_last_kid(last);
    return last && last->op_type == OP_GV ? fx_called_sub(fx_op_sv(last, pad, 0)) : NULL;
}

void fx_guess_targets(pTHX_ FxEngine *engine, FxTree *tree, SV **pad, int depth)
{
    tree->guessed = true;
    for (FxNode *node = tree->nodes; node < tree->nodes + tree->node_count; node++) {
        CV *cv = node->type == OP_ENTERSUB ? named_callee(node->op, pad) : NULL;
        FxTree *callee = cv && (CvISXSUB(cv) || CvROOT(cv)) ? fx_meet_target(aTHX_ engine, node, cv) : NULL;
        if (callee && !callee->guessed && depth < MAX_GUESS_DEPTH)
            fx_guess_targets(aTHX_ engine, callee, fx_pad_of(cv), depth + 1);
    }
}
