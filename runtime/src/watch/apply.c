/* Carries out a plan in two steps. The first compiles every piece and changes nothing that the program runs; if a piece
 * fails, that is all. The second puts every new body in place, and runs no Perl code in between. */
#include "internal.h"

#include "jit.h"

/* Old bodies outlive this many saves, since C code further up the stack may still point into them. */
#define SAVES_KEPT 8

typedef struct {
    int64_t id;
    int line;
    bool changed, original, outermost;
    SV *name;      /* in full; NULL if anonymous */
    GV *glob;      /* of a named sub */
    CV *in_glob;   /* what the glob held; it is out of the glob while pieces compile */
    CV *old;       /* the CV that the program knows as this sub */
    CV *fresh;
    AV *record;    /* of `fresh` */
    AV *closures;  /* every CV that runs an anonymous sub's old body */
    int64_t position;
} Member;

typedef struct {
    AV *file;
    SV *members; /* string of Member */
    AV *missing, *hidden, *old_bodies, *to_hurry;
    FxMessage *result;
    SV *error;
    bool refused;
} Edit;

#define MEMBERS(edit) ((Member *)SvPVX((edit)->members))
#define MEMBERS_END(edit) ((Member *)SvEND((edit)->members))

static AV *mortal_array(pTHX) { return (AV *)sv_2mortal((SV *)newAV()); }

static void report(Edit *edit, const char *kind, int line, const char *text)
{
    fx_message_add_text(edit->result, kind);
    fx_message_add_number(edit->result, line);
    fx_message_add_text(edit->result, text);
}

static const char *label(pTHX_ const Member *member)
{
    if (member->name)
        return SvPVX(member->name);
    HV *stash = member->fresh ? CvSTASH(member->fresh) : NULL;
    return Perl_form(aTHX_ "%s::__ANON__", stash && HvNAME_HEK(stash) ? HvNAME(stash) : "main");
}

static void report_constant(Edit *edit, const Member *member)
{
    if (member->changed && !member->original)
        report(edit, "restart", member->line, "an inlined constant changed");
}

static void report_variable(pTHX_ Edit *edit, const Member *member, const PADNAME *name)
{
    report(edit, "restart", member->line, Perl_form(aTHX_ "the sub now uses %s, which no longer exists", PadnamePV(name)));
}

static SV *full_name(pTHX_ AV *file, FxField name)
{
    HV *stash = SLOT_HV(file, FILE_PACKAGE);
    SV *full = newSVpvs_flags("", SVs_TEMP);
    if (!memchr(name.bytes, ':', name.length))
        sv_catpvf(full, "%s::", stash && HvNAME_HEK(stash) ? HvNAME(stash) : "main");
    sv_catpvn(full, name.bytes, name.length);
    sv_utf8_decode(full);
    return full;
}

static bool is_defined(const CV *cv) { return CvISXSUB(cv) || CvROOT(cv); }

/* Puts back, for the compiler's eyes, each import that namespace::clean removed and the code names. */
static void reveal_cleaned(pTHX_ Edit *edit, FxField code)
{
    HV *cleaned = SLOT_HV(edit->file, FILE_CLEANED);
    hv_iterinit(cleaned);
    for (HE *entry; (entry = hv_iternext(cleaned));) {
        const char *full = HeKEY(entry), *name = strrchr(full, ':') + 1;
        HV *stash = gv_stashpvn(full, (U32)(name - 2 - full), 0);
        if (!stash || !fx_mentions(code, name, strlen(name)) || get_cv(full, 0) ||
            hv_exists(SLOT_HV(edit->file, FILE_REMOVED), full, HeKLEN(entry)))
            continue;
        SV *key = newSVpv(name, 0);
        HE *present = hv_fetch_ent(stash, key, 0, 0);
        av_push(edit->hidden, SvREFCNT_inc(stash));
        av_push(edit->hidden, key);
        av_push(edit->hidden, present ? SvREFCNT_inc(HeVAL(present)) : newSV(0));
        hv_delete_ent(stash, key, G_DISCARD, 0);
        GvCV_set(gv_fetchpv(full, GV_ADDMULTI, SVt_PVCV), (CV *)SvREFCNT_inc(HeVAL(entry)));
    }
}

