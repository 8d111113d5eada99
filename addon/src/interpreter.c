/* An interpreter's thread: construction, the loop that serves Node, and destruction. */
#include "embed.h"

#ifndef USE_ITHREADS
#error "Embedding needs a perl that was built with -Dusethreads"
#endif

__thread Host *current_host;

EXTERN_C void boot_DynaLoader(pTHX_ CV *cv);

static pthread_mutex_t construction = PTHREAD_MUTEX_INITIALIZER;

/* Perl lets only the first interpreter of a process change signal handlers and the environment. Those are Node's, so
 * the first is one that never runs code. It also holds descriptors 0 to 2 open when another closes its handles. */
static void create_first_interpreter(void) {
    static char *arguments[] = {"perl", NULL}, **argv = arguments, **no_environment;
    int argc = 1;
    struct sigaction floating_point;
    sigaction(SIGFPE, NULL, &floating_point);
    PERL_SYS_INIT3(&argc, &argv, &no_environment);
    sigaction(SIGFPE, &floating_point, NULL);

    PerlInterpreter *my_perl = perl_alloc();
    perl_construct(my_perl);
    (void)PerlIO_stdout();
    PL_veto_cleanup = TRUE; /* Our threads may outlast the exit handlers. */
    pthread_atfork(Perl_atfork_lock, Perl_atfork_unlock, Perl_atfork_unlock);
    process_init();
}

static PerlInterpreter *construct(void) {
    pthread_mutex_lock(&construction);
    if (!PL_curinterp) create_first_interpreter();
    PerlInterpreter *my_perl = perl_alloc();
#ifdef USER_PROP_MUTEX_LOCK
    /* Each construction takes over the process-wide table of user-defined \p{} properties, which would then be freed
     * with that interpreter. */
    pthread_mutex_lock(&PL_user_prop_mutex);
    HV *properties = PL_user_def_props;
    perl_construct(my_perl);
    PL_user_def_props = properties;
    PL_user_def_props_aTHX = PL_curinterp;
    pthread_mutex_unlock(&PL_user_prop_mutex);
#else
    perl_construct(my_perl);
#endif
    pthread_mutex_unlock(&construction);
    PL_perl_destruct_level = 1;
    PL_exit_flags |= PERL_EXIT_DESTRUCT_END;
    PL_origalen = 1; /* Assigning to $0 must not write over argv. */
    return my_perl;
}

static void init_xs(pTHX) {
    newXS("DynaLoader::boot_DynaLoader", boot_DynaLoader, __FILE__);
    sv_setpv(get_sv("\030", GV_ADD), current_host->argv[0]); /* $^X would be node. */
    get_hv("SIG", GV_ADD); /* Allocates the tables that the dispatch of signals reads. */
    calls_boot(aTHX_ current_host);
    wire_boot(aTHX);
}

/* Serves one message, or with NULL only runs signal handlers. `exit` unwinds every Perl frame and lands here, so it
 * ends all the calls that are nested in this one too. */
static void serve_outermost(pTHX_ Host *host, Message *message) {
    const I32 scope = PL_scopestack_ix;
    const SSize_t floor = PL_tmps_floor;
    OP *const op = PL_op;
    int jumped;
    dJMPENV;
    JMPENV_PUSH(jumped);
    if (jumped == 0) {
        calls_serve(aTHX_ host, message);
    } else {
        const uint32_t status = (uint32_t)STATUS_EXIT;
        while (PL_scopestack_ix > scope) LEAVE;
        PL_tmps_floor = floor;
        FREETMPS;
        if (host->forked) {
            JMPENV_POP;
            _exit(perl_destruct(my_perl));
        }
        PL_stack_sp = PL_stack_base;
        PL_markstack_ptr = PL_markstack;
        PL_curcop = &PL_compiling;
        PL_op = op;
        PL_in_eval = EVAL_NULL;
        PL_exit_flags &= ~PERL_EXIT_EXPECTED;
        STATUS_ALL_SUCCESS;
        PerlIO_flush(PerlIO_stdout());
        while (host->running) {
            const Message *call = host->running;
            if (call->kind == MSG_CALL && !call->answered) mailbox_notify(host, MSG_EXITED, call->id, status);
            mailbox_finish(host);
        }
    }
    JMPENV_POP;
}

static void serve_until_closed(pTHX_ Host *host) {
    while (!__atomic_load_n(&host->released, __ATOMIC_RELAXED)) {
        if (PL_sig_pending) serve_outermost(aTHX_ host, NULL);
        Message *message = mailbox_take(host, 0);
        if (!message) {
            mailbox_wait(host);
        } else if (message->kind == MSG_CLOSE) {
            mailbox_finish(host);
            return;
        } else {
            serve_outermost(aTHX_ host, message);
        }
    }
}

/* False when a destructor called `exit`, which leaves the interpreter in no state to be freed. */
static bool destruct(pTHX) {
    int jumped;
    dJMPENV;
    JMPENV_PUSH(jumped);
    if (jumped == 0) perl_destruct(my_perl);
    JMPENV_POP;
    return jumped == 0;
}

void *interpreter_main(void *argument) {
    Host *host = current_host = argument;
    pthread_setname_np(pthread_self(), "perl");
    PerlInterpreter *my_perl = construct();
    process_attach(aTHX_ host);
    if (perl_parse(my_perl, init_xs, host->argc, host->argv, NULL) == 0 && perl_run(my_perl) == 0) {
        PL_exit_flags &= ~PERL_EXIT_EXPECTED;
        serve_until_closed(aTHX_ host);
    }
    const bool clean = destruct(aTHX);
    if (host->forked) _exit(0);
    process_detach(host);
    if (clean) perl_free(my_perl);
    current_host = NULL;
    mailbox_close(host);
    return NULL;
}
