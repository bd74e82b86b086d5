/* writer.h - gives new values their keys, and stores them in batches. One user at a time. */
#pragma once

#include "storage/value/values.h"

/* Set the first two, and leave the rest zero. */
struct writer {
    struct values *values;
    int64_t began; /* on clock_wall(); it goes into every key */

    uint64_t total_bytes;
    struct buffer bytes, pairs;
    size_t kept;
};

/* Append a value to the buffer that this returns, then call writer_keep(). */
struct buffer *writer_begin(struct writer *writer);

/* The value can be loaded after the next flush, which this may make itself. */
enum status writer_keep(struct writer *writer, enum key_kind kind, const char *layer, uint64_t cell,
                        struct ref *out, struct error *err);

enum status writer_flush(struct writer *writer, struct error *err);

/* What has not been flushed, for a swap to store. Borrowed until the writer's next call. */
const struct kv_pair *writer_pending(struct writer *writer, size_t *count);

void writer_free(struct writer *writer);