static void hide_cleaned(pTHX_ Edit *edit)
{
    for (SSize_t i = 0; i < AvFILLp(edit->hidden); i += 3) {
        HV *stash = SLOT_HV(edit->hidden, i);
        SV *key = SLOT(edit->hidden, i + 1), *glob = SLOT(edit->hidden, i + 2);
        hv_delete_ent(stash, key, G_DISCARD, 0);
        if (isGV(glob))
            hv_store_ent(stash, key, SvREFCNT_inc(glob), 0);
    }
}

/* The sub may be wrapped by a method modifier, so its record counts for more than its name. */
static CV *find_named(pTHX_ Edit *edit, const Member *member)
{
    CV *cv = member->in_glob;
    HE *removed = hv_fetch_ent(SLOT_HV(edit->file, FILE_REMOVED), member->name, 0, 0);
    if (removed && !(cv && is_defined(cv)))
        cv = (CV *)HeVAL(removed);
    if (!cv || CvISXSUB(cv) || CvANON(cv))
        return NULL;
    return !CvROOT(cv) || (CvFILE(cv) && strEQ(CvFILE(cv), SvPVX(SLOT(edit->file, FILE_NAME)))) ? cv : NULL;
}

static Member read_member(pTHX_ Edit *edit, FxReader *reader)
{
    Member member = {.position = fx_read_number(reader)};
    member.line = (int)(member.position / 0x10000);
    member.id = fx_read_number(reader);
    FxField name = fx_read_field(reader);
    member.changed = fx_read_number(reader);
    member.original = fx_read_number(reader);
    member.old = fx_recorded_cv(aTHX_ (AV *)fx_hash_get(aTHX_ SLOT_HV(edit->file, FILE_SUBS), member.id));
    if (name.length) {
        member.name = full_name(aTHX_ edit->file, name);
        member.glob = (GV *)sv_2mortal(SvREFCNT_inc(gv_fetchsv(member.name, GV_ADDMULTI, SVt_PVCV)));
        member.in_glob = GvCVu(member.glob);
        if (!member.old)
            member.old = find_named(aTHX_ edit, &member);
    }
    sv_2mortal(SvREFCNT_inc(member.old));
    return member;
}

static void set_glob(pTHX_ GV *glob, CV *cv)
{
    sv_2mortal((SV *)GvCV(glob));
    GvCV_set(glob, (CV *)SvREFCNT_inc(cv));
    GvCVGEN(glob) = 0;
}

static const PADNAME *missing_capture(pTHX_ Edit *edit, CV *cv)
{
    PADNAMELIST *names = PadlistNAMES(CvPADLIST(cv));
    for (SSize_t slot = 1; slot <= PadnamelistMAX(names); slot++) {
        const PADNAME *name = PadnamelistARRAY(names)[slot];
        if (fx_is_variable(name) && PadnameOUTER(name) && fx_is_missing(aTHX_ edit->missing, fx_captured(aTHX_ cv, name)))
            return name;
    }
    return NULL;
}

static FxPiece read_piece(pTHX_ Edit *edit, FxReader *reader)
{
    FxPiece piece = {.file = edit->file, .subs = (HV *)sv_2mortal((SV *)newHV()), .missing = edit->missing};
    piece.anchor = fx_read_number(reader);
    piece.code = fx_read_field(reader);
    reveal_cleaned(aTHX_ edit, piece.code);
    return piece;
}

