/* Makes types and their functions exist at the moment a program names them. There is no end to either, since
 * containers nest to any depth, and a program that names few pays for few. The hooks only look: perl does the parsing. */
#include "type.h"

typedef struct {
    const char *start;
    STRLEN length;
} Word;

#define IS(word, literal) memEQs((word).start, (word).length, literal)

static MGVTBL supplied_mark;

void fx_types_mark_supplied(pTHX_ CV *cv) {
    if (!SvMAGICAL(cv) || !mg_findext((SV *)cv, PERL_MAGIC_ext, &supplied_mark))
        sv_magicext((SV *)cv, NULL, PERL_MAGIC_ext, &supplied_mark, NULL, 0);
}

void fx_types_call(pTHX_ const char *function, SV *first, SV *second) {
    dSP;
    dSAVE_ERRNO;
    ENTER;
    SAVETMPS;
    save_scalar(PL_errgv); /* it holds the syntax errors found so far */
    PUSHSTACKi(PERLSI_REQUIRE);
    PUSHMARK(SP);
    mXPUSHs(first);
    mXPUSHs(second);
    PUTBACK;
    call_sv(sv_2mortal(newSVpvf("Faster::Types::%s", function)), G_VOID | G_DISCARD);
    POPSTACK;
    FREETMPS;
    LEAVE;
    RESTORE_ERRNO;
}

static const char *skip_space(pTHX_ const char *at) {
    while (at < PL_parser->bufend && isSPACE(*at)) at++;
    return at;
}

static Word word_at(pTHX_ const char *at) {
    const char *end = at = skip_space(aTHX_ at);
    while (end < PL_parser->bufend) {
        if (end[0] == ':' && end[1] == ':') end += 2;
        else if (isWORDCHAR(*end) || !isASCII(*end)) end++;
        else break;
    }
    return (Word){at, end - at};
}

static U32 source_utf8(pTHX) { return lex_bufutf8() ? SVf_UTF8 : 0; }

static SV *word_sv(pTHX_ Word word) { return newSVpvn_flags(word.start, word.length, source_utf8(aTHX)); }

static SV *current_package(pTHX) { return newSVhek(HvNAME_HEK(PL_curstash)); }

/* `my TYPE $x` compiles only if there is a package TYPE. */
static void declare_type(pTHX_ Word name) {
    const U32 utf8 = source_utf8(aTHX);
    if (gv_stashpvn(name.start, name.length, utf8)) return;
    const FxType *element = fx_type_innermost(fx_type_named(name.start, name.length, false, '$'));
    if (element->builtin || gv_stashpvn(element->class_name, element->class_length, utf8))
        gv_stashpvn(name.start, name.length, utf8 | GV_ADD);
}

static int properties_assigned(pTHX_ SV *properties, MAGIC *magic) {
    if (SvROK(properties)) fx_types_call(aTHX_ "properties_assigned", newSVsv(magic->mg_obj), newSV(0));
    return 0;
}

static MGVTBL properties_watch = {.svt_set = properties_assigned};

/* A class gets its accessors when its `our $properties` is assigned. */
static void watch_properties(pTHX) {
    SV *package = sv_2mortal(current_package(aTHX));
    SV *name = sv_2mortal(newSVpvf("%" SVf "::properties", SVfARG(package)));
    SV *properties = GvSVn(gv_fetchsv(name, GV_ADDMULTI, SVt_PV));
    if (!SvMAGICAL(properties) || !mg_findext(properties, PERL_MAGIC_ext, &properties_watch))
        sv_magicext(properties, package, PERL_MAGIC_ext, &properties_watch, NULL, 0);
}

/* $Faster::Types::DECLARED{"Package::name"} is the type in `my TYPE $TYPED_name`. */
static void record_property(pTHX_ Word type, Word name) {
    SV *key = sv_2mortal(current_package(aTHX));
    sv_catpvf(key, "::%" SVf, SVfARG(sv_2mortal(word_sv(aTHX_ name))));
    (void)hv_store_ent(get_hv("Faster::Types::DECLARED", GV_ADDMULTI), key, word_sv(aTHX_ type), 0);
}

static void on_declaration(pTHX_ bool our) {
    Word type = word_at(aTHX_ PL_parser->bufptr);
    if (IS(type, "sub")) return;
    if (type.length) declare_type(aTHX_ type);
    const char *sigil = skip_space(aTHX_ type.start + type.length);
    if (*sigil != '$') return;
    Word name = word_at(aTHX_ sigil + 1);
    const STRLEN prefix = strlen("TYPED_");
    if (type.length && name.length > prefix && memEQ(name.start, "TYPED_", prefix))
        record_property(aTHX_ type, (Word){name.start + prefix, name.length - prefix});
    else if (our && IS(name, "properties") && (type.length || fx_types_dialect(aTHX_ &PL_compiling)))
        watch_properties(aTHX);
}

