/* Calls of the bindings. A record takes several, and perl's way of calling an XSUB costs more than most of them do. */
#include "awk.h"

/* A binding keeps no argument, saves nothing and returns at most one value, so it needs no scope and no copies. */
static OP *pp_call_binding(pTHX) {
    SV *callee = *PL_stack_sp;
    CV *cv = isGV_with_GP(callee) ? GvCVu((GV *)callee) : NULL;
    if (UNLIKELY(!cv || !CvISXSUB(cv))) return PL_ppaddr[OP_ENTERSUB](aTHX);
    OP *next = NORMAL;
    PL_stack_sp--;
    CvXSUB(cv)(aTHX_ cv);
    return next;
}

/* Unlike perl's own checker, this leaves the arguments rvalues. */
static OP *check_call(pTHX_ OP *call, GV *name, SV *unused) {
    PERL_UNUSED_ARG(name);
    PERL_UNUSED_ARG(unused);
    OP *mark = cUNOPx(call)->op_first;
    if (!OpHAS_SIBLING(mark)) mark = cUNOPx(mark)->op_first;
    for (OP *argument = OpSIBLING(mark); OpHAS_SIBLING(argument); argument = OpSIBLING(argument)) {
        op_contextualize(argument, G_SCALAR);
    }
    call->op_ppaddr = pp_call_binding;
    return call;
}

void awk_call_directly(pTHX_ CV *binding) { cv_set_call_checker_flags(binding, check_call, (SV *)binding, 0); }
