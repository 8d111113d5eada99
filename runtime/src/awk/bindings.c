/* The subs that a translated program calls. Each program gets its own copies, which share that program's state. */
#include "awk.h"

#include <XSUB.h>

#define MAX_FIELD 100000000
#define VARIADIC 0x7FFFFFFF

#ifdef MULTIPLICITY
#define THIS_INTERPRETER aTHX
#else
#define THIS_INTERPRETER NULL
#endif

static inline Awk *state_of(pTHX_ CV *cv, I32 items, I32 least, I32 most) {
    Awk *awk = CvXSUBANY(cv).any_ptr;
    if (UNLIKELY(awk->owner != THIS_INTERPRETER)) croak("an awk program runs only in the thread that loaded it");
    if (UNLIKELY(items < least || items > most)) croak_xs_usage(cv, "...");
    return awk;
}

#define BINDING(name) static void xs_##name(pTHX_ CV *cv)
#define ARGUMENTS(least, most) \
    dXSARGS;                   \
    Awk *const awk PERL_UNUSED_DECL = state_of(aTHX_ cv, items, least, most)
#define TEXT(n) awk_text(aTHX_ awk, ST(n))
#define NUMBER(n) awk_number(aTHX_ ST(n))
#define RETURN_SV(sv)              \
    STMT_START {                   \
        SV *const returned = (sv); \
        ST(0) = returned;          \
        XSRETURN(1);               \
    }                              \
    STMT_END
#define RETURN_WITH(setter, ...)         \
    STMT_START {                         \
        dXSTARG;                         \
        setter(aTHX_ __VA_ARGS__);       \
        RETURN_SV(TARG);                 \
    }                                    \
    STMT_END
#define RETURN_NUMBER(number) RETURN_WITH(awk_set_number, TARG, (NV)(number))
#define RETURN_TEXT(text) RETURN_WITH(awk_set_text, awk, TARG, text)

static SV *array_in(pTHX_ SV *reference) {
    if (!SvROK(reference) || (SvTYPE(SvRV(reference)) != SVt_PVAV && SvTYPE(SvRV(reference)) != SVt_PVHV)) {
        croak("a scalar is used as an array");
    }
    return SvRV(reference);
}

/* Calls a method of the Faster::Awk object, and copies its result into `result` if that is given. */
static void call_driver(pTHX_ const Awk *awk, const char *method, SV *first, SV *second, SV *result) {
    dSP;
    ENTER;
    SAVETMPS;
    PUSHMARK(SP);
    XPUSHs(awk->driver);
    if (first) XPUSHs(first);
    if (second) XPUSHs(second);
    PUTBACK;
    call_method(method, G_SCALAR);
    if (result) sv_setsv(result, *PL_stack_sp);
    PL_stack_sp--;
    FREETMPS;
    LEAVE;
}

/* ---- Values ---- */

BINDING(to_number) {
    ARGUMENTS(1, 1);
    RETURN_NUMBER(NUMBER(0));
}

BINDING(to_string) {
    ARGUMENTS(1, 1);
    if (SvPOK(ST(0)) && !SvNIOK(ST(0))) XSRETURN(1);
    RETURN_TEXT(TEXT(0));
}

BINDING(is_true) {
    ARGUMENTS(1, 1);
    RETURN_SV(boolSV(awk_truth(aTHX_ ST(0))));
}

BINDING(compare) {
    ARGUMENTS(2, 2);
    RETURN_NUMBER(awk_compare(aTHX_ awk, ST(0), ST(1)));
}

BINDING(remainder) {
    ARGUMENTS(2, 2);
    if (NUMBER(1) == 0) croak("division by zero in %%");
    RETURN_NUMBER(fmod(NUMBER(0), NUMBER(1)));
}

BINDING(decoded) {
    ARGUMENTS(1, 1);
    RETURN_WITH(awk_set_decoded, awk, TARG, TEXT(0));
}

static void set_encoded(pTHX_ const Awk *awk, SV *target, Text text) {
    awk_set_bytes(aTHX_ target, text);
    awk_encode(aTHX_ awk, target);
}

BINDING(encoded) {
    ARGUMENTS(1, 1);
    RETURN_WITH(set_encoded, awk, TARG, TEXT(0));
}

static void set_input(pTHX_ const Awk *awk, SV *target, Text raw) {
    awk_set_decoded(aTHX_ awk, target, raw);
    awk_mark_input(aTHX_ target);
}

