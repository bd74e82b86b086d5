#include "service/encode/flatbuffer.h"

enum { MAX_FIELDS = 32 };

static void append_zeros(struct buffer *out, size_t count)
{
    char *at = buffer_extend(out, count);
    if (at)
        memset(at, 0, count);
}

/* Pads so that what comes `ahead` bytes later is aligned. */
static void align(const struct flatbuffer *flat, size_t alignment, size_t ahead)
{
    append_zeros(flat->out, (flat->start - flat->out->size - ahead) & (alignment - 1));
}

void flatbuffer_set(const struct flatbuffer *flat, size_t slot, uint32_t value)
{
    if (!flat->out->failed)
        memcpy(flat->out->data + slot, &value, sizeof value);
}

/* Points the slot at the word that this appends. */
static void hang(const struct flatbuffer *flat, size_t slot, uint32_t word)
{
    flatbuffer_set(flat, slot, (uint32_t)(flat->out->size - slot));
    buffer_append(flat->out, &word, sizeof word);
}

size_t flatbuffer_begin(struct flatbuffer *flat, struct buffer *out)
{
    *flat = (struct flatbuffer){out, out->size};
    append_zeros(out, 8);
    return flat->start + 4;
}

bool flatbuffer_end(const struct flatbuffer *flat)
{
    align(flat, 8, 0);
    size_t size = flat->out->size - flat->start - 4;
    flatbuffer_set(flat, flat->start, (uint32_t)size);
    return flat->out->failed || size <= INT32_MAX;
}

struct flat_table flatbuffer_table(const struct flatbuffer *flat, size_t slot, unsigned fields)
{
    /* The vtable: its size, the table's size, and where in the table each field is. */
    uint16_t vtable[2 + MAX_FIELDS] = {0, 4};
    size_t count = 2;
    for (unsigned rest = fields; rest; rest >>= 1) {
        vtable[count++] = rest & 1 ? vtable[1] : 0;
        vtable[1] += rest & 1 ? 4 : 0;
    }
    vtable[0] = (uint16_t)(2 * count);
    align(flat, 4, vtable[0]);
    buffer_append(flat->out, vtable, vtable[0]);
    hang(flat, slot, vtable[0]);
    struct flat_table table = {flat->out->size, fields};
    append_zeros(flat->out, vtable[1] - 4U);
    return table;
}

size_t flatbuffer_vector(const struct flatbuffer *flat, size_t slot, size_t count)
{
    align(flat, 8, 4);
    hang(flat, slot, (uint32_t)count);
    return flat->out->size;
}

size_t flatbuffer_slots(const struct flatbuffer *flat, size_t slot, size_t count)
{
    size_t first = flatbuffer_vector(flat, slot, count);
    append_zeros(flat->out, 4 * count);
    return first;
}

void flatbuffer_string(const struct flatbuffer *flat, size_t slot, struct slice text)
{
    flatbuffer_vector(flat, slot, text.size);
    buffer_append(flat->out, text.data, text.size);
    buffer_char(flat->out, '\0');
}
