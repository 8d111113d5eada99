/* The inside of the type checker, shared by the files of this folder. */
#ifndef FX_TYPES_TYPE_H
#define FX_TYPES_TYPE_H

#include "../types.h"

typedef enum {
    FX_KIND_ANY,
    FX_KIND_BOOLEAN,
    FX_KIND_UNSIGNED,
    FX_KIND_INTEGER,
    FX_KIND_NUMBER,
    FX_KIND_CHARACTER,
    FX_KIND_STRING,
    FX_KIND_REF,
    FX_KIND_CODE,
    FX_KIND_HANDLE,
    FX_KIND_OBJECT,
    FX_KIND_ARRAY,
    FX_KIND_HASH
} FxKind;

struct FxType {
    FxKind kind;
    const FxType *element;  /* of an array or hash */
    const char *class_name; /* of an object, NULL for any class; of a container, the name as declared */
    STRLEN class_length;
    const char *name; /* in messages */
    const char *code; /* in messages, between "E" and the two digits */
    const char *shape;
    unsigned depth; /* containers around the innermost element */
    bool by_value;  /* an array or hash itself, not a reference to one */
    bool builtin;   /* the innermost element is not a user's class */
};

/* The type called `name` in any spelling. `outer_first` settles names made of containers alone. With the sigil
 * @ or %, a name that is not that of an array or hash by value is the type of its elements. */
const FxType *fx_type_named(const char *name, STRLEN length, bool outer_first, char sigil);

const FxType *fx_type_of_variable(pTHX_ const PADNAME *name, bool outer_first);

const FxType *fx_type_innermost(const FxType *type);

/* Where a value was checked. Without `sub`, the message has no line that says so. */
typedef struct {
    SV *variable; /* NULL for a returned value */
    SV *sub;
    const COP *cop;
} FxSite;

/* The message for a `value` that `type` does not accept, as a mortal. */
SV *fx_type_mismatch(pTHX_ const FxType *type, SV *value, const FxSite *site);

/* Like fx_type_accepts, for an element of a container; NULL is a hole in an array. */
bool fx_type_accepts_element(pTHX_ const FxType *type, SV *element);

/* $^H{FX_HINT} is a dialect's letter and a level's digit. $^H{FX_HINT_LEVELS} lists the TYPE_CHECKING comments
 * further down the file, as "LINE:LEVEL," for each, then "@" and the file's name. */
#define FX_HINT "Perl::Types"
#define FX_HINT_LEVELS "Perl::Types/levels"

typedef enum { FX_DIALECT_NONE = 0, FX_DIALECT_TYPES = 'P', FX_DIALECT_RELEASED = 'T', FX_DIALECT_RPERL = 'R' } FxDialect;
typedef enum { FX_LEVEL_OFF, FX_LEVEL_ON, FX_LEVEL_TRACE } FxLevel;

FxDialect fx_types_dialect(pTHX_ const COP *cop);

/* Calls a function of Faster::Types from inside the parser or from magic, and frees the two arguments. */
void fx_types_call(pTHX_ const char *function, SV *first, SV *second);

/* Marks a sub as supplied by us, so that a program may define its own of that name with no warning. */
void fx_types_mark_supplied(pTHX_ CV *cv);

void fx_types_hook_subs(pTHX);
void fx_types_hook_parser(pTHX);

#endif
