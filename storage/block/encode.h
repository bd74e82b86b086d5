/* encode.h - turns records into a stored block. An encoder has one user at a time. */
#pragma once

#include "storage/block/record.h"
#include "storage/index/page.h"

struct block_encoder;

/* Borrows the schema. NULL when out of memory. */
struct block_encoder *block_encoder_open(const struct schema *schema);
void block_encoder_close(struct block_encoder *encoder); /* accepts NULL */

/* Appends the block of 1 to BLOCK_MAX_ROWS records, of which all have coordinates or none has.
 * `id_shift` is added to their ids. Sets the entry's box, counts and ids, and fills `bounds`, which
 * has room for schema_bound_count(). */
enum status block_encode(struct block_encoder *encoder, const struct record *const *records,
                         size_t count, int64_t id_shift, struct buffer *out, struct entry *entry,
                         struct bounds *bounds, struct error *err);
