/* Perl values to and from the bytes that wire.ts reads and writes. */
#include "embed.h"

#define MAX_MESSAGE ((STRLEN)1 << 31)

/* Mirrored in wire.ts. */
typedef enum { INT8, UINT8, UINT8_CLAMPED, INT16, UINT16, INT32, UINT32, FLOAT32, FLOAT64, INT64, UINT64 } Element;
static const char *const TYPED_NAMES[] = {"Int8Array",   "Uint8Array",   "Uint8ClampedArray", "Int16Array",
                                          "Uint16Array", "Int32Array",   "Uint32Array",       "Float32Array",
                                          "Float64Array", "BigInt64Array", "BigUint64Array"};
static const size_t ELEMENT_SIZES[] = {1, 1, 1, 2, 2, 4, 4, 4, 8, 8, 8};

#define BUFFER_CLASS "Faster::Node::Buffer"

static int forget_function(pTHX_ SV *cv, MAGIC *magic) {
    PERL_UNUSED_ARG(magic);
    Host *host = current_host;
    if (host && host->perl == my_perl) mailbox_notify(host, MSG_FORGET, (uint32_t)CvXSUBANY((CV *)cv).any_uv, 0);
    return 0;
}

static const MGVTBL function_magic = {.svt_free = forget_function};
static const MGVTBL typed_magic = {0};

/* Remembers which typed array this came from, without taking it off the paths for plain arrays. */
static void mark_typed(pTHX_ AV *array, Element element) {
    const bool was_magical = SvRMAGICAL(array);
    sv_magicext((SV *)array, NULL, PERL_MAGIC_ext, &typed_magic, NULL, 0)->mg_private = element;
    if (!was_magical) SvRMAGICAL_off(array);
}

static const char *take(pTHX_ Reader *reader, size_t length) {
    if (length > (size_t)(reader->end - reader->at)) croak("panic: a message from Node is cut short");
    return (reader->at += length) - length;
}

#define LOAD(type, address) ({ type loaded_; memcpy(&loaded_, (address), sizeof loaded_); loaded_; })
#define READ(type) LOAD(type, take(aTHX_ reader, sizeof(type)))

uint32_t wire_read_u32(pTHX_ Reader *reader) {
    return READ(uint32_t);
}

static SV *read_element(pTHX_ Element element, const char *at) {
    switch (element) {
    case INT8: return newSViv(LOAD(int8_t, at));
    case UINT8:
    case UINT8_CLAMPED: return newSViv(LOAD(uint8_t, at));
    case INT16: return newSViv(LOAD(int16_t, at));
    case UINT16: return newSViv(LOAD(uint16_t, at));
    case INT32: return newSViv(LOAD(int32_t, at));
    case UINT32: return newSVuv(LOAD(uint32_t, at));
    case FLOAT32: return newSVnv(LOAD(float, at));
    case FLOAT64: return newSVnv(LOAD(double, at));
    case INT64: return newSViv(LOAD(int64_t, at));
    default: return newSVuv(LOAD(uint64_t, at));
    }
}

static SV *read_array(pTHX_ Reader *reader, bool typed) {
    const Element element = typed ? (Element)READ(uint8_t) : INT8;
    const size_t count = READ(uint32_t), size = ELEMENT_SIZES[element];
    AV *array = newAV();
    if (count) av_extend(array, count - 1);
    for (size_t i = 0; i < count; i++) {
        AvARRAY(array)[i] = typed ? read_element(aTHX_ element, take(aTHX_ reader, size)) : wire_read(aTHX_ reader);
        AvFILLp(array) = i;
    }
    if (typed) mark_typed(aTHX_ array, element);
    return newRV_noinc((SV *)array);
}

static SV *read_hash(pTHX_ Reader *reader) {
    HV *hash = newHV();
    for (uint32_t count = READ(uint32_t); count > 0; count--) {
        const bool utf8 = READ(uint8_t) == TAG_TEXT;
        const I32 length = READ(uint32_t);
        const char *key = take(aTHX_ reader, length);
        (void)hv_store(hash, key, utf8 ? -length : length, wire_read(aTHX_ reader), 0);
    }
    return newRV_noinc((SV *)hash);
}

/* Host.handles maps a referent's address to [reference, times sent]. JavaScript gives back as many as it has
 * received, so a release that crosses a new copy on its way loses nothing. */
