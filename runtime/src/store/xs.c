/* The store as Perl functions, for the command line's probes and for tests. Keys are 32 hex digits. */
#include "internal.h"

#include <XSUB.h>
#include <pthread.h>

static FxKey key_argument(pTHX_ SV *argument)
{
    FxKey key;
    STRLEN length;
    const char *hex = SvPV(argument, length);
    if (length != 2 * sizeof key.bytes || strspn(hex, "0123456789abcdef") != length)
        croak("A key is 32 lower-case hex digits");
    for (size_t i = 0; i < sizeof key.bytes; i++)
        key.bytes[i] = (unsigned char)(XDIGIT_VALUE(hex[2 * i]) << 4 | XDIGIT_VALUE(hex[2 * i + 1]));
    return key;
}

static int free_build(pTHX_ SV *holder, MAGIC *magic)
{
    PERL_UNUSED_CONTEXT;
    PERL_UNUSED_ARG(holder);
    fx_store_release((FxBuild *)magic->mg_ptr);
    return 0;
}

/* A build stays with the thread that asked for it. */
static int disown_build(pTHX_ MAGIC *magic, CLONE_PARAMS *parameters)
{
    PERL_UNUSED_CONTEXT;
    PERL_UNUSED_ARG(parameters);
    magic->mg_ptr = NULL;
    return 0;
}

static const MGVTBL build_magic = {.svt_free = free_build, .svt_dup = disown_build};

/* toolchain(): JSON that says how units are built for this process. */
XS_INTERNAL(xs_toolchain)
{
    dXSARGS;
    FxStoreText text = {0};
    if (items != 0)
        croak_xs_usage(cv, "");
    fx_store_lock();
    fx_store_append_toolchain(&text, fx_store_toolchain());
    fx_store_unlock();
    EXTEND(SP, 1);
    ST(0) = text.failed ? &PL_sv_undef : sv_2mortal(newSVpvn(text.bytes, text.length));
    free(text.bytes);
    XSRETURN(1);
}

/* find(KEY): the unit's address, or undef. */
XS_INTERNAL(xs_find)
{
    dXSARGS;
    if (items != 1)
        croak_xs_usage(cv, "key");
    FxKey key = key_argument(aTHX_ ST(0));
    const void *unit = fx_store_find(&key);
    ST(0) = unit ? sv_2mortal(newSVuv(PTR2UV(unit))) : &PL_sv_undef;
    XSRETURN(1);
}

/* request(KEY, NAME, PAYLOAD): a build, for poll. */
XS_INTERNAL(xs_request)
{
    dXSARGS;
    STRLEN length;
    if (items != 3)
        croak_xs_usage(cv, "key, name, payload");
    FxKey key = key_argument(aTHX_ ST(0));
    const char *name = SvPV_nolen(ST(1)), *payload = SvPVbyte(ST(2), length);
    SV *holder = newSV(0);
    FxBuild *build = fx_store_request(&key, name, payload, length);
    sv_magicext(holder, NULL, PERL_MAGIC_ext, &build_magic, (const char *)build, 0)->mg_flags |= MGf_DUP;
    ST(0) = sv_2mortal(newRV_noinc(holder));
    XSRETURN(1);
}

/* poll(BUILD, WAIT): "pending", "compiled", "shared" or "failed: REASON". */
XS_INTERNAL(xs_poll)
{
    static const char *const states[] = {[FX_BUILD_PENDING] = "pending",
                                         [FX_BUILD_COMPILED] = "compiled",
                                         [FX_BUILD_SHARED] = "shared",
                                         [FX_BUILD_FAILED] = "failed: "};
    dXSARGS;
    const char *reason;
    bool magical = items == 2 && SvROK(ST(0)) && SvTYPE(SvRV(ST(0))) >= SVt_PVMG;
    MAGIC *magic = magical ? mg_findext(SvRV(ST(0)), PERL_MAGIC_ext, &build_magic) : NULL;
    if (!magic || !magic->mg_ptr)
        croak_xs_usage(cv, "build, wait");
    FxBuildState state = fx_store_poll((FxBuild *)magic->mg_ptr, SvTRUE(ST(1)), &reason);
    ST(0) = sv_2mortal(newSVpvf("%s%s", states[state], state == FX_BUILD_FAILED ? reason : ""));
    XSRETURN(1);
}

static void after_fork_in_child(void)
{
    fx_store_forget_counts();
    fx_store_unlock();
}

static void boot_process(void)
{
    fx_store_capture_settings();
    pthread_atfork(fx_store_lock, fx_store_unlock, after_fork_in_child);
    if (fx_config.verbose >= 3)
        fx_store_place();
}

void fx_store_boot(pTHX);
void fx_store_boot(pTHX)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, boot_process);
    newXS("Faster::Store::toolchain", xs_toolchain, __FILE__);
    newXS("Faster::Store::find", xs_find, __FILE__);
    newXS("Faster::Store::request", xs_request, __FILE__);
    newXS("Faster::Store::poll", xs_poll, __FILE__);
}
