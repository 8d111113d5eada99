/* Watches ops run. A hook in op_ppaddr notes each op's operands and result, and removes itself when it has seen enough.
 * Hooks on ops that have not run stay, so that code is profiled when native code first leaves it to the interpreter. */
#include "engine.h"

#define RUNS 200
#define STUDY_HITS 300
#define MAX_CALL_DEPTH 6

/* The type checker has one function for aassign, and one for the ops that return. */
static Perl_ppaddr_t checkers[2];

static Perl_ppaddr_t *checker_of(const OP *op) { return &checkers[op->op_type == OP_AASSIGN]; }

static void note_items(pTHX_ FxProfile *profile, SV **first, SSize_t count)
{
    for (SSize_t i = 0; first > PL_stack_base && i < count && i < FX_OPERANDS; i++)
        profile->operands[i] |= fx_seen(aTHX_ first[i]);
}

static void note_operands(pTHX_ FxProfile *profile, SSize_t count) { note_items(aTHX_ profile, PL_stack_sp - count + 1, count); }

/* The items above stack position `mark`, up to `last`. */
static void note_list(pTHX_ FxProfile *profile, SSize_t mark, SV **last)
{
    const SSize_t count = last - (PL_stack_base + mark);
    note_items(aTHX_ profile, PL_stack_base + mark + 1, count);
    profile->counts |= fx_count_bit(count);
}

static void note_assignment(pTHX_ FxProfile *profile)
{
    SV **left = PL_stack_base + *PL_markstack_ptr + 1;
    note_list(aTHX_ profile, PL_markstack_ptr[-1], left - 1);
    for (SV **target = left; target <= PL_stack_sp && target < left + 32; target++) {
        if (!*target || *target == &PL_sv_undef)
            continue;
        if (SvTYPE(*target) < SVt_PVAV)
            profile->path |= fx_seen(aTHX_ *target);
        else if (fx_is_odd_container(*target))
            profile->path |= FX_SEEN_ODD_CONTAINER;
    }
}

static void note_argument(pTHX_ FxProfile *profile, IV index)
{
    AV *arguments = GvAV(PL_defgv);
    if (!arguments || fx_is_odd_container((SV *)arguments)) {
        profile->path |= FX_SEEN_ODD_CONTAINER;
        return;
    }
    profile->counts |= fx_count_bit(AvFILLp(arguments) + 1 - index);
    if (index > AvFILLp(arguments))
        profile->path |= FX_SEEN_MISSING;
    else
        profile->operands[0] |= fx_seen(aTHX_ AvARRAY(arguments)[index]);
}

static void note_concatenation(pTHX_ const OP *op, FxProfile *profile)
{
    const SSize_t count = cUNOP_AUXx(op)->op_aux[PERL_MULTICONCAT_IX_NARGS].ssize;
    const bool stacked = op->op_flags & OPf_STACKED, target_on_top = stacked && !(op->op_private & OPpMULTICONCAT_APPEND);
    SV **pieces = PL_stack_sp - target_on_top - count + 1;
    SV *target = !stacked ? PL_curpad[op->op_targ] : target_on_top ? *PL_stack_sp : PL_stack_sp[-count];
    note_items(aTHX_ profile, pieces, count);
    profile->path |= fx_seen(aTHX_ target);
    for (SSize_t i = 0; i < count; i++)
        if (pieces[i] == target)
            profile->path |= FX_SEEN_REBUILT;
}

static void note_subject(pTHX_ const OP *op, FxProfile *profile)
{
    const bool has_replacement = op->op_type == OP_SUBST && cPMOPx(op)->op_pmflags & PMf_CONST;
    SV *subject = op->op_flags & OPf_STACKED ? PL_stack_sp[-has_replacement] : op->op_targ ? PL_curpad[op->op_targ] : GvSV(PL_defgv);
    profile->operands[0] |= fx_seen(aTHX_ subject);
    if (has_replacement)
        profile->operands[1] |= fx_seen(aTHX_ *PL_stack_sp);
}

