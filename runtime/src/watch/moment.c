/* Chooses the moment for a swap, and keeps the swap out of the program's sight.
 *
 * A swap is safe wherever a signal handler may run. But a request, or a turn of the main loop, that called one sub
 * before it and another after it would mix two versions. So a plan waits, briefly, for the program to be between them. */
#include "internal.h"

#include "config.h"

#define SURVEY_SECONDS 0.03    /* to learn how shallow the program's stack gets */
#define PATIENCE_SECONDS 0.09  /* to get that shallow again */
#define CALLBACK_SECONDS 0.2   /* for a handler to return to the server that called it */

typedef struct {
    int depth;        /* calls and loops that watched code has open */
    bool in_callback; /* installed code has called a watched sub */
} Stack;

static bool is_watched(pTHX_ HV *files, const char *name)
{
    return name && hv_exists(files, name, (I32)strlen(name));
}

static Stack survey(pTHX_ HV *files)
{
    Stack found = {0, false};
    for (const PERL_SI *stack = PL_curstackinfo; stack; stack = stack->si_prev)
        for (I32 i = 0; i <= stack->si_cxix; i++) {
            const PERL_CONTEXT *cx = &stack->si_cxstack[i];
            bool is_call = CxTYPE(cx) == CXt_SUB;
            if (!is_call && !(CxTYPE_is_LOOP(cx) && cx->blk_loop.my_op->op_nextop != cx->blk_loop.my_op->op_lastop))
                continue;
            if (is_watched(aTHX_ files, CopFILE(cx->blk_oldcop)))
                found.depth++;
            else if (is_call && cx->blk_sub.cv && is_watched(aTHX_ files, CvFILE(cx->blk_sub.cv)))
                found.in_callback = true;
        }
    return found;
}

static bool is_good_moment(pTHX_ FxWatch *watch, double arrived)
{
    double now = fx_watch_now();
    if (watch->plans_arrived != arrived) {
        watch->plans_arrived = arrived;
        watch->plans_noticed = now;
        watch->least_depth = INT_MAX;
    }
    /* A handler that was blocked when the plan came still gets its time to finish. */
    if (now - watch->plans_noticed >= CALLBACK_SECONDS || !PL_op)
        return true;
    /* What follows a long wait in XS code is likely to be the next job, which must get the new code. */
    double waited = now - (fx_link_was_blocked(watch->link) ? arrived : watch->plans_noticed);
    HV *files = fx_watch_files_by_name(aTHX);
    bool in_own_code = is_watched(aTHX_ files, CopFILE(PL_curcop));
    bool at_pause = PL_op->op_type == OP_UNSTACK || fx_is_wait(PL_op);
    if (in_own_code && !at_pause && waited < PATIENCE_SECONDS)
        return false;
    Stack stack = survey(aTHX_ files);
    if (stack.in_callback)
        return false;
    if (stack.depth <= (in_own_code ? 1 : 0) || waited >= PATIENCE_SECONDS)
        return true;
    if (waited >= SURVEY_SECONDS)
        return stack.depth <= watch->least_depth;
    if (stack.depth < watch->least_depth)
        watch->least_depth = stack.depth;
    return false;
}

static void announce(pTHX_ FxWatch *watch, const FxMessage *outcome)
{
    FxReader reader = fx_message_reader(outcome);
    fx_read_field(&reader);
    int verbosity = (int)fx_read_number(&reader);
    FxField line = fx_read_field(&reader), json = fx_read_field(&reader);
    SV *event = newSVpvn_flags(json.bytes, json.length, SVs_TEMP);
    SV *handler = get_sv("Faster::Watch::on_edit", 0);
    bool has_handler = handler && SvROK(handler);
    if (line.length)
        fx_log(verbosity == 0 && (has_handler || watch->on_edit) ? 1 : verbosity, "%.*s", (int)line.length, line.bytes);
    if (json.length && watch->on_edit)
        watch->on_edit(aTHX_ SvPVX(event), watch->on_edit_data);
    if (json.length && has_handler) {
        dSP;
        PUSHMARK(SP);
        XPUSHs(event);
        PUTBACK;
        call_sv(handler, G_VOID | G_DISCARD | G_EVAL);
    }
}

static void suspend_hook(pTHX_ SV **hook)
{
    SAVEGENERICSV(*hook);
    *hook = NULL;
}

static void handle_messages(pTHX_ FxWatch *watch, bool with_plans)
{
    dSP;
    dSAVE_ERRNO;
    ENTER;
    SAVETMPS;
    SAVEOP();
    SAVEVPTR(PL_curcop);
    SAVEBOOL(watch->busy);
    SAVEI32(PL_statusvalue);
    SAVEI32(PL_statusvalue_posix);
    SAVEI32(PL_evalseq);
    save_scalar(PL_errgv);
    save_scalar(PL_defgv);
    suspend_hook(aTHX_ &PL_diehook);
    suspend_hook(aTHX_ &PL_warnhook);
    watch->busy = true;
    PUSHSTACKi(PERLSI_SIGNAL);
    if (with_plans)
        fx_apply_plans(aTHX_ fx_link_take(watch->link, FX_PLANS));
    for (FxMessage *outcome = fx_link_take(watch->link, FX_OUTCOMES), *next; outcome; outcome = next) {
        next = outcome->next;
        announce(aTHX_ watch, outcome);
        fx_message_free(outcome);
    }
    FREETMPS;
    POPSTACK;
    LEAVE;
    RESTORE_ERRNO;
}

static void on_signal_check(pTHX)
{
    FxWatch *watch = (FxWatch *)SvPVX(*hv_fetchs(PL_modglobal, "Faster::Watch", 0));
    /* The program's handlers wait for the swap: they would find subs missing, and their `die` would be lost. */
    if (watch->busy) {
        PL_sig_pending = 0;
        return;
    }
    watch->next_signal_hook(aTHX);
    if (!watch->link || PL_phase > PERL_PHASE_END)
        return;
    /* A watched file that is still compiling has not all its marks. The listener will ask again. */
    double arrived = watch->loads ? 0 : fx_link_oldest(watch->link, FX_PLANS);
    bool now = arrived && is_good_moment(aTHX_ watch, arrived);
    if (now || fx_link_oldest(watch->link, FX_OUTCOMES)) {
        handle_messages(aTHX_ watch, now);
        if (fx_signal_is_pending(aTHX))
            watch->next_signal_hook(aTHX);
    }
    if (arrived && !now)
        PL_sig_pending = 1;
}

void fx_moment_start(pTHX_ FxWatch *watch)
{
    /* Perl's own hook needs the tables that come with %SIG. */
    get_hv("SIG", GV_ADD);
    watch->next_signal_hook = PL_signalhook;
    PL_signalhook = on_signal_check;
}