static AV *find_handle(pTHX_ uint64_t address) {
    SV **entry = hv_fetch(current_host->handles, (const char *)&address, sizeof address, 0);
    return entry ? (AV *)SvRV(*entry) : NULL;
}

static void export_handle(pTHX_ SV *reference) {
    const uint64_t address = PTR2UV(SvRV(reference));
    AV *handle = find_handle(aTHX_ address);
    if (!handle) {
        handle = newAV();
        av_push(handle, newRV_inc(SvRV(reference)));
        av_push(handle, newSViv(0));
        (void)hv_store(current_host->handles, (const char *)&address, sizeof address, newRV_noinc((SV *)handle), 0);
    }
    SvIV_set(AvARRAY(handle)[1], SvIVX(AvARRAY(handle)[1]) + 1);
}

void wire_release(pTHX_ Reader *reader) {
    const uint64_t address = (uint64_t)READ(double);
    const IV count = (IV)READ(double);
    AV *handle = find_handle(aTHX_ address);
    if (!handle) return;
    SvIV_set(AvARRAY(handle)[1], SvIVX(AvARRAY(handle)[1]) - count);
    if (SvIVX(AvARRAY(handle)[1]) <= 0) (void)hv_delete(current_host->handles, (const char *)&address, sizeof address, 0);
}

/* Returns a new scalar. JavaScript has checked the depth. */
SV *wire_read(pTHX_ Reader *reader) {
    const ValueTag tag = (ValueTag)READ(uint8_t);
    switch (tag) {
    case TAG_UNDEF: return newSV(0);
    case TAG_FALSE: return newSVsv(&PL_sv_no);
    case TAG_TRUE: return newSVsv(&PL_sv_yes);
    case TAG_INT32: return newSViv(READ(int32_t));
    case TAG_INT64: return newSViv(READ(int64_t));
    case TAG_UINT64: return newSVuv(READ(uint64_t));
    case TAG_DOUBLE: return newSVnv(READ(double));
    case TAG_ASCII:
    case TAG_BYTES:
    case TAG_TEXT: {
        const uint32_t length = READ(uint32_t);
        return newSVpvn_flags(take(aTHX_ reader, length), length, tag == TAG_TEXT ? SVf_UTF8 : 0);
    }
    case TAG_ARRAY:
    case TAG_TYPED: return read_array(aTHX_ reader, tag == TAG_TYPED);
    case TAG_HASH: return read_hash(aTHX_ reader);
    case TAG_OBJECT:
    case TAG_CODE: {
        AV *handle = find_handle(aTHX_ (uint64_t)READ(double));
        if (!handle) croak("The handle has been released");
        return newSVsv(AvARRAY(handle)[0]);
    }
    case TAG_FUNCTION: {
        CV *cv = newXS(NULL, calls_callback, __FILE__);
        CvXSUBANY(cv).any_uv = READ(uint32_t);
        sv_magicext((SV *)cv, NULL, PERL_MAGIC_ext, &function_magic, NULL, 0);
        return newRV_noinc((SV *)cv);
    }
    }
    croak("panic: a message from Node has the unknown tag %d", (int)tag);
}

static void refuse(pTHX_ const char *reason) __attribute__((noreturn));
static void refuse(pTHX_ const char *reason) {
    current_host->unconvertible = reason;
    croak("%s", reason);
}

static void put(pTHX_ Writer *writer, const void *bytes, size_t length) {
    SV *out = writer->bytes;
    const STRLEN needed = SvCUR(out) + length;
    if (needed >= MAX_MESSAGE) refuse(aTHX_ "Cannot convert more than 2 GiB of Perl data at once");
    if (needed >= SvLEN(out)) SvGROW(out, needed + needed / 2);
    memcpy(SvEND(out), bytes, length);
    SvCUR_set(out, needed);
}

#define PUT(type, value) ({ const type stored_ = (type)(value); put(aTHX_ writer, &stored_, sizeof stored_); })

void wire_begin(pTHX_ Writer *writer, MessageKind kind, uint32_t id, uint32_t detail) {
    writer->bytes = sv_2mortal(newSV(120));
    writer->exported = NULL;
    writer->depth = 0;
    SvCUR_set(writer->bytes, 0);
    PUT(uint8_t, kind);
    PUT(uint32_t, id);
    PUT(uint32_t, detail);
}

