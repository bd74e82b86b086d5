/* repack.h - makes blocks in memory from records, in the order given. One user at a time. */
#pragma once

#include "storage/block/block.h"

struct repacker;

/* Borrows the schema. NULL when out of memory. */
struct repacker *repacker_open(const struct schema *schema);
void repacker_close(struct repacker *repacker); /* accepts NULL */

/* Copies a record, which need not be aligned. False if it must wait for the next block. */
bool repacker_add(struct repacker *repacker, struct slice record);

/* The block of the records added since the last, of which there is one at least. The caller ends
 * *out with block_release(). */
enum status repacker_finish(struct repacker *repacker, const struct block **out, struct error *err);
