/* Follows perl's compiler through each watched file, noting its subs by the position of their keyword. */
#include "internal.h"

static Perl_keyword_plugin_t next_keyword_plugin;

static FxLoad *current_load(pTHX_ FxWatch *watch)
{
    FxLoad *load = watch ? watch->loads : NULL;
    return load && PL_parser && load->parser == PL_parser ? load : NULL;
}

static FxLoad *begin_load(pTHX_ FxWatch *watch, yy_parser *parser, AV *file, CV *cv)
{
    FxLoad *load;
    Newxz(load, 1, FxLoad);
    *load = (FxLoad){.outer = watch->loads, .parser = parser, .file = file, .cv = cv, .subs = SLOT_HV(file, FILE_SUBS)};
    SvREFCNT_inc_simple_void_NN(file);
    return watch->loads = load;
}

static void end_load(pTHX_ void *argument)
{
    FxLoad *load = argument;
    FxWatch *watch = fx_watch(aTHX);
    if (watch)
        watch->loads = load->outer;
    SvREFCNT_dec_NN(load->file);
    Safefree(load->open);
    Safefree(load);
}

static int64_t position_before(pTHX_ const char *at)
{
    const char *start = at;
    while (start > SvPVX(PL_parser->linestr) && start[-1] != '\n')
        start--;
    return FX_POSITION(CopLINE(PL_curcop), at - start);
}

static SSize_t find_open(const FxLoad *load, const CV *cv)
{
    SSize_t i = cv && CvPADLIST(cv) ? (SSize_t)load->open_count - 1 : -1;
    while (i >= 0 && load->open[i].padlist_id != CvPADLIST(cv)->xpadl_id)
        i--;
    return i;
}

static void mark_here(pTHX_ FxLoad *load, int64_t position, bool is_sub, CV *cv, U32 seq)
{
    if (!load->piece)
        fx_mark_add(aTHX_ load->file, position, is_sub, &PL_compiling, cv, seq);
}

static int on_keyword(pTHX_ char *word, STRLEN length, OP **op)
{
    FxLoad *load = current_load(aTHX_ fx_watch(aTHX));
    if (load && !PL_parser->lex_inwhat) {
        bool is_sub = memEQs(word, length, "sub"), at_top = PL_compcv == load->cv;
        int64_t position = is_sub || at_top ? position_before(aTHX_ PL_parser->bufptr - length) : 0;
        load->keyword = is_sub ? position : 0;
        if (at_top) {
            load->open_count = 0;
            mark_here(aTHX_ load, position, false, load->cv, PL_cop_seqmax);
        }
    }
    return next_keyword_plugin(aTHX_ word, length, op);
}

/* A sub's first block starts before its signature, so the pragmas are still those around it. */
static void on_block_start(pTHX_ int full)
{
    PERL_UNUSED_ARG(full);
    FxLoad *load = current_load(aTHX_ fx_watch(aTHX));
    if (!load || !load->keyword)
        return;
    int64_t position = load->keyword;
    load->keyword = 0;
    if (PL_compcv == load->cv || find_open(load, PL_compcv) >= 0)
        return;
    bool outermost = true;
    for (CV *outer = CvOUTSIDE(PL_compcv); outer && outer != load->cv; outer = CvOUTSIDE(outer))
        outermost = outermost && find_open(load, outer) < 0;
    Renew(load->open, load->open_count + 1, FxOpenSub);
    load->open[load->open_count++] = (FxOpenSub){CvPADLIST(PL_compcv)->xpadl_id, position};
    if (!outermost || load->piece)
        return;
    /* The keyword was read ahead of the end of the statement before it, so its own mark may see too much. */
    FxMark *last = fx_mark_last(aTHX_ load->file);
    if (last && last->position == position)
        last->position--;
    mark_here(aTHX_ load, position, true, CvOUTSIDE(PL_compcv), CvOUTSIDE_SEQ(PL_compcv));
    if (!CvANON(PL_compcv))
        fx_keep_lexicals(aTHX_ load, CvOUTSIDE_SEQ(PL_compcv), false);
}

static void on_block_end(pTHX_ OP **block)
{
    PERL_UNUSED_ARG(block);
    FxLoad *load = current_load(aTHX_ fx_watch(aTHX));
    if (!load || PL_compcv != load->cv || PL_parser->lex_inwhat)
        return;
    load->last_seq = PL_cop_seqmax;
    mark_here(aTHX_ load, position_before(aTHX_ PL_parser->bufptr), false, load->cv, PL_cop_seqmax);
    if (!load->piece)
        fx_note_cleanable(aTHX_ load->file);
}

static void on_eval(pTHX_ OP *const op)
{
    FxWatch *watch = fx_watch(aTHX);
    if (!watch)
        return;
    FxPiece *piece = watch->next_piece;
    AV *file = piece ? piece->file : NULL;
    watch->next_piece = NULL;
    if (!piece && (op->op_type == OP_REQUIRE || op->op_type == OP_DOFILE) && PL_parser->rsfp)
        file = fx_watch_add_file(aTHX_ CopFILE(&PL_compiling), PerlIO_fileno(PL_parser->rsfp));
    if (!file)
        return;
    FxLoad *load = begin_load(aTHX_ watch, PL_parser, file, PL_compcv);
    SAVEDESTRUCTOR_X(end_load, load);
    if (piece) {
        load->piece = piece;
        load->subs = piece->subs;
        fx_enter_piece(aTHX_ piece);
    }
}

