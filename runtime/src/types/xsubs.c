/* The XSUBs of Faster::Types. */
#include "type.h"

#include <XSUB.h>

static const FxType *type_argument(pTHX_ SV *name, bool outer_first) {
    STRLEN length;
    const char *text = SvPV(name, length);
    return fx_type_named(text, length, outer_first, '$');
}

/* activate() */
XS_INTERNAL(xs_activate) {
    dXSARGS;
    PERL_UNUSED_VAR(items);
    fx_types_hook_parser(aTHX);
    fx_types_hook_subs(aTHX);
    XSRETURN_EMPTY;
}

/* describe($name, $outer_first): its shape, its innermost element's name, whether that is built in, whether by value */
XS_INTERNAL(xs_describe) {
    dXSARGS;
    if (items < 1) croak_xs_usage(cv, "name, outer_first = 0");
    const FxType *type = type_argument(aTHX_ ST(0), items > 1 && SvTRUE(ST(1)));
    SP -= items;
    mXPUSHs(newSVpv(type->shape, 0));
    mXPUSHs(newSVpv(fx_type_innermost(type)->name, 0));
    XPUSHs(boolSV(type->builtin));
    XPUSHs(boolSV(type->by_value));
    PUTBACK;
}

static bool is_ours(pTHX_ const COP *cop) {
    const char *package = CopSTASHPV(cop);
    return package && strnEQ(package, "Faster::", strlen("Faster::"));
}

/* TYPE_CHECK($value) and TYPE_CHECKTRACE($value, $variable, $sub) */
XS_INTERNAL(xs_check) {
    dXSARGS;
    const FxType *type = XSANY.any_ptr;
    SV *value = !items ? &PL_sv_undef : SvGMAGICAL(ST(0)) ? sv_mortalcopy(ST(0)) : ST(0);
    if (fx_type_accepts(aTHX_ type, value)) XSRETURN_EMPTY;
    FxSite site = {items > 2 ? ST(1) : NULL, items > 2 ? ST(2) : NULL, PL_curcop};
    /* A check inside one of our own functions is reported where the program called that function. */
    for (I32 level = 0; is_ours(aTHX_ site.cop); level++) {
        const PERL_CONTEXT *frame = caller_cx(level, NULL);
        if (!frame) break;
        site.cop = frame->blk_oldcop;
    }
    croak_sv(fx_type_mismatch(aTHX_ type, value, &site));
}

/* checker($name) */
XS_INTERNAL(xs_checker) {
    dXSARGS;
    if (items != 1) croak_xs_usage(cv, "name");
    CV *checker = newXS(NULL, xs_check, __FILE__);
    CvXSUBANY(checker).any_ptr = (void *)type_argument(aTHX_ ST(0), false);
    ST(0) = sv_2mortal(newRV_noinc((SV *)checker));
    XSRETURN(1);
}

/* mark_supplied(\&sub) */
XS_INTERNAL(xs_mark_supplied) {
    dXSARGS;
    if (items != 1 || !SvROK(ST(0)) || SvTYPE(SvRV(ST(0))) != SVt_PVCV) croak_xs_usage(cv, "code");
    fx_types_mark_supplied(aTHX_ (CV *)SvRV(ST(0)));
    XSRETURN_EMPTY;
}

static bool read_whole(pTHX_ PerlIO *source, SV *text) {
    Stat_t status;
    int descriptor = PerlIO_fileno(source);
    if (descriptor >= 0 && (fstat(descriptor, &status) || !S_ISREG(status.st_mode))) return false;
    Off_t position = PerlIO_tell(source);
    if (position < 0 || PerlIO_seek(source, 0, SEEK_SET)) return false;
    char block[8192];
    for (SSize_t got; (got = PerlIO_read(source, block, sizeof block)) > 0;) sv_catpvn(text, block, got);
    PerlIO_clearerr(source);
    PerlIO_seek(source, position, SEEK_SET);
    return true;
}

static bool read_command_line(pTHX_ SV *text) {
    for (int i = 1; i + 1 < PL_origargc; i++) {
        const char *argument = PL_origargv[i];
        if (!argument || argument[0] != '-' || !PL_origargv[i + 1]) continue;
        const char *last = argument + 1 + strspn(argument + 1, "acflnpstTwWX");
        if (strEQ(last, "e") || strEQ(last, "E")) sv_catpvf(text, "%s\n", PL_origargv[++i]);
    }
    return SvCUR(text);
}

/* source(): the text being compiled, and the number of its first line. Comments above `use` count, so the lexer's
 * buffer is enough only for a string eval, where it holds everything. */
