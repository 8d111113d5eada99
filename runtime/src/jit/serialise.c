/* Describes a tree as jit/request/decode.ts reads it, and hashes it.
 *
 * The description has no lines, files or addresses, and nothing that changes as the code runs. Names and the contents
 * of strings are hashed but not sent: code reaches them through links, and subs that differ in them get own profiles. */
#include "engine.h"

#include "unit.h"

enum { HINT_IS_BYTES = 1, HINT_IS_LOCALE = 2, HINT_IS_OFF = 4, HINT_IS_REASSOCIATE = 8 };
enum { OWNER_PERL, OWNER_TYPES, OWNER_FOREIGN };
enum { NO_OP = -1, OUTSIDE = -2 };

typedef struct {
    FxTree *tree;
    SV **pad;
    const PADNAMELIST *names;
    bool *used; /* by pad slot */
    FxMap indices;
    FxText json, unsent;
} Writer;

bool fx_is_switched_off(pTHX_ const COP *cop) { return CopHINTHASH_get(cop) && cop_hints_exists_pvs(cop, "Faster/off", 0); }

static int32_t index_of(const Writer *writer, const OP *op)
{
    const FxNode *node = op ? fx_map_get(&writer->indices, op) : NULL;
    return node ? (int32_t)(node - writer->tree->nodes) : op ? OUTSIDE : NO_OP;
}

static void number(Writer *writer, int64_t value) { fx_json_number(&writer->json, value); }

static void word(Writer *writer, const char *text)
{
    fx_json_open(&writer->json, "\"");
    fx_text_add(&writer->json, text);
    fx_text_bytes(&writer->json, "\"", 1);
}

static void use_slots(Writer *writer, PADOFFSET first, size_t count)
{
    for (PADOFFSET slot = first; count-- && slot > 0 && slot <= PadnamelistMAX(writer->names); slot++)
        writer->used[slot] = true;
}

static void hash_bytes(Writer *writer, const char *bytes, size_t length)
{
    fx_text_bytes(&writer->unsent, &length, sizeof length);
    fx_text_bytes(&writer->unsent, bytes, length);
}

static void hash_name(Writer *writer, const HEK *name) { hash_bytes(writer, name ? HEK_KEY(name) : "", name ? HEK_LEN(name) : 0); }

static void hash_string(Writer *writer, SV *sv)
{
    if (SvPOK(sv))
        hash_bytes(writer, SvPVX_const(sv), SvCUR(sv));
}

/* The compiler never sees a string, but it can tell equal ones by this word. */
static void write_digest(Writer *writer, const char *prefix, SV *sv)
{
    unsigned char digest[16];
    char text[48];
    fx_digest(SvPVX_const(sv), SvCUR(sv), digest);
    fx_hex(stpcpy(stpcpy(text, prefix), SvUTF8(sv) ? "u" : ""), digest, sizeof digest);
    word(writer, text);
}

/* A stash may hold a plain reference to a sub until something needs the glob. Both give the same name. */
static void hash_glob(Writer *writer, SV *sv)
{
    CV *cv = SvROK(sv) && SvTYPE(SvRV(sv)) == SVt_PVCV && CvNAMED((CV *)SvRV(sv)) ? (CV *)SvRV(sv) : NULL;
    HV *stash = isGV_with_GP(sv) ? GvSTASH(sv) : cv ? CvSTASH(cv) : NULL;
    hash_name(writer, stash ? HvNAME_HEK(stash) : NULL);
    hash_name(writer, isGV_with_GP(sv) ? GvNAME_HEK(sv) : cv ? CvNAME_HEK(cv) : NULL);
}

static void write_statement(pTHX_ Writer *writer, COP *cop)
{
    const bool reassociate = CopHINTHASH_get(cop) && cop_hints_exists_pvs(cop, "Faster/reassociate", 0);
    STRLEN length = 0;
    const char *label = CopLABEL_len(cop, &length);
    number(writer, (CopHINTS_get(cop) & HINT_BYTES ? HINT_IS_BYTES : 0) |
                       (CopHINTS_get(cop) & (HINT_LOCALE | HINT_LOCALE_PARTIAL) ? HINT_IS_LOCALE : 0) |
                       (fx_is_switched_off(aTHX_ cop) ? HINT_IS_OFF : 0) | (reassociate ? HINT_IS_REASSOCIATE : 0));
    fx_json_hex(&writer->json, label, label ? length : 0);
    if (!writer->unsent.length)
        hash_name(writer, CopSTASH(cop) ? HvNAME_HEK(CopSTASH(cop)) : NULL);
}

