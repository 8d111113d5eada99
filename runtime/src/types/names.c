/* From a type's name, in any of its three spellings, to an interned FxType. */
#include "type.h"

#include <pthread.h>

#define MAX_DEPTH 128 /* perl's limit on the length of a name allows fewer */
#define BUCKETS 256

typedef struct {
    const char *start;
    STRLEN length;
} Text;

static const struct Scalar {
    const char *name;
    FxKind kind;
    const char *code, *shape, *class_name;
} SCALARS[] = {
    {"integer", FX_KIND_INTEGER, "IV", "integer", NULL},
    {"number", FX_KIND_NUMBER, "NV", "number", NULL},
    {"string", FX_KIND_STRING, "PV", "string", NULL},
    {"boolean", FX_KIND_BOOLEAN, "BV", "boolean", NULL},
    {"unsigned_integer", FX_KIND_UNSIGNED, "IV", "unsigned", NULL},
    {"nonsigned_integer", FX_KIND_UNSIGNED, "IV", "unsigned", NULL},
    {"character", FX_KIND_CHARACTER, "TV", "character", NULL},
    {"gmp_integer", FX_KIND_OBJECT, "MV", "object", "Math::BigInt"},
    {"object", FX_KIND_OBJECT, "OV", "object", NULL},
    {"ref", FX_KIND_REF, "RV", "object", NULL},
    {"coderef", FX_KIND_CODE, "CVRV", "object", NULL},
    {"filehandleref", FX_KIND_HANDLE, "GVRV", "object", NULL},
    {"void", FX_KIND_ANY, "", "any", NULL},
    {"unknown", FX_KIND_ANY, "", "any", NULL},
    {"scalartype", FX_KIND_ANY, "", "any", NULL},
    {"method", FX_KIND_ANY, "", "any", NULL},
    {"type_enum", FX_KIND_ANY, "", "any", NULL},
    {"", FX_KIND_ANY, "", "any", NULL},
};

static const struct Container {
    const char *name;
    FxKind kind;
    bool by_value;
} CONTAINERS[] = {
    {"arrayref", FX_KIND_ARRAY, false},
    {"hashref", FX_KIND_HASH, false},
    {"array", FX_KIND_ARRAY, true},
    {"hash", FX_KIND_HASH, true},
};

/* Types outlive every interpreter, so they are not allocated through one. */
static void *lasting(size_t size) {
    void *memory = calloc(1, size);
    if (!memory) abort();
    return memory;
}

static char *copy(Text text) { return memcpy(lasting(text.length + 1), text.start, text.length); }

static char *join(const char *first, const char *second, const char *third) {
    size_t size = strlen(first) + strlen(second) + strlen(third) + 1;
    char *joined = lasting(size);
    snprintf(joined, size, "%s%s%s", first, second, third);
    return joined;
}

static bool take(Text *text, const char *word, bool from_start) {
    STRLEN length = strlen(word);
    if (text->length < length) return false;
    if (memNE(from_start ? text->start : text->start + text->length - length, word, length)) return false;
    if (from_start) text->start += length;
    text->length -= length;
    return true;
}

/* Takes one container's name, and the separator that joins it to the rest, off one end of `text`. */
static const struct Container *take_container(Text *text, bool from_start, const char **separator) {
    for (size_t i = 0; i < C_ARRAY_LENGTH(CONTAINERS); i++) {
        Text rest = *text;
        if (!take(&rest, CONTAINERS[i].name, from_start)) continue;
        if (take(&rest, "::", from_start)) *separator = "::";
        else if (take(&rest, "_", from_start)) *separator = "_";
        else if (rest.length) continue;
        *text = rest;
        return &CONTAINERS[i];
    }
    return NULL;
}

static const FxType *make_scalar(Text name) {
    FxType *type = lasting(sizeof *type);
    if (name.length > strlen("_raw")) take(&name, "_raw", false);
    type->name = copy(name);
    type->kind = FX_KIND_OBJECT;
    type->code = "OV";
    type->shape = "object";
    type->class_name = type->name;
    for (size_t i = 0; i < C_ARRAY_LENGTH(SCALARS); i++) {
        if (strNE(type->name, SCALARS[i].name)) continue;
        type->kind = SCALARS[i].kind;
        type->code = SCALARS[i].code;
        type->shape = SCALARS[i].shape;
        type->class_name = SCALARS[i].class_name;
        type->builtin = true;
    }
    if (type->class_name) type->class_length = strlen(type->class_name);
    return type;
}