BINDING(as_input) {
    ARGUMENTS(1, 1);
    RETURN_WITH(set_input, awk, TARG, TEXT(0));
}

/* ---- Strings ---- */

BINDING(length_of) {
    ARGUMENTS(1, 1);
    RETURN_NUMBER(SvROK(ST(0)) ? awk_size(aTHX_ array_in(aTHX_ ST(0))) : awk_character_count(awk, TEXT(0)));
}

BINDING(substring) {
    ARGUMENTS(2, 3);
    RETURN_TEXT(awk_substring(awk, TEXT(0), NUMBER(1), items > 2 ? NUMBER(2) : NV_INF));
}

BINDING(change_case) {
    ARGUMENTS(2, 2);
    RETURN_WITH(awk_change_case, awk, TARG, TEXT(0), SvTRUE(ST(1)));
}

static Text formatted(pTHX_ Awk *awk, SV **arguments, I32 count) {
    Text format = awk_text(aTHX_ awk, arguments[0]);
    if (!SvPOK(arguments[0])) format = awk_text_of(newSVpvn_flags(format.bytes, format.length, SVs_TEMP));
    SvCUR_set(awk->output, 0);
    awk_format(aTHX_ awk, awk->output, format, arguments + 1, (size_t)count - 1);
    return awk_text_of(awk->output);
}

BINDING(format_text) {
    ARGUMENTS(1, VARIADIC);
    RETURN_TEXT(formatted(aTHX_ awk, &ST(0), items));
}

BINDING(add_regex) {
    ARGUMENTS(1, 1);
    Regex *regex = awk_compile(aTHX_ awk, TEXT(0));
    Renew(awk->literals, awk->literal_count + 1, Regex *);
    awk->literals[awk->literal_count++] = regex;
    XSRETURN_EMPTY;
}

static inline size_t field_index(pTHX_ SV *value) {
    NV index = awk_number(aTHX_ value);
    if (!(index > -1)) croak("there is no field %" NVgf, index);
    return index > MAX_FIELD ? MAX_FIELD + 1 : (size_t)index;
}

static inline Text field_text(pTHX_ Awk *awk, size_t index) {
    Text text;
    SV *assigned = awk_field(aTHX_ awk, index, &text);
    return assigned ? awk_text(aTHX_ awk, assigned) : text;
}

BINDING(matches) {
    ARGUMENTS(2, 2);
    Text text = TEXT(0);
    RETURN_SV(boolSV(regex_test(awk_regex(aTHX_ awk, ST(1)), text.bytes, text.length)));
}

BINDING(field_matches) {
    ARGUMENTS(2, 2);
    Text text = field_text(aTHX_ awk, field_index(aTHX_ ST(0)));
    RETURN_SV(boolSV(regex_test(awk_regex(aTHX_ awk, ST(1)), text.bytes, text.length)));
}

BINDING(locate) {
    ARGUMENTS(2, 2);
    Text text = TEXT(0);
    Match match;
    NV start = 0, length = -1;
    if (regex_search(awk_regex(aTHX_ awk, ST(1)), text.bytes, text.length, 0, true, &match)) {
        start = (NV)awk_character_count(awk, (Text){text.bytes, match.start}) + 1;
        length = (NV)awk_character_count(awk, awk_slice(text, (Span){match.start, match.end - match.start}));
    }
    awk_set_number(aTHX_ awk->RSTART, start);
    awk_set_number(aTHX_ awk->RLENGTH, length);
    RETURN_NUMBER(start);
}

/* (text, regex, replacement, global). If the count is not 0, `substituted` has the new text. */
BINDING(substitute) {
    ARGUMENTS(4, 4);
    RETURN_NUMBER(awk_substitute(aTHX_ awk, awk_regex(aTHX_ awk, ST(1)), TEXT(0), TEXT(2), SvTRUE(ST(3))));
}

BINDING(substituted) {
    ARGUMENTS(0, 0);
    RETURN_TEXT(awk_text_of(awk->result));
}

/* (text, array, separator), where the separator is a string or the index of a literal regex. */
BINDING(split_text) {
    ARGUMENTS(3, 3);
    Splitter splitter = SvPOK(ST(2)) ? awk_splitter(aTHX_ awk, TEXT(2))
                                     : (Splitter){.kind = SPLIT_REGEX, .regex = awk_regex(aTHX_ awk, ST(2))};
    RETURN_NUMBER(awk_split_into(aTHX_ awk, array_in(aTHX_ ST(1)), TEXT(0), &splitter));
}