/* Such an op marks a whole float as an integer when it first reads it. */
static bool feeds_arithmetic(const FxTree *tree, const FxNode *node)
{
    do
        node = node->parent < 0 ? NULL : &tree->nodes[node->parent];
    while (node && node->type == OP_NULL);
    const unsigned type = node ? node->type : OP_NULL;
    return (type >= OP_POW && type <= OP_I_SUBTRACT && type != OP_REPEAT) || (type >= OP_LT && type <= OP_I_NCMP);
}

/* A range of constants, or a list constant. Perl copies their items before anything can alias them. */
static void write_constant_list(Writer *writer, AV *list)
{
    SV **const items = AvARRAY(list);
    bool copied = !SvMAGICAL(list), counts = AvFILLp(list) >= 0;
    for (SSize_t n = 0; copied && n <= AvFILLp(list); n++) {
        SV *const item = items[n];
        copied = item && SvPADTMP(item) && !SvMAGICAL(item);
        counts &= copied && SvIOK_notUV(item) && !SvPOK(item) && SvIVX(item) == (I32)SvIVX(item) && SvIVX(item) == SvIVX(items[0]) + n;
    }
    word(writer, !copied ? "other" : counts ? "range" : "list");
    if (copied && counts) {
        number(writer, SvIVX(items[0]));
        number(writer, SvIVX(items[AvFILLp(list)]));
    }
}

static void write_constant(pTHX_ Writer *writer, const FxNode *node)
{
    SV *sv = fx_op_sv(node->op, writer->pad, 0);
    char text[32];
    if (sv == &PL_sv_yes || sv == &PL_sv_no) {
        word(writer, sv == &PL_sv_yes ? "yes" : "no");
    } else if (sv && SvTYPE(sv) == SVt_PVAV) {
        write_constant_list(writer, (AV *)sv);
    } else if (!sv || SvTYPE(sv) > SVt_PVMG || SvGMAGICAL(sv) || SvROK(sv) || SvVOK(sv) || SvIsBOOL(sv) ||
               !(SvREADONLY(sv) || SvPADTMP(sv) || SvIsCOW(sv))) {
        word(writer, "other");
    } else if (SvPOK(sv)) {
        word(writer, "str");
        number(writer, SvCUR(sv) < 2 ? (int64_t)SvCUR(sv) : 2);
        number(writer, SvUTF8(sv) != 0);
        number(writer, SvCUR(sv) ? (U8)SvPVX_const(sv)[0] : 0);
        write_digest(writer, "", sv);
    } else if (SvIOK(sv) && !(SvNOK(sv) && SvNVX(sv) == 0 && signbit(SvNVX(sv)))) {
        const bool is_unsigned = SvIsUV(sv) && SvUVX(sv) > (UV)IV_MAX;
        word(writer, is_unsigned ? "uint" : "int");
        snprintf(text, sizeof text, is_unsigned ? "%" UVuf : "%" IVdf, SvUVX(sv));
        word(writer, text);
    } else if (SvNOK(sv)) {
        const double value = SvNVX(sv);
        const bool whole = fabs(value) < 1e15 && value == floor(value) && !(value == 0 && signbit(value));
        uint64_t bits;
        memcpy(&bits, &value, sizeof bits);
        const bool integer = whole && feeds_arithmetic(writer->tree, node);
        word(writer, integer ? "int" : "num");
        snprintf(text, sizeof text, integer ? "%" PRId64 : "%016" PRIx64, integer ? (uint64_t)(int64_t)value : bits);
        word(writer, text);
    } else {
        word(writer, SvOK(sv) ? "other" : "undef");
    }
}

