/* POSIX extended regular expressions. Perl's engine takes the first alternative that matches, where awk needs the
 * longest, so these run on a DFA that is built as the text demands. */
#ifndef FX_AWK_REGEX_H
#define FX_AWK_REGEX_H

#include "perlapi.h"

#define INVALID_BYTE 0xDC00

typedef struct Regex Regex;

typedef struct {
    size_t start, end;
    bool needs_more; /* text after the end could have changed the result */
} Match;

/* Returns a regex with one reference, or NULL and a static message. */
Regex *regex_compile(const char *pattern, size_t length, bool utf8, const char **error);
Regex *regex_retain(Regex *regex);
void regex_release(Regex *regex);

bool regex_test(Regex *regex, const char *text, size_t length);
/* The leftmost longest match that starts at `from` or later. `^` matches at offset 0 only, and only if `at_start`. */
bool regex_search(Regex *regex, const char *text, size_t length, size_t from, bool at_start, Match *match);

/* Decodes the character at `text`, which is not ASCII, and returns its width. */
static inline size_t utf8_character(const char *text, const char *end, uint32_t *code) {
    const U8 *bytes = (const U8 *)text;
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    size_t width = *bytes >= 0xF8 ? 1 : *bytes >= 0xF0 ? 4 : *bytes >= 0xE0 ? 3 : *bytes >= 0xC0 ? 2 : 1;
    if (width > 1 && width <= (size_t)(end - text)) {
        uint32_t value = *bytes & (0x7F >> width);
        size_t used = 1;
        for (; used < width && (bytes[used] & 0xC0) == 0x80; used++) value = value << 6 | (bytes[used] & 0x3F);
        if (used == width && value >= least[width] && value <= 0x10FFFF) {
            *code = value;
            return width;
        }
    }
    *code = INVALID_BYTE + *bytes;
    return 1;
}

static inline bool is_invalid_byte(uint32_t code) { return code >= INVALID_BYTE + 0x80 && code <= INVALID_BYTE + 0xFF; }

#endif