/* ---- Fields ---- */

static inline void set_field_text(pTHX_ const Awk *awk, SV *target, Text text) {
    if (awk->record.ascii) awk_set_bytes(aTHX_ target, text);
    else awk_set_text(aTHX_ awk, target, text);
}

BINDING(field) {
    ARGUMENTS(1, 1);
    dXSTARG;
    Text text;
    SV *assigned = awk_field(aTHX_ awk, field_index(aTHX_ ST(0)), &text);
    if (assigned) {
        awk_copy(aTHX_ TARG, assigned);
    } else {
        set_field_text(aTHX_ awk, TARG, text);
        awk_mark_input(aTHX_ TARG);
    }
    RETURN_SV(TARG);
}

BINDING(field_string) {
    ARGUMENTS(1, 1);
    RETURN_WITH(set_field_text, awk, TARG, field_text(aTHX_ awk, field_index(aTHX_ ST(0))));
}

BINDING(field_number) {
    ARGUMENTS(1, 1);
    Text text;
    SV *assigned = awk_field(aTHX_ awk, field_index(aTHX_ ST(0)), &text);
    RETURN_NUMBER(assigned ? awk_number(aTHX_ assigned) : awk_parse_number(text));
}

/* `compare` with a field on the left, which spares making a scalar of it. */
BINDING(compare_field) {
    ARGUMENTS(2, 2);
    Text text;
    SV *assigned = awk_field(aTHX_ awk, field_index(aTHX_ ST(0)), &text);
    RETURN_NUMBER(assigned ? awk_compare(aTHX_ awk, assigned, ST(1)) : awk_compare_input(aTHX_ awk, text, ST(1)));
}

BINDING(field_count) {
    ARGUMENTS(0, 0);
    RETURN_NUMBER(awk_field_count(awk));
}

BINDING(set_field) {
    ARGUMENTS(2, 2);
    size_t index = field_index(aTHX_ ST(0));
    if (index > MAX_FIELD) croak("a record can have at most %d fields", MAX_FIELD);
    awk_set_field(aTHX_ awk, index, ST(1));
    XSRETURN_EMPTY;
}

BINDING(set_field_count) {
    ARGUMENTS(1, 1);
    NV count = NUMBER(0);
    if (!(count > -1 && count <= MAX_FIELD)) croak("NF cannot be %" NVgf, count);
    awk_set_field_count(aTHX_ awk, (size_t)count);
    XSRETURN_EMPTY;
}

/* ---- Arrays: each takes a reference to the array first ---- */

BINDING(element) {
    ARGUMENTS(2, 2);
    RETURN_SV(awk_element(aTHX_ awk, array_in(aTHX_ ST(0)), ST(1), true));
}

BINDING(peek) {
    ARGUMENTS(2, 2);
    SV *element = awk_element(aTHX_ awk, array_in(aTHX_ ST(0)), ST(1), false);
    RETURN_SV(element ? element : &PL_sv_undef);
}

BINDING(store) {
    ARGUMENTS(3, 3);
    awk_copy(aTHX_ awk_element(aTHX_ awk, array_in(aTHX_ ST(0)), ST(1), true), ST(2));
    XSRETURN_EMPTY;
}

BINDING(contains) {
    ARGUMENTS(2, 2);
    RETURN_SV(boolSV(awk_element(aTHX_ awk, array_in(aTHX_ ST(0)), ST(1), false)));
}

/* The element of a table of tables, made if need be. */
BINDING(row) {
    ARGUMENTS(2, 2);
    SV *element = awk_element(aTHX_ awk, array_in(aTHX_ ST(0)), ST(1), true);
    if (!SvROK(element)) sv_setrv_noinc(element, (SV *)newAV());
    RETURN_SV(element);
}

BINDING(remove) {
    ARGUMENTS(2, 2);
    SV *table = array_in(aTHX_ ST(0));
    if (SvTYPE(table) != SVt_PVAV) croak_xs_usage(cv, "table, key");
    awk_delete(aTHX_ awk, (AV *)table, ST(1));
    XSRETURN_EMPTY;
}

BINDING(clear) {
    ARGUMENTS(1, 1);
    awk_clear(aTHX_ array_in(aTHX_ ST(0)));
    XSRETURN_EMPTY;
}