static void finish_file(pTHX_ FxLoad *load, OP *root)
{
    FxMark *last = fx_mark_last(aTHX_ load->file);
    if (last)
        last->position = FX_END_OF_FILE;
    fx_keep_lexicals(aTHX_ load, load->last_seq, true);
    av_store(load->file, FILE_CV, SvREFCNT_inc(load->cv));
    sv_setiv(SLOT(load->file, FILE_ROOT), PTR2IV(root));
    if (load->cv == PL_main_cv)
        end_load(aTHX_ load);
    else
        av_push(fx_watch_running_files(aTHX), SvREFCNT_inc(load->file));
}

static void on_peep(pTHX_ OP *start)
{
    FxWatch *watch = (FxWatch *)SvPVX(*hv_fetchs(PL_modglobal, "Faster::Watch", 0));
    FxLoad *load = current_load(aTHX_ watch);
    CV *cv = PL_compcv;
    SSize_t open = load && cv && CvROOT(cv) && CvSTART(cv) == start ? find_open(load, cv) : -1;
    /* Perl turns __SUB__ into a constant unless the sub is a closure, and this CV is not the one that will be called. */
    bool disguised = open >= 0 && load->piece && !CvCLONE(cv) && fx_mentions(load->piece->code, "__SUB__", 7);
    if (disguised)
        CvCLONE_on(cv);
    watch->next_peep(aTHX_ start);
    if (disguised)
        CvCLONE_off(cv);
    if (open >= 0) {
        IV generation = SvIVX(SLOT(load->file, FILE_GENERATION)) + (load->piece ? 1 : 0);
        fx_hash_put(aTHX_ load->subs, load->open[open].position, (SV *)fx_sub_record(aTHX_ cv, generation));
        load->open_count = (size_t)open;
    } else if (load && cv == load->cv) {
        bool is_main = cv == PL_main_cv;
        OP *root = is_main ? PL_main_root : PL_eval_root;
        if (!root || start != (is_main ? PL_main_start : PL_eval_start))
            return;
        if (!load->piece)
            finish_file(aTHX_ load, root);
        else if (load->piece->declares)
            fx_keep_declared(aTHX_ load->piece, load->last_seq);
    }
}

/* Perl frees a file's top-level ops when they have run, just after it has let go of the file's lexicals. */
static void on_op_free(pTHX_ OP *op)
{
    /* The interpreter frees its last ops after PL_modglobal. */
    SV **state = PL_modglobal ? hv_fetchs(PL_modglobal, "Faster::Watch", 0) : NULL;
    Perl_ophook_t next = state ? ((FxWatch *)SvPVX(*state))->next_op_free : NULL;
    if (next)
        next(aTHX_ op);
    if (!state || op->op_type != OP_LEAVEEVAL)
        return;
    AV *running = fx_watch_running_files(aTHX);
    if (AvFILLp(running) < 0 || SvIVX(SLOT(SLOT_AV(running, AvFILLp(running)), FILE_ROOT)) != PTR2IV(op))
        return;
    AV *file = (AV *)sv_2mortal(av_pop(running));
    sv_setiv(SLOT(file, FILE_ROOT), 0);
    fx_release_resources(aTHX_ file);
}

static AV *follow_main_program(pTHX_ FxWatch *watch)
{
    yy_parser *parser = PL_parser;
    while (parser && parser->old_parser)
        parser = parser->old_parser;
    if (PL_phase != PERL_PHASE_START || !parser || !parser->rsfp || PL_e_script || strEQ(PL_origfilename, "-e"))
        return NULL;
    AV *file = fx_watch_add_file(aTHX_ PL_origfilename, PerlIO_fileno(parser->rsfp));
    if (!file)
        return NULL;
    av_store(file, FILE_PACKAGE, SvREFCNT_inc(PL_defstash));
    begin_load(aTHX_ watch, parser, file, PL_main_cv);
    return file;
}

void fx_record_start(pTHX_ FxWatch *watch)
{
    static BHK hooks;
    BhkENTRY_set(&hooks, bhk_start, on_block_start);
    BhkENTRY_set(&hooks, bhk_pre_end, on_block_end);
    BhkENTRY_set(&hooks, bhk_eval, on_eval);
    Perl_blockhook_register(aTHX_ &hooks);
    wrap_keyword_plugin(on_keyword, &next_keyword_plugin);
    watch->next_peep = PL_peepp;
    PL_peepp = on_peep;
    watch->next_op_free = PL_opfreehook;
    PL_opfreehook = on_op_free;
    fx_adopt_loaded_files(aTHX_ follow_main_program(aTHX_ watch));
}