static void note_call(pTHX_ FxEngine *engine, FxNode *node)
{
    const FxTree *caller = node->tree;
    note_list(aTHX_ &node->profile, *PL_markstack_ptr, PL_stack_sp - 1);
    FxTree *callee = fx_meet_target(aTHX_ engine, node, fx_called_sub(*PL_stack_sp));
    if (!callee || caller->depth >= MAX_CALL_DEPTH)
        return;
    if (!callee->armed || callee->depth > caller->depth + 1)
        callee->depth = caller->depth + 1;
    if (caller->studied && !callee->studied)
        fx_profile_study(aTHX_ engine, callee);
    else if (!callee->armed)
        fx_profile_arm(aTHX_ engine, callee);
}

static SSize_t operand_count(const OP *op)
{
    SSize_t count = 0;
    for (const OP *kid = fx_first_kid(op); kid; kid = OpSIBLING(kid))
        count += !OP_TYPE_IS_OR_WAS_NN(kid, OP_PUSHMARK);
    return count;
}

static bool is_structure(OPCODE type)
{
    switch (type) {
    case OP_NULL:
    case OP_STUB:
    case OP_PUSHMARK:
    case OP_PADRANGE:
    case OP_NEXTSTATE:
    case OP_UNSTACK:
    case OP_LINESEQ:
    case OP_SCOPE:
    case OP_ENTER:
    case OP_ENTERLOOP:
    case OP_LEAVELOOP:
    case OP_ENTERTRY:
    case OP_ENTERTRYCATCH:
    case OP_POPTRY:
    case OP_CATCH:
    case OP_PUSHDEFER:
    case OP_RANGE:
    case OP_ONCE:
    case OP_MAPWHILE:
    case OP_GREPWHILE:
    case OP_REGCRESET:
    case OP_CUSTOM:
        return true;
    default:
        return false;
    }
}

static void before(pTHX_ FxEngine *engine, FxNode *node)
{
    const OP *op = node->op;
    FxProfile *profile = &node->profile;
    profile->state |= FX_STATE_RAN;
    if (node->call)
        node->tree->nodes[node->call].profile.result |= fx_seen(aTHX_ *PL_stack_sp);
    if (is_structure(op->op_type))
        return;
    fx_profile_path(aTHX_ op, profile);
    if ((PL_opargs[op->op_type] & OA_TARGLEX) && (op->op_private & OPpTARGET_MY))
        profile->path |= fx_seen(aTHX_ PL_curpad[op->op_targ]);
    switch (op->op_type) {
    case OP_MULTIDEREF:
    case OP_LEAVE:
    case OP_LEAVETRY:
    case OP_LEAVETRYCATCH:
        break;
    case OP_AND:
    case OP_OR:
    case OP_DOR:
    case OP_COND_EXPR:
    case OP_ANDASSIGN:
    case OP_ORASSIGN:
    case OP_DORASSIGN:
    case OP_CMPCHAIN_AND:
        note_operands(aTHX_ profile, 1);
        break;
    case OP_DELETE:
        if (op->op_private & (OPpSLICE | OPpKVSLICE))
            note_list(aTHX_ profile, *PL_markstack_ptr, PL_stack_sp);
        else
            note_operands(aTHX_ profile, 2);
        break;
    case OP_EXISTS:
        note_operands(aTHX_ profile, op->op_private & OPpEXISTS_SUB ? 1 : 2);
        break;
    case OP_ENTERITER: /* A package variable's glob lies above the list. */
        note_list(aTHX_ profile, *PL_markstack_ptr, PL_stack_sp - !op->op_targ);
        break;
    case OP_MATCH:
    case OP_SUBST:
    case OP_TRANS:
        note_subject(aTHX_ op, profile);
        break;
    case OP_SPLIT: /* The array that it assigns to may lie above its string and its limit. */
        note_items(aTHX_ profile, PL_stack_sp - 1 - (op->op_private & OPpSPLIT_ASSIGN && op->op_flags & OPf_STACKED), 2);
        break;
    case OP_SUBSTR:
        note_operands(aTHX_ profile, (op->op_private & 7) + !!(op->op_private & OPpSUBSTR_REPL_FIRST));
        break;
    case OP_SASSIGN:
    case OP_FLOP:
        note_operands(aTHX_ profile, 2);
        break;
    case OP_AASSIGN:
        note_assignment(aTHX_ profile);
        break;
    case OP_MULTICONCAT:
        note_concatenation(aTHX_ op, profile);
        break;
    case OP_ENTERSUB: {
        dSAVE_ERRNO;
        note_call(aTHX_ engine, node);
        RESTORE_ERRNO;
        break;
    }
    case OP_LEAVESUB:
    case OP_LEAVESUBLV:
        note_list(aTHX_ profile, CX_CUR()->blk_oldsp, PL_stack_sp);
        break;
    case OP_METHOD:
    case OP_METHOD_NAMED:
    case OP_METHOD_SUPER:
    case OP_METHOD_REDIR:
    case OP_METHOD_REDIR_SUPER:
        note_items(aTHX_ profile, PL_stack_base + *PL_markstack_ptr + 1, PL_stack_base + *PL_markstack_ptr < PL_stack_sp);
        break;
    case OP_ARGELEM:
        if (op->op_flags & OPf_STACKED)
            note_operands(aTHX_ profile, 1);
        else
            note_argument(aTHX_ profile, PTR2IV(cUNOP_AUXx(op)->op_aux));
        break;
    case OP_ARGDEFELEM:
    case OP_ARGCHECK:
        note_argument(aTHX_ profile, op->op_type == OP_ARGCHECK ? 0 : (IV)op->op_targ);
        break;
    default:
        if ((PL_opargs[op->op_type] & OA_MARK) || op->op_type == OP_LSLICE ||
            (op->op_type == OP_REPEAT && (op->op_private & OPpREPEAT_DOLIST)))
            note_list(aTHX_ profile, *PL_markstack_ptr, PL_stack_sp);
        else
            note_operands(aTHX_ profile, operand_count(op));
    }
}