/* Handles count only once the whole message is certain to go. */
void wire_send(pTHX_ Writer *writer) {
    for (SSize_t i = 0; writer->exported && i <= AvFILLp(writer->exported); i++)
        export_handle(aTHX_ AvARRAY(writer->exported)[i]);
    mailbox_deliver(current_host, SvPVX(writer->bytes), SvCUR(writer->bytes));
}

static void put_string(pTHX_ Writer *writer, ValueTag tag, const char *bytes, STRLEN length) {
    PUT(uint8_t, tag);
    PUT(uint32_t, length);
    put(aTHX_ writer, bytes, length);
}

/* Given a length of 0, perl's tests of UTF-8 look for a NUL. */
static bool is_ascii(const char *bytes, STRLEN length) {
    return length == 0 || is_utf8_invariant_string((const U8 *)bytes, length);
}

/* For keys, names and messages, which must be strings: TAG_ASCII is read as Latin-1. */
void wire_write_text(pTHX_ Writer *writer, SV *value) {
    STRLEN length;
    const char *bytes = SvPV_const(value, length);
    put_string(aTHX_ writer, SvUTF8(value) ? TAG_TEXT : TAG_ASCII, bytes, length);
}

static void write_string(pTHX_ Writer *writer, SV *value) {
    STRLEN length;
    const char *bytes = SvPV_nomg_const(value, length);
    const ValueTag tag = is_ascii(bytes, length) ? TAG_ASCII : SvUTF8(value) ? TAG_TEXT : TAG_BYTES;
    if (tag == TAG_TEXT && !is_c9strict_utf8_string((const U8 *)bytes, length))
        refuse(aTHX_ "Cannot convert a Perl string that holds a surrogate or a character beyond Unicode");
    put_string(aTHX_ writer, tag, bytes, length);
}

static void write_integer(pTHX_ Writer *writer, SV *value) {
    const IV integer = SvIVX(value);
    if (!SvIsUV(value) && integer == (int32_t)integer) {
        PUT(uint8_t, TAG_INT32);
        PUT(int32_t, integer);
    } else {
        PUT(uint8_t, SvIsUV(value) ? TAG_UINT64 : TAG_INT64);
        PUT(int64_t, integer);
    }
}

static void write_array(pTHX_ Writer *writer, AV *array) {
    const MAGIC *typed = SvMAGIC(array) ? mg_findext((SV *)array, PERL_MAGIC_ext, &typed_magic) : NULL;
    const SSize_t count = av_top_index(array) + 1;
    PUT(uint8_t, typed ? TAG_TYPED : TAG_ARRAY);
    if (typed) PUT(uint8_t, typed->mg_private);
    PUT(uint32_t, count);
    for (SSize_t i = 0; i < count; i++) {
        SV **element = av_fetch(array, i, 0);
        wire_write(aTHX_ writer, element ? *element : &PL_sv_undef);
    }
}

static void write_pair(pTHX_ Writer *writer, HE *entry, SV *value) {
    if (HeKLEN(entry) == HEf_SVKEY) wire_write_text(aTHX_ writer, HeKEY_sv(entry));
    else put_string(aTHX_ writer, HeKUTF8(entry) ? TAG_TEXT : TAG_ASCII, HeKEY(entry), HeKLEN(entry));
    wire_write(aTHX_ writer, value);
}

static void write_hash(pTHX_ Writer *writer, HV *hash) {
    PUT(uint8_t, TAG_HASH);
    const STRLEN count_at = SvCUR(writer->bytes);
    uint32_t count = 0;
    PUT(uint32_t, 0);
    /* A copy, so that the program's `each` keeps its place, and magic on a value cannot change what is being walked. */
    if (!SvRMAGICAL(hash)) hash = (HV *)sv_2mortal((SV *)newHVhv(hash));
    hv_iterinit(hash);
    for (HE *entry; (entry = hv_iternext(hash)); count++) write_pair(aTHX_ writer, entry, hv_iterval(hash, entry));
    memcpy(SvPVX(writer->bytes) + count_at, &count, sizeof count);
}

static void write_container(pTHX_ Writer *writer, SV *container) {
    for (int i = 0; i < writer->depth; i++)
        if (writer->path[i] == container) refuse(aTHX_ "Cannot convert cyclic Perl data");
    if (writer->depth == MAX_DEPTH) refuse(aTHX_ "Cannot convert Perl data nested too deep: over " STRINGIFY(MAX_DEPTH) " levels");
    writer->path[writer->depth++] = sv_2mortal(SvREFCNT_inc_simple_NN(container));
    if (SvTYPE(container) == SVt_PVAV) write_array(aTHX_ writer, (AV *)container);
    else write_hash(aTHX_ writer, (HV *)container);
    writer->depth--;
}

