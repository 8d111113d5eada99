/* Calls from JavaScript into Perl, and from Perl back into JavaScript. */
#include "embed.h"

enum { CALL_LIST = 1, CALL_METHOD = 2 };

static Reader body_of(const Message *message) {
    return (Reader){message->body, message->body + message->length};
}

/* A child process has no Node to go back to, so it ends with the call that forked it. */
static void end_if_forked(pTHX_ const Host *host, bool died) {
    if (!host->forked) return;
    if (died) PerlIO_printf(PerlIO_stderr(), "%" SVf, SVfARG(ERRSV));
    my_exit(died ? 255 : 0);
}

static void run_call(pTHX_ Host *host, const Message *message) {
    Reader reader = body_of(message);
    const uint32_t flags = wire_read_u32(aTHX_ &reader);
    SV *target = sv_2mortal(wire_read(aTHX_ &reader));
    PUSHMARK(PL_stack_sp);
    while (reader.at < reader.end) {
        SV *argument = sv_2mortal(wire_read(aTHX_ &reader));
        dSP;
        XPUSHs(argument);
        PUTBACK;
    }
    /* Only now, since reading the arguments is what lets JavaScript forget the functions among them. */
    if (__atomic_load_n(&message->aborted, __ATOMIC_RELAXED)) croak("The call was aborted\n");

    const I32 context = flags & CALL_LIST ? G_LIST : G_SCALAR;
    const SSize_t count = call_sv(target, context | (flags & CALL_METHOD ? G_METHOD_NAMED : 0));
    end_if_forked(aTHX_ host, false);

    Writer writer;
    const SSize_t first = PL_stack_sp - PL_stack_base - count + 1;
    wire_begin(aTHX_ &writer, MSG_RESULT, message->id, 0);
    if (context == G_LIST) wire_write_list(aTHX_ &writer, first, count);
    else wire_write(aTHX_ &writer, PL_stack_base[first]);
    PL_stack_sp = PL_stack_base + first - 1;
    PerlIO_flush(PerlIO_stdout());
    wire_send(aTHX_ &writer);
}

/* Does all that may die for a message, so that one eval frame covers it. */
XS_INTERNAL(run_message) {
    dXSARGS;
    PERL_UNUSED_VAR(items);
    Host *host = current_host;
    const Message *message = INT2PTR(const Message *, SvIV(ST(0)));
    if (!message) {
        PERL_ASYNC_CHECK();
    } else if (message->kind == MSG_CALL) {
        run_call(aTHX_ host, message);
    } else {
        Reader reader = body_of(message);
        if (message->kind == MSG_RELEASE) wire_release(aTHX_ &reader);
        else sv_2mortal(wire_read(aTHX_ &reader)); /* the answer to a callback that has stopped waiting */
    }
    XSRETURN_EMPTY;
}

/* Arguments: the id of the call, the exception, its message, and the file of the last `die`. */
XS_INTERNAL(report_death) {
    dXSARGS;
    PERL_UNUSED_VAR(items);
    Writer writer;
    wire_begin(aTHX_ &writer, MSG_DIED, (uint32_t)SvUV(ST(0)), current_host->die_line);
    wire_write(aTHX_ &writer, ST(1));
    wire_write_text(aTHX_ &writer, ST(2));
    wire_write_text(aTHX_ &writer, ST(3));
    wire_send(aTHX_ &writer);
    XSRETURN_EMPTY;
}

/* Not SvTRUE, which an exception object could overload. */
static bool has_died(pTHX) {
    return SvROK(ERRSV) || !SvPOK(ERRSV) || SvCUR(ERRSV) > 0;
}

static bool try_call(pTHX_ CV *xs, SV *const *arguments, int count) {
    dSP;
    PUSHMARK(SP);
    EXTEND(SP, count);
    for (int i = 0; i < count; i++) PUSHs(arguments[i]);
    PUTBACK;
    const SSize_t results = call_sv((SV *)xs, G_VOID | G_EVAL);
    PL_stack_sp -= results;
    return !has_died(aTHX);
}

static void reject(pTHX_ Host *host, uint32_t id) {
    SV *error = sv_mortalcopy(ERRSV);
    PerlIO_flush(PerlIO_stdout());
    if (host->unconvertible) {
        Writer writer;
        wire_begin(aTHX_ &writer, MSG_UNCONVERTIBLE, id, 0);
        wire_write_text(aTHX_ &writer, sv_2mortal(newSVpv(host->unconvertible, 0)));
        wire_send(aTHX_ &writer);
        return;
    }
    /* The exception may itself be beyond conversion, or die when it is made a string. */
    SV *arguments[] = {sv_2mortal(newSVuv(id)), error, error, sv_mortalcopy(host->die_file)};
    if (try_call(aTHX_ host->report_xs, arguments, 4)) return;
    arguments[1] = &PL_sv_undef;
    if (try_call(aTHX_ host->report_xs, arguments, 4)) return;
    arguments[2] = newSVpvs_flags("Died with an exception that cannot be shown", SVs_TEMP);
    if (!try_call(aTHX_ host->report_xs, arguments, 4)) mailbox_notify(host, MSG_DIED, id, 0);
}