BINDING(subscripts) {
    ARGUMENTS(1, 1);
    RETURN_SV(sv_2mortal(newRV_noinc((SV *)awk_keys(aTHX_ array_in(aTHX_ ST(0))))));
}

/* ---- Input ---- */

static inline void count_record(pTHX_ SV *counter) {
    if ((SvFLAGS(counter) & (SVf_OK | SVf_THINKFIRST)) == (SVf_IOK | SVp_IOK) && SvIVX(counter) < (IV)1 << 53) SvIVX(counter)++;
    else awk_set_number(aTHX_ counter, awk_number(aTHX_ counter) + 1);
}

static bool read_operands(pTHX_ Awk *awk, Text *raw) {
    for (;;) {
        int status = SvOK(awk->input) ? awk_read(aTHX_ awk, awk->input, raw) : 0;
        if (status > 0) break;
        if (status < 0) call_driver(aTHX_ awk, "read_failed", NULL, NULL, NULL);
        sv_set_undef(awk->input);
        call_driver(aTHX_ awk, "open_next_operand", NULL, NULL, awk->input);
        if (!SvOK(awk->input)) return false;
    }
    count_record(aTHX_ awk->NR);
    count_record(aTHX_ awk->FNR);
    return true;
}

/* The reading subs set $0, or if their last argument is true, keep the text for `text_read`. */
static inline void accept_record(pTHX_ Awk *awk, Text raw, bool aside) {
    if (aside) set_input(aTHX_ awk, awk->pending, raw);
    else awk_record_reset(aTHX_ awk, awk_set_decoded(aTHX_ awk, awk->record.source, raw));
}

BINDING(next_record) {
    ARGUMENTS(0, 1);
    bool aside = items > 0 && SvTRUE(ST(0));
    Text raw;
    bool found = read_operands(aTHX_ awk, &raw);
    if (found) accept_record(aTHX_ awk, raw, aside);
    RETURN_NUMBER(found);
}

BINDING(read_record) {
    ARGUMENTS(1, 2);
    bool aside = items > 1 && SvTRUE(ST(1));
    Text raw;
    int status = awk_read(aTHX_ awk, ST(0), &raw);
    if (status > 0) accept_record(aTHX_ awk, raw, aside);
    RETURN_NUMBER(status);
}

BINDING(text_read) {
    ARGUMENTS(0, 0);
    RETURN_SV(awk->pending);
}

BINDING(skip_operand) {
    ARGUMENTS(0, 0);
    sv_set_undef(awk->input);
    XSRETURN_EMPTY;
}

BINDING(new_reader) {
    ARGUMENTS(1, 1);
    RETURN_SV(sv_2mortal(awk_new_reader(aTHX_ ST(0))));
}

/* ---- Output: each takes a reference to a glob first, or undef for the selected handle ---- */

static GV *glob_of(pTHX_ SV *handle) { return SvROK(handle) ? (GV *)SvRV(handle) : PL_defoutgv; }

BINDING(flush_handle) {
    ARGUMENTS(1, 1);
    GV *glob = glob_of(aTHX_ ST(0));
    PerlIO *file = GvIO(glob) ? IoOFP(GvIOp(glob)) : NULL;
    if (file && PerlIO_flush(file) != 0) call_driver(aTHX_ awk, "write_failed", sv_2mortal(newRV((SV *)glob)), NULL, NULL);
    XSRETURN_EMPTY;
}

static void write_output(pTHX_ Awk *awk, SV *handle) {
    GV *glob = glob_of(aTHX_ handle);
    IO *io = GvIO(glob);
    awk_encode(aTHX_ awk, awk->output);
    if (io && SvTIED_mg((SV *)io, PERL_MAGIC_tiedscalar)) {
        SV *text = newSVpvn_flags(SvPVX(awk->output), SvCUR(awk->output), SVs_TEMP);
        call_driver(aTHX_ awk, "write_tied", sv_2mortal(newRV((SV *)glob)), text, NULL);
        return;
    }
    PerlIO *file = io ? IoOFP(io) : NULL;
    if (!file) errno = EBADF;
    if (!file || PerlIO_write(file, SvPVX(awk->output), SvCUR(awk->output)) != (SSize_t)SvCUR(awk->output) ||
        PerlIO_error(file) || ((IoFLAGS(io) & IOf_FLUSH) && PerlIO_flush(file) != 0)) {
        call_driver(aTHX_ awk, "write_failed", sv_2mortal(newRV((SV *)glob)), NULL, NULL);
    }
}

