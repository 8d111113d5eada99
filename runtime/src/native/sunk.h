/* The steps of an exit that build what native code never allocated (jit/passes/sink-allocations.ts). Each new thing has
 * `owners` counts, and takes over one on what goes into it. */

static SV *owned_by(IV owners, SV *sv, SV *stash)
{
    SvREFCNT(sv) = owners;
    if (stash)
        fx_bless(sv, stash);
    return sv;
}

static void fx_step_new_int(FX_STEP_ARGS, SV **built, IV owners, IV value)
{
    *built = owned_by(owners, fx_new_int(aTHX_ value), NULL);
}

static void fx_step_new_number(FX_STEP_ARGS, SV **built, IV owners, NV value, NV left, NV right)
{
    *built = owned_by(owners, fx_new_number(aTHX_ value, left, right), NULL);
}

static void fx_step_new_ref(FX_STEP_ARGS, SV **built, IV owners, SV *referent)
{
    *built = owned_by(owners, newRV_noinc(referent), NULL);
}

static void fx_step_new_array(FX_STEP_ARGS, SV **built, IV owners, SV *stash)
{
    *built = owned_by(owners, fx_new_array(aTHX_ 0), stash);
}

static void fx_step_new_hash(FX_STEP_ARGS, SV **built, IV owners, SV *stash)
{
    *built = owned_by(owners, fx_new_hash(aTHX), stash);
}

static void fx_step_put_item(FX_STEP_ARGS, SV *av, SV *item)
{
    fx_append(aTHX_ av, item);
}

static void fx_step_put_key(FX_STEP_ARGS, SV *hv, SV *key, SV *value)
{
    fx_add_key(aTHX_ hv, (HEK *)key, value);
}
