/* Lets a program that is idle in a system call take an edit at once. The listener interrupts the call; the op handles
 * the edit and goes on waiting, so that the program sees neither EINTR nor a short sleep. */
#include "internal.h"

#include <pthread.h>

#define MAX_OPERANDS 4

static const OPCODE WAITS[] = {OP_SLEEP, OP_SSELECT, OP_ACCEPT, OP_SYSREAD, OP_RECV, OP_FLOCK,
                               /* Perl resumes these itself. */
                               OP_READLINE, OP_READ, OP_GETC, OP_WAIT, OP_WAITPID};

static Perl_ppaddr_t perls_own[MAXO];

bool fx_is_wait(const OP *op)
{
    return perls_own[op->op_type];
}

bool fx_signal_is_pending(pTHX)
{
    for (int signal = 1; signal < SIG_SIZE; signal++)
        if (PL_psig_pend[signal])
            return true;
    return false;
}

/* Handles the edit, unless one of the program's own signals came too and has the right to end the wait. */
static bool goes_on_waiting(pTHX)
{
    if (fx_signal_is_pending(aTHX))
        return false;
    PL_signalhook(aTHX);
    return true;
}

static bool is_plain(const SV *sv)
{
    return !sv || (!SvGMAGICAL(sv) && !SvROK(sv));
}

/* A second try must not read a tied or overloaded operand again. */
static bool can_repeat(pTHX_ OPCODE type)
{
    int count = type == OP_SLEEP ? MAXARG : type == OP_SSELECT ? 4 : 0;
    for (int i = 0; i < count; i++)
        if (!is_plain(PL_stack_sp[-i]))
            return false;
    return true;
}

static void sleep_until(pTHX_ FxLink *link, double deadline, time_t started)
{
    for (bool interrupted = true; interrupted && fx_watch_now() < deadline && goes_on_waiting(aTHX);) {
        struct timespec until = {(time_t)deadline, (long)((deadline - (double)(time_t)deadline) * 1e9)};
        fx_link_begin_wait(link, PL_op);
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL);
        interrupted = fx_link_end_wait(link);
    }
    sv_setuv_mg(*PL_stack_sp, (UV)(time(NULL) - started));
}

static bool has_failed(pTHX_ OPCODE type, SSize_t top)
{
    SV *result = type == OP_SSELECT ? PL_stack_base[top - 3] : *PL_stack_sp;
    if (type == OP_SSELECT || type == OP_FLOCK)
        return SvIOK(result) && SvIVX(result) == (type == OP_SSELECT ? -1 : 0);
    return (type == OP_ACCEPT || type == OP_SYSREAD || type == OP_RECV) && !SvOK(result);
}

static OP *pp_wait_awake(pTHX)
{
    OP *op = PL_op;
    const OPCODE type = op->op_type;
    FxWatch *watch = fx_watch(aTHX);
    if (!watch || watch->busy || !can_repeat(aTHX_ type))
        return perls_own[type](aTHX);

    const SSize_t top = PL_stack_sp - PL_stack_base, marks = PL_markstack_ptr - PL_markstack;
    const SSize_t count = top < MAX_OPERANDS ? top : MAX_OPERANDS;
    const I32 mark = *PL_markstack_ptr;
    SV *operands[MAX_OPERANDS];
    Copy(PL_stack_sp - count + 1, operands, count, SV *);
    SV *limit = (type == OP_SLEEP && MAXARG) || type == OP_SSELECT ? *PL_stack_sp : NULL;
    const double began = fx_watch_now();
    const time_t started = time(NULL);
    const int errno_before = errno;
    for (;;) {
        fx_link_begin_wait(watch->link, op);
        OP *next = perls_own[type](aTHX);
        if (!fx_link_end_wait(watch->link) || errno != EINTR || PL_op != op)
            return next;
        double seconds = limit && SvOK(limit) && (SvNIOKp(limit) || looks_like_number(limit)) ? SvNV_nomg(limit) : 0;
        if (type == OP_SLEEP)
            sleep_until(aTHX_ watch->link, began + (limit ? (I32)seconds : I32_MAX), started);
        if (!has_failed(aTHX_ type, top)) {
            if (!fx_signal_is_pending(aTHX))
                errno = errno_before;
            return next;
        }
        if (!goes_on_waiting(aTHX))
            return next;
        PL_stack_sp = PL_stack_base + top;
        Copy(operands, PL_stack_sp - count + 1, count, SV *);
        PL_markstack_ptr = PL_markstack + marks;
        *PL_markstack_ptr = mark;
        if (limit && SvOK(limit))
            *PL_stack_sp = sv_2mortal(newSVnv(began + seconds - fx_watch_now()));
        errno = errno_before;
    }
}

static void replace_ops(void)
{
    for (size_t i = 0; i < C_ARRAY_LENGTH(WAITS); i++) {
        perls_own[WAITS[i]] = PL_ppaddr[WAITS[i]];
        PL_ppaddr[WAITS[i]] = pp_wait_awake;
    }
}

void fx_waits_start(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, replace_ops);
}
