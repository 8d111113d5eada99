/* The profiler behind `faster explain`. A timer on the interpreter thread's CPU clock notes the current statement and
 * machine address. The handler follows next to no pointers: samples are matched with subs only at the end. */
#include "../jit.h"

#include <XSUB.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <ucontext.h>

#define SAMPLE_SIGNAL (SIGRTMAX - 4)
#define PERIOD_NS 1000000
#define MAX_SAMPLES (1 << 22)
/* A larger context stack is mapped on its own, and is gone for a moment while it grows. */
#define MAX_SAFE_CONTEXTS 1000

typedef struct {
    const COP *statement;
    const COP *evaluator; /* the statement that began the innermost string eval or require, if any */
    const void *pc;
    line_t line; /* tells a freed statement from a later one at its address */
    uint32_t periods;
} Sample;

static PerlInterpreter *sampled;
static Sample *samples;
static volatile size_t sample_count;
static timer_t timer;

static const void *program_counter(const ucontext_t *context)
{
#if defined(__x86_64__)
    return (const void *)context->uc_mcontext.gregs[REG_RIP];
#elif defined(__aarch64__)
    return (const void *)context->uc_mcontext.pc;
#else
    PERL_UNUSED_ARG(context);
    return NULL;
#endif
}

static const COP *current_evaluator(pTHX)
{
    if (!PL_in_eval || cxstack_max > MAX_SAFE_CONTEXTS)
        return NULL;
    for (I32 i = cxstack_ix; i >= 0; i--)
        if (CxTYPE(&cxstack[i]) == CXt_EVAL && CxOLD_OP_TYPE(&cxstack[i]) != OP_ENTERTRY)
            return cxstack[i].blk_oldcop;
    return NULL;
}

static void take_sample(int number, siginfo_t *info, void *context)
{
    dTHXa(sampled);
    PERL_UNUSED_ARG(number);
    const COP *statement = PL_curcop;
    if (sample_count < MAX_SAMPLES)
        samples[sample_count++] = (Sample){statement, current_evaluator(aTHX), program_counter(context),
                                           statement ? CopLINE(statement) : 0, 1 + (uint32_t)info->si_overrun};
}

/* start() */
XS_INTERNAL(xs_start)
{
    dXSARGS;
    PERL_UNUSED_VAR(items);
    struct sigevent event = {.sigev_notify = SIGEV_THREAD_ID, .sigev_signo = SAMPLE_SIGNAL};
    event._sigev_un._tid = (pid_t)syscall(SYS_gettid);
    if (samples)
        croak("The sampler has been started already");
    sampled = PERL_GET_THX;
    samples = mmap(NULL, MAX_SAMPLES * sizeof *samples, PROT_READ | PROT_WRITE,
                   MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (samples == MAP_FAILED || timer_create(CLOCK_THREAD_CPUTIME_ID, &event, &timer) != 0)
        croak("Cannot start the sampler: %s", strerror(errno));
    sigaction(SAMPLE_SIGNAL, &(struct sigaction){.sa_sigaction = take_sample, .sa_flags = SA_SIGINFO | SA_RESTART}, NULL);
    timer_settime(timer, 0, &(struct itimerspec){{0, PERIOD_NS}, {0, PERIOD_NS}}, NULL);
    XSRETURN_EMPTY;
}

static void push_row(pTHX_ AV *rows, SV **fields, SSize_t count)
{
    AV *row = newAV();
    for (SSize_t i = 0; i < count; i++)
        av_push(row, fields[i]);
    av_push(rows, newRV_noinc((SV *)row));
}

/* The op after `op` in a walk of the tree under `root`. */
static OP *next_in_tree(OP *op, const OP *root)
{
    if (op->op_flags & OPf_KIDS && cUNOPx(op)->op_first)
        return cUNOPx(op)->op_first;
    while (op && op != root && !OpHAS_SIBLING(op))
        op = op_parent(op);
    return op && op != root ? OpSIBLING(op) : NULL;
}

static void list_statements(pTHX_ AV *rows, OP *root, SV *name)
{
    for (OP *op = root; op; op = next_in_tree(op, root)) {
        const COP *cop = (const COP *)op;
        bool is_statement = OP_TYPE_IS_OR_WAS(op, OP_NEXTSTATE) || OP_TYPE_IS_OR_WAS(op, OP_DBSTATE);
        if (!is_statement || !CopFILE(cop))
            continue;
        SV *fields[] = {newSVpvs("statement"), newSVuv(PTR2UV(cop)), newSVuv(CopLINE(cop)),
                        newSVpv(CopFILE(cop), 0), newSVuv(PTR2UV(root)), newSVsv(name)};
        push_row(aTHX_ rows, fields, C_ARRAY_LENGTH(fields));
    }
}

/* Anonymous and lexical subs are in no stash, so this looks through the arenas. */
static void list_subs(pTHX_ AV *rows)
{
    HV *seen = (HV *)sv_2mortal((SV *)newHV());
    for (SV *arena = PL_sv_arenaroot; arena; arena = (SV *)SvANY(arena)) {
        for (SV *sv = arena + 1; sv < arena + SvREFCNT(arena); sv++) {
            CV *cv = (CV *)sv;
            if (SvTYPE(sv) != SVt_PVCV || !SvREFCNT(sv) || CvISXSUB(cv) || !CvROOT(cv) || !CvHASGV(cv))
                continue;
            OP *root = CvROOT(cv);
            if (hv_exists(seen, (const char *)&root, sizeof root))
                continue;
            (void)hv_store(seen, (const char *)&root, sizeof root, newSV(0), 0);
            SV *name = cv_name(cv, NULL, 0);
            sv_utf8_encode(name);
            list_statements(aTHX_ rows, root, name);
        }
    }
    list_statements(aTHX_ rows, PL_main_root, newSVpvs_flags("main::(file)", SVs_TEMP));
}

/* stop(): a reference to rows of two kinds. Addresses serve only to match them up.
 *     ["statement", ADDRESS, LINE, FILE, BODY, SUB]
 *     ["sample", STATEMENT, LINE, EVALUATOR, the sub whose native code ran or "", MILLISECONDS] */
XS_INTERNAL(xs_stop)
{
    dXSARGS;
    PERL_UNUSED_VAR(items);
    AV *rows = newAV();
    if (samples)
        timer_delete(timer);
    list_subs(aTHX_ rows);
    for (const Sample *sample = samples; sample < samples + sample_count; sample++) {
        const char *native = fx_jit_sub_at(sample->pc);
        SV *fields[] = {newSVpvs("sample"), newSVuv(PTR2UV(sample->statement)), newSVuv(sample->line),
                        newSVuv(PTR2UV(sample->evaluator)), newSVpv(native ? native : "", 0), newSVuv(sample->periods)};
        push_row(aTHX_ rows, fields, C_ARRAY_LENGTH(fields));
    }
    EXTEND(SP, 1);
    ST(0) = sv_2mortal(newRV_noinc((SV *)rows));
    XSRETURN(1);
}

void fx_sampler_boot(pTHX);
void fx_sampler_boot(pTHX)
{
    newXS("Faster::Sampler::start", xs_start, __FILE__);
    newXS("Faster::Sampler::stop", xs_stop, __FILE__);
}
