/* Questions about perl's ops. None of these functions changes anything. */
#ifndef FX_JIT_OPS_H
#define FX_JIT_OPS_H

#include "perlapi.h"

/* CVf_SLABBED, which perl keeps to itself: CvSTART is not an op yet. */
#define FX_CV_UNFINISHED 0x0800

static inline OP *fx_first_kid(const OP *op) { return op->op_flags & OPf_KIDS ? cUNOPx(op)->op_first : NULL; }

static inline bool fx_is_sub_root(const OP *op) { return op->op_type == OP_LEAVESUB || op->op_type == OP_LEAVESUBLV; }

static inline bool fx_is_back_edge(const OP *op)
{
    return op->op_type == OP_UNSTACK ? !(op->op_flags & OPf_SPECIAL) : op->op_type == OP_MAPWHILE || op->op_type == OP_GREPWHILE;
}

static inline SV **fx_pad_of(const CV *cv) { return PadARRAY(PadlistARRAY(CvPADLIST(cv))[1]); }

static inline bool fx_has_ops(const CV *cv)
{
    return SvTYPE(cv) == SVt_PVCV && !CvISXSUB(cv) && CvROOT(cv) && CvSTART(cv) && CvPADLIST(cv) && !(CvFLAGS(cv) & FX_CV_UNFINISHED);
}

/* The op after `op` when the tree under `root` is read parents first; NULL after the last. */
static inline OP *fx_next_in_tree(const OP *root, OP *op)
{
    OP *kid = fx_first_kid(op);
    if (kid)
        return kid;
    while (op && op != root && !OpHAS_SIBLING(op))
        op = op->op_sibparent;
    return op && op != root ? op->op_sibparent : NULL;
}

OP *fx_last_kid(const OP *op);
OP *fx_root_of(OP *op);

/* The unstack, mapwhile or grepwhile that repeats `op`, if `op` is a whole loop. */
OP *fx_back_edge_of(OP *op);

/* The null op above the block of `op`, if that is a sort with a block. Its op_next is the block's first op. */
OP *fx_sort_block_of(const OP *op);

/* The nextstate that is current when `op` begins, or NULL. */
COP *fx_statement_of(OP *op);

/* The op's constant, glob or method name, or NULL. For a multideref, that of aux item `item`. */
SV *fx_op_sv(const OP *op, SV **pad, size_t item);

typedef enum { FX_BASE_PAD, FX_BASE_GLOB, FX_BASE_PADREF, FX_BASE_GLOBREF, FX_BASE_STACK, FX_BASE_PREVIOUS } FxStepBase;

/* One subscript of a multideref. Begin with a zeroed step. */
typedef struct {
    bool hash;
    FxStepBase base;
    unsigned index; /* MDEREF_INDEX_* */
    size_t base_item, index_item;

    bool ended;
    size_t item;
    UV actions;
} FxStep;

bool fx_next_step(const OP *op, FxStep *step);

/* Calls `visit` for each sub of this interpreter that has ops. */
void fx_each_sub(pTHX_ void (*visit)(pTHX_ CV *, void *), void *data);

bool fx_has_typed_variable(pTHX_ const CV *cv);

#endif
