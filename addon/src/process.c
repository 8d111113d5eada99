/* Keeps Perl from harming the process that it shares with Node: signals, alarm, exec, fork and the standard streams. */
#include "embed.h"

#include <perliol.h>
#include <poll.h>
#include <sys/syscall.h>

/* Interrupts an interpreter's thread. Its value is the signal for %SIG, or 0 for "look at your calls". */
#define WAKE_SIGNAL (SIGRTMAX - 3)
#define WATCH_SIGNAL (SIGRTMAX - 2) /* the runtime's, which ends a system call when an edit has come */
#define MAX_LISTENERS 256

static pid_t listeners[MAX_LISTENERS]; /* the threads that process-wide signals are passed on to */
static Perl_ppaddr_t perl_alarm, perl_exec, perl_die, perl_fork, perl_system;
static PerlIO_funcs patient_unix;
static void *perl_handlers[3];

static Host *host_of(pTHX) {
    Host *host = current_host;
    return host && host->perl == my_perl && !host->forked ? host : NULL;
}

static void on_wake(int number, siginfo_t *info, void *context) {
    PERL_UNUSED_ARG(number);
    PERL_UNUSED_ARG(context);
    Host *host = current_host;
    PerlInterpreter *my_perl = host ? host->perl : NULL;
    if (!my_perl) return;
    const int saved = errno, signal = info->si_value.sival_int;
    if (info->si_code == SI_TIMER) host->alarm_rang = 1;
    if (signal > 0 && signal < NSIG) host->signals[signal] = 1;
    PL_sig_pending = 1;
    sem_post(&host->work);
    errno = saved;
}

void process_wake(Host *host, int signal) {
    pthread_sigqueue(host->thread, WAKE_SIGNAL, (union sigval){.sival_int = signal});
}

/* Stands in for perl's own handler, which crashes on a thread that has no interpreter. */
static void pass_on(int signal) {
    const int saved = errno;
    siginfo_t info = {.si_signo = WAKE_SIGNAL, .si_code = SI_QUEUE};
    info.si_value.sival_int = signal;
    for (int i = 0; i < MAX_LISTENERS; i++) {
        const pid_t thread = __atomic_load_n(&listeners[i], __ATOMIC_RELAXED);
        if (thread) syscall(SYS_rt_tgsigqueueinfo, getpid(), thread, WAKE_SIGNAL, &info);
    }
    errno = saved;
}

static void replace_listener(pid_t old, pid_t new) {
    for (int i = 0; i < MAX_LISTENERS; i++)
        if (__sync_bool_compare_and_swap(&listeners[i], old, new)) return;
}

typedef enum { DEFAULT_ACTION, IGNORED, HANDLED } Disposition;

static Disposition disposition(pTHX_ int signal) {
    SV *handler = PL_psig_ptr && signal < SIG_SIZE ? PL_psig_ptr[signal] : NULL;
    if (!handler || !SvOK(handler)) return DEFAULT_ACTION;
    if (!SvPOK(handler)) return HANDLED;
    if (strEQ(SvPVX(handler), "IGNORE")) return IGNORED;
    return SvCUR(handler) == 0 || strEQ(SvPVX(handler), "DEFAULT") ? DEFAULT_ACTION : HANDLED;
}

/* Dies, and stays armed: an eval that catches this gets no further than its next statement. */
void process_abort(pTHX) {
    PL_sig_pending = 1;
    SAVESPTR(PL_diehook);
    PL_diehook = NULL;
    croak("The call was aborted");
}

static bool in_destructor(pTHX) {
    for (const PERL_SI *stack = PL_curstackinfo; stack; stack = stack->si_prev)
        if (stack->si_type == PERLSI_DESTROY) return true;
    return false;
}

static void on_safe_point(pTHX) {
    Host *host = current_host;
    if (!host_of(aTHX)) {
        (host && host->perl == my_perl ? host->next_signalhook : Perl_despatch_signals)(aTHX);
        return;
    }
    const bool rang = __atomic_exchange_n(&host->alarm_rang, 0, __ATOMIC_RELAXED);
    for (int signal = 1; signal < NSIG; signal++) {
        if (!host->signals[signal]) continue;
        host->signals[signal] = 0;
        if (disposition(aTHX_ signal) == HANDLED) PL_psig_pend[signal] = 1;
    }
    host->next_signalhook(aTHX);
    /* A signal that came during the dispatch may have had its flag cleared. */
    for (int signal = 1; signal < NSIG; signal++) PL_sig_pending |= host->signals[signal];

    if (rang && host->running && disposition(aTHX_ SIGALRM) == DEFAULT_ACTION) my_exit(128 + SIGALRM);
    if (!mailbox_aborted(host)) return;
    /* Destructors release the locks and files of the aborted call, so they run to their end. */
    if (in_destructor(aTHX)) PL_sig_pending = 1;
    else process_abort(aTHX);
}

