/* buffer.h - growing bytes, also used as a growing array. Zero is an empty buffer.
 *
 * Running out of memory is sticky: append freely, then ask buffer_status() once. */
#pragma once

#include "base/slice.h"
#include "base/status.h"

struct buffer {
    char *data;
    size_t size, capacity;
    bool failed;
};

char *buffer_grow(struct buffer *buffer, size_t more);
void buffer_free(struct buffer *buffer);

/* Room for `more` bytes at the end, or NULL. Write there, then call buffer_commit(). */
static inline char *buffer_reserve(struct buffer *buffer, size_t more)
{
    if (more < buffer->capacity - buffer->size)
        return buffer->data + buffer->size;
    return buffer_grow(buffer, more);
}

static inline void buffer_commit(struct buffer *buffer, const char *end)
{
    buffer->size = (size_t)(end - buffer->data);
}

/* Adds `size` bytes for the caller to fill; NULL when out of memory. */
static inline void *buffer_extend(struct buffer *buffer, size_t size)
{
    char *at = buffer_reserve(buffer, size);
    if (at)
        buffer->size += size;
    return at;
}

static inline void buffer_append(struct buffer *buffer, const void *data, size_t size)
{
    void *at = size ? buffer_extend(buffer, size) : NULL;
    if (at)
        memcpy(at, data, size);
}

/* Appends as it is. Users' text goes through base/escape.h instead. */
static inline void buffer_text(struct buffer *buffer, const char *text)
{
    buffer_append(buffer, text, strlen(text));
}

static inline void buffer_char(struct buffer *buffer, char c)
{
    buffer_append(buffer, &c, 1);
}

static inline struct slice buffer_slice(const struct buffer *buffer)
{
    return (struct slice){buffer->data, buffer->size};
}

/* The contents with a NUL after them, valid until the next change; NULL when out of memory. */
const char *buffer_string(struct buffer *buffer);

static inline enum status buffer_status(const struct buffer *buffer, struct error *err)
{
    return buffer->failed ? fail_memory(err) : ST_OK;
}

/* The buffer as an array of `type`. */
#define BUFFER_ITEMS(buffer, type) ((type *)(void *)(buffer)->data)
#define BUFFER_COUNT(buffer, type) ((buffer)->size / sizeof(type))
