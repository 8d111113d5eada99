/* Matching, and reading captures, while the state is virtual. */
#include "native.h"

/* Beyond this, perl's engine may warn of its own limits. */
#define LONGEST_SUBJECT 30000

static __thread void **interruption __attribute__((tls_model("initial-exec")));

/* No handler may run now, so the match is given up, and the interpreter starts it again. */
static void interrupt(pTHX)
{
    PERL_UNUSED_CONTEXT;
    __builtin_longjmp(interruption, 1);
}

/* NULL if a signal arrived. */
static __attribute__((noinline)) SV *run_match(pTHX)
{
    void *buffer[5];
    if (__builtin_setjmp(buffer))
        return NULL;
    interruption = buffer;
    PL_ppaddr[OP_MATCH](aTHX);
    return *PL_stack_sp;
}

/* Lexers test one character at a time. A match that fails changes nothing, so its failure can be remembered. */
static char *known_failure(pTHX_ const OP *op, SV *subject, SV *memo)
{
    if (SvCUR(subject) != 1 || SvMAGICAL(subject) || cPMOPx(op)->op_pmflags & PMf_GLOBAL)
        return NULL;
    if (UNLIKELY(SvTYPE(memo) == SVt_NULL))
        memset(sv_grow(memo, 256), 0, 256);
    return SvPVX(memo) + *(U8 *)SvPVX(subject);
}

bool fx_match(pTHX_ OP *op, SV *pad, SV *subject, SV *memo, bool *result)
{
    if (!fx_is_bytes(subject) || SvTYPE(subject) > SVt_PVMG || SvCUR(subject) > LONGEST_SUBJECT)
        return false;
    char *const fails = known_failure(aTHX_ op, subject, memo);
    if (fails && *fails)
        return *result = false, true;

    const SSize_t height = PL_stack_sp - PL_stack_base;
    const I32 saves = PL_savestack_ix;
    const despatch_signals_proc_t hook = PL_signalhook;
    PAD *const outer_pad = PL_comppad;
    SV *const topic = GvSV(PL_defgv);
    OP *const outer_op = PL_op;
    if (op->op_flags & OPf_STACKED)
        fx_step_push(aTHX_ NULL, subject);
    GvSV(PL_defgv) = subject;
    PL_curpad = AvARRAY(PL_comppad = (PAD *)pad);
    PL_signalhook = interrupt;
    PL_op = op;
    const SV *const outcome = run_match(aTHX);
    LEAVE_SCOPE(saves);
    PL_op = outer_op;
    PL_signalhook = hook;
    PL_curpad = AvARRAY(PL_comppad = outer_pad);
    GvSV(PL_defgv) = topic;
    PL_stack_sp = PL_stack_base + height;
    *result = outcome == &PL_sv_yes;
    if (fails && outcome && !*result)
        *fails = true;
    return outcome != NULL;
}

static REGEXP *last_match(pTHX)
{
    return PL_curpm ? PM_GETRE(PL_curpm) : NULL;
}

bool fx_is_capture(pTHX_ SV *variable)
{
    const MAGIC *const mg = SvGMAGICAL(variable) ? SvMAGIC(variable) : NULL;
    REGEXP *const match = last_match(aTHX);
    return mg && mg->mg_type == PERL_MAGIC_sv && !mg->mg_ptr && (!match || RX_ENGINE(match)->numbered_buff_FETCH == Perl_reg_numbered_buff_fetch);
}

SV *fx_capture(pTHX_ SV *target, SV *variable)
{
    REGEXP *const match = last_match(aTHX);
    if (match)
        CALLREG_NUMBUF_FETCH(match, SvMAGIC(variable)->mg_len, target);
    else
        sv_set_undef(target);
    SvSETMAGIC(target);
    return target;
}
