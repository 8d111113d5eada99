/* Cuts a stream into records by RS. The buffer grows only to hold the longest record. */
#include "awk.h"

#define BLOCK 65536

typedef struct {
    SV *source;
    char *buffer;
    size_t start, end, capacity; /* the unread bytes are start..end */
    bool finished;
    bool consumed_any;
} Reader;

static int free_reader(pTHX_ SV *holder, MAGIC *magic) {
    PERL_UNUSED_ARG(holder);
    Reader *reader = (Reader *)magic->mg_ptr;
    if (!reader) return 0;
    SvREFCNT_dec(reader->source);
    Safefree(reader->buffer);
    Safefree(reader);
    return 0;
}

static int disown_reader(pTHX_ MAGIC *magic, CLONE_PARAMS *parameters) {
    PERL_UNUSED_CONTEXT;
    PERL_UNUSED_ARG(parameters);
    magic->mg_ptr = NULL;
    return 0;
}

static const MGVTBL READER = {.svt_free = free_reader, .svt_dup = disown_reader};

SV *awk_new_reader(pTHX_ SV *source) {
    Reader *reader = safecalloc(1, sizeof *reader);
    reader->source = newSVsv(source);
    reader->buffer = safemalloc(reader->capacity = BLOCK);
    SV *holder = newSV(0);
    sv_magicext(holder, NULL, PERL_MAGIC_ext, &READER, (const char *)reader, 0)->mg_flags |= MGf_DUP;
    return newRV_noinc(holder);
}

static void make_room(Reader *reader, size_t room) {
    if (reader->start > 0) memmove(reader->buffer, reader->buffer + reader->start, reader->end - reader->start);
    reader->end -= reader->start;
    reader->start = 0;
    if (reader->capacity - reader->end >= room) return;
    reader->capacity = 2 * reader->end + room;
    Renew(reader->buffer, reader->capacity, char);
}

static void fill_from_sub(pTHX_ Reader *reader) {
    dSP;
    ENTER;
    SAVETMPS;
    PUSHMARK(SP);
    call_sv(reader->source, G_SCALAR);
    SV *chunk = *PL_stack_sp--;
    reader->finished = !SvOK(chunk);
    if (!reader->finished) {
        STRLEN length;
        const char *bytes = SvPV(chunk, length);
        make_room(reader, length);
        memcpy(reader->buffer + reader->end, bytes, length);
        reader->end += length;
    }
    FREETMPS;
    LEAVE;
}

static bool fill(pTHX_ Reader *reader) {
    if (SvROK(reader->source)) {
        fill_from_sub(aTHX_ reader);
        return true;
    }
    make_room(reader, BLOCK / 2);
    ssize_t count;
    while ((count = read((int)SvIV(reader->source), reader->buffer + reader->end, reader->capacity - reader->end)) < 0) {
        if (errno != EINTR) return false;
        PERL_ASYNC_CHECK();
    }
    reader->end += (size_t)count;
    reader->finished = count == 0;
    return true;
}

static bool find_paragraph_end(const Reader *reader, Text text, size_t searched, Span *terminator) {
    size_t from = searched > 0 ? searched - 1 : 0;
    const char *found = memmem(text.bytes + from, text.length - from, "\n\n", 2);
    if (found) *terminator = (Span){(size_t)(found - text.bytes), 2};
    else if (reader->finished && text.length > 0 && text.bytes[text.length - 1] == '\n') *terminator = (Span){text.length - 1, 1};
    else return false;
    return true;
}

static bool find_match(const Reader *reader, Regex *regex, Text text, Span *terminator) {
    Match match;
    for (size_t from = 0; from < text.length; from = match.start + 1) {
        if (!regex_search(regex, text.bytes, text.length, from, !reader->consumed_any, &match)) break;
        if (match.needs_more && !reader->finished) break;
        *terminator = (Span){match.start, match.end - match.start};
        if (terminator->length > 0) return true;
    }
    return false;
}

/* The first `searched` bytes of the text are known to hold no whole terminator. */
static inline bool find_terminator(pTHX_ Awk *awk, const Reader *reader, Text separator, Text text, size_t searched,
                                   Span *terminator) {
    if (separator.length == 0) return find_paragraph_end(reader, text, searched, terminator);
    if (separator.length > 1) return find_match(reader, awk_cached_regex(aTHX_ awk, separator), text, terminator);
    const char *found = memchr(text.bytes + searched, *separator.bytes, text.length - searched);
    if (found) *terminator = (Span){(size_t)(found - text.bytes), 1};
    return found != NULL;
}

int awk_read(pTHX_ Awk *awk, SV *handle, Text *record) {
    MAGIC *magic = SvROK(handle) && SvTYPE(SvRV(handle)) == SVt_PVMG ? SvMAGIC(SvRV(handle)) : NULL;
    if (!magic || magic->mg_virtual != &READER || !magic->mg_ptr) return -1;
    Reader *reader = (Reader *)magic->mg_ptr;
    for (size_t searched = 0;;) {
        Text separator = awk_text(aTHX_ awk, awk->RS);
        while (separator.length == 0 && reader->start < reader->end && reader->buffer[reader->start] == '\n') reader->start++;
        Text text = {reader->buffer + reader->start, reader->end - reader->start};
        Span terminator;
        if (!find_terminator(aTHX_ awk, reader, separator, text, searched, &terminator)) {
            if (!reader->finished) {
                searched = text.length;
                if (!fill(aTHX_ reader)) return -1;
                continue;
            }
            if (text.length == 0) return 0;
            terminator = (Span){text.length, 0};
        }
        *record = (Text){text.bytes, terminator.start};
        reader->start += terminator.start + terminator.length;
        reader->consumed_any = true;
        return 1;
    }
}