/* Under any name, such as English's *ARG. */
static bool is_default(pTHX_ SV *glob) { return isGV_with_GP(glob) && GvGP(glob) == GvGP(PL_defgv); }

static void write_glob(pTHX_ Writer *writer, SV *sv)
{
    const bool in_main = isGV_with_GP(sv) && GvSTASH(sv) == PL_defstash;
    const char *name = in_main ? GvNAME(sv) : "";
    const bool capture = inRANGE(name[0], '1', '9') && (GvNAMELEN(sv) == 1 || (GvNAMELEN(sv) == 2 && isDIGIT(name[1])));
    word(writer, is_default(aTHX_ sv) ? "default" : capture ? "capture" : "");
    if (capture)
        number(writer, atoi(name));
    hash_glob(writer, sv);
}

static void write_slot(Writer *writer, const char *kind, PADOFFSET slot)
{
    word(writer, kind);
    number(writer, slot);
    use_slots(writer, slot, 1);
}

static void write_glob_item(pTHX_ Writer *writer, const OP *op, size_t item, bool reference)
{
    SV *glob = fx_op_sv(op, writer->pad, item);
    word(writer, is_default(aTHX_ glob) ? (reference ? "defaultref" : "default") : reference ? "globref" : "glob");
    number(writer, (int64_t)item);
    hash_glob(writer, glob);
}

static void write_step_index(pTHX_ Writer *writer, const OP *op, const FxStep *step)
{
    const UNOP_AUX_item *item = &cUNOP_AUXx(op)->op_aux[step->index_item];
    if (step->index == MDEREF_INDEX_padsv) {
        write_slot(writer, "pad", item->pad_offset);
    } else if (step->index == MDEREF_INDEX_gvsv) {
        write_glob_item(aTHX_ writer, op, step->index_item, false);
    } else if (step->index == MDEREF_INDEX_none) {
        word(writer, "none");
        number(writer, 0);
    } else if (step->hash) {
        SV *key = fx_op_sv(op, writer->pad, step->index_item);
        if (SvPOK(key) && !SvUTF8(key) && !SvGMAGICAL(key))
            write_digest(writer, "const", key);
        else
            word(writer, "oddconst");
        number(writer, (int64_t)step->index_item);
        hash_string(writer, key);
    } else {
        const bool small = item->iv >= I32_MIN && item->iv <= I32_MAX;
        word(writer, small ? "const" : "oddconst");
        number(writer, small ? item->iv : (int64_t)step->index_item);
    }
}

static void write_multideref(pTHX_ Writer *writer, const OP *op)
{
    for (FxStep step = {0}; fx_next_step(op, &step);) {
        word(writer, step.hash ? "hv" : "av");
        if (step.base == FX_BASE_PAD || step.base == FX_BASE_PADREF) {
            write_slot(writer, step.base == FX_BASE_PAD ? "pad" : "padref", cUNOP_AUXx(op)->op_aux[step.base_item].pad_offset);
        } else if (step.base == FX_BASE_GLOB || step.base == FX_BASE_GLOBREF) {
            write_glob_item(aTHX_ writer, op, step.base_item, step.base == FX_BASE_GLOBREF);
        } else {
            word(writer, step.base == FX_BASE_STACK ? "stack" : "previous");
            number(writer, 0);
        }
        write_step_index(aTHX_ writer, op, &step);
    }
}

static void write_multiconcat(Writer *writer, const UNOP_AUX_item *aux)
{
    const SSize_t count = aux[PERL_MULTICONCAT_IX_NARGS].ssize;
    const size_t text = aux[PERL_MULTICONCAT_IX_PLAIN_PV].pv ? PERL_MULTICONCAT_IX_PLAIN_PV : PERL_MULTICONCAT_IX_UTF8_PV;
    number(writer, count);
    for (SSize_t i = 0; i <= count; i++)
        number(writer, aux[PERL_MULTICONCAT_IX_LENGTHS + i].ssize > 0);
    hash_bytes(writer, aux[text].pv, (size_t)aux[text + 1].ssize);
}