static bool yields_scalar(const OP *op)
{
    const U8 want = op->op_flags & OPf_WANT;
    switch (op->op_type) {
    case OP_PADSV:
    case OP_CONST:
    case OP_GVSV:
    case OP_RV2SV:
    case OP_AELEM:
    case OP_AELEMFAST:
    case OP_AELEMFAST_LEX:
    case OP_HELEM:
    case OP_SHIFT:
    case OP_POP:
    case OP_SASSIGN:
    case OP_MULTICONCAT:
        return true;
    case OP_MULTIDEREF:
    case OP_SUBSTR:
    case OP_UNDEF:
    case OP_PUSH:
    case OP_UNSHIFT:
        return want != OPf_WANT_VOID;
    case OP_DELETE:
        return want != OPf_WANT_VOID && !(op->op_private & (OPpSLICE | OPpKVSLICE));
    case OP_REPEAT:
        return !(op->op_private & OPpREPEAT_DOLIST);
    case OP_ARGCHECK:
    case OP_ARGELEM:
    case OP_ENTERITER:
    case OP_RETURN:
    case OP_LEAVESUB:
    case OP_LEAVESUBLV:
        return false;
    default:
        return !is_structure(op->op_type) && (PL_opargs[op->op_type] & OA_CLASS_MASK) != OA_LOGOP &&
               (want == OPf_WANT_SCALAR || (PL_opargs[op->op_type] & OA_RETSCALAR));
    }
}

static OP *run_profiled(pTHX_ Perl_ppaddr_t hook, Perl_ppaddr_t original)
{
    OP *op = PL_op;
    FxEngine *engine = fx_engine(aTHX);
    FxNode *node = engine ? fx_map_get(&engine->hooked, op) : NULL;
    if (!node) {
        if (op->op_ppaddr == hook && fx_is_only_engine())
            op->op_ppaddr = original;
        return original(aTHX);
    }
    engine->budget.profiled_runs++;
    before(aTHX_ engine, node);
    if (node->budget == 1) {
        node->budget = 0;
        fx_map_remove(&engine->hooked, op);
        if (op->op_ppaddr == hook)
            op->op_ppaddr = original;
        return original(aTHX);
    }
    node->budget--;
    const bool iterates = op->op_type == OP_ITER;
    if (!iterates && !yields_scalar(op))
        return original(aTHX);

    const OP *expected = iterates ? cLOGOPx(op->op_next)->op_other : op->op_next;
    const uint64_t forgotten = engine->forgotten;
    OP *next = original(aTHX);
    /* The op may have freed its own tree. */
    if (next == expected && engine->forgotten == forgotten)
        node->profile.result |= fx_seen(aTHX_ iterates ? *CxITERVAR(CX_CUR()) : *PL_stack_sp);
    return next;
}

