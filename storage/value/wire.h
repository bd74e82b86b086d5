/* wire.h - the stored forms are sequences of little-endian 8-byte words and padded arrays, so
 * that everything can be used where it lies. */
#pragma once

#include "base/buffer.h"

#include <stdint.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "stored arrays are read in place");

static inline size_t wire_padded(size_t size)
{
    return (size + 7) / 8 * 8;
}

static inline void wire_put(struct buffer *out, uint64_t word)
{
    buffer_append(out, &word, sizeof word);
}

/* Room for an array, with its padding zeroed; NULL when out of memory. */
static inline void *wire_room(struct buffer *out, size_t size)
{
    char *at = buffer_extend(out, wire_padded(size));
    if (at)
        memset(at + size, 0, wire_padded(size) - size);
    return at;
}

static inline void wire_put_array(struct buffer *out, const void *data, size_t size)
{
    void *at = wire_room(out, size);
    if (at && size)
        memcpy(at, data, size);
}

/* Its length with the NUL, then its bytes. NULL has the length 0. */
static inline void wire_put_string(struct buffer *out, const char *text)
{
    size_t size = text ? strlen(text) + 1 : 0;
    wire_put(out, size);
    wire_put_array(out, text, size);
}

/* Reads bytes that are aligned to 8. Failure is sticky: reading on gives zeros and NULLs. */
struct wire {
    const char *at;
    size_t left;
    bool failed;
};

static inline struct wire wire_over(struct slice bytes)
{
    return (struct wire){bytes.data, bytes.size / 8 * 8, bytes.size % 8 != 0};
}

/* Fails the wire unless the condition holds, and tells whether the wire is still sound. */
static inline bool wire_require(struct wire *wire, bool condition)
{
    wire->failed |= !condition;
    return !wire->failed;
}

static inline const void *wire_array(struct wire *wire, uint64_t count, size_t size)
{
    if (!wire_require(wire, size == 0 || count <= wire->left / size))
        return NULL;
    const char *array = wire->at;
    wire->at += wire_padded(count * size);
    wire->left -= wire_padded(count * size);
    return array;
}

static inline uint64_t wire_get(struct wire *wire)
{
    const uint64_t *word = wire_array(wire, 1, sizeof *word);
    return word ? *word : 0;
}

static inline uint64_t wire_get_at_most(struct wire *wire, uint64_t max)
{
    uint64_t word = wire_get(wire);
    return wire_require(wire, word <= max) ? word : 0;
}

static inline void wire_get_copy(struct wire *wire, void *into, size_t size)
{
    const void *from = wire_array(wire, 1, size);
    if (from)
        memcpy(into, from, size);
    else
        memset(into, 0, size);
}

static inline const char *wire_get_optional_string(struct wire *wire)
{
    uint64_t size = wire_get(wire);
    const char *text = wire_array(wire, size, 1);
    return text && size && wire_require(wire, text[size - 1] == '\0') ? text : NULL;
}

static inline const char *wire_get_string(struct wire *wire)
{
    const char *text = wire_get_optional_string(wire);
    wire_require(wire, text != NULL);
    return text ? text : "";
}

/* ST_CORRUPT unless all of the bytes made sense. */
static inline enum status wire_end(const struct wire *wire, const char *what, struct error *err)
{
    if (wire->failed || wire->left)
        return fail(err, ST_CORRUPT, "a stored %s is malformed; restore the store from a copy",
                    what);
    return ST_OK;
}
