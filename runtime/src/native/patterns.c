/* Perl's own ops do the matching. Each runs as a copy that takes its operands from the stack, and so needs no pad. */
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

/* False if a signal arrived. */
static __attribute__((noinline)) bool run_interruptibly(pTHX)
{
    void *buffer[5];
    if (__builtin_setjmp(buffer))
        return false;
    interruption = buffer;
    PL_ppaddr[PL_op->op_type](aTHX);
    return true;
}

/* The operands are on the stack, and the results will be. */
static bool run_copy(pTHX_ OP *op, U8 want, U8 private)
{
    PMOP copy = *cPMOPx(op);
    copy.op_flags = OPf_STACKED | want;
    copy.op_private = private;
    const I32 saves = PL_savestack_ix;
    const despatch_signals_proc_t hook = PL_signalhook;
    OP *const outer_op = PL_op;
    PMOP *const last = PL_curpm;
    PL_signalhook = interrupt;
    PL_op = (OP *)&copy;
    const bool finished = run_interruptibly(aTHX);
    LEAVE_SCOPE(saves);
    PL_op = outer_op;
    PL_signalhook = hook;
    if (PL_curpm == &copy)
        PL_curpm = finished ? cPMOPx(op) : last;
    return finished;
}

static inline bool is_quiet_subject(SV *subject)
{
    return fx_is_printable(subject) && !SvUTF8(subject) && (!SvPOK(subject) || SvCUR(subject) <= LONGEST_SUBJECT);
}

static inline SSize_t stack_height(pTHX)
{
    return PL_stack_sp - PL_stack_base;
}

/* After "(?": a group, an assertion, a comment, or flags other than that for the locale. */
static bool is_quiet_group(const char *text)
{
    return memCHRs(":=!<>|#", *text) || memCHRs(":)", text[strspn(text, "^adimnpsux-")]);
}

bool fx_is_quiet_pattern(const PMOP *op, REGEXP *pattern)
{
    if (op->op_pmflags & PMf_ONCE || RX_ENGINE(pattern)->exec != Perl_regexec_flags || RX_UTF8(pattern) ||
        get_regex_charset(RX_EXTFLAGS(pattern)) == REGEX_LOCALE_CHARSET)
        return false;
    const char *text = RX_PRECOMP(pattern), *end = text + RX_PRELEN(pattern);
    for (; text + 1 < end; text++) {
        if (*text == '\\' && (memchr("pPXN", *++text, 4) || (toLOWER(*text) == 'b' && text[1] == '{')))
            return false;
        if (*text == '(' && (text[1] == '*' || (text[1] == '?' && !is_quiet_group(text + 2))))
            return false;
    }
    return true;
}

static inline REGEXP *original_of(REGEXP *pattern)
{
    return ReANY(pattern)->mother_re ? ReANY(pattern)->mother_re : pattern;
}

/* Only with /g is the subject known to be the very scalar that has the position. `memo` refers to the last that passed. */
static bool may_be_chosen(pTHX_ const PMOP *op, REGEXP *pattern, SV *memo)
{
    if (LIKELY(SvROK(memo) && SvRV(memo) == (SV *)original_of(pattern)))
        return true;
    if (!RX_PRELEN(pattern) || RX_EXTFLAGS(pattern) & RXf_EVAL_SEEN || !fx_is_quiet_pattern(op, pattern) ||
        (!(op->op_pmflags & PMf_GLOBAL) && memmem(RX_PRECOMP(pattern), RX_PRELEN(pattern), "\\G", 2)))
        return false;
    SvREFCNT_dec(fx_take_ref(aTHX_ memo));
    fx_set_ref(aTHX_ memo, (SV *)original_of(pattern));
    return true;
}

static void install_copy(pTHX_ const PMOP *op, REGEXP *pattern)
{
    REGEXP *const old = PM_GETRE(op);
    PM_SETRE((PMOP *)op, Perl_reg_temp_copy(aTHX_ NULL, pattern));
    SvREFCNT_dec(old);
}