/* Runs the innermost running message and frees it; with NULL, only runs signal handlers. Never dies. */
void calls_serve(pTHX_ Host *host, Message *message) {
    ENTER;
    SAVETMPS;
    host->unconvertible = NULL;
    host->die_line = 0;
    SV *argument = sv_2mortal(newSViv(PTR2IV(message)));
    if (!try_call(aTHX_ host->run_xs, &argument, 1)) {
        end_if_forked(aTHX_ host, true);
        if (message && message->kind == MSG_CALL) reject(aTHX_ host, message->id);
        else if (!SvROK(ERRSV)) PerlIO_printf(PerlIO_stderr(), "%" SVf, SVfARG(ERRSV));
        CLEAR_ERRSV();
    }
    /* Destructors run here still belong to the call, so that they can be aborted; but it has had its answer. */
    if (message) message->answered = true;
    host->unconvertible = NULL;
    FREETMPS;
    LEAVE;
    if (message) mailbox_finish(host);
}

/* On a stack of its own, as a signal handler is, so that the caller may be anywhere: in a sort block, say. */
static void serve_nested(pTHX_ Host *host, Message *message) {
    dSP;
    ENTER;
    save_scalar(PL_errgv);
    PUSHSTACKi(PERLSI_UNKNOWN);
    PUTBACK;
    calls_serve(aTHX_ host, message);
    POPSTACK;
    LEAVE;
}

/* Waits for JavaScript's answer, and meanwhile serves the calls that the callback itself makes. */
static SV *await_answer(pTHX_ Host *host, uint32_t callback) {
    for (;;) {
        if (__atomic_load_n(&host->released, __ATOMIC_RELAXED)) croak("Node has ended");
        if (mailbox_aborted(host)) process_abort(aTHX);
        PERL_ASYNC_CHECK();
        Message *message = mailbox_take(host, callback);
        if (!message) {
            mailbox_wait(host);
        } else if (message->kind == MSG_CALL) {
            serve_nested(aTHX_ host, message);
        } else {
            const bool thrown = message->kind == MSG_THROW;
            SV *body = newSVpvn_flags(message->body, message->length, SVs_TEMP);
            mailbox_finish(host);
            Reader reader = {SvPVX(body), SvEND(body)};
            SV *answer = sv_2mortal(wire_read(aTHX_ &reader));
            if (thrown) croak_sv(answer);
            return answer;
        }
    }
}

static Host *host_or_die(pTHX) {
    Host *host = current_host;
    if (!host || host->perl != my_perl || host->forked) croak("JavaScript cannot be reached from another thread or process");
    if (PL_phase == PERL_PHASE_DESTRUCT) croak("JavaScript cannot be reached during global destruction");
    return host;
}

/* The body of every sub that stands for a JavaScript function. */
XS_EXTERNAL(calls_callback) {
    dXSARGS;
    Host *host = host_or_die(aTHX);
    if (++host->last_callback == 0) host->last_callback = 1;
    const uint32_t callback = host->last_callback;
    Writer writer;
    wire_begin(aTHX_ &writer, MSG_CALLBACK, callback, (uint32_t)CvXSUBANY(cv).any_uv);
    wire_write_list(aTHX_ &writer, ax, items);
    wire_write(aTHX_ &writer, host->running ? sv_2mortal(newSVuv(host->running->id)) : &PL_sv_undef);
    PerlIO_flush(PerlIO_stdout());
    wire_send(aTHX_ &writer);
    SV *answer = await_answer(aTHX_ host, callback);
    SPAGAIN;
    EXTEND(SP, 1);
    ST(0) = answer;
    XSRETURN(1);
}

/* Faster::Node::_emit(NAME, DATA) */
XS_INTERNAL(emit) {
    dXSARGS;
    host_or_die(aTHX);
    Writer writer;
    wire_begin(aTHX_ &writer, MSG_EVENT, 0, 0);
    wire_write_list(aTHX_ &writer, ax, items);
    wire_send(aTHX_ &writer);
    XSRETURN_EMPTY;
}

/* Faster::Node::_poll(): from now on, notices what other threads leave in PL_sig_pending even while idle. */
XS_INTERNAL(start_polling) {
    dXSARGS;
    PERL_UNUSED_VAR(items);
    host_or_die(aTHX)->polling = true;
    XSRETURN_EMPTY;
}

void calls_boot(pTHX_ Host *host) {
    host->handles = newHV();
    host->own_package = gv_stashpvs("Faster::Node", GV_ADD);
    host->die_file = newSVpvs("");
    host->run_xs = newXS(NULL, run_message, __FILE__);
    host->report_xs = newXS(NULL, report_death, __FILE__);
    newXS("Faster::Node::_emit", emit, __FILE__);
    newXS("Faster::Node::_poll", start_polling, __FILE__);
}
