/* The current record: $0, the fields and NF. */
#include "awk.h"

void awk_record_init(pTHX_ Awk *awk) {
    awk->record = (Record){
        .source = newSVpvs(""),
        .position = SPLIT_DONE,
        .assigned = newAV(),
        .joined = newSVpvs(""),
        .joiner = newSVpvs(""),
        .separator = newSVpvs(" "),
        .splitter = {.kind = SPLIT_BLANKS},
    };
}

/* A record is split by the FS that held when it was read, however much later that happens. */
static void follow_separator(pTHX_ Awk *awk) {
    Record *record = &awk->record;
    Text separator = awk_text(aTHX_ awk, awk->FS);
    if (!awk_same_text(separator, awk_text_of(record->separator))) {
        Splitter splitter = awk_splitter(aTHX_ awk, separator);
        regex_retain(splitter.regex);
        regex_release(record->splitter.regex);
        record->splitter = splitter;
        awk_set_bytes(aTHX_ record->separator, separator);
    }
    record->splitter.also_newline = awk_text(aTHX_ awk, awk->RS).length == 0;
}

void awk_record_reset(pTHX_ Awk *awk, bool ascii) {
    Record *record = &awk->record;
    record->ascii = ascii;
    record->count = record->position = 0;
    if (record->modified) av_clear(record->assigned);
    record->modified = false;
    follow_separator(aTHX_ awk);
}

static void reserve(Record *record, size_t count) {
    if (count <= record->capacity) return;
    record->capacity = count + count / 2 + 32;
    Renew(record->spans, record->capacity, Span);
}

static inline void split_up_to(Awk *awk, size_t wanted) {
    Record *record = &awk->record;
    while (record->count < wanted && record->position != SPLIT_DONE) {
        reserve(record, record->count + 1);
        size_t limit = (wanted < record->capacity ? wanted : record->capacity) - record->count;
        Span *spans = record->spans + record->count;
        record->count += awk_split(awk, &record->splitter, awk_text_of(record->source), &record->position, spans, limit);
    }
}

size_t awk_field_count(Awk *awk) {
    split_up_to(awk, SIZE_MAX);
    return awk->record.count;
}

static void join_fields(pTHX_ Awk *awk) {
    Record *record = &awk->record;
    awk_set_bytes(aTHX_ record->joined, (Text){"", 0});
    for (size_t index = 1; index <= record->count; index++) {
        Text text;
        SV *value = awk_field(aTHX_ awk, index, &text);
        if (index > 1) awk_append(aTHX_ record->joined, awk_text_of(record->joiner));
        awk_append(aTHX_ record->joined, value ? awk_text(aTHX_ awk, value) : text);
    }
    record->stale = false;
}

SV *awk_field(pTHX_ Awk *awk, size_t index, Text *text) {
    Record *record = &awk->record;
    if (index == 0) {
        if (record->modified && record->stale) join_fields(aTHX_ awk);
        *text = awk_text_of(record->modified ? record->joined : record->source);
        return NULL;
    }
    split_up_to(awk, index);
    *text = index <= record->count ? awk_slice(awk_text_of(record->source), record->spans[index - 1]) : (Text){"", 0};
    return (SSize_t)index <= AvFILLp(record->assigned) ? AvARRAY(record->assigned)[index] : NULL;
}

void awk_set_field_count(pTHX_ Awk *awk, size_t count) {
    Record *record = &awk->record;
    reserve(record, count);
    for (size_t index = awk_field_count(awk); index < count; index++) record->spans[index] = (Span){0, 0};
    record->count = count;
    if (AvFILLp(record->assigned) > (SSize_t)count) av_fill(record->assigned, (SSize_t)count);
    record->modified = record->stale = true;
    record->ascii = false;
    awk_set_bytes(aTHX_ record->joiner, awk_text(aTHX_ awk, awk->OFS));
}

void awk_set_field(pTHX_ Awk *awk, size_t index, SV *value) {
    if (index == 0) {
        Text text = awk_text(aTHX_ awk, value);
        awk_set_bytes(aTHX_ awk->record.source, text);
        awk_record_reset(aTHX_ awk, !awk->utf8 || awk_is_ascii(text));
        return;
    }
    size_t count = awk_field_count(awk);
    awk_set_field_count(aTHX_ awk, index > count ? index : count);
    awk_copy(aTHX_ *av_fetch(awk->record.assigned, (SSize_t)index, 1), value);
}