static bool is_plain_regexp(SV *sv)
{
    return SvTYPE(sv) == SVt_REGEXP && !SvMAGICAL(sv) && !fx_is_overloaded(sv) && !ReANY((REGEXP *)sv)->qr_anoncv;
}

static bool is_made_of(REGEXP *pattern, int count, SV **pieces)
{
    const char *text = RX_PRECOMP(pattern), *const end = text + RX_PRELEN(pattern);
    for (int n = 0; n < count; n++) {
        SV *const piece = pieces[n];
        char digits[24];
        IV whole;
        const bool is_text = !SvUTF8(piece) && (is_plain_regexp(piece) || fx_is_string(piece));
        if (!is_text && !fx_load_int(piece, &whole))
            return false;
        const char *const bytes = is_text ? SvPVX(piece) : fx_format_int(digits + sizeof digits, whole);
        const STRLEN length = is_text ? SvCUR(piece) : (STRLEN)(digits + sizeof digits - bytes);
        if (length > (STRLEN)(end - text) || memNE(text, bytes, length))
            return false;
        text += length;
    }
    return text == end;
}

bool fx_use_pattern(pTHX_ OP *match, SV *subject, SV *memo, int count, SV **pieces)
{
    const PMOP *const op = cPMOPx(match);
    REGEXP *const old = PM_GETRE(op), *const chosen = (REGEXP *)pieces[0];
    if (!is_quiet_subject(subject) || !old || ReANY(old)->qr_anoncv || op->op_code_list)
        return false;
    if (op->op_pmflags & PMf_KEEP)
        return may_be_chosen(aTHX_ op, old, memo);
    if (count > 1 || !is_plain_regexp(pieces[0]))
        return !ReANY(old)->mother_re && is_made_of(old, count, pieces) && may_be_chosen(aTHX_ op, old, memo);
    if (!may_be_chosen(aTHX_ op, chosen, memo))
        return false;
    if (ReANY(old)->mother_re != original_of(chosen))
        install_copy(aTHX_ op, chosen);
    return true;
}

/* Perl makes a new copy of a qr// object for each match. Only a failure shows that: it leaves no captures. */
static void forget_captures(pTHX_ const PMOP *op)
{
    const regexp *const pattern = ReANY(PM_GETRE(op));
    if (pattern->mother_re && pattern->subbeg && !(op->op_pmflags & PMf_KEEP))
        install_copy(aTHX_ op, pattern->mother_re);
}

/* Lexers test one character at a time. A match that fails changes nothing, so its failure can be remembered. */
static char *known_failure(pTHX_ const OP *op, SV *subject, SV *memo)
{
    if (!memo || !SvPOK(subject) || SvCUR(subject) != 1 || SvMAGICAL(subject) || cPMOPx(op)->op_pmflags & PMf_GLOBAL)
        return NULL;
    if (UNLIKELY(SvTYPE(memo) == SVt_NULL))
        memset(sv_grow(memo, 256), 0, 256);
    return SvPVX(memo) + *(U8 *)SvPVX(subject);
}

static bool match(pTHX_ OP *op, SV *subject, bool chosen, bool *result)
{
    const SSize_t height = stack_height(aTHX);
    fx_step_push(aTHX_ NULL, subject);
    const bool finished = run_copy(aTHX_ op, OPf_WANT_SCALAR, 0);
    *result = *PL_stack_sp == &PL_sv_yes;
    PL_stack_sp = PL_stack_base + height;
    if (chosen && finished && !*result)
        forget_captures(aTHX_ cPMOPx(op));
    return finished;
}

bool fx_match(pTHX_ OP *op, SV *subject, SV *memo, bool *result)
{
    if (!is_quiet_subject(subject))
        return false;
    char *const fails = known_failure(aTHX_ op, subject, memo);
    if (fails && *fails)
        return *result = false, true;
    const bool finished = match(aTHX_ op, subject, !memo, result);
    if (fails && finished)
        *fails = !*result;
    return finished;
}

