/* What watch mode keeps for each interpreter, and helpers to reach it. */
#include "internal.h"

#include "config.h"

#define MAX_FILE_SIZE (16 << 20)

FxWatch *fx_watch(pTHX)
{
    SV **state = PL_modglobal ? hv_fetchs(PL_modglobal, "Faster::Watch", 0) : NULL;
    return state && ((FxWatch *)SvPVX(*state))->link ? (FxWatch *)SvPVX(*state) : NULL;
}

FxWatch *fx_watch_create(pTHX)
{
    const FxWatch empty = {.link = NULL};
    return (FxWatch *)SvPVX(*hv_stores(PL_modglobal, "Faster::Watch", newSVpvn((const char *)&empty, sizeof empty)));
}

static SV *container(pTHX_ const char *key, svtype type)
{
    SV **found = hv_fetch(PL_modglobal, key, (I32)strlen(key), 0);
    return found ? *found : *hv_store(PL_modglobal, key, (I32)strlen(key), newSV_type(type), 0);
}

AV *fx_watch_files(pTHX) { return (AV *)container(aTHX_ "Faster::Watch::files", SVt_PVAV); }
HV *fx_watch_files_by_name(pTHX) { return (HV *)container(aTHX_ "Faster::Watch::names", SVt_PVHV); }
AV *fx_watch_running_files(pTHX) { return (AV *)container(aTHX_ "Faster::Watch::running", SVt_PVAV); }
AV *fx_watch_old_bodies(pTHX) { return (AV *)container(aTHX_ "Faster::Watch::old", SVt_PVAV); }

static bool is_under(const char *path, const char *directory)
{
    size_t length = strlen(directory);
    return length > 0 && strncmp(path, directory, length) == 0 && path[length] == '/';
}

/* Installed modules and commands, and Faster's own, are not watched. */
static bool is_installed(const char *path)
{
    static const char *const directories[] = {
        PRIVLIB_EXP,
#ifdef ARCHLIB_EXP
        ARCHLIB_EXP,
#endif
#ifdef SITELIB_EXP
        SITELIB_EXP,
#endif
#ifdef SITEARCH_EXP
        SITEARCH_EXP,
#endif
#ifdef PERL_VENDORLIB_EXP
        PERL_VENDORLIB_EXP,
#endif
#ifdef PERL_VENDORARCH_EXP
        PERL_VENDORARCH_EXP,
#endif
        BIN_EXP, "/bin", "/usr/bin", "/usr/local/bin", "/usr/lib", "/usr/share/perl", "/etc/perl",
    };
    for (size_t i = 0; i < C_ARRAY_LENGTH(directories); i++)
        if (is_under(path, directories[i]))
            return true;
    return is_under(path, fx_install.root) && is_under(path + strlen(fx_install.root), "/runtime/lib");
}

/* Reads through perl's own descriptor where there is one: the name may already belong to a newer file. */
static SV *read_source(pTHX_ const char *path, int fd)
{
    struct stat status;
    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode))
        return NULL;
    int own = fd < 0 ? open(path, O_RDONLY | O_CLOEXEC) : -1;
    SV *text = NULL;
    if (fstat(fd < 0 ? own : fd, &status) == 0 && status.st_size <= MAX_FILE_SIZE) {
        text = sv_2mortal(newSV((STRLEN)status.st_size + 1));
        ssize_t length = pread(fd < 0 ? own : fd, SvPVX(text), (size_t)status.st_size, 0);
        if (length < 0)
            text = NULL;
        else
            SvCUR_set(text, (STRLEN)length);
    }
    if (own >= 0)
        close(own);
    return text;
}

