/* The steps that make virtual state real (jit/build/real.ts). They run in line before one of perl's ops, and from a
 * table at an exit. Each acts on the frame and the scope that are current at that point. */

/* Each name with its operands: i for an integer, n for a double, p for a pointer, o for a word that receives one. */
#define FX_STEPS(STEP) \
    STEP(cop, i) \
    STEP(match, p) \
    STEP(mark, none) \
    STEP(push, p) \
    STEP(push_variable, i) \
    STEP(push_default, none) \
    STEP(push_argument, i) \
    STEP(push_range, ii) \
    STEP(push_items, piiii) \
    STEP(push_repeat, i) \
    STEP(push_pairs, p) \
    STEP(int, ii) \
    STEP(uint, ii) \
    STEP(number, innn) \
    STEP(char, ii) \
    STEP(ref, ip) \
    STEP(copy, ip) \
    STEP(save, i) \
    STEP(temp, p) \
    STEP(block, i) \
    STEP(loop, i) \
    STEP(foreach, iiii) \
    STEP(mapping, iiiiip) \
    STEP(advance, i) \
    STEP(bind, p) \
    STEP(call, ip) \
    STEP(shift, i) \
    STEP(disown, p) \
    STEP(install, ip) \
    STEP(push_missing, pii) \
    STEP(lvalue, i) \
    STEP(local, pp) \
    STEP(eval, i) \
    STEP(new_int, oii) \
    STEP(new_number, oinnn) \
    STEP(new_ref, oip) \
    STEP(new_array, oip) \
    STEP(new_hash, oip) \
    STEP(put_item, pp) \
    STEP(put_key, ppp)

#define FX_STEP_NUMBER(name, operands) FX_STEP_##name,
enum { FX_STEPS(FX_STEP_NUMBER) FX_STEP_deferred, FX_STEP_end };

/* In place of a note: an exit that is no failure, and one through a routine that has failed. */
enum { FX_PLANNED = -1, FX_UNWINDING = -2 };

#define FX_STEP_ARGS pTHX_ SV **L __attribute__((unused))

FX_INLINE void fx_step_cop(FX_STEP_ARGS, IV link)
{
    if (link)
        PL_curcop = link > 0 ? (COP *)L[link] : CX_CUR()->blk_oldcop;
}

FX_INLINE void fx_step_match(FX_STEP_ARGS, SV *last)
{
    PL_curpm = (PMOP *)last;
}

FX_INLINE void fx_step_mark(FX_STEP_ARGS)
{
    PUSHMARK(PL_stack_sp);
}

FX_INLINE void fx_step_push(FX_STEP_ARGS, SV *sv)
{
    dSP;
    XPUSHs(sv);
    PUTBACK;
}

FX_INLINE void fx_step_push_variable(FX_STEP_ARGS, IV slot)
{
    fx_step_push(aTHX_ L, PL_curpad[slot]);
}

FX_INLINE void fx_step_push_argument(FX_STEP_ARGS, IV index)
{
    fx_step_push(aTHX_ L, AvALLOC((AV *)PL_curpad[0])[index]);
}

FX_EXPORT void fx_step_push_default(FX_STEP_ARGS);
FX_EXPORT void fx_step_push_range(FX_STEP_ARGS, IV first, IV last);
FX_EXPORT void fx_step_push_items(FX_STEP_ARGS, SV *av, IV first, IV count, IV reversed, IV use);
FX_EXPORT void fx_step_push_repeat(FX_STEP_ARGS, IV count);
/* If the top of the stack is undef itself, puts in its place an argument that stands for the missing element. */
FX_EXPORT void fx_step_push_missing(FX_STEP_ARGS, SV *hv, IV key, IV form);
/* Runs a `substr` or `$#array` that is the argument of a call. It makes a magical scalar, and reads nothing. */
FX_EXPORT void fx_step_lvalue(FX_STEP_ARGS, IV link);
FX_EXPORT void fx_step_push_pairs(FX_STEP_ARGS, SV *hv);

/* `where`: a slot of the pad; 0 for a new temporary on the stack; -1 for the variable of the current foreach; -2
 * for `$_`. */
FX_EXPORT void fx_step_int(FX_STEP_ARGS, IV where, IV value);
FX_EXPORT void fx_step_uint(FX_STEP_ARGS, IV where, IV value);
FX_EXPORT void fx_step_number(FX_STEP_ARGS, IV where, NV value, NV left, NV right);
FX_EXPORT void fx_step_char(FX_STEP_ARGS, IV where, IV byte);
FX_EXPORT void fx_step_ref(FX_STEP_ARGS, IV where, SV *referent);
FX_EXPORT void fx_step_copy(FX_STEP_ARGS, IV where, SV *source);

FX_EXPORT void fx_step_save(FX_STEP_ARGS, IV slot);
FX_EXPORT void fx_step_temp(FX_STEP_ARGS, SV *owned);
FX_EXPORT void fx_step_block(FX_STEP_ARGS, IV link);
FX_EXPORT void fx_step_eval(FX_STEP_ARGS, IV link);
/* Takes over the count on `old`. */
FX_EXPORT void fx_step_local(FX_STEP_ARGS, SV *glob, SV *old);
FX_EXPORT void fx_step_loop(FX_STEP_ARGS, IV link);
/* Kind 0: a range; 1: the array whose address is `first`; 2: a reversed range. */
FX_EXPORT void fx_step_foreach(FX_STEP_ARGS, IV link, IV kind, IV first, IV last);
/* A map or grep that has come to the item `at`. */
FX_EXPORT void fx_step_mapping(FX_STEP_ARGS, IV link, IV kind, IV first, IV last, IV at, SV *results);
FX_EXPORT void fx_step_advance(FX_STEP_ARGS, IV at);
FX_EXPORT void fx_step_bind(FX_STEP_ARGS, SV *element);
FX_EXPORT void fx_step_call(FX_STEP_ARGS, IV link, SV *cv);
FX_EXPORT void fx_step_shift(FX_STEP_ARGS, IV count);

/* Gives up a count that is not the last. */
FX_INLINE void fx_step_disown(FX_STEP_ARGS, SV *sv)
{
    SvREFCNT(sv)--;
}

FX_INLINE void fx_step_install(FX_STEP_ARGS, IV slot, SV *hv)
{
    fx_replace_slot(aTHX_ PL_curpad + slot, hv);
}

/* Runs destructors. */
FX_EXPORT void fx_free_deferred(pTHX);

FX_INLINE void fx_step_deferred(FX_STEP_ARGS)
{
    if (UNLIKELY(fx_deferred))
        fx_free_deferred(aTHX);
}

FX_EXPORT void fx_list_to_array(pTHX);

/* A real foreach's position: 0 and 1 for a range's next and last value, 2 for an array's index. */
FX_INLINE IV fx_loop_word(pTHX_ int which)
{
    const PERL_CONTEXT *const cx = CX_CUR();
    return which == 2 ? cx->blk_loop.state_u.ary.ix : which ? cx->blk_loop.state_u.lazyiv.end : cx->blk_loop.state_u.lazyiv.cur;
}

/* A table has each step and its operands, then FX_STEP_end and the link of the op to resume at. An odd operand is
 * twice a constant plus one; an even one is twice an index into `words`. */
FX_EXPORT OP *fx_exit(pTHX_ SV **L, const int32_t *table, FxWord *words, int note);
FX_COLD FxResult fx_put_aside(const int32_t *table, const FxWord *words, size_t count, int note);
