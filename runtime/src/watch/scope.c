/* Compiles a piece of a saved file as if it stood at its place in the file that the program loaded. */
#include "internal.h"

bool fx_mentions(FxField code, const char *word, size_t length)
{
    const char *end = code.bytes + code.length;
    for (const char *at = code.bytes; (at = memmem(at, (size_t)(end - at), word, length)); at++)
        if ((at == code.bytes || !isWORDCHAR_A(at[-1])) && (at + length == end || !isWORDCHAR_A(at[length])))
            return true;
    return false;
}

bool fx_is_missing(pTHX_ AV *missing, const SV *variable)
{
    PERL_UNUSED_CONTEXT;
    for (SSize_t i = 0; i <= AvFILLp(missing); i++)
        if (SLOT(missing, i) == variable)
            return true;
    return false;
}

/* The eval has saved all of this already, and restores it when the piece has compiled. */
static void restore_pragmas(pTHX_ AV *file, const FxMark *mark)
{
    AV *owned = SLOT_AV(file, FILE_OWNED);
    HV *stash = SLOT_HV(owned, mark->stash);
    SAVEGENERICSV(PL_curstash);
    PL_curstash = (HV *)SvREFCNT_inc(stash);
    save_item(PL_curstname);
    sv_setpv(PL_curstname, HvNAME_HEK(stash) ? HvNAME(stash) : "main");

    HV *hint_hash = Perl_hv_copy_hints_hv(aTHX_ SLOT_HV(owned, mark->hint_hash));
    SvREFCNT_dec(GvHV(PL_hintgv));
    GvHV(PL_hintgv) = hint_hash;
    cophh_free(CopHINTHASH_get(&PL_compiling));
    CopHINTHASH_set(&PL_compiling, cophh_copy(mark->hint_chain));
    PL_hints = mark->hints | (HvUSEDKEYS(hint_hash) ? HINT_LOCALIZE_HH : 0);
    SAVEI32(PL_compiling.cop_features);
    PL_compiling.cop_features = mark->features;
    SAVEI16(PL_prevailing_version);
    PL_prevailing_version = mark->version;
    if (!specialWARN(PL_compiling.cop_warnings))
        PerlMemShared_free(PL_compiling.cop_warnings);
    PL_compiling.cop_warnings = Perl_dup_warnings(aTHX_ mark->warnings);
}

typedef struct {
    FxPiece *piece;
    HV *declared;
    bool needs_all;
} Declarer;

/* Declares a variable in the eval's pad, unless an inner one has the name. Without `variable`, it has a stand-in. */
static void declare(pTHX_ Declarer *declarer, const char *name, STRLEN length, SV *variable, HV *our, HV *type)
{
    if (hv_exists(declarer->declared, name, (I32)length))
        return;
    /* Names are UTF-8, and the source may not be. */
    if (!declarer->needs_all && is_utf8_invariant_string((const U8 *)name, length) &&
        !fx_mentions(declarer->piece->code, name + 1, length - 1))
        return;
    hv_store(declarer->declared, name, (I32)length, newSV(0), 0);
    U32 flags = our ? padadd_OUR : variable && SvPADSTALE(variable) ? padadd_STATE : 0;
    PADOFFSET slot = pad_add_name_pvn(name, length, flags | padadd_NO_DUP_CHECK, type, our);
    if (our)
        return;
    if (variable)
        av_store(PL_comppad, (SSize_t)slot, SvREFCNT_inc(variable));
    else
        av_push(declarer->piece->missing, SvREFCNT_inc(PL_curpad[slot]));
}

static void declare_like(pTHX_ Declarer *declarer, const PADNAME *name, SV *variable)
{
    declare(aTHX_ declarer, PadnamePV(name), PadnameLEN(name), variable, PadnameOURSTASH(name), PadnameTYPE(name));
}

static void declare_captured(pTHX_ Declarer *declarer, CV *cv)
{
    PADNAMELIST *names = PadlistNAMES(CvPADLIST(cv));
    for (SSize_t slot = PadnamelistMAX(names); slot > 0; slot--) {
        const PADNAME *name = PadnamelistARRAY(names)[slot];
        if (fx_is_variable(name) && PadnameOUTER(name) && !PadnameIsOUR(name))
            declare_like(aTHX_ declarer, name, PadARRAY(PadlistARRAY(CvPADLIST(cv))[1])[slot]);
    }
}