static AV *new_file(pTHX_ const char *name)
{
    AV *file = newAV();
    SV **earlier = hv_fetch(fx_watch_files_by_name(aTHX), name, (I32)strlen(name), 0);
    IV id = earlier ? SvIVX(SLOT((AV *)*earlier, FILE_ID)) : (IV)av_count(fx_watch_files(aTHX));
    av_fill(file, FILE_SLOTS - 1);
    av_store(file, FILE_NAME, newSVpv(name, 0));
    av_store(file, FILE_ID, newSViv(id));
    av_store(file, FILE_GENERATION, newSViv(earlier ? SvIVX(SLOT((AV *)*earlier, FILE_GENERATION)) + 1 : 0));
    av_store(file, FILE_ROOT, newSViv(0));
    av_store(file, FILE_COMPILER, newSViv(THIS_INTERPRETER));
    av_store(file, FILE_MARKS, newSVpvs(""));
    av_store(file, FILE_OWNED, (SV *)newAV());
    av_store(file, FILE_KEPT, (SV *)newAV());
    for (FxFileSlot slot = FILE_SUBS; slot <= FILE_CLEANED; slot++)
        av_store(file, slot, (SV *)newHV());
    if (earlier)
        sv_2mortal(SvREFCNT_inc(*earlier));
    av_store(fx_watch_files(aTHX), id, (SV *)file);
    hv_store(fx_watch_files_by_name(aTHX), name, (I32)strlen(name), SvREFCNT_inc(file), 0);
    return file;
}

AV *fx_watch_add_file(pTHX_ const char *name, int fd)
{
    dSAVE_ERRNO;
    char *path = fx_absolute_path(name);
    SV *text = path && !is_installed(path) ? read_source(aTHX_ path, fd) : NULL;
    AV *file = text ? new_file(aTHX_ name) : NULL;
    if (file)
        fx_link_set_file(fx_watch(aTHX)->link, (size_t)SvIVX(SLOT(file, FILE_ID)), SvIVX(SLOT(file, FILE_GENERATION)),
                         path, (FxField){SvPVX(text), SvCUR(text)});
    free(path);
    RESTORE_ERRNO;
    return file;
}

AV *fx_sub_record(pTHX_ CV *cv, IV generation)
{
    AV *record = newAV();
    av_store(record, SUB_CV, SvREFCNT_inc(cv));
    av_store(record, SUB_ROOT, newSViv(PTR2IV(CvROOT(cv))));
    av_store(record, SUB_COMPILER, newSViv(THIS_INTERPRETER));
    av_store(record, SUB_GENERATION, newSViv(generation));
    return record;
}

CV *fx_recorded_cv(pTHX_ AV *record)
{
    PERL_UNUSED_CONTEXT;
    CV *cv = record ? (CV *)SLOT(record, SUB_CV) : NULL;
    return cv && !CvISXSUB(cv) && PTR2IV(CvROOT(cv)) == SvIVX(SLOT(record, SUB_ROOT)) ? cv : NULL;
}

SV *fx_hash_get(pTHX_ HV *hash, int64_t key)
{
    SV **found = hv_fetch(hash, (const char *)&key, sizeof key, 0);
    return found ? *found : NULL;
}

void fx_hash_put(pTHX_ HV *hash, int64_t key, SV *value)
{
    hv_store(hash, (const char *)&key, sizeof key, value, 0);
}

/* Visits every sub that has a Perl body. `visit` must not free one. */
void fx_each_cv(pTHX_ void (*visit)(pTHX_ CV *cv, void *data), void *data)
{
    for (SV *arena = PL_sv_arenaroot; arena; arena = (SV *)SvANY(arena))
        for (SV *sv = arena + 1, *end = arena + SvREFCNT(arena); sv < end; sv++)
            if (SvTYPE(sv) == SVt_PVCV && SvREFCNT(sv) && !CvISXSUB(sv) && CvROOT(sv))
                visit(aTHX_ (CV *)sv, data);
}

void fx_each_op(OP *op, void (*visit)(OP *op, void *data), void *data)
{
    visit(op, data);
    for (OP *kid = op->op_flags & OPf_KIDS ? cUNOPx(op)->op_first : NULL; kid; kid = OpSIBLING(kid))
        fx_each_op(kid, visit, data);
    if (op->op_type == OP_SUBST && cPMOPx(op)->op_pmreplrootu.op_pmreplroot)
        fx_each_op(cPMOPx(op)->op_pmreplrootu.op_pmreplroot, visit, data);
}

/* A bare sigil names an anonymous sub or the flag of a `state` variable. */
bool fx_is_variable(const PADNAME *name)
{
    return name && PadnameLEN(name) > 1;
}
