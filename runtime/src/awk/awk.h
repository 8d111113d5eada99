/* What translated awk programs call: records, fields, conversions, regular expressions and integer-keyed tables.
 *
 * An awk value is a Perl scalar: undef is uninitialised, a scalar without POK is a number, POK alone is a string,
 * and POK with NOK or IOK is input that looks like a number. Translated code never hands a string to one of Perl's
 * numeric operators, which would set those flags.
 *
 * In a UTF-8 locale every string holds UTF-8 and is flagged unless it is ASCII. A byte of input that is not valid
 * UTF-8 becomes the code point INVALID_BYTE + byte, and the same byte again on output. */
#ifndef FX_AWK_H
#define FX_AWK_H

#include "perlapi.h"

#include "regex.h"

typedef struct {
    const char *bytes;
    size_t length;
} Text;

typedef struct {
    size_t start, length;
} Span;

typedef enum { SPLIT_BLANKS, SPLIT_BYTE, SPLIT_CHARACTERS, SPLIT_REGEX } SplitKind;

typedef struct {
    SplitKind kind;
    char byte;
    bool also_newline;
    Regex *regex;
} Splitter;

/* $0 and its fields, which are split only as far as the program asks. */
typedef struct {
    SV *source;     /* the text that `spans` point into */
    bool ascii;     /* no part of `source` needs the UTF-8 flag */
    Span *spans;    /* field N is spans[N - 1], unless `assigned` has an element N */
    size_t count, capacity;
    size_t position; /* where splitting goes on, or SPLIT_DONE */
    AV *assigned;
    bool modified, stale; /* $0 is `joined`; `joined` must be built again */
    SV *joined, *joiner;
    SV *separator; /* the FS that `splitter` was made from */
    Splitter splitter;
} Record;

#define SPLIT_DONE ((size_t)-1)
#define SCRATCH_COUNT 8

/* The state of one loaded program. */
typedef struct {
    void *owner; /* the interpreter that loaded it */
    bool utf8;
    SV *driver; /* the Faster::Awk object */
    SV *NR, *FNR, *FS, *RS, *OFS, *ORS, *OFMT, *CONVFMT, *RSTART, *RLENGTH;
    Record record;
    SV *input;   /* the reader of the current operand, or undef */
    SV *pending; /* what getline read last */
    SV *output;  /* the text of the print statement being run */
    SV *result;  /* the text after sub or gsub */
    SV *scratch[SCRATCH_COUNT];
    unsigned next_scratch;
    bool converting;
    Regex **literals;
    size_t literal_count;
    HV *dynamic; /* compiled regular expressions by their text */
} Awk;

/* value.c */
bool awk_is_ascii(Text text);
size_t awk_character_count(const Awk *awk, Text text);
size_t awk_character_offset(const Awk *awk, Text text, size_t characters);
void awk_set_bytes(pTHX_ SV *target, Text text);
void awk_set_text(pTHX_ const Awk *awk, SV *target, Text text);
/* Returns true if the text needed no decoding. */
bool awk_set_decoded(pTHX_ const Awk *awk, SV *target, Text raw);
/* Turns the scalar's text into the bytes that stand for it outside. */
void awk_encode(pTHX_ const Awk *awk, SV *target);
void awk_mark_input(pTHX_ SV *target);
void awk_set_number(pTHX_ SV *target, NV number);
NV awk_parse_number(Text text);
NV awk_number(pTHX_ SV *value);
void awk_append_number(pTHX_ Awk *awk, SV *target, NV number, SV *format);
/* The text of a number lasts until SCRATCH_COUNT more have been converted. */
Text awk_converted_text(pTHX_ Awk *awk, SV *value);
bool awk_truth(pTHX_ SV *value);
/* -1, 0 or 1; NaN if either side is. */
NV awk_compare(pTHX_ Awk *awk, SV *left, SV *right);
NV awk_compare_input(pTHX_ Awk *awk, Text left, SV *right);

static inline Text awk_text_of(SV *string) { return (Text){SvPVX(string), SvCUR(string)}; }
static inline Text awk_slice(Text text, Span span) { return (Text){text.bytes + span.start, span.length}; }
static inline bool awk_is_numeric(SV *value) { return !SvPOK(value) || SvNIOK(value); }
static inline bool awk_same_text(Text a, Text b) {
    return a.length == b.length && (a.length == 1 ? *a.bytes == *b.bytes : !memcmp(a.bytes, b.bytes, a.length));
}
static inline Text awk_text(pTHX_ Awk *awk, SV *value) {
    return SvPOK(value) ? awk_text_of(value) : awk_converted_text(aTHX_ awk, value);
}
static inline void awk_copy(pTHX_ SV *target, SV *value) {
    sv_setsv_flags(target, value, SV_NOSTEAL);
    SvSETMAGIC(target);
}
/* `target` must be one of our own buffers: a plain string that shares nothing. */
static inline void awk_append(pTHX_ SV *target, Text text) {
    size_t length = SvCUR(target) + text.length;
    if (length >= SvLEN(target)) sv_grow(target, 2 * length + 16);
    memcpy(SvEND(target), text.bytes, text.length);
    SvCUR_set(target, length);
    *SvEND(target) = '\0';
}

/* calls.c */
void awk_call_directly(pTHX_ CV *binding);

/* format.c */
void awk_format(pTHX_ Awk *awk, SV *target, Text format, SV **arguments, size_t count);

/* text.c */
Regex *awk_compile(pTHX_ const Awk *awk, Text pattern);
/* `pattern` is the index of a literal, or a string. The result lasts until the next call. */
Regex *awk_regex(pTHX_ Awk *awk, SV *pattern);
Regex *awk_cached_regex(pTHX_ Awk *awk, Text pattern);
Splitter awk_splitter(pTHX_ Awk *awk, Text separator);
/* Finds fields from `*position` on, at most `limit` of them, and returns how many. */
size_t awk_split(const Awk *awk, const Splitter *splitter, Text text, size_t *position, Span *spans, size_t limit);
size_t awk_substitute(pTHX_ Awk *awk, Regex *regex, Text text, Text replacement, bool global);
Text awk_substring(const Awk *awk, Text text, NV start, NV length);
void awk_change_case(pTHX_ const Awk *awk, SV *target, Text text, bool upper);

/* record.c */
void awk_record_init(pTHX_ Awk *awk);
/* Call after putting new text into `record.source`. */
void awk_record_reset(pTHX_ Awk *awk, bool ascii);
size_t awk_field_count(Awk *awk);
/* Returns the value that was assigned to the field, or else NULL with the field's text in `text`. */
SV *awk_field(pTHX_ Awk *awk, size_t index, Text *text);
void awk_set_field(pTHX_ Awk *awk, size_t index, SV *value);
void awk_set_field_count(pTHX_ Awk *awk, size_t count);

/* input.c */
/* `source` is a file descriptor, or a sub that returns more bytes and then undef. */
SV *awk_new_reader(pTHX_ SV *source);
/* Returns 1 and raw bytes that last until the next read, 0 at the end, or -1 with errno set. */
int awk_read(pTHX_ Awk *awk, SV *reader, Text *record);

/* table.c: an awk array is a reference to a Perl hash, or to a Perl array that is a table. */
SV *awk_element(pTHX_ Awk *awk, SV *array, SV *key, bool create);
void awk_delete(pTHX_ Awk *awk, AV *table, SV *key);
void awk_clear(pTHX_ SV *array);
size_t awk_size(pTHX_ SV *array);
AV *awk_keys(pTHX_ SV *array);
size_t awk_split_into(pTHX_ Awk *awk, SV *array, Text text, const Splitter *splitter);

#endif
