/* Turns watch mode on and off in an interpreter. */
#include "internal.h"

#include "config.h"
#include "jit.h"

#include <XSUB.h>

static void (*next_on_native)(pTHX_ const char *sub_name, bool built);

static void on_native(pTHX_ const char *sub_name, bool built)
{
    FxWatch *watch = fx_watch(aTHX);
    if (watch) {
        dSAVE_ERRNO;
        FxMessage *message = fx_message_new("native");
        fx_message_add_text(message, sub_name);
        fx_message_add_number(message, built);
        fx_link_send(watch->link, message);
        RESTORE_ERRNO;
    }
    if (next_on_native)
        next_on_native(aTHX_ sub_name, built);
}

static void stop(pTHX_ void *unused)
{
    PERL_UNUSED_ARG(unused);
    FxWatch *watch = fx_watch(aTHX);
    if (!watch)
        return;
    fx_link_close(watch->link);
    watch->link = NULL;
}

static void start(pTHX)
{
    if (hv_existss(PL_modglobal, "Faster::Watch"))
        return;
    if (TAINTING_get || PL_perldb) {
        fx_log(1, "edits are not watched under %s", TAINTING_get ? "taint mode" : "the debugger");
        return;
    }
    dSAVE_ERRNO;
    FxWatch *watch = fx_watch_create(aTHX);
    if ((watch->link = fx_link_open(aTHX_ NULL))) {
        call_atexit(stop, NULL);
        fx_moment_start(aTHX_ watch);
        fx_waits_start();
        fx_record_start(aTHX_ watch);
        if (fx_jit_on_native != on_native) {
            next_on_native = fx_jit_on_native;
            fx_jit_on_native = on_native;
        }
    }
    RESTORE_ERRNO;
}

XS_INTERNAL(xs_enable)
{
    dXSARGS;
    PERL_UNUSED_VAR(items);
    start(aTHX);
    ST(0) = boolSV(fx_watch(aTHX));
    XSRETURN(1);
}

/* A new ithread has its own copy of every sub, so it takes each edit itself. */
XS_INTERNAL(xs_clone)
{
    dXSARGS;
    PERL_UNUSED_VAR(items);
    FxWatch *watch = fx_watch(aTHX);
    if (watch) {
        watch->link = fx_link_open(aTHX_ watch->link);
        watch->loads = NULL;
        watch->on_edit = NULL;
        watch->busy = false;
    }
    XSRETURN_EMPTY;
}

void fx_watch_on_edit(pTHX_ FxEditCallback callback, void *data)
{
    FxWatch *watch = fx_watch(aTHX);
    if (watch) {
        watch->on_edit = callback;
        watch->on_edit_data = data;
    }
}

void fx_watch_boot(pTHX)
{
    newXS("Faster::Watch::enable", xs_enable, __FILE__);
    newXS("Faster::Watch::CLONE", xs_clone, __FILE__);
    if (fx_config.watch)
        start(aTHX);
}