/* alarm(2) is one timer for the whole process; this is one for each interpreter. */
static OP *pp_thread_alarm(pTHX) {
    Host *host = host_of(aTHX);
    if (!host) return perl_alarm(aTHX);
    const IV seconds = SvIV(*PL_stack_sp);
    if (seconds < 0) return perl_alarm(aTHX);
    if (!host->has_alarm) {
        struct sigevent event = {.sigev_notify = SIGEV_THREAD_ID, .sigev_signo = WAKE_SIGNAL};
        event.sigev_value.sival_int = SIGALRM;
        event._sigev_un._tid = (pid_t)syscall(SYS_gettid);
        if (timer_create(CLOCK_MONOTONIC, &event, &host->alarm) != 0) croak("alarm: %s", strerror(errno));
        host->has_alarm = true;
    }
    struct itimerspec wanted = {.it_value.tv_sec = seconds}, left = {0};
    timer_settime(host->alarm, 0, &wanted, &left);
    const bool round_up = left.it_value.tv_nsec >= (left.it_value.tv_sec ? 500000000 : 1);
    *PL_stack_sp = sv_2mortal(newSViv(left.it_value.tv_sec + round_up));
    return NORMAL;
}

static OP *pp_guarded_exec(pTHX) {
    if (host_of(aTHX)) croak("exec would replace Node; use system, or fork first");
    return perl_exec(aTHX);
}

static void restore_mask(pTHX_ void *mask) {
    if (host_of(aTHX)) pthread_sigmask(SIG_SETMASK, mask, NULL);
}

/* These two ops give the child the mask that they began with, and this thread's blocks nearly everything. */
static OP *with_signals_open(pTHX_ Perl_ppaddr_t op) {
    if (!host_of(aTHX)) return op(aTHX);
    sigset_t none, *before;
    ENTER;
    Newx(before, 1, sigset_t);
    SAVEFREEPV(before);
    sigemptyset(&none);
    pthread_sigmask(SIG_SETMASK, &none, before);
    SAVEDESTRUCTOR_X(restore_mask, before);
    OP *const next = op(aTHX);
    LEAVE;
    return next;
}

static OP *pp_open_fork(pTHX) {
    return with_signals_open(aTHX_ perl_fork);
}

static OP *pp_open_system(pTHX) {
    return with_signals_open(aTHX_ perl_system);
}

/* Gives a location to exceptions that carry none: objects, and messages that end in a newline. */
static OP *pp_noted_die(pTHX) {
    Host *host = host_of(aTHX);
    if (host && CopFILE(PL_curcop) && CopSTASH(PL_curcop) != host->own_package) {
        sv_setpv(host->die_file, CopFILE(PL_curcop));
        host->die_line = CopLINE(PL_curcop);
    }
    return perl_die(aTHX);
}

/* Walks the buckets, so that the program's `each` keeps its place. */
static void export_environment(pTHX_ HV *variables) {
    char **list = calloc(HvTOTALKEYS(variables) + 1, sizeof *list), **next = list;
    if (!list) return;
    for (STRLEN bucket = 0; HvARRAY(variables) && bucket <= HvMAX(variables); bucket++)
        for (HE *entry = HvARRAY(variables)[bucket]; entry; entry = HeNEXT(entry)) {
            SV *value = HeVAL(entry);
            if (value == &PL_sv_placeholder) continue;
            if (asprintf(next, "%s=%s", HeKEY(entry), SvOK(value) ? SvPV_nomg_nolen(value) : "") >= 0) next++;
        }
    *next = NULL;
    environ = list;
}

/* A child of an interpreter's thread is all Perl's: it takes its environment from %ENV and its handlers from %SIG. */
static void after_fork(void) {
    Host *host = current_host;
    PerlInterpreter *my_perl = host ? host->perl : NULL;
    if (!my_perl || host->forked) return;
    host->forked = true;
    pthread_mutex_init(&host->lock, NULL);
    PERL_SET_INTERP(my_perl);
    PL_csighandlerp = perl_handlers[0];
#if PERL_VERSION >= 32
    PL_csighandler1p = perl_handlers[1];
    PL_csighandler3p = perl_handlers[2];
#endif
    if (PL_envgv && GvHV(PL_envgv)) export_environment(aTHX_ GvHV(PL_envgv));
    for (int number = 1; number < NSIG; number++) {
        const Disposition wanted = disposition(aTHX_ number);
        rsignal(number, wanted == HANDLED ? PL_csighandlerp : (Sighandler_t)(void *)(wanted == IGNORED ? SIG_IGN : SIG_DFL));
    }
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
}