XS_INTERNAL(xs_source) {
    dXSARGS;
    dSAVE_ERRNO;
    SP -= items;
    SV *text = newSVpvs_flags("", SVs_TEMP);
    IV line = 1;
    if (PL_parser && PL_parser->linestr && !(PL_parser->rsfp && read_whole(aTHX_ PL_parser->rsfp, text)) &&
        !(PL_parser->filtered && strEQ(CopFILE(&PL_compiling), "-e") && read_command_line(aTHX_ text))) {
        sv_setpvn(text, SvPVX(PL_parser->linestr), SvCUR(PL_parser->linestr));
        line = CopLINE(&PL_compiling);
        for (const char *at = SvPVX(PL_parser->linestr); at < PL_parser->bufptr; at++) line -= *at == '\n';
    }
    XPUSHs(text);
    mXPUSHi(line);
    PUTBACK;
    RESTORE_ERRNO;
}

/* flags($value): 1 for an integer, 2 for a float, 4 for a string, added up */
XS_INTERNAL(xs_flags) {
    dXSARGS;
    if (items != 1) croak_xs_usage(cv, "value");
    SvGETMAGIC(ST(0));
    XSRETURN_IV((SvIOK(ST(0)) ? 1 : 0) | (SvNOK(ST(0)) ? 2 : 0) | (SvPOK(ST(0)) ? 4 : 0));
}

static const PADNAME *name_in_pad(pTHX_ CV *cv, I32 depth, const SV *variable) {
    if (!cv || CvISXSUB(cv) || !CvPADLIST(cv) || depth > PadlistMAX(CvPADLIST(cv))) return NULL;
    const PADNAMELIST *names = PadlistNAMES(CvPADLIST(cv));
    PAD *pad = PadlistARRAY(CvPADLIST(cv))[depth];
    for (SSize_t slot = 1; slot <= PadnamelistMAX(names) && slot <= PadMAX(pad); slot++) {
        const PADNAME *name = PadnamelistARRAY(names)[slot];
        if (!name || !PadnamePV(name) || *PadnamePV(name) != '$') continue;
        if (PadARRAY(pad)[slot] == variable) return name;
        SV **glob = PadnameIsOUR(name) ? hv_fetch(PadnameOURSTASH(name), PadnamePV(name) + 1, 1 - PadnameLEN(name), 0) : NULL;
        if (glob && isGV_with_GP(*glob) && GvSV(*glob) == variable) return name;
    }
    return NULL;
}

/* declaration($variable): "my" or "our", and the name by which a caller knows it; or nothing */
XS_INTERNAL(xs_declaration) {
    dXSARGS;
    if (items != 1) croak_xs_usage(cv, "variable");
    const PADNAME *name = NULL;
    for (I32 i = cxstack_ix; i >= 0 && !name; i--) {
        const PERL_CONTEXT *frame = &cxstack[i];
        if (CxTYPE(frame) == CXt_SUB) name = name_in_pad(aTHX_ frame->blk_sub.cv, frame->blk_sub.olddepth + 1, ST(0));
        else if (CxTYPE(frame) == CXt_EVAL) name = name_in_pad(aTHX_ frame->blk_eval.cv, 1, ST(0));
    }
    if (!name && !(name = name_in_pad(aTHX_ PL_main_cv, 1, ST(0)))) XSRETURN_EMPTY;
    SP -= items;
    mXPUSHs(newSVpv(PadnameIsOUR(name) ? "our" : "my", 0));
    XPUSHs(newSVpvn_flags(PadnamePV(name), PadnameLEN(name), SVs_TEMP | SVf_UTF8));
    PUTBACK;
}

static void leave_ops(pTHX_ OP *start) {
    PERL_UNUSED_CONTEXT;
    PERL_UNUSED_ARG(start);
}

/* keep_ops(): turns the peephole optimiser off, so that `faster check` sees subscripts as they were written */
XS_INTERNAL(xs_keep_ops) {
    dXSARGS;
    PERL_UNUSED_VAR(items);
    PL_peepp = leave_ops;
    XSRETURN_EMPTY;
}

void fx_types_boot(pTHX) {
    newXS("Faster::Types::keep_ops", xs_keep_ops, __FILE__);
    newXS("Faster::Types::activate", xs_activate, __FILE__);
    newXS("Faster::Types::describe", xs_describe, __FILE__);
    newXS("Faster::Types::checker", xs_checker, __FILE__);
    newXS("Faster::Types::mark_supplied", xs_mark_supplied, __FILE__);
    newXS("Faster::Types::source", xs_source, __FILE__);
    newXS("Faster::Types::declaration", xs_declaration, __FILE__);
    newXS("Faster::Types::flags", xs_flags, __FILE__);
}
