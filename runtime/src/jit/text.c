#include "text.h"

#include "map.h"
#include "perlapi.h"

static __attribute__((noinline)) void grow(FxText *text, size_t length)
{
    text->capacity = (text->length + length) * 2 + 1024;
    text->bytes = fx_reallocate(text->bytes, text->capacity);
}

static inline char *extend(FxText *text, size_t length)
{
    if (UNLIKELY(text->length + length >= text->capacity))
        grow(text, length);
    text->length += length;
    text->bytes[text->length] = '\0';
    return text->bytes + text->length - length;
}

void fx_text_bytes(FxText *text, const void *bytes, size_t length)
{
    char *place = extend(text, length);
    if (length)
        memcpy(place, bytes, length);
}

void fx_text_add(FxText *text, const char *string) { fx_text_bytes(text, string, strlen(string)); }

void fx_text_format(FxText *text, const char *format, ...)
{
    va_list measured, written;
    va_start(measured, format);
    va_copy(written, measured);
    int length = vsnprintf(NULL, 0, format, measured);
    if (length > 0)
        vsnprintf(extend(text, (size_t)length), (size_t)length + 1, format, written);
    va_end(written);
    va_end(measured);
}

static inline void separate(FxText *text)
{
    const char last = text->length ? text->bytes[text->length - 1] : '[';
    if (last != '[' && last != '{' && last != ':')
        *extend(text, 1) = ',';
}

void fx_json_open(FxText *text, const char *opening)
{
    separate(text);
    fx_text_add(text, opening);
}

void fx_json_number(FxText *text, int64_t number)
{
    uint64_t rest = number < 0 ? -(uint64_t)number : (uint64_t)number;
    size_t length = 1 + (number < 0);
    for (uint64_t higher = rest; higher >= 10; higher /= 10)
        length++;
    separate(text);
    char *first = extend(text, length), *digit = first + length;
    *first = '-';
    do
        *--digit = (char)('0' + rest % 10);
    while (rest /= 10);
}

/* A string that is not UTF-8 is taken as Latin-1. */
void fx_json_string(FxText *text, const char *string)
{
    const bool utf8 = is_c9strict_utf8_string((const U8 *)string, 0);
    fx_json_open(text, "\"");
    for (const unsigned char *at = (const unsigned char *)string; *at; at++) {
        if (*at < ' ' || *at == '"' || *at == '\\' || (*at > 127 && !utf8))
            fx_text_format(text, "\\u%04x", *at);
        else
            *extend(text, 1) = (char)*at;
    }
    *extend(text, 1) = '"';
}

void fx_hex(char *hex, const void *bytes, size_t length)
{
    for (const unsigned char *at = bytes; length--; at++) {
        *hex++ = "0123456789abcdef"[*at >> 4];
        *hex++ = "0123456789abcdef"[*at & 15];
    }
    *hex = '\0';
}

void fx_json_hex(FxText *text, const void *bytes, size_t length)
{
    fx_json_open(text, "\"");
    fx_hex(extend(text, 2 * length), bytes, length);
    *extend(text, 1) = '"';
}

/* Perl's SipHash, under two fixed keys. */
void fx_digest(const void *bytes, size_t length, unsigned char digest[16])
{
    static const unsigned char keys[2][17] = {"first half of it", "and the next one"};
    for (int half = 0; half < 2; half++) {
        uint64_t state[4];
        S_perl_siphash_seed_state(keys[half], (unsigned char *)state);
        const uint64_t hash = S_perl_hash_siphash_1_3_with_state_64((const unsigned char *)state, bytes, length);
        memcpy(digest + 8 * half, &hash, 8);
    }
}