static void compile_sub(pTHX_ Edit *edit, FxReader *reader)
{
    FxPiece piece = read_piece(aTHX_ edit, reader);
    STRLEN offset = SvCUR(edit->members);
    for (int64_t count = fx_read_number(reader); count > 0 && reader->at < reader->end; count--) {
        Member member = read_member(aTHX_ edit, reader);
        sv_catpvn(edit->members, (const char *)&member, sizeof member);
    }
    Member *first = (Member *)(SvPVX(edit->members) + offset), *end = MEMBERS_END(edit);
    if (first == end)
        return;
    first->outermost = true;
    if (!first->old && first->in_glob && CvCONST(first->in_glob)) {
        report_constant(edit, first);
        SvCUR_set(edit->members, offset);
        return;
    }
    if (first->name && first->old && CvROOT(first->old))
        piece.previous = first->old;
    /* With its glob empty, a named sub compiles as it would in a fresh load. */
    for (Member *member = first; member < end; member++)
        if (member->glob)
            set_glob(aTHX_ member->glob, NULL);
    edit->error = fx_compile_piece(aTHX_ &piece);
    for (Member *member = first; member < end && !edit->error; member++) {
        member->record = (AV *)fx_hash_get(aTHX_ piece.subs, member->position);
        member->fresh = fx_recorded_cv(aTHX_ member->record);
        if (!member->fresh && member->glob)
            member->fresh = (CV *)sv_2mortal(SvREFCNT_inc(GvCV(member->glob)));
        const PADNAME *lacking = member->name && member->record ? missing_capture(aTHX_ edit, member->fresh) : NULL;
        if (lacking) {
            report_variable(aTHX_ edit, member, lacking);
            edit->refused = true;
        }
    }
}

/* A statement that is only checked is out of its context, so no other kind of error counts. */
static void compile_statement(pTHX_ Edit *edit, FxReader *reader, FxField kind)
{
    FxPiece piece = read_piece(aTHX_ edit, reader);
    piece.declares = fx_field_is(kind, "declare");
    SV *error = fx_compile_piece(aTHX_ &piece);
    if (error && (!fx_field_is(kind, "check") || (SvPOK(error) && strstr(SvPVX(error), "syntax error at "))))
        edit->error = error;
}

static void collect_closure(pTHX_ CV *cv, void *by_root)
{
    AV *closures = CvCLONE(cv) ? NULL : (AV *)fx_hash_get(aTHX_ (HV *)by_root, PTR2IV(CvROOT(cv)));
    if (closures)
        av_push(closures, SvREFCNT_inc(cv));
}

/* Closures share their prototype's ops and nothing else leads to them, so the heap is searched if there are any. */
static void find_closures(pTHX_ Edit *edit)
{
    HV *by_root = (HV *)sv_2mortal((SV *)newHV());
    for (Member *member = MEMBERS(edit); member < MEMBERS_END(edit); member++) {
        if (member->name || !member->old)
            continue;
        member->closures = mortal_array(aTHX);
        if (CvROOT(member->old)->op_targ > 1)
            fx_hash_put(aTHX_ by_root, PTR2IV(CvROOT(member->old)), SvREFCNT_inc(member->closures));
        else if (!CvCLONE(member->old))
            av_push(member->closures, SvREFCNT_inc(member->old));
    }
    if (HvUSEDKEYS(by_root))
        fx_each_cv(aTHX_ collect_closure, by_root);
}

/* Returns whether the old body had native code. */
static bool retire(pTHX_ Edit *edit, CV *holder)
{
    av_push(edit->old_bodies, SvREFCNT_inc(holder));
    return CvROOT(holder) && fx_jit_retire(aTHX_ CvROOT(holder));
}

static void hurry_later(pTHX_ Edit *edit, CV *cv, bool was_hot)
{
    av_push(edit->to_hurry, SvREFCNT_inc(cv));
    av_push(edit->to_hurry, newSViv(was_hot));
}

static void remember(pTHX_ Edit *edit, const Member *member, CV *cv)
{
    AV *record = fx_sub_record(aTHX_ cv, SvIVX(SLOT(edit->file, FILE_GENERATION)));
    fx_hash_put(aTHX_ SLOT_HV(edit->file, FILE_SUBS), member->id, (SV *)record);
}