/* An empty pattern stands for the last one that matched, except in split. */
static void write_pattern(pTHX_ Writer *writer, const PMOP *op)
{
    bool built = false;
    for (const OP *kid = fx_first_kid((const OP *)op); kid; kid = OpSIBLING(kid))
        built |= kid->op_type == OP_REGCOMP;
    REGEXP *pattern = built ? NULL : PM_GETRE(op);
    /* Whether it uses the position that is kept on its subject. */
    number(writer, (op->op_type == OP_MATCH && op->op_pmflags & PMf_GLOBAL) ||
                       (pattern && memmem(RX_PRECOMP(pattern), RX_PRELEN(pattern), "\\G", 2)));
    number(writer, !pattern || op->op_code_list || (RX_EXTFLAGS(pattern) & RXf_EVAL_SEEN) ||
                       (!RX_PRELEN(pattern) && op->op_type != OP_SPLIT));
    number(writer, pattern && fx_is_quiet_pattern(op, pattern));
    if (pattern)
        hash_bytes(writer, RX_WRAPPED(pattern), RX_WRAPLEN(pattern));
    if (op->op_type == OP_SUBST) {
        number(writer, (op->op_pmflags & PMf_CONST) != 0);
        number(writer, (op->op_pmflags & PMf_NONDESTRUCT) != 0);
    } else if (op->op_type == OP_SPLIT && (op->op_private & OPpSPLIT_LEX) && !(op->op_flags & OPf_STACKED)) {
        number(writer, op->op_pmreplrootu.op_pmtargetoff);
        use_slots(writer, op->op_pmreplrootu.op_pmtargetoff, 1);
    }
}

static void write_extras(pTHX_ Writer *writer, const FxNode *node)
{
    OP *op = node->op;
    switch (op->op_type) {
    case OP_NEXTSTATE:
        write_statement(aTHX_ writer, (COP *)op);
        break;
    case OP_NEXT:
    case OP_LAST:
    case OP_REDO: {
        const char *label = op->op_flags & (OPf_SPECIAL | OPf_STACKED | OPf_KIDS) ? "" : cPVOPx(op)->op_pv;
        fx_json_hex(&writer->json, label, strlen(label));
        break;
    }
    case OP_ENTERLOOP:
    case OP_ENTERITER:
        number(writer, index_of(writer, cLOOPx(op)->op_nextop));
        if (op->op_next && op->op_next->op_type == OP_ITER)
            use_slots(writer, op->op_targ, (size_t)op->op_next->op_targ + 1);
        break;
    case OP_CONST:
        write_constant(aTHX_ writer, node);
        break;
    case OP_GV:
    case OP_GVSV:
    case OP_AELEMFAST:
        write_glob(aTHX_ writer, fx_op_sv(op, writer->pad, 0));
        break;
    case OP_METHOD_NAMED:
    case OP_METHOD_SUPER:
    case OP_METHOD_REDIR:
    case OP_METHOD_REDIR_SUPER:
        write_digest(writer, "", fx_op_sv(op, writer->pad, 0));
        break;
    case OP_MULTIDEREF:
        write_multideref(aTHX_ writer, op);
        break;
    case OP_MULTICONCAT:
        write_multiconcat(writer, cUNOP_AUXx(op)->op_aux);
        break;
    case OP_ARGCHECK: {
        const struct op_argcheck_aux *signature = (const struct op_argcheck_aux *)cUNOP_AUXx(op)->op_aux;
        number(writer, (int64_t)signature->params);
        number(writer, (int64_t)signature->opt_params);
        number(writer, signature->slurpy);
        break;
    }
    case OP_ARGELEM:
        number(writer, PTR2IV(cUNOP_AUXx(op)->op_aux));
        break;
    case OP_MATCH:
    case OP_SUBST:
    case OP_SPLIT:
        write_pattern(aTHX_ writer, cPMOPx(op));
        break;
    case OP_PADRANGE:
        use_slots(writer, op->op_targ, op->op_private & OPpPADRANGE_COUNTMASK);
        break;
    }
}

static PADOFFSET stable_targ(const OP *op)
{
    const OPCODE type = op->op_type;
    return type == OP_NULL || type == OP_CONST || type == OP_LEAVE || type == OP_SCOPE || fx_is_sub_root(op) ? 0 : op->op_targ;
}

