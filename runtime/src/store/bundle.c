/* The store of a program that `faster build -o` wrote: the objects that it carries, and neither cache nor daemon. */
#include "internal.h"

#include <XSUB.h>
#include <dlfcn.h>

/* Set while the program's first BEGIN block runs, before it can have threads. */
bool fx_store_bundled;
static void **libraries;
static size_t library_count;

const void *fx_store_find_bundled(const FxKey *key)
{
    int saved_errno = errno;
    char symbol[48] = "fx_unit_";
    const void *unit = NULL;
    fx_store_key_hex(key, symbol + strlen(symbol));
    for (size_t i = 0; i < library_count && !unit; i++)
        unit = dlsym(libraries[i], symbol);
    dlerror(); /* The message is not for whoever asks next. */
    errno = saved_errno;
    return unit;
}

static bool cpu_runs(const char *baseline)
{
    for (const char *const *known = fx_store_cpu_baselines(); *known; known++)
        if (strEQ(*known, baseline))
            return true;
    return false;
}

/* adopt(CPU, PATH...): whether this CPU runs the objects. */
XS_INTERNAL(xs_adopt)
{
    dXSARGS;
    if (items < 1 || fx_store_bundled)
        croak_xs_usage(cv, "cpu, path..., once");
    fx_store_bundled = true;
    if (!cpu_runs(SvPV_nolen(ST(0)))) {
        fx_log(1, "off: this program was built for the CPU %s", SvPV_nolen(ST(0)));
        XSRETURN_NO;
    }
    libraries = calloc(items, sizeof *libraries);
    for (I32 i = 1; libraries && i < items; i++) {
        if ((libraries[library_count] = dlopen(SvPV_nolen(ST(i)), RTLD_NOW | RTLD_LOCAL)))
            library_count++;
        else
            fx_log(1, "cannot load part of this program's native code: %s", dlerror());
    }
    XSRETURN_YES;
}

/* baselines(): the baseline CPUs whose code runs here, best first. */
XS_INTERNAL(xs_baselines)
{
    dXSARGS;
    SP -= items;
    for (const char *const *known = fx_store_cpu_baselines(); *known; known++)
        mXPUSHs(newSVpv(*known, 0));
    PUTBACK;
}

void fx_bundle_boot(pTHX);
void fx_bundle_boot(pTHX)
{
    newXS("Faster::Store::adopt", xs_adopt, __FILE__);
    newXS("Faster::Store::baselines", xs_baselines, __FILE__);
}
