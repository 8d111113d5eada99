/* Builds and reads messages. Uses nothing of perl's, since the listener thread has no interpreter. */
#include "link.h"

#include <inttypes.h>

static void put_length(char *at, size_t length)
{
    for (int i = 0; i < 4; i++)
        at[i] = (char)(length >> 8 * i);
}

FxMessage *fx_message_new(const char *kind)
{
    FxMessage *message = calloc(1, sizeof *message);
    if (message) {
        message->length = 4;
        message->bytes = malloc(4);
    }
    fx_message_add_text(message, kind);
    return message;
}

/* Without memory the message loses its bytes, and is not sent. */
void fx_message_add(FxMessage *message, const char *bytes, size_t length)
{
    if (!message || !message->bytes)
        return;
    char *grown = realloc(message->bytes, message->length + 4 + length);
    if (grown) {
        put_length(grown + message->length, length);
        if (length)
            memcpy(grown + message->length + 4, bytes, length);
        message->length += 4 + length;
        put_length(grown, message->length - 4);
    } else
        free(message->bytes);
    message->bytes = grown;
}

void fx_message_add_text(FxMessage *message, const char *text)
{
    fx_message_add(message, text, strlen(text));
}

void fx_message_add_number(FxMessage *message, int64_t number)
{
    char text[24];
    snprintf(text, sizeof text, "%" PRId64, number);
    fx_message_add_text(message, text);
}

void fx_message_free(FxMessage *message)
{
    if (message)
        free(message->bytes);
    free(message);
}

FxReader fx_message_reader(const FxMessage *message)
{
    return (FxReader){message->bytes + 4, message->bytes + message->length};
}

FxField fx_read_field(FxReader *reader)
{
    size_t left = (size_t)(reader->end - reader->at), length = 0;
    for (int i = 0; i < 4 && left >= 4; i++)
        length |= (size_t)(unsigned char)reader->at[i] << 8 * i;
    if (left < 4 || length > left - 4) {
        reader->at = reader->end;
        return (FxField){"", 0};
    }
    reader->at += 4 + length;
    return (FxField){reader->at - length, length};
}

int64_t fx_read_number(FxReader *reader)
{
    FxField field = fx_read_field(reader);
    char text[24] = "";
    memcpy(text, field.bytes, field.length < sizeof text ? field.length : 0);
    return strtoll(text, NULL, 10);
}

bool fx_field_is(FxField field, const char *text)
{
    return field.length == strlen(text) && memcmp(field.bytes, text, field.length) == 0;
}

double fx_watch_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}