static void declare_visible(pTHX_ Declarer *declarer, const FxMark *mark, bool with_missing)
{
    AV *file = declarer->piece->file, *kept = SLOT_AV(file, FILE_KEPT);
    U32 seq = mark->seq;
    for (CV *cv = (CV *)SLOT(SLOT_AV(file, FILE_OWNED), mark->cv); cv && CvPADLIST(cv); cv = CvOUTSIDE(cv)) {
        bool is_file = cv == (CV *)SLOT(file, FILE_CV);
        PADNAMELIST *names = PadlistNAMES(CvPADLIST(cv));
        for (SSize_t slot = (SSize_t)PadnamelistMAXNAMED(names); slot > 0; slot--) {
            const PADNAME *name = PadnamelistARRAY(names)[slot];
            if (!fx_is_variable(name) || !fx_name_in_scope(name, seq))
                continue;
            SV *variable = is_file && slot <= AvFILLp(kept) ? SLOT(kept, slot) : NULL;
            if (variable == &PL_sv_yes)
                variable = PadARRAY(PadlistARRAY(CvPADLIST(cv))[1])[slot];
            if (variable || with_missing || PadnameIsOUR(name))
                declare_like(aTHX_ declarer, name, variable);
        }
        if (is_file)
            break;
        seq = CvOUTSIDE_SEQ(cv);
    }
}

static void declare_added(pTHX_ Declarer *declarer)
{
    HV *added = SLOT_HV(declarer->piece->file, FILE_DECLARED);
    hv_iterinit(added);
    for (HE *entry; (entry = hv_iternext(added));) {
        AV *parts = (AV *)HeVAL(entry);
        declare(aTHX_ declarer, HeKEY(entry), (STRLEN)HeKLEN(entry), SLOT(parts, 0), SLOT_HV(parts, 1), SLOT_HV(parts, 2));
    }
}

/* Runs in the eval, before its first token is read. */
void fx_enter_piece(pTHX_ FxPiece *piece)
{
    const FxMark *mark = fx_mark_find(aTHX_ piece->file, piece->anchor);
    piece->cv = (CV *)SvREFCNT_inc(PL_compcv);
    /* The code that happened to be running is not the piece's surroundings. */
    SvREFCNT_dec(CvOUTSIDE(PL_compcv));
    CvOUTSIDE(PL_compcv) = NULL;
    CopFILE_free(&PL_compiling);
    CopFILE_set(&PL_compiling, SvPVX(SLOT(piece->file, FILE_NAME)));
    restore_pragmas(aTHX_ piece->file, mark);

    Declarer declarer = {piece, (HV *)sv_2mortal((SV *)newHV()), fx_mentions(piece->code, "eval", 4)};
    if (piece->previous)
        declare_captured(aTHX_ &declarer, piece->previous);
    /* A mark between statements may also see the variable of the loop before it. */
    declare_visible(aTHX_ &declarer, mark, mark->is_sub && mark->position == piece->anchor);
    declare_added(aTHX_ &declarer);
    declare_visible(aTHX_ &declarer, mark, true);
    intro_my();
    piece->first_own_slot = (PADOFFSET)AvFILLp(PL_comppad) + 1;
}

/* Runs when a new declaration has compiled, and before it is executed. */
void fx_keep_declared(pTHX_ FxPiece *piece, U32 seq)
{
    PADNAMELIST *names = PadlistNAMES(CvPADLIST(piece->cv));
    for (PADOFFSET slot = piece->first_own_slot; slot <= PadnamelistMAXNAMED(names); slot++) {
        const PADNAME *name = PadnamelistARRAY(names)[slot];
        if (!fx_is_variable(name) || !fx_name_in_scope(name, seq))
            continue;
        AV *parts = newAV();
        av_fill(parts, 2);
        SLOT(parts, 0) = SvREFCNT_inc(PadARRAY(PadlistARRAY(CvPADLIST(piece->cv))[1])[slot]);
        SLOT(parts, 1) = SvREFCNT_inc(PadnameOURSTASH(name));
        SLOT(parts, 2) = SvREFCNT_inc(PadnameTYPE(name));
        hv_store(SLOT_HV(piece->file, FILE_DECLARED), PadnamePV(name), PadnameLEN(name), (SV *)parts, 0);
    }
}

SV *fx_compile_piece(pTHX_ FxPiece *piece)
{
    fx_watch(aTHX)->next_piece = piece;
    eval_sv(newSVpvn_flags(piece->code.bytes, piece->code.length, SVs_TEMP), G_VOID | G_DISCARD);
    sv_2mortal((SV *)piece->cv);
    SV *error = ERRSV;
    return SvROK(error) || SvTRUE(error) ? sv_mortalcopy(error) : NULL;
}
