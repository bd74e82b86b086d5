#include "storage/block/repack.h"

#include "storage/block/encode.h"
#include "storage/value/cache.h"

#include <stdlib.h>

enum { MAX_ROWS = 1024, MAX_BYTES = 256 << 10 };

struct repacker {
    const struct schema *schema;
    struct block_encoder *encoder;
    struct buffer records, bytes;
    size_t count, starts[MAX_ROWS];
    bool located;
};

struct repacker *repacker_open(const struct schema *schema)
{
    struct repacker *repacker = calloc(1, sizeof *repacker);
    if (!repacker || !(repacker->encoder = block_encoder_open(schema))) {
        free(repacker);
        return NULL;
    }
    repacker->schema = schema;
    return repacker;
}

void repacker_close(struct repacker *repacker)
{
    if (!repacker)
        return;
    block_encoder_close(repacker->encoder);
    buffer_free(&repacker->records);
    buffer_free(&repacker->bytes);
    free(repacker);
}

bool repacker_add(struct repacker *repacker, struct slice record)
{
    struct record head;
    memcpy(&head, record.data, sizeof head);
    bool located = head.vertex_count > 0;
    if (repacker->count && (repacker->count == MAX_ROWS || repacker->records.size >= MAX_BYTES ||
                            located != repacker->located))
        return false;
    repacker->located = located;
    repacker->starts[repacker->count++] = repacker->records.size;
    buffer_append(&repacker->records, record.data, record.size);
    return true;
}

enum status repacker_finish(struct repacker *repacker, const struct block **out, struct error *err)
{
    const struct record *records[MAX_ROWS];
    struct bounds bounds[BOUNDED_FIELDS + 1];
    struct buffer *bytes = &repacker->bytes;
    size_t count = repacker->count;
    repacker->count = repacker->records.size = bytes->size = 0;
    TRY(buffer_status(&repacker->records, err));
    for (size_t i = 0; i < count; i++)
        records[i] = (const void *)(repacker->records.data + repacker->starts[i]);
    TRY(block_encode(repacker->encoder, records, count, 0, bytes, &(struct entry){0}, bounds, err));

    size_t offset = block_size(repacker->schema);
    char *memory = counted_new(offset + bytes->size + BLOCK_SLACK_BYTES, NULL);
    if (!memory)
        return fail_memory(err);
    memcpy(memory + offset, bytes->data, bytes->size);
    memset(memory + offset + bytes->size, 0, BLOCK_SLACK_BYTES);
    struct block *block = (void *)memory;
    enum status st =
        block_parse((struct slice){memory + offset, bytes->size}, repacker->schema, block, err);
    if (st == ST_OK)
        *out = block;
    else
        counted_release(block);
    return st;
}
