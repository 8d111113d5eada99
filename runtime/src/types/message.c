/* The text of a mismatch: RPerl's codes and wording, carried on to every type and depth. */
#include "type.h"

/* Of the entries that fail, the one with the lowest key: the message must not depend on the order of the hash. */
static HE *failing_entry(pTHX_ const FxType *type, HV *hash) {
    HE *lowest = NULL;
    SV *lowest_key = NULL;
    for (STRLEN i = 0; HvARRAY(hash) && i <= HvMAX(hash); i++)
        for (HE *entry = HvARRAY(hash)[i]; entry; entry = HeNEXT(entry)) {
            if (HeVAL(entry) == &PL_sv_placeholder || fx_type_accepts_element(aTHX_ type, HeVAL(entry))) continue;
            SV *key = hv_iterkeysv(entry);
            if (lowest && sv_cmp_flags(key, lowest_key, 0) >= 0) continue;
            lowest = entry;
            lowest_key = key;
        }
    return lowest;
}

/* Steps from a container into the element at fault, and puts its place in front of `path`. */
static bool descend(pTHX_ const FxType *type, SV **value, SV *path) {
    SV *container = SvROK(*value) ? SvRV(*value) : *value;
    SV *place;
    if (type->kind == FX_KIND_ARRAY && SvTYPE(container) == SVt_PVAV) {
        SV **elements = AvARRAY((AV *)container);
        SSize_t index = 0, last = AvFILLp((AV *)container);
        while (index <= last && fx_type_accepts_element(aTHX_ type->element, elements[index])) index++;
        if (index > last) return false;
        *value = elements[index] ? elements[index] : &PL_sv_undef;
        place = newSVpvf("index %" IVdf, (IV)index);
    } else if (type->kind == FX_KIND_HASH && SvTYPE(container) == SVt_PVHV) {
        HE *entry = failing_entry(aTHX_ type->element, (HV *)container);
        if (!entry) return false;
        *value = HeVAL(entry);
        place = newSVpvf("key '%" SVf "'", SVfARG(hv_iterkeysv(entry)));
    } else {
        return false;
    }
    if (SvCUR(path)) sv_catpvf(place, ", %" SVf, SVfARG(path));
    sv_setsv(path, sv_2mortal(place));
    return true;
}

SV *fx_type_mismatch(pTHX_ const FxType *type, SV *value, const FxSite *site) {
    const FxType *expected = type;
    SV *path = newSVpvs_flags("", SVs_TEMP);
    int number = 0;
    for (; descend(aTHX_ expected, &value, path); number += 2) expected = expected->element;

    const char *found = expected->kind == FX_KIND_ARRAY  ? "arrayref"
                        : expected->kind == FX_KIND_HASH ? "hashref"
                                                         : expected->name;
    SV *message = sv_2mortal(newSVpvf("\nERROR E%s%02d, TYPE-CHECKING MISMATCH, PERLOPS_PERLTYPES:\n", type->code,
                                      number + (SvOK(value) ? 1 : 0)));
    sv_catpvf(message, "%s value expected but %s%s value found", expected->name, SvOK(value) ? "non-" : "",
              SvOK(value) ? found : "undefined/null");
    if (SvCUR(path)) sv_catpvf(message, " at %" SVf, SVfARG(path));
    sv_catpvs(message, ",\n");
    if (site->sub) {
        const char *quote = type->depth > 1 ? "'" : "";
        if (site->variable) sv_catpvf(message, "in variable %s%" SVf "%s", quote, SVfARG(site->variable), quote);
        else sv_catpvs(message, "in return value");
        sv_catpvf(message, " from subroutine %s%" SVf "%s,\n", quote, SVfARG(site->sub), quote);
    }
    if (type->depth) sv_catpvf(message, "croaking at %s line %" UVuf ".\n", CopFILE(site->cop), (UV)CopLINE(site->cop));
    else sv_catpvs(message, "dying\n");
    return message;
}