static FxType *make_container(const struct Container *container, const FxType *element, bool outer_first,
                              const char *separator) {
    FxType *type = lasting(sizeof *type);
    bool array = container->kind == FX_KIND_ARRAY;
    const char *code = container->by_value ? (array ? "AV" : "HV") : (array ? "AVRV" : "HVRV");
    if (!*element->name) separator = "";
    type->kind = container->kind;
    type->element = element;
    type->name = outer_first ? join(container->name, *separator ? "_" : "", element->name)
                             : join(element->name, separator, container->name);
    type->code = outer_first ? join(code, element->code, "") : join(element->code, code, "");
    type->shape = join(array ? "[" : "{", element->shape, "");
    type->depth = element->depth + 1;
    type->by_value = container->by_value;
    type->builtin = element->builtin;
    return type;
}

static const FxType *parse(Text name, bool prefer_outer_first, char sigil) {
    const struct Container *containers[MAX_DEPTH]; /* outermost first */
    const char *separator = "_";
    size_t count = 0;

    take(&name, "::method", false);
    take(&name, "constant_", true);
    Text rest = name;
    while (count < MAX_DEPTH && (containers[count] = take_container(&rest, true, &separator))) count++;
    bool outer_first = count && (rest.length || (prefer_outer_first && *separator == ':'));
    if (!outer_first) {
        rest = name;
        for (count = 0; count < MAX_DEPTH && (containers[count] = take_container(&rest, false, &separator));) count++;
    }

    const FxType *type = make_scalar(rest);
    while (count--) {
        FxType *outer = make_container(containers[count], type, outer_first, separator);
        if (!count && !outer->builtin) { /* My::hash may well be a class */
            outer->class_name = copy(name);
            outer->class_length = name.length;
        }
        type = outer;
    }
    if (sigil != '$' && !(type->by_value && type->kind == (sigil == '@' ? FX_KIND_ARRAY : FX_KIND_HASH)))
        type = make_container(&CONTAINERS[sigil == '@' ? 2 : 3], type, outer_first, separator);
    return type;
}

const FxType *fx_type_named(const char *name, STRLEN length, bool outer_first, char sigil) {
    static struct Interned {
        struct Interned *next;
        Text name;
        bool outer_first;
        char sigil;
        const FxType *type;
    } *buckets[BUCKETS];
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

    unsigned hash = 0;
    for (STRLEN i = 0; i < length; i++) hash = hash * 33 + (unsigned char)name[i];
    pthread_mutex_lock(&lock);
    struct Interned *entry = buckets[hash % BUCKETS];
    while (entry && !(entry->outer_first == outer_first && entry->sigil == sigil && entry->name.length == length &&
                      memEQ(entry->name.start, name, length)))
        entry = entry->next;
    if (!entry) {
        entry = lasting(sizeof *entry);
        Text text = {copy((Text){name, length}), length};
        *entry = (struct Interned){buckets[hash % BUCKETS], text, outer_first, sigil, parse(text, outer_first, sigil)};
        buckets[hash % BUCKETS] = entry;
    }
    pthread_mutex_unlock(&lock);
    return entry->type;
}

const FxType *fx_type_of_variable(pTHX_ const PADNAME *name, bool outer_first) {
    PERL_UNUSED_CONTEXT;
    HV *stash = name && PadnamePV(name) ? PadnameTYPE(name) : NULL;
    if (!stash || SvTYPE(stash) != SVt_PVHV || !HvNAMELEN(stash) || *PadnamePV(name) == '&') return NULL;
    return fx_type_named(HEK_KEY(HvNAME_HEK(stash)), HvNAMELEN(stash), outer_first, *PadnamePV(name));
}

const FxType *fx_type_declared(pTHX_ const PADNAME *name) { return fx_type_of_variable(aTHX_ name, false); }

const FxType *fx_type_innermost(const FxType *type) {
    while (type->element) type = type->element;
    return type;
}

const char *fx_type_shape(const FxType *type) { return type->shape; }