BINDING(print_values) {
    ARGUMENTS(1, VARIADIC);
    SV *output = awk->output;
    SvCUR_set(output, 0);
    if (items == 1) awk_append(aTHX_ output, field_text(aTHX_ awk, 0));
    for (I32 i = 1; i < items; i++) {
        if (i > 1) awk_append(aTHX_ output, awk_text(aTHX_ awk, awk->OFS));
        if (SvPOK(ST(i))) awk_append(aTHX_ output, awk_text_of(ST(i)));
        else if (SvOK(ST(i))) awk_append_number(aTHX_ awk, output, NUMBER(i), awk->OFMT);
    }
    awk_append(aTHX_ output, awk_text(aTHX_ awk, awk->ORS));
    write_output(aTHX_ awk, ST(0));
    XSRETURN_EMPTY;
}

BINDING(print_formatted) {
    ARGUMENTS(2, VARIADIC);
    formatted(aTHX_ awk, &ST(1), items - 1);
    write_output(aTHX_ awk, ST(0));
    XSRETURN_EMPTY;
}

#define ENTRY(name) {#name, xs_##name}
static const struct {
    const char *name;
    XSUBADDR_t function;
} BINDINGS[] = {
    ENTRY(to_number),    ENTRY(to_string),    ENTRY(is_true),         ENTRY(compare),         ENTRY(remainder),
    ENTRY(decoded),      ENTRY(encoded),      ENTRY(as_input),        ENTRY(length_of),       ENTRY(substring),
    ENTRY(change_case),  ENTRY(format_text),  ENTRY(add_regex),       ENTRY(matches),         ENTRY(field_matches),
    ENTRY(locate),       ENTRY(substitute),   ENTRY(substituted),     ENTRY(split_text),      ENTRY(field),
    ENTRY(field_string), ENTRY(field_number), ENTRY(field_count),     ENTRY(set_field),       ENTRY(set_field_count),
    ENTRY(element),      ENTRY(peek),         ENTRY(store),           ENTRY(contains),        ENTRY(row),
    ENTRY(remove),       ENTRY(clear),        ENTRY(subscripts),      ENTRY(next_record),     ENTRY(read_record),
    ENTRY(text_read),    ENTRY(skip_operand), ENTRY(new_reader),      ENTRY(print_values),    ENTRY(print_formatted),
    ENTRY(flush_handle), ENTRY(compare_field),
};

static SV *special(pTHX_ const char *package, const char *name) {
    return SvREFCNT_inc(get_sv(form("%s::%s", package, name), GV_ADD | GV_ADDMULTI));
}

/* Faster::Awk::bind_package($driver, $package, $utf8). The state lasts as long as the subs do: until perl ends. */
static void xs_bind_package(pTHX_ CV *cv) {
    dXSARGS;
    if (items != 3) croak_xs_usage(cv, "driver, package, utf8");
    const char *package = SvPV_nolen(ST(1));
    Awk *awk = safecalloc(1, sizeof *awk);
    awk->owner = THIS_INTERPRETER;
    awk->driver = newSVsv(ST(0));
    awk->utf8 = SvTRUE(ST(2));
#define BIND(name) awk->name = special(aTHX_ package, #name)
    BIND(NR), BIND(FNR), BIND(FS), BIND(RS), BIND(OFS), BIND(ORS), BIND(OFMT), BIND(CONVFMT), BIND(RSTART), BIND(RLENGTH);
    awk_record_init(aTHX_ awk);
    awk->input = newSV(0);
    awk->pending = newSVpvs("");
    awk->output = newSVpvs("");
    awk->result = newSVpvs("");
    awk->dynamic = newHV();
    for (int i = 0; i < SCRATCH_COUNT; i++) awk->scratch[i] = newSVpvs("");
    for (size_t i = 0; i < C_ARRAY_LENGTH(BINDINGS); i++) {
        CV *binding = newXS(form("%s::%s", package, BINDINGS[i].name), BINDINGS[i].function, __FILE__);
        CvXSUBANY(binding).any_ptr = awk;
        awk_call_directly(aTHX_ binding);
    }
    XSRETURN_EMPTY;
}

void fx_awk_boot(pTHX) { newXS("Faster::Awk::bind_package", xs_bind_package, __FILE__); }