static void commit_anonymous(pTHX_ Edit *edit, const Member *member)
{
    if (!member->old || !member->fresh || CvCONST(member->old) || CvCONST(member->fresh)) {
        if (member->outermost && member->changed)
            report(edit, "restart", member->line, "an anonymous sub that is constant, or was compiled before Faster, changed");
        if (member->fresh)
            remember(aTHX_ edit, member, member->fresh);
        return;
    }
    /* A prototype keeps the old ops alive; a plain anonymous sub is about to lose them. */
    bool was_hot = retire(aTHX_ edit, CvCLONE(member->old) ? member->old : (CV *)sv_2mortal((SV *)cv_clone(member->old)));
    const PADNAME *lacking = NULL;
    for (SSize_t i = 0; i <= AvFILLp(member->closures) && !lacking; i++)
        lacking = fx_rebind_closure(aTHX_ (CV *)SLOT(member->closures, i), member->fresh, edit->missing);
    /* The old record stays, so that a later save can still reach the closures. */
    if (lacking) {
        report_variable(aTHX_ edit, member, lacking);
        return;
    }
    if (member->outermost && !fx_replace_prototype(aTHX_ member->old, member->fresh, edit->missing))
        report(edit, "restart", member->line, "top-level code makes this closure, and lacks a variable that it now uses");
    else if (member->outermost && member->changed)
        report(edit, "swapped", member->line, label(aTHX_ member));
    remember(aTHX_ edit, member, member->fresh);
    hurry_later(aTHX_ edit, AvFILLp(member->closures) >= 0 ? (CV *)SLOT(member->closures, 0) : member->fresh, was_hot);
}

static void methods_changed(pTHX_ GV *glob)
{
    if (GvREFCNT(glob) > 1)
        PL_sub_generation++;
    if (GvSTASH(glob) && HvENAME_HEK(GvSTASH(glob)))
        mro_method_changed_in(GvSTASH(glob));
}

/* Calls that are compiled already still pass their arguments as the old prototype asked. */
static bool prototype_still_fits(const CV *old, const CV *fresh)
{
    if (!CvROOT(old) || !SvPOK(old) || !SvPOK(fresh))
        return !CvROOT(old) || (!SvPOK(old) && !SvPOK(fresh));
    for (const char *before = SvPVX_const(old), *after = SvPVX_const(fresh);; before++, after++) {
        before += strspn(before, "; ");
        after += strspn(after, "; ");
        if (!*before || *before != *after)
            return !*before;
    }
}

static void commit_named(pTHX_ Edit *edit, const Member *member)
{
    CV *live = member->old ? member->old : member->fresh;
    if (!member->fresh || (member->old && !member->record)) {
        report_constant(edit, member);
        return;
    }
    bool restored = hv_delete_ent(SLOT_HV(edit->file, FILE_REMOVED), member->name, 0, 0);
    bool added = restored || !member->old || !CvROOT(member->old), was_hot = false;
    if (member->old) {
        if (!prototype_still_fits(live, member->fresh))
            report(edit, "restart", member->line, "a prototype changed, and compiled callers follow the old one");
        fx_replace_body(aTHX_ live, member->fresh);
        was_hot = retire(aTHX_ edit, member->fresh);
    }
    if (added) {
        set_glob(aTHX_ member->glob, live);
        methods_changed(aTHX_ member->glob);
    }
    if (member->changed)
        report(edit, added ? "added" : "swapped", member->line, label(aTHX_ member));
    if (member->record) {
        remember(aTHX_ edit, member, live);
        hurry_later(aTHX_ edit, live, was_hot);
    }
}

/* References to the sub, and names under which it was imported, keep working. */
static void remove_sub(pTHX_ Edit *edit, FxReader *reader)
{
    int64_t id = fx_read_number(reader);
    SV *name = full_name(aTHX_ edit->file, fx_read_field(reader));
    GV *glob = gv_fetchsv(name, 0, SVt_PVCV);
    Member member = {.name = name, .in_glob = glob && isGV(glob) ? GvCVu(glob) : NULL};
    CV *cv = fx_recorded_cv(aTHX_ (AV *)fx_hash_get(aTHX_ SLOT_HV(edit->file, FILE_SUBS), id));
    if (!cv && !(cv = find_named(aTHX_ edit, &member)))
        return;
    hv_store_ent(SLOT_HV(edit->file, FILE_REMOVED), name, SvREFCNT_inc(cv), 0);
    if (member.in_glob == cv) {
        set_glob(aTHX_ glob, NULL);
        methods_changed(aTHX_ glob);
    }
    report(edit, "removed", 0, SvPVX(name));
}

