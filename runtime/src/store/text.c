/* Strings for the store, which may not use perl's allocator: that one dies, and needs an interpreter. */
#include "internal.h"

static bool reserve(FxStoreText *text, size_t more)
{
    if (!text->failed && text->length + more >= text->capacity) {
        size_t capacity = (text->length + more) * 2 + 256;
        char *bytes = realloc(text->bytes, capacity);
        text->failed = !bytes;
        if (bytes) {
            text->bytes = bytes;
            text->capacity = capacity;
        }
    }
    return !text->failed;
}

void fx_store_append(FxStoreText *text, const char *bytes, size_t length)
{
    if (!reserve(text, length))
        return;
    memcpy(text->bytes + text->length, bytes, length);
    text->length += length;
    text->bytes[text->length] = '\0';
}

void fx_store_appendf(FxStoreText *text, const char *format, ...)
{
    char *piece;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&piece, format, arguments);
    va_end(arguments);
    if (length < 0) {
        text->failed = true;
        return;
    }
    fx_store_append(text, piece, (size_t)length);
    free(piece);
}

void fx_store_append_json(FxStoreText *text, const char *string)
{
    fx_store_append(text, "\"", 1);
    for (; *string; string++) {
        if ((unsigned char)*string < ' ' || *string == '"' || *string == '\\')
            fx_store_appendf(text, "\\u%04x", (unsigned)*string);
        else
            fx_store_append(text, string, 1);
    }
    fx_store_append(text, "\"", 1);
}

void fx_store_append_json_list(FxStoreText *text, const char *const *strings)
{
    fx_store_append(text, "[", 1);
    for (size_t i = 0; strings[i]; i++) {
        fx_store_append(text, ",", i > 0);
        fx_store_append_json(text, strings[i]);
    }
    fx_store_append(text, "]", 1);
}

const char *fx_store_path(char *buffer, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(buffer, PATH_MAX, format, arguments);
    va_end(arguments);
    if (length < 0 || length >= PATH_MAX)
        *buffer = '\0';
    return buffer;
}

bool fx_store_read_file(const char *path, char *buffer, size_t size)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0)
        return false;
    ssize_t length = read(fd, buffer, size - 1);
    close(fd);
    buffer[length < 0 ? 0 : length] = '\0';
    return length >= 0;
}

void fx_store_key_hex(const FxKey *key, char hex[33])
{
    for (size_t i = 0; i < sizeof key->bytes; i++) {
        hex[2 * i] = "0123456789abcdef"[key->bytes[i] >> 4];
        hex[2 * i + 1] = "0123456789abcdef"[key->bytes[i] & 15];
    }
    hex[32] = '\0';
}

/* FNV-1a, continued from `hash`; start with 0. */
uint64_t fx_store_hash(uint64_t hash, const void *bytes, size_t length)
{
    hash ^= UINT64_C(0xcbf29ce484222325);
    for (size_t i = 0; i < length; i++)
        hash = (hash ^ ((const unsigned char *)bytes)[i]) * UINT64_C(0x100000001b3);
    return hash;
}

double fx_store_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}
