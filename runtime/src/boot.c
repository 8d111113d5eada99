/* The runtime's entry point: Faster::Runtime calls it once in each interpreter that is not a clone. */
#include "config.h"

#include <XSUB.h>
#include <pthread.h>

/* One line for each part, in order. A part defines its XSUBs and hooks; none turns the JIT on. */
#define FX_PARTS(PART) \
    PART(fx_store_boot) \
    PART(fx_bundle_boot) \
    PART(fx_types_boot) \
    PART(fx_jit_boot) \
    PART(fx_ahead_boot) \
    PART(fx_watch_boot) \
    PART(fx_awk_boot) \
    PART(fx_sampler_boot) \
    /* end of the list */

#define DECLARE(boot) void boot(pTHX) __attribute__((weak));
FX_PARTS(DECLARE)

/* On any other perl, the loader has the JIT pass a self-test first. */
#if PERL_VERSION == 36 && defined(USE_ITHREADS) && defined(__x86_64__) && IVSIZE == 8 && NVSIZE == 8
#define TESTED_PERL true
#else
#define TESTED_PERL false
#endif

static void read_process_settings(const char *root, const char *build, const char *abi)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&lock);
    if (!fx_install.root) {
        fx_install = (FxInstall){strdup(root), strdup(build), strdup(abi)};
        fx_config_read();
    }
    pthread_mutex_unlock(&lock);
}

FX_EXPORT XS_EXTERNAL(boot_Faster__Runtime);
XS_EXTERNAL(boot_Faster__Runtime)
{
    dXSARGS;
    if (items != 3)
        croak_xs_usage(cv, "root, build, abi");
    read_process_settings(SvPV_nolen(ST(0)), SvPV_nolen(ST(1)), SvPV_nolen(ST(2)));
    sv_setiv(get_sv("Faster::Runtime::TESTED", GV_ADD), TESTED_PERL);
#define BOOT(boot) if (boot) boot(aTHX);
    FX_PARTS(BOOT)
    XSRETURN_YES;
}