/* Leaves the reader at the first removal. */
static void compile_all(pTHX_ Edit *edit, FxReader *reader)
{
    while (reader->at < reader->end && !edit->error && !edit->refused) {
        FxReader step = *reader;
        FxField kind = fx_read_field(&step);
        if (fx_field_is(kind, "remove"))
            break;
        *reader = step;
        if (!fx_mark_last(aTHX_ edit->file)) {
            report(edit, "restart", 1, "the file was compiled before Faster was loaded");
            edit->refused = true;
        } else if (fx_field_is(kind, "sub"))
            compile_sub(aTHX_ edit, reader);
        else
            compile_statement(aTHX_ edit, reader, kind);
    }
    for (Member *member = MEMBERS_END(edit); member-- > MEMBERS(edit);)
        if (member->glob) {
            set_glob(aTHX_ member->glob, member->in_glob);
            methods_changed(aTHX_ member->glob);
        }
    hide_cleaned(aTHX_ edit);
}

static void commit_all(pTHX_ Edit *edit, FxReader *reader, FxField moves)
{
    sv_inc(SLOT(edit->file, FILE_GENERATION));
    find_closures(aTHX_ edit);
    /* Inner subs first: binding their closures follows the outer subs as they were compiled. */
    for (Member *member = MEMBERS_END(edit); member-- > MEMBERS(edit);)
        if (!member->name)
            commit_anonymous(aTHX_ edit, member);
    for (Member *member = MEMBERS(edit); member < MEMBERS_END(edit); member++)
        if (member->name)
            commit_named(aTHX_ edit, member);
    while (fx_field_is(fx_read_field(reader), "remove"))
        remove_sub(aTHX_ edit, reader);
    fx_renumber_lines(aTHX_ edit->file, moves);
}

static void apply_plan(pTHX_ const FxMessage *plan, AV *old_bodies, AV *to_hurry)
{
    FxLink *link = fx_watch(aTHX)->link;
    FxReader reader = fx_message_reader(plan);
    fx_read_field(&reader);
    int64_t id = fx_read_number(&reader), serial = fx_read_number(&reader), generation = fx_read_number(&reader);
    FxField state = fx_read_field(&reader), moves = fx_read_field(&reader);
    SV **file = id >= 0 ? av_fetch(fx_watch_files(aTHX), id, 0) : NULL;
    if (!file)
        return;
    Edit edit = {(AV *)sv_2mortal(SvREFCNT_inc(*file)), newSVpvs_flags("", SVs_TEMP), mortal_array(aTHX),
                 mortal_array(aTHX), old_bodies, to_hurry, fx_message_new("result"), NULL, false};
    fx_message_add_number(edit.result, id);
    fx_message_add_number(edit.result, serial);
    if (generation != SvIVX(SLOT(edit.file, FILE_GENERATION)))
        report(&edit, "stale", 0, "");
    else if (!SLOT(edit.file, FILE_CV))
        report(&edit, "restart", 1, "the file did not compile when it was loaded");
    else if (state.length) {
        compile_all(aTHX_ &edit, &reader);
        if (edit.error)
            report(&edit, "error", 0, SvPV_nolen(edit.error));
        else if (!edit.refused) {
            commit_all(aTHX_ &edit, &reader, moves);
            fx_link_set_state(link, (size_t)id, generation + 1, state);
            fx_message_add_text(edit.result, "taken");
            fx_message_add_number(edit.result, generation + 1);
            fx_message_add(edit.result, state.bytes, state.length);
        }
    }
    fx_link_send(link, edit.result);
}

void fx_apply_plans(pTHX_ FxMessage *plans)
{
    AV *old_bodies = newAV(), *to_hurry = mortal_array(aTHX), *saves = fx_watch_old_bodies(aTHX);
    av_push(saves, (SV *)old_bodies);
    for (FxMessage *next; plans; plans = next) {
        next = plans->next;
        apply_plan(aTHX_ plans, old_bodies, to_hurry);
        fx_message_free(plans);
    }
    if (av_count(saves) > SAVES_KEPT)
        sv_2mortal(av_shift(saves));
    for (SSize_t i = 0; i < AvFILLp(to_hurry); i += 2)
        fx_jit_hurry(aTHX_ (CV *)SLOT(to_hurry, i), SvIVX(SLOT(to_hurry, i + 1)));
}
