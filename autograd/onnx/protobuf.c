#include "autograd/onnx/protobuf.h"

#include "base/memory.h"

#include <string.h>

enum { VARINT = 0, DELIMITED = 2, FIXED_32 = 5 };

void ag_message_append(ag_message *message, const void *bytes, size_t size)
{
    if (size == 0)
        return;
    message->bytes = ag_grow(message->bytes, &message->capacity, message->size + size, 1);
    memcpy(message->bytes + message->size, bytes, size);
    message->size += size;
}

static void put_varint(ag_message *message, uint64_t value)
{
    do {
        uint8_t byte = (value & 127) | (value > 127 ? 128 : 0);
        ag_message_append(message, &byte, 1);
        value >>= 7;
    } while (value);
}

void ag_message_integer(ag_message *message, int field, int64_t value)
{
    put_varint(message, field << 3 | VARINT);
    put_varint(message, (uint64_t)value);
}

void ag_message_float(ag_message *message, int field, float value)
{
    put_varint(message, field << 3 | FIXED_32);
    ag_message_append(message, &value, sizeof value);
}

void ag_message_open(ag_message *message, int field, size_t size)
{
    put_varint(message, field << 3 | DELIMITED);
    put_varint(message, size);
}

void ag_message_string(ag_message *message, int field, const char *text)
{
    ag_message_open(message, field, strlen(text));
    ag_message_append(message, text, strlen(text));
}

void ag_message_nest(ag_message *message, int field, ag_message *inner)
{
    ag_message_open(message, field, inner->size);
    ag_message_append(message, inner->bytes, inner->size);
    free(inner->bytes);
    *inner = (ag_message){0};
}