static void on_sub(pTHX) {
    Word name = word_at(aTHX_ PL_parser->bufptr);
    SV **entry = name.length ? hv_fetch(PL_curstash, name.start, name.length, 0) : NULL;
    CV *cv = entry && isGV_with_GP(*entry) ? GvCV(*entry) : NULL;
    if (!cv || !SvMAGICAL(cv) || !mg_findext((SV *)cv, PERL_MAGIC_ext, &supplied_mark)) return;
    GvCV_set(*entry, NULL);
    GvCVGEN(*entry) = 0;
    GvIMPORTED_CV_off(*entry);
    mro_method_changed_in(PL_curstash);
    SvREFCNT_dec(cv);
}

static void on_package(pTHX) {
    const char dialect = fx_types_dialect(aTHX_ &PL_compiling);
    Word name = word_at(aTHX_ PL_parser->bufptr);
    if (dialect && name.length) fx_types_call(aTHX_ "furnish", word_sv(aTHX_ name), newSVpvn(&dialect, 1));
}

static Perl_keyword_plugin_t next_keyword;

/* The hooks are the process's; an interpreter that has not loaded the types must not notice them. */
static bool in_use(pTHX) { return hv_existss(PL_modglobal, FX_HINT); }

static int on_keyword(pTHX_ char *keyword, STRLEN length, OP **op) {
    Word word = {keyword, length};
    if (IS(word, "my") || IS(word, "our") || IS(word, "state")) {
        if (in_use(aTHX)) on_declaration(aTHX_ IS(word, "our"));
    } else if (IS(word, "sub")) {
        on_sub(aTHX);
    } else if (IS(word, "package")) {
        on_package(aTHX);
    }
    return next_keyword(aTHX_ keyword, length, op);
}

static const char *after_prefix(const char *text, const char *prefix) {
    return strnEQ(text, prefix, strlen(prefix)) ? text + strlen(prefix) : text;
}

/* A quick first sieve; Faster::Types::Functions decides. Code that is not typed can reach only the unmistakable
 * names, and only by way of main::. */
static bool may_be_supplied(pTHX_ SV *name) {
    static const char *const PARTS[] = {"_to_", "_CHECK", "__MODE_ID"};
    static const char *const WORDS[] = {"to_integer", "to_number", "to_string", "type",    "types",
                                        "class",      "name",      "carp",      "croak",   "confess",
                                        "Dumper",     "floor",     "ceil",      "scope_type_name_value"};
    const char *text = SvPVX(name);
    const char *bare = after_prefix(after_prefix(after_prefix(text, "::"), "main::"), "Perl::Types::");
    if (strchr(bare, ':')) return strstr(bare, "arrayref::new");
    for (size_t i = 0; i < C_ARRAY_LENGTH(PARTS); i++)
        if (strstr(bare, PARTS[i])) return bare != text || fx_types_dialect(aTHX_ &PL_compiling);
    for (size_t i = 0; i < C_ARRAY_LENGTH(WORDS); i++)
        if (strEQ(bare, WORDS[i])) return fx_types_dialect(aTHX_ &PL_compiling);
    return false;
}

/* `type->new` names a class, and must not become a call of type(). */
static bool is_invocant(pTHX_ SV *name) {
    Word word = word_at(aTHX_ PL_parser->bufptr);
    const char *after = skip_space(aTHX_ word.length == SvCUR(name) ? word.start + word.length : word.start);
    return after[0] == '-' && after[1] == '>';
}

static Perl_check_t next_rv2cv;

static OP *ck_rv2cv(pTHX_ OP *op) {
    const OP *kid = op->op_flags & OPf_KIDS ? cUNOPx(op)->op_first : NULL;
    SV *name = kid && kid->op_type == OP_CONST ? cSVOPx_sv(kid) : NULL;
    if (name && SvPOK(name) && IN_PERL_COMPILETIME && PL_parser && PL_parser->bufptr && may_be_supplied(aTHX_ name) &&
        in_use(aTHX) && !is_invocant(aTHX_ name)) {
        GV *gv = gv_fetchsv(name, GV_NOADD_NOINIT, SVt_PVCV);
        if (!gv || (isGV(gv) && !GvCVu(gv))) fx_types_call(aTHX_ "supply", newSVsv(name), current_package(aTHX));
    }
    return next_rv2cv(aTHX_ op);
}

void fx_types_hook_parser(pTHX) {
    (void)hv_stores(PL_modglobal, FX_HINT, newSViv(1));
    wrap_keyword_plugin(on_keyword, &next_keyword);
    wrap_op_checker(OP_RV2CV, ck_rv2cv, &next_rv2cv);
}
