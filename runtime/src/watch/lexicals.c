/* Keeps what an edited sub may come to need, and perl would let go once the file has run. */
#include "internal.h"

#define RESOURCE_DEPTH 3
#define RESOURCE_BUDGET 10000

bool fx_name_in_scope(const PADNAME *name, U32 seq)
{
    U32 low = COP_SEQ_RANGE_LOW(name), high = COP_SEQ_RANGE_HIGH(name);
    if (PadnameOUTER(name) || low == PERL_PADSEQ_INTRO)
        return false;
    /* Sequence numbers wrap around. */
    return seq - low - 1 < (high == PERL_PADSEQ_INTRO ? U32_MAX / 2 : high - low);
}

/* Holds on to the file's lexicals that are visible at `seq`, as a named sub there would if it used them. The main
 * program's top-level variables stay in its pad anyway, and a second reference would cost its native loops speed. */
void fx_keep_lexicals(pTHX_ FxLoad *load, U32 seq, bool at_end)
{
    PADNAMELIST *names = PadlistNAMES(CvPADLIST(load->cv));
    SV **pad = PadARRAY(PadlistARRAY(CvPADLIST(load->cv))[1]);
    for (PADOFFSET slot = at_end ? 1 : load->kept_through + 1; slot <= PadnamelistMAXNAMED(names); slot++) {
        const PADNAME *name = PadnamelistARRAY(names)[slot];
        if (!fx_is_variable(name) || PadnameIsOUR(name) || !fx_name_in_scope(name, seq))
            continue;
        bool stays = at_end && load->cv == PL_main_cv;
        av_store(SLOT_AV(load->file, FILE_KEPT), (SSize_t)slot, stays ? &PL_sv_yes : SvREFCNT_inc(pad[slot]));
    }
    load->kept_through = PadnamelistMAXNAMED(names);
}

/* Whether freeing `sv` would close a handle or run a destructor. */
static bool holds_resource(pTHX_ SV *sv, int depth, int *budget)
{
    if (!sv || SvREFCNT(sv) > 1 || depth > RESOURCE_DEPTH || --*budget < 0)
        return false;
    if (isGV_with_GP(sv) || SvTYPE(sv) == SVt_PVIO)
        return true;
    if (SvOBJECT(sv) && HvENAME_HEK(SvSTASH(sv)) && gv_fetchmeth_pvn(SvSTASH(sv), "DESTROY", 7, -1, 0))
        return true;
    if (SvRMAGICAL(sv) && (mg_find(sv, PERL_MAGIC_tied) || mg_find(sv, PERL_MAGIC_tiedscalar)))
        return true;
    if (SvTYPE(sv) == SVt_PVAV) {
        for (SSize_t i = 0; i <= AvFILLp(sv) && *budget > 0; i++)
            if (holds_resource(aTHX_ AvARRAY(sv)[i], depth, budget))
                return true;
    } else if (SvTYPE(sv) == SVt_PVHV) {
        for (STRLEN i = 0; HvARRAY(sv) && i <= HvMAX(sv) && *budget > 0; i++)
            for (HE *entry = HvARRAY(sv)[i]; entry; entry = HeNEXT(entry))
                if (holds_resource(aTHX_ HeVAL(entry), depth, budget))
                    return true;
    } else if (SvTYPE(sv) < SVt_PVAV && SvROK(sv) && !SvWEAKREF(sv))
        return holds_resource(aTHX_ SvRV(sv), depth + 1, budget);
    return false;
}

/* When a file has run, perl closes the handles and destroys the objects that no sub uses. So must we. */
void fx_release_resources(pTHX_ AV *file)
{
    AV *kept = SLOT_AV(file, FILE_KEPT);
    for (SSize_t slot = AvFILLp(kept); slot > 0; slot--) {
        int budget = RESOURCE_BUDGET;
        SV *variable = SLOT(kept, slot);
        if (holds_resource(aTHX_ variable, 0, &budget)) {
            SLOT(kept, slot) = NULL;
            SvREFCNT_dec(variable);
        }
    }
}

/* namespace::clean removes imports from the stash when the scope ends, but edited code must still find them. */
void fx_note_cleanable(pTHX_ AV *file)
{
    if (!(PL_hints & HINT_LOCALIZE_HH) || !PL_curstash || !HvNAME_HEK(PL_curstash) ||
        !hv_existss(GvHVn(PL_incgv), "namespace/clean.pm"))
        return;
    for (STRLEN i = 0; HvARRAY(PL_curstash) && i <= HvMAX(PL_curstash); i++)
        for (HE *entry = HvARRAY(PL_curstash)[i]; entry; entry = HeNEXT(entry)) {
            SV *glob = HeVAL(entry);
            if (SvROK(glob))
                gv_init_pvn((GV *)glob, PL_curstash, HeKEY(entry), (STRLEN)HeKLEN(entry), GV_ADDMULTI);
            if (!isGV_with_GP(glob) || !GvCVu((GV *)glob))
                continue;
            SV *name = sv_2mortal(newSVpvf("%s::%s", HvNAME(PL_curstash), HeKEY(entry)));
            hv_store_ent(SLOT_HV(file, FILE_CLEANED), name, SvREFCNT_inc(GvCV((GV *)glob)), 0);
        }
}

/* The variable of that name which `cv` took from outside, or NULL. */
SV *fx_captured(pTHX_ CV *cv, const PADNAME *name)
{
    PERL_UNUSED_CONTEXT;
    PADNAMELIST *names = PadlistNAMES(CvPADLIST(cv));
    for (SSize_t slot = PadnamelistMAX(names); slot > 0; slot--) {
        const PADNAME *own = PadnamelistARRAY(names)[slot];
        if (fx_is_variable(own) && PadnameOUTER(own) && !PadnameIsOUR(own) && strEQ(PadnamePV(own), PadnamePV(name)))
            return PadARRAY(PadlistARRAY(CvPADLIST(cv))[1])[slot];
    }
    return NULL;
}