static SV *list_captures(pTHX_ REGEXP *pattern, const char *text)
{
    const U32 count = RX_NPARENS(pattern);
    SV *const list = fx_new_array(aTHX_ count);
    for (const regexp_paren_pair *span = RX_OFFS(pattern) + 1; span <= RX_OFFS(pattern) + count; span++) {
        const bool took_part = span->start != -1 && span->end >= span->start;
        fx_append(aTHX_ list, took_part ? fx_new_string(aTHX_ text + span->start, span->end - span->start, 0) : newSV_type(SVt_NULL));
    }
    if (!count)
        fx_append(aTHX_ list, fx_new_copy(aTHX_ &PL_sv_yes));
    return list;
}

/* Runs the op in list context, with `limit` as its second operand if there is one. NULL if a signal arrived. */
static SV *run_for_list(pTHX_ OP *op, SV *subject, SV *limit)
{
    const SSize_t height = stack_height(aTHX), temps = PL_tmps_ix;
    fx_step_push(aTHX_ NULL, subject);
    if (limit)
        fx_step_push(aTHX_ NULL, limit);
    if (run_copy(aTHX_ op, OPf_WANT_LIST, 0))
        return fx_take_results(aTHX_ height, temps);
    fx_drop_results(aTHX_ height, temps);
    return NULL;
}

bool fx_match_list(pTHX_ OP *op, SV *subject, bool chosen, SV **list)
{
    const U32 flags = cPMOPx(op)->op_pmflags;
    bool matched;
    /* With /gc, the matches before a signal would have moved the position. */
    if (!is_quiet_subject(subject) || flags & PMf_CONTINUE)
        return false;
    if (flags & PMf_GLOBAL) {
        *list = run_for_list(aTHX_ op, subject, NULL);
        if (chosen && *list && AvFILLp(*list) < 0)
            forget_captures(aTHX_ cPMOPx(op));
        return *list != NULL;
    }
    if (!match(aTHX_ op, subject, chosen, &matched))
        return false;
    *list = matched ? list_captures(aTHX_ PM_GETRE(cPMOPx(op)), SvPV_nomg_const_nolen(subject)) : fx_new_array(aTHX_ 0);
    return true;
}

bool fx_split(pTHX_ OP *op, COP *statement, SV *subject, SV *limit, SV **list)
{
    if (!is_quiet_subject(subject))
        return false;
    COP *const outer_statement = PL_curcop;
    PL_curcop = statement;
    *list = run_for_list(aTHX_ op, subject, limit);
    PL_curcop = outer_statement;
    return *list != NULL;
}

bool fx_substitute(pTHX_ OP *op, SV *subject, SV *replacement, SV *outcome)
{
    if (!is_quiet_subject(subject))
        return false;
    const SSize_t height = stack_height(aTHX), temps = PL_tmps_ix;
    /* A signal may come when some matches have been replaced. */
    const bool in_stages = (cPMOPx(op)->op_pmflags & (PMf_GLOBAL | PMf_NONDESTRUCT)) == PMf_GLOBAL;
    if (in_stages) {
        fx_begin_text(aTHX_ outcome);
        fx_add_text(aTHX_ outcome, subject);
    }
    fx_step_push(aTHX_ NULL, subject);
    fx_step_push(aTHX_ NULL, replacement);
    const bool finished = run_copy(aTHX_ op, OPf_WANT_SCALAR, op->op_private);
    if (finished)
        fx_set_copy(aTHX_ outcome, *PL_stack_sp);
    else if (in_stages && SvPOK(subject) && !SvIsCOW(subject))
        memcpy(SvPVX(subject), SvPVX(outcome), SvCUR(outcome));
    fx_drop_results(aTHX_ height, temps);
    return finished;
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