/* Node makes the pipes on descriptors 0 to 2 non-blocking, and perl takes EAGAIN for an error and drops the data. */
static bool became_ready(pTHX_ PerlIO *file, short event) {
    const int descriptor = PerlIO_fileno(file);
    if (errno != EAGAIN || descriptor > 2) return false;
    struct pollfd wanted = {.fd = descriptor, .events = event};
    if (poll(&wanted, 1, -1) < 0) PERL_ASYNC_CHECK();
    return PerlIOValid(file);
}

static SSize_t patient_read(pTHX_ PerlIO *file, void *buffer, Size_t count) {
    SSize_t done;
    while ((done = PerlIO_unix.Read(aTHX_ file, buffer, count)) < 0 && became_ready(aTHX_ file, POLLIN)) continue;
    return done;
}

static SSize_t patient_write(pTHX_ PerlIO *file, const void *buffer, Size_t count) {
    SSize_t done;
    while ((done = PerlIO_unix.Write(aTHX_ file, buffer, count)) < 0 && became_ready(aTHX_ file, POLLOUT)) continue;
    return done;
}

static void make_patient(PerlIO *file) {
    for (PerlIOl *layer = file ? *file : NULL; layer; layer = layer->next)
        if (layer->tab == &PerlIO_unix) layer->tab = &patient_unix;
}

void process_init(void) {
    struct sigaction action = {.sa_sigaction = on_wake, .sa_flags = SA_SIGINFO}, alarm_action;
    sigaction(WAKE_SIGNAL, &action, NULL);
    /* Time::HiRes::alarm uses the process's timer, whose signal would otherwise end Node. */
    sigaction(SIGALRM, NULL, &alarm_action);
    if (alarm_action.sa_handler == SIG_DFL)
        sigaction(SIGALRM, &(struct sigaction){.sa_handler = pass_on, .sa_flags = SA_RESTART}, NULL);
    /* These are what POSIX::sigaction installs. */
    perl_handlers[0] = PL_csighandlerp;
    PL_csighandlerp = (void *)pass_on;
#if PERL_VERSION >= 32
    perl_handlers[1] = PL_csighandler1p;
    perl_handlers[2] = PL_csighandler3p;
    PL_csighandler1p = (void *)pass_on;
    PL_csighandler3p = (void *)pass_on;
#endif

    perl_alarm = PL_ppaddr[OP_ALARM];
    perl_exec = PL_ppaddr[OP_EXEC];
    perl_die = PL_ppaddr[OP_DIE];
    perl_fork = PL_ppaddr[OP_FORK];
    perl_system = PL_ppaddr[OP_SYSTEM];
    PL_ppaddr[OP_FORK] = pp_open_fork;
    PL_ppaddr[OP_SYSTEM] = pp_open_system;
    PL_ppaddr[OP_ALARM] = pp_thread_alarm;
    PL_ppaddr[OP_EXEC] = pp_guarded_exec;
    PL_ppaddr[OP_DIE] = pp_noted_die;

    patient_unix = PerlIO_unix;
    patient_unix.Read = patient_read;
    patient_unix.Write = patient_write;
    pthread_atfork(NULL, NULL, after_fork);
}

void process_attach(pTHX_ Host *host) {
    host->perl = my_perl;
    host->next_signalhook = PL_signalhook;
    PL_signalhook = on_safe_point;
    make_patient(PerlIO_stdin());
    make_patient(PerlIO_stdout());
    make_patient(PerlIO_stderr());

    static const int FAULTS[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGTRAP, SIGABRT};
    sigset_t accepted;
    sigemptyset(&accepted);
    sigaddset(&accepted, WAKE_SIGNAL);
    sigaddset(&accepted, WATCH_SIGNAL);
    for (size_t i = 0; i < C_ARRAY_LENGTH(FAULTS); i++) sigaddset(&accepted, FAULTS[i]);
    pthread_sigmask(SIG_UNBLOCK, &accepted, NULL);
    replace_listener(0, (pid_t)syscall(SYS_gettid));
}

void process_detach(Host *host) {
    host->perl = NULL;
    replace_listener((pid_t)syscall(SYS_gettid), 0);
    if (host->has_alarm) timer_delete(host->alarm);
}
