/* The functions of Faster::Jit. */
#include "engine.h"

#include <XSUB.h>

XS_INTERNAL(xs_enable)
{
    dXSARGS;
    if (items != 0)
        croak_xs_usage(cv, "");
    dSAVE_ERRNO;
    SV *enabled = boolSV(fx_enable(aTHX));
    RESTORE_ERRNO;
    XPUSHs(enabled);
    PUTBACK;
}

static void add_payload(pTHX_ CV *cv, AV *pairs)
{
    FxEngine *engine = fx_start_engine(aTHX);
    FxTree *tree = engine && CvSTART(cv)->op_type == OP_NEXTSTATE ? fx_tree(aTHX_ engine, CvROOT(cv), cv) : NULL;
    if (!tree || !tree->json)
        return;
    FxSite site = {.tree = tree, .kind = FX_SITE_SUB, .entry = (uint32_t)fx_tree_index(tree, tree->start)};
    char hex[2 * sizeof site.key.bytes + 1];
    fx_make_key(&site);
    fx_hex(hex, site.key.bytes, sizeof site.key.bytes);
    for (SSize_t i = 0; i < (SSize_t)av_count(pairs); i += 2)
        if (strEQ(SvPVX(AvARRAY(pairs)[i]), hex))
            return;
    fx_guess_targets(aTHX_ engine, tree, fx_pad_of(cv), 0);
    const FxText payload = fx_payload(engine, &site, true);
    av_push(pairs, newSVpv(hex, 0));
    av_push(pairs, newSVpvn(payload.bytes, payload.length));
    free(payload.bytes);
}

static void add_payload_if_typed(pTHX_ CV *cv, void *pairs)
{
    if (!CvSPECIAL(cv) && fx_has_typed_variable(aTHX_ cv))
        add_payload(aTHX_ cv, pairs);
}

/* Pairs of a key and a payload with no profile: of the subs given, or else of all that have a typed variable. */
XS_INTERNAL(xs_payloads)
{
    dXSARGS;
    AV *pairs = (AV *)sv_2mortal((SV *)newAV());
    for (I32 i = 0; i < items; i++) {
        if (!SvROK(ST(i)) || SvTYPE(SvRV(ST(i))) != SVt_PVCV)
            croak_xs_usage(cv, "[code reference, ...]");
        if (fx_has_ops((CV *)SvRV(ST(i))))
            add_payload(aTHX_ (CV *)SvRV(ST(i)), pairs);
    }
    if (!items)
        fx_each_sub(aTHX_ add_payload_if_typed, pairs);
    SP -= items;
    while (av_count(pairs))
        mXPUSHs(av_shift(pairs));
    PUTBACK;
}

XS_INTERNAL(xs_is_cached)
{
    dXSARGS;
    FxKey key;
    const char *hex = items == 1 ? SvPV_nolen(ST(0)) : "";
    if (strlen(hex) != 2 * sizeof key.bytes || hex[strspn(hex, "0123456789abcdef")])
        croak_xs_usage(cv, "key of 32 hex digits");
    for (size_t i = 0; i < sizeof key.bytes; i++)
        key.bytes[i] = (unsigned char)(XDIGIT_VALUE(hex[2 * i]) << 4 | XDIGIT_VALUE(hex[2 * i + 1]));
    ST(0) = boolSV(fx_store_find(&key));
    XSRETURN(1);
}

void fx_jit_boot(pTHX)
{
    newXS("Faster::Jit::enable", xs_enable, __FILE__);
    newXS("Faster::Jit::payloads", xs_payloads, __FILE__);
    newXS("Faster::Jit::is_cached", xs_is_cached, __FILE__);
}
