/* Marks: the package, pragmas and visible lexicals at places in a file. */
#include "internal.h"

FxMark *fx_mark_last(pTHX_ AV *file)
{
    PERL_UNUSED_CONTEXT;
    SV *marks = SLOT(file, FILE_MARKS);
    return SvCUR(marks) ? (FxMark *)SvEND(marks) - 1 : NULL;
}

/* Between two marks nothing changes the scope, so the first one at or after a position describes it. */
const FxMark *fx_mark_find(pTHX_ AV *file, int64_t position)
{
    const FxMark *last = fx_mark_last(aTHX_ file);
    for (const FxMark *mark = (const FxMark *)SvPVX(SLOT(file, FILE_MARKS)); last && mark < last; mark++)
        if (mark->position >= position)
            return mark;
    return last;
}

static SSize_t own(pTHX_ AV *file, SV *sv, SSize_t guess)
{
    AV *owned = SLOT_AV(file, FILE_OWNED);
    if (guess >= 0 && SLOT(owned, guess) == sv)
        return guess;
    av_push(owned, SvREFCNT_inc(sv));
    return AvFILLp(owned);
}

/* Objects in %^H are there to be destroyed at the end of the scope, so they are left out. */
static HV *copy_hint_hash(pTHX_ const COP *cop)
{
    if (cop != &PL_compiling)
        return (HV *)sv_2mortal((SV *)cop_hints_2hv(cop, 0));
    HV *copy = (HV *)sv_2mortal((SV *)newHV()), *hints = GvHV(PL_hintgv);
    if (!hints)
        return copy;
    hv_iterinit(hints);
    for (HE *entry; (entry = hv_iternext(hints));)
        if (!sv_isobject(HeVAL(entry)))
            hv_store_ent(copy, hv_iterkeysv(entry), newSVsv(HeVAL(entry)), 0);
    return copy;
}

static bool same_warnings(const STRLEN *a, const STRLEN *b)
{
    return a == b || (!specialWARN(a) && !specialWARN(b) && *a == *b && memEQ(a + 1, b + 1, *a));
}

/* Warnings and hint chains are never freed: ithreads share them. */
void fx_mark_add(pTHX_ AV *file, int64_t position, bool is_sub, const COP *cop, CV *cv, U32 seq)
{
    FxMark *last = fx_mark_last(aTHX_ file);
    HV *stash = cop == &PL_compiling ? PL_curstash : CopSTASH(cop);
    if (!stash || !cv)
        return;
    bool same_chain = last && last->hint_chain == CopHINTHASH_get(cop);
    bool same_bits = last && same_warnings(last->warnings, cop->cop_warnings);
    FxMark mark = {
        .position = position,
        .seq = seq,
        .hints = cop->cop_hints & ~HINT_BLOCK_SCOPE,
        .features = cop->cop_features,
        .version = cop == &PL_compiling ? PL_prevailing_version : 0,
        .is_sub = is_sub,
        .warnings = same_bits ? last->warnings : Perl_dup_warnings(aTHX_ cop->cop_warnings),
        .hint_chain = same_chain ? last->hint_chain : cophh_copy(CopHINTHASH_get(cop)),
        .cv = own(aTHX_ file, (SV *)cv, last ? last->cv : -1),
        .stash = own(aTHX_ file, (SV *)stash, last ? last->stash : -1),
        .hint_hash = same_chain ? last->hint_hash : own(aTHX_ file, (SV *)copy_hint_hash(aTHX_ cop), -1),
    };
    if (!SLOT(file, FILE_PACKAGE))
        av_store(file, FILE_PACKAGE, SvREFCNT_inc(stash));
    if (same_chain && same_bits && !last->is_sub && last->seq == seq && last->hints == mark.hints &&
        last->cv == mark.cv && last->stash == mark.stash)
        *last = mark;
    else
        sv_catpvn(SLOT(file, FILE_MARKS), (const char *)&mark, sizeof mark);
}

static void find_statement(OP *op, void *first)
{
    if (!*(OP **)first && op->op_type == OP_NEXTSTATE)
        *(OP **)first = op;
}

static const COP *first_statement(CV *cv)
{
    OP *first = NULL;
    fx_each_op(CvROOT(cv), find_statement, &first);
    return (const COP *)first;
}

static void collect_named_sub(pTHX_ CV *cv, void *subs)
{
    if (!CvANON(cv) && !CvUNIQUE(cv) && !CvLEXICAL(cv) && CvFILE(cv) && CvOUTSIDE(cv) && first_statement(cv) &&
        hv_exists(fx_watch_files_by_name(aTHX), CvFILE(cv), (I32)strlen(CvFILE(cv))))
        av_push((AV *)subs, SvREFCNT_inc(cv));
}

static I32 by_line(pTHX_ SV *a, SV *b)
{
    PERL_UNUSED_CONTEXT;
    return (I32)CopLINE(first_statement((CV *)a)) - (I32)CopLINE(first_statement((CV *)b));
}

static void adopt_sub(pTHX_ AV *file, CV *cv, bool is_main)
{
    const COP *cop = first_statement(cv);
    int64_t position = FX_POSITION(CopLINE(cop), 0xffff);
    fx_mark_add(aTHX_ file, position, true, cop, CvOUTSIDE(cv), CvOUTSIDE_SEQ(cv));
    /* No plan names this id. The sub is found by its name; the record only keeps its line numbers current. */
    fx_hash_put(aTHX_ SLOT_HV(file, FILE_SUBS), INT64_MIN + PTR2IV(cv), (SV *)fx_sub_record(aTHX_ cv, 0));
    if (CvOUTSIDE(cv) != PL_main_cv && !CvEVAL(CvOUTSIDE(cv)))
        return;
    if (!is_main)
        av_store(file, FILE_CV, SvREFCNT_inc(CvOUTSIDE(cv)));
    PADNAMELIST *names = PadlistNAMES(CvPADLIST(cv));
    for (SSize_t slot = 1; slot <= PadnamelistMAX(names); slot++) {
        const PADNAME *name = PadnamelistARRAY(names)[slot];
        if (fx_is_variable(name) && PadnameOUTER(name) && !PadnameIsOUR(name))
            av_store(SLOT_AV(file, FILE_KEPT), (SSize_t)PARENT_PAD_INDEX(name), SvREFCNT_inc(fx_captured(aTHX_ cv, name)));
    }
}

/* Of code compiled before Faster was loaded, the named subs can still be swapped: each shows the scope around it. */
void fx_adopt_loaded_files(pTHX_ AV *main_file)
{
    HV *loaded = GvHVn(PL_incgv);
    hv_iterinit(loaded);
    for (HE *entry; (entry = hv_iternext(loaded));) {
        AV *file = SvPOK(HeVAL(entry)) ? fx_watch_add_file(aTHX_ SvPVX(HeVAL(entry)), -1) : NULL;
        if (file)
            av_store(file, FILE_CV, newSV_type(SVt_PVCV));
    }
    AV *subs = (AV *)sv_2mortal((SV *)newAV());
    fx_each_cv(aTHX_ collect_named_sub, subs);
    sortsv(AvARRAY(subs), av_count(subs), by_line);
    for (SSize_t i = 0; i <= AvFILLp(subs); i++) {
        CV *cv = (CV *)SLOT(subs, i);
        AV *file = (AV *)*hv_fetch(fx_watch_files_by_name(aTHX), CvFILE(cv), (I32)strlen(CvFILE(cv)), 0);
        adopt_sub(aTHX_ file, cv, file == main_file);
    }
}
