/* spool.h - takes items from many threads and gives them back sorted, in bounded memory.
 *
 * It samples the items as they come, splits their keys into ranges by the sample, deals each item
 * to its range, and sorts the ranges on all cores. What memory cannot hold waits on disk. */
#pragma once

#include "base/buffer.h"
#include "base/sort.h"

struct spool;

/* An item's first `head_bytes` decide its key. With `fixed` they are the whole item. Sizes are
 * multiples of 8. NULL when out of memory. */
struct spool *spool_open(size_t head_bytes, bool fixed, size_t memory_bytes);
void spool_close(struct spool *spool); /* accepts NULL */

/* One thread's way in: set `spool` and leave the rest zero. */
struct spool_writer {
    struct spool *spool;
    struct buffer chunk;
    size_t count, kept;
};

/* Append the item to the buffer that this returns, then call spool_keep(). Until then it does not
 * count, and the next spool_begin() drops it. */
struct buffer *spool_begin(struct spool_writer *writer);
enum status spool_keep(struct spool_writer *writer, struct error *err);

/* Hands over what the writer holds, and frees its memory even on failure. */
enum status spool_flush(struct spool_writer *writer, struct error *err);

/* The rest is for after every writer has been flushed. */

/* Heads taken at even steps through the items' bytes. */
const void *spool_sample(const struct spool *spool, size_t *count);

/* The size of an item that is not fixed. */
static inline size_t spool_item_size(const void *item)
{
    return (size_t)((const uint64_t *)item)[-1];
}

enum { SPOOL_MAX_RANGES = 2048 };

struct spool_range {
    size_t number;  /* below SPOOL_MAX_RANGES, rising with the keys */
    uint64_t first; /* how many items come before this range */
    struct sort_item *items;
    size_t count; /* not 0 */
    size_t worker;
};

struct spool_order {
    /* Sets key and tie from item->data, of which it may read only the head. */
    void (*key)(void *context, struct sort_item *item);

    /* Called for each range, from several threads unless `one_thread`. May reorder the items. */
    enum status (*take)(void *context, const struct spool_range *range, struct error *err);
    void *context;
    bool one_thread;
};

/* Once only. */
enum status spool_sort(struct spool *spool, const struct spool_order *order, struct error *err);
