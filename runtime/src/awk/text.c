/* awk's string functions: splitting, substitution, substrings and case. */
#include "awk.h"

#define MAX_DYNAMIC_REGEXES 512

Regex *awk_compile(pTHX_ const Awk *awk, Text pattern) {
    const char *error;
    Regex *regex = regex_compile(pattern.bytes, pattern.length, awk->utf8, &error);
    if (!regex) croak("bad regular expression /%" UTF8f "/: %s", UTF8fARG(awk->utf8, pattern.length, pattern.bytes), error);
    return regex;
}

Regex *awk_cached_regex(pTHX_ Awk *awk, Text pattern) {
    SV **cached = hv_fetch(awk->dynamic, pattern.bytes, (I32)pattern.length, 0);
    if (cached) return INT2PTR(Regex *, SvIVX(*cached));
    if (HvUSEDKEYS(awk->dynamic) == MAX_DYNAMIC_REGEXES) {
        hv_iterinit(awk->dynamic);
        for (HE *entry; (entry = hv_iternext(awk->dynamic));) regex_release(INT2PTR(Regex *, SvIVX(HeVAL(entry))));
        hv_clear(awk->dynamic);
    }
    Regex *regex = awk_compile(aTHX_ awk, pattern);
    (void)hv_store(awk->dynamic, pattern.bytes, (I32)pattern.length, newSViv(PTR2IV(regex)), 0);
    return regex;
}

Regex *awk_regex(pTHX_ Awk *awk, SV *pattern) {
    if (SvPOK(pattern)) return awk_cached_regex(aTHX_ awk, awk_text_of(pattern));
    size_t index = (size_t)SvIV(pattern);
    if (index >= awk->literal_count) croak("no such regular expression");
    return awk->literals[index];
}

Splitter awk_splitter(pTHX_ Awk *awk, Text separator) {
    if (separator.length == 0) return (Splitter){.kind = SPLIT_CHARACTERS};
    if (separator.length > 1) return (Splitter){.kind = SPLIT_REGEX, .regex = awk_cached_regex(aTHX_ awk, separator)};
    return (Splitter){.kind = *separator.bytes == ' ' ? SPLIT_BLANKS : SPLIT_BYTE, .byte = *separator.bytes};
}

static inline bool is_blank(char byte) { return byte == ' ' || byte == '\t' || byte == '\n'; }

/* The offset of the first byte up to a space in value, or with `exact`, of the first equal to `wanted`. Fields are
 * too short for memchr to pay, so this tests eight bytes at a time. */
static inline size_t scan(Text text, size_t at, bool exact, char wanted) {
#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
    const uint64_t ones = UINT64_C(0x0101010101010101);
    for (uint64_t word; at + 8 <= text.length; at += 8) {
        memcpy(&word, text.bytes + at, 8);
        if (exact) word ^= ones * (U8)wanted;
        uint64_t hits = (word - ones * (exact ? 1 : ' ' + 1)) & ~word & ones * 0x80;
        if (hits) return at + (size_t)__builtin_ctzll(hits) / 8;
    }
#endif
    while (at < text.length && (exact ? text.bytes[at] != wanted : (U8)text.bytes[at] > ' ')) at++;
    return at;
}

static size_t split_at_blanks(Text text, size_t *position, Span *spans, size_t limit) {
    size_t count = 0, at = *position;
    while (count < limit) {
        while (at < text.length && is_blank(text.bytes[at])) at++;
        if (at == text.length) {
            at = SPLIT_DONE;
            break;
        }
        size_t start = at;
        do at = scan(text, at + 1, false, 0);
        while (at < text.length && !is_blank(text.bytes[at]));
        spans[count++] = (Span){start, at - start};
    }
    *position = at;
    return count;
}

static size_t width_at(const Awk *awk, Text text, size_t at) {
    return awk_character_offset(awk, (Text){text.bytes + at, text.length - at}, 1);
}

/* The next separator from `at` on. One that starts at the end of the text means that there is none. */
static inline Span find_separator(const Awk *awk, const Splitter *splitter, Text text, size_t at) {
    if (splitter->kind == SPLIT_CHARACTERS) return (Span){at + width_at(awk, text, at), 0};
    if (splitter->kind == SPLIT_BYTE) {
        size_t end = scan(text, at, true, splitter->byte);
        return (Span){splitter->also_newline ? scan((Text){text.bytes, end}, at, true, '\n') : end, 1};
    }
    Match match;
    while (regex_search(splitter->regex, text.bytes, text.length, at, true, &match) && match.start < text.length) {
        if (match.end > match.start) return (Span){match.start, match.end - match.start};
        at = match.start + width_at(awk, text, match.start);
    }
    return (Span){text.length, 0};
}