static void write_handle(pTHX_ Writer *writer, SV *referent) {
    if (!writer->exported) writer->exported = (AV *)sv_2mortal((SV *)newAV());
    av_push(writer->exported, newRV_inc(referent));
    PUT(uint8_t, SvTYPE(referent) == SVt_PVCV && !SvOBJECT(referent) ? TAG_CODE : TAG_OBJECT);
    PUT(double, PTR2UV(referent));
    wire_write_text(aTHX_ writer, sv_ref(NULL, referent, TRUE));
}

static bool is_wrapper(SV *referent, const char *class) {
    const char *name = SvOBJECT(referent) && SvTYPE(referent) < SVt_PVAV ? HvNAME(SvSTASH(referent)) : NULL;
    return name && strEQ(name, class);
}

static void write_reference(pTHX_ Writer *writer, SV *referent) {
    const svtype type = SvTYPE(referent);
    if (!SvOBJECT(referent) && (type == SVt_PVAV || type == SVt_PVHV)) {
        write_container(aTHX_ writer, referent);
    } else if (!SvOBJECT(referent) && type == SVt_PVCV && CvISXSUB(referent) && CvXSUB(referent) == calls_callback) {
        PUT(uint8_t, TAG_FUNCTION);
        PUT(uint32_t, CvXSUBANY(referent).any_uv);
    } else if (is_wrapper(referent, BUFFER_CLASS)) {
        STRLEN length;
        const char *bytes = SvPVbyte(referent, length);
        put_string(aTHX_ writer, TAG_BYTES, bytes, length);
    } else if (is_wrapper(referent, "JSON::PP::Boolean")) {
        PUT(uint8_t, SvTRUE(referent) ? TAG_TRUE : TAG_FALSE);
    } else {
        write_handle(aTHX_ writer, referent);
    }
}

void wire_write(pTHX_ Writer *writer, SV *value) {
    SvGETMAGIC(value);
    if (SvROK(value)) {
        write_reference(aTHX_ writer, SvRV(value));
    } else if (!SvOK(value)) {
        PUT(uint8_t, TAG_UNDEF);
#ifdef SvIsBOOL
    } else if (SvIsBOOL(value)) {
#else
    } else if (value == &PL_sv_yes || value == &PL_sv_no) {
#endif
        PUT(uint8_t, SvTRUE_nomg(value) ? TAG_TRUE : TAG_FALSE);
    } else if (SvPOK(value) || !SvNIOKp(value)) {
        write_string(aTHX_ writer, value);
    } else if (SvNOKp(value) && (!SvIOK(value) || SvNVX(value) == 0)) { /* Zero may be negative. */
        PUT(uint8_t, TAG_DOUBLE);
        PUT(double, SvNVX(value));
    } else {
        write_integer(aTHX_ writer, value);
    }
}

void wire_write_list(pTHX_ Writer *writer, SSize_t first, SSize_t count) {
    PUT(uint8_t, TAG_ARRAY);
    PUT(uint32_t, count);
    for (SSize_t i = 0; i < count; i++) wire_write(aTHX_ writer, PL_stack_base[first + i]);
}

/* Faster::Node::typed(NAME, ARRAYREF) */
XS_INTERNAL(typed) {
    dXSARGS;
    if (items != 2 || !SvROK(ST(1)) || SvTYPE(SvRV(ST(1))) != SVt_PVAV) croak_xs_usage(cv, "name, arrayref");
    const char *name = SvPV_nolen(ST(0));
    AV *array = (AV *)SvRV(ST(1));
    for (size_t element = 0; element < C_ARRAY_LENGTH(TYPED_NAMES); element++) {
        if (strNE(name, TYPED_NAMES[element])) continue;
        sv_unmagicext((SV *)array, PERL_MAGIC_ext, (MGVTBL *)&typed_magic);
        mark_typed(aTHX_ array, (Element)element);
        ST(0) = ST(1);
        XSRETURN(1);
    }
    croak("JavaScript has no typed array called %s", name);
}

void wire_boot(pTHX) {
    newXS("Faster::Node::typed", typed, __FILE__);
}