static void write_op(pTHX_ Writer *writer, const FxNode *node)
{
    OP *op = node->op;
    if (!op) {
        fx_json_open(&writer->json, "[\"null\",0,0,0,-2,-1,-1,0]");
        return;
    }
    const FxCheck *checks = NULL;
    const size_t check_count = fx_checks_of(aTHX_ op, &checks);
    const int32_t next = index_of(writer, op->op_next);
    const bool branches = (PL_opargs[op->op_type] & OA_CLASS_MASK) == OA_LOGOP;
    fx_json_open(&writer->json, "[");
    word(writer, PL_op_name[op->op_type]);
    number(writer, op->op_flags);
    number(writer, op->op_private);
    number(writer, (uint32_t)stable_targ(op));
    number(writer, next);
    number(writer, branches ? index_of(writer, cLOGOPx(op)->op_other) : NO_OP);
    number(writer, node->parent);
    number(writer, check_count ? OWNER_TYPES : op->op_type == OP_CUSTOM || fx_is_foreign(op->op_ppaddr) ? OWNER_FOREIGN : OWNER_PERL);
    for (size_t i = 0; i < check_count; i++) {
        number(writer, checks[i].slot);
        word(writer, fx_type_shape(checks[i].type));
    }
    write_extras(aTHX_ writer, node);
    fx_text_bytes(&writer->json, "]", 1);
    if (op->op_type != OP_ARGDEFELEM && op->op_type != OP_ITER)
        use_slots(writer, stable_targ(op), 1);
    if (op->op_type == OP_ENTERSUB && next > 0 && OP_GIMME(op, 0) == G_SCALAR)
        writer->tree->nodes[next].call = (int32_t)(node - writer->tree->nodes);
}

static void write_pad(pTHX_ Writer *writer)
{
    for (SSize_t slot = 1; slot <= PadnamelistMAX(writer->names); slot++) {
        const PADNAME *name = writer->used[slot] ? PadnamelistARRAY(writer->names)[slot] : NULL;
        if (!name || !PadnameLEN(name))
            continue;
        const FxType *type = SvPAD_TYPED(name) ? fx_type_declared(aTHX_ name) : NULL;
        writer->tree->typed |= type != NULL;
        fx_json_open(&writer->json, "[");
        number(writer, slot);
        number(writer, PadnameOUTER(name) || PadnameIsSTATE(name));
        word(writer, type ? fx_type_shape(type) : "");
        fx_text_add(&writer->json, "]");
    }
}

void fx_serialise(pTHX_ FxTree *tree, CV *cv)
{
    Writer writer = {.tree = tree, .pad = fx_pad_of(cv), .names = PadlistNAMES(CvPADLIST(cv))};
    FxNode *const end = tree->nodes + tree->node_count;
    writer.used = fx_allocate((size_t)(PadnamelistMAX(writer.names) + 1), sizeof(bool));
    fx_map_reserve(&writer.indices, tree->node_count);
    for (FxNode *node = tree->nodes; node < end; node++)
        if (node->op)
            fx_map_put(&writer.indices, node->op, node);

    fx_text_add(&writer.json, "{\"ops\":[");
    for (const FxNode *node = tree->nodes; node < end; node++)
        write_op(aTHX_ &writer, node);
    fx_text_add(&writer.json, "],\"start\":");
    number(&writer, tree->start ? index_of(&writer, tree->start) : OUTSIDE);
    fx_text_add(&writer.json, ",\"pad\":[");
    write_pad(aTHX_ &writer);
    fx_text_add(&writer.json, "]}");
    tree->json = fx_copy_string(writer.json.bytes);

    unsigned char digest[16];
    fx_text_bytes(&writer.json, writer.unsent.bytes, writer.unsent.length);
    fx_digest(writer.json.bytes, writer.json.length, digest);
    fx_hex(tree->hash, digest, sizeof digest);
    free(writer.json.bytes);
    free(writer.unsent.bytes);
    free(writer.used);
    fx_map_clear(&writer.indices);
}
