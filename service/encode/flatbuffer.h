/* flatbuffer.h - writes one size-prefixed FlatBuffer front to back, straight into a reply.
 *
 * A table comes first, with a four-byte slot for each field that it has; each string, vector or
 * table that follows is then hung on a slot. Slots are places in the buffer. Running out of memory
 * is the buffer's to report. */
#pragma once

#include "base/buffer.h"

#include <stdint.h>

struct flatbuffer {
    struct buffer *out;
    size_t start;
};

struct flat_table {
    size_t first_slot;
    unsigned fields; /* a bit for each field that it has */
};

/* Returns the slot for the root table. */
size_t flatbuffer_begin(struct flatbuffer *flat, struct buffer *out);

/* False if it is larger than a FlatBuffer can be. */
bool flatbuffer_end(const struct flatbuffer *flat);

/* `fields` has a bit for each of the table's fields, by number. Their slots start as zero. */
struct flat_table flatbuffer_table(const struct flatbuffer *flat, size_t slot, unsigned fields);

static inline size_t flatbuffer_slot(struct flat_table table, unsigned field)
{
    return table.first_slot + 4 * (size_t)__builtin_popcount(table.fields & ((1U << field) - 1));
}

/* Sets a scalar of up to four bytes. */
void flatbuffer_set(const struct flatbuffer *flat, size_t slot, uint32_t value);

/* Starts a vector, aligned for any item, and returns the place of its first. The caller appends the
 * items, or does so first and then sets their number in the slot four bytes before that place. */
size_t flatbuffer_vector(const struct flatbuffer *flat, size_t slot, size_t count);

/* A vector of `count` slots, four bytes apart, for tables. Returns the first. */
size_t flatbuffer_slots(const struct flatbuffer *flat, size_t slot, size_t count);

void flatbuffer_string(const struct flatbuffer *flat, size_t slot, struct slice text);