OP *fx_pp_profile(pTHX) { return run_profiled(aTHX_ fx_pp_profile, fx_originals[PL_op->op_type]); }

static OP *pp_profile_checked(pTHX) { return run_profiled(aTHX_ pp_profile_checked, *checker_of(PL_op)); }

size_t fx_checks_of(pTHX_ const OP *op, const FxCheck **checks)
{
    return op->op_ppaddr == pp_profile_checked ? fx_types_wrapped_checks(op, checks) : fx_types_checks(aTHX_ op, checks);
}

/* pp_iter does the work of the `and` after it, but only while that is perl's own. */
static bool follows_iter(const OP *op) { return op->op_type == OP_AND && OP_TYPE_IS(fx_first_kid(op), OP_ITER); }

static bool hook(pTHX_ OP *op)
{
    const FxCheck *checks;
    if (op->op_ppaddr == fx_pp_profile || op->op_ppaddr == pp_profile_checked || fx_has_block_stub(op))
        return true;
    if (op->op_ppaddr == fx_originals[op->op_type]) {
        if (fx_is_foreign(op->op_ppaddr) || follows_iter(op))
            return false;
        op->op_ppaddr = fx_pp_profile;
        return true;
    }
    if (!fx_types_checks(aTHX_ op, &checks))
        return false;
    *checker_of(op) = op->op_ppaddr;
    __atomic_store_n(&op->op_ppaddr, pp_profile_checked, __ATOMIC_RELEASE);
    return true;
}

void fx_profile_arm(pTHX_ FxEngine *engine, FxTree *tree)
{
    tree->armed = tree->profiled = true;
    /* The statement of a file-scope loop is not the tree's own. */
    const uint32_t first = tree->node_count && !tree->nodes[0].op ? 2 : 0;
    for (uint32_t index = 0; index < tree->node_count; index++) {
        FxNode *node = &tree->nodes[index];
        const bool hooked = index >= first && node->type != OP_NULL && hook(aTHX_ node->op);
        if (!hooked || fx_has_block_stub(node->op))
            node->profile.state |= FX_STATE_RAN;
        if (hooked && !node->budget)
            fx_map_put(&engine->hooked, node->op, node);
        if (hooked)
            node->budget = RUNS;
    }
}

void fx_profile_study(pTHX_ FxEngine *engine, FxTree *tree)
{
    tree->studied = true;
    for (FxSite *site = tree->sites; site; site = site->next)
        site->study = STUDY_HITS;
    fx_profile_arm(aTHX_ engine, tree);
}

void fx_profile_merge(FxTree *tree, const FxCode *code)
{
    const uint32_t *row = code->profile;
    tree->profiled |= code->profile_rows > 0;
    for (uint32_t i = 0; i < code->profile_rows; i++, row += 1 + FX_PROFILE_WORDS)
        for (size_t word = 0; row[0] < tree->node_count && word < FX_PROFILE_WORDS; word++)
            tree->nodes[row[0]].profile.words[word] |= row[1 + word];
    for (uint32_t i = 0; i < code->boxed_count; i++)
        fx_tree_box(tree, code->boxed[i]);
}

/* Notes the context of the innermost running call of the tree's sub. */
void fx_profile_context(pTHX_ FxTree *tree)
{
    for (I32 index = cxstack_ix; tree->is_sub && index >= 0; index--) {
        const PERL_CONTEXT *frame = &cxstack[index];
        if (CxTYPE(frame) == CXt_SUB && CvROOT(frame->blk_sub.cv) == tree->root) {
            tree->nodes[0].profile.path |= (uint32_t)FX_PATH_CONTEXT << (frame->blk_gimme & G_WANT);
            return;
        }
    }
}