size_t awk_split(const Awk *awk, const Splitter *splitter, Text text, size_t *position, Span *spans, size_t limit) {
    if (splitter->kind == SPLIT_BLANKS) return split_at_blanks(text, position, spans, limit);
    size_t count = 0, at = text.length == 0 ? SPLIT_DONE : *position;
    while (count < limit && at != SPLIT_DONE) {
        Span separator = find_separator(awk, splitter, text, at);
        spans[count++] = (Span){at, separator.start - at};
        at = separator.start == text.length ? SPLIT_DONE : separator.start + separator.length;
    }
    *position = at;
    return count;
}

static void append_replacement(pTHX_ SV *target, Text replacement, Text matched) {
    const char *at = replacement.bytes, *end = at + replacement.length, *plain = at;
    for (; at < end; at++) {
        /* gawk's rules: \& is &, \\& is \ and the match, \\\& is \&, \\\\ is \\; any other backslash stays. */
        size_t left = (size_t)(end - at), dropped;
        if (*at == '&') dropped = 1;
        else if (*at != '\\') continue;
        else if (left >= 4 && (!memcmp(at, "\\\\\\&", 4) || !memcmp(at, "\\\\\\\\", 4))) dropped = 2;
        else if ((left >= 3 && !memcmp(at, "\\\\&", 3)) || (left >= 2 && at[1] == '&')) dropped = 1;
        else continue;
        awk_append(aTHX_ target, (Text){plain, (size_t)(at - plain)});
        plain = at + dropped;
        if (*at == '&') awk_append(aTHX_ target, matched);
        else at += 2 * dropped - 1;
    }
    awk_append(aTHX_ target, (Text){plain, (size_t)(end - plain)});
}

size_t awk_substitute(pTHX_ Awk *awk, Regex *regex, Text text, Text replacement, bool global) {
    size_t count = 0, copied = 0, from = 0;
    Match match;
    SvCUR_set(awk->result, 0);
    while (regex_search(regex, text.bytes, text.length, from, true, &match)) {
        bool empty = match.start == match.end;
        if (!(empty && count > 0 && match.start == copied)) { /* no empty match straight after another match */
            awk_append(aTHX_ awk->result, awk_slice(text, (Span){copied, match.start - copied}));
            append_replacement(aTHX_ awk->result, replacement, awk_slice(text, (Span){match.start, match.end - match.start}));
            copied = match.end;
            count++;
        }
        if (!global || match.end == text.length) break;
        from = match.end + (empty ? width_at(awk, text, match.end) : 0);
    }
    if (count > 0) awk_append(aTHX_ awk->result, awk_slice(text, (Span){copied, text.length - copied}));
    return count;
}

static size_t clamp(NV count, size_t most) { return !(count >= 1) ? 0 : count >= (NV)most ? most : (size_t)count; }

Text awk_substring(const Awk *awk, Text text, NV start, NV length) {
    size_t skipped = awk_character_offset(awk, text, clamp(start - 1, text.length));
    Text rest = {text.bytes + skipped, text.length - skipped};
    return (Text){rest.bytes, awk_character_offset(awk, rest, clamp(length, rest.length))};
}

void awk_change_case(pTHX_ const Awk *awk, SV *target, Text text, bool upper) {
    if (!awk->utf8 || awk_is_ascii(text)) {
        awk_set_bytes(aTHX_ target, text);
        for (char *at = SvPVX(target), *end = SvEND(target); at < end; at++) *at = (char)(upper ? toUPPER(*at) : toLOWER(*at));
        return;
    }
    awk_set_bytes(aTHX_ target, (Text){"", 0});
    for (const char *at = text.bytes, *end = at + text.length; at < end;) {
        uint32_t code = (U8)*at;
        Text character = {at, code < 0x80 ? 1 : utf8_character(at, end, &code)};
        at += character.length;
        U8 changed[UTF8_MAXBYTES_CASE + 1];
        STRLEN length;
        if (!is_invalid_byte(code)) {
            (void)(upper ? toUPPER_uvchr(code, changed, &length) : toLOWER_uvchr(code, changed, &length));
            /* Like towupper, never turn one character into several. */
            if (length == UTF8SKIP(changed)) character = (Text){(const char *)changed, length};
        }
        awk_append(aTHX_ target, character);
    }
    SvUTF8_on(target);
}
