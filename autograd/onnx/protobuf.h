/* The part of the protocol buffer encoding that ONNX files use. */
#pragma once

#include <stddef.h>
#include <stdint.h>

typedef struct {
    uint8_t *bytes;
    size_t size, capacity;
} ag_message;

void ag_message_integer(ag_message *message, int field, int64_t value);
void ag_message_float(ag_message *message, int field, float value);
void ag_message_string(ag_message *message, int field, const char *text);
/* Appends `inner` as a field, and frees it. */
void ag_message_nest(ag_message *message, int field, ag_message *inner);
/* Starts a field of `size` bytes, which the caller supplies. */
void ag_message_open(ag_message *message, int field, size_t size);
void ag_message_append(ag_message *message, const void *bytes, size_t size);
