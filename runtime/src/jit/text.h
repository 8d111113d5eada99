/* A growing string, and the pieces of JSON. A zeroed FxText is empty; free `bytes` with free. */
#ifndef FX_JIT_TEXT_H
#define FX_JIT_TEXT_H

#include <stddef.h>
#include <stdint.h>

typedef struct {
    char *bytes;
    size_t length, capacity;
} FxText;

void fx_text_bytes(FxText *text, const void *bytes, size_t length);
void fx_text_add(FxText *text, const char *string);
void fx_text_format(FxText *text, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Each of these writes one JSON value or opening, after a comma where one is due. */
void fx_json_open(FxText *text, const char *opening);
void fx_json_number(FxText *text, int64_t number);
void fx_json_string(FxText *text, const char *string);
void fx_json_hex(FxText *text, const void *bytes, size_t length);

/* `hex` has room for 2 * length + 1 bytes. */
void fx_hex(char *hex, const void *bytes, size_t length);

/* 128 bits that are the same in every process. */
void fx_digest(const void *bytes, size_t length, unsigned char digest[16]);

#endif
