/* tree.h - building, walking and editing the quadtree of one run. */
#pragma once

#include "storage/layer.h"
#include "storage/value/writer.h"

/* Stores the pages above `count` blocks, given in order, and overwrites `entries` as it goes.
 * *root borrows the arena, or what the only entry does. */
enum status tree_build(const struct layer_spec *spec, struct entry *entries, size_t count,
                       struct writer *writer, struct arena *arena, struct entry *root,
                       struct error *err);

/* Returns ST_MORE to be shown a page's entries, and ST_OK otherwise. */
typedef enum status entry_visitor(void *context, const struct entry *entry, struct error *err);

/* Visits the entry and those below it, in order. */
enum status tree_walk(const struct layer *layer, const struct entry *entry, struct work *work,
                      entry_visitor *visit, void *context, struct error *err);

typedef enum status block_visitor(void *context, const struct entry *entry,
                                  const struct block *block, struct error *err);

/* Visits every block below the entry, in order, without filling the cache. */
enum status tree_read(const struct layer *layer, const struct entry *entry, struct work *work,
                      block_visitor *visit, void *context, struct error *err);

/* Marks rows as deleted, by their rising positions, and stores new pages on the paths to them.
 * *entry then borrows the arena. */
enum status tree_erase(const struct layer *layer, struct entry *entry, const uint64_t *positions,
                       size_t count, struct writer *writer, struct arena *arena, struct error *err);

/* Appends, as uint64_t, the ids of the rows that `now` has deleted and `before` has not. The two
 * are of one run. ST_CONFLICT if a row has come back. */
enum status tree_deleted_since(const struct layer *layer, const struct entry *before,
                               const struct entry *now, struct buffer *ids, struct error *err);

/* The box of a block's live rows, and the bounds of their times. */
void block_measure(const struct block *block, const struct rowset *rows,
                   const struct schema *schema, struct box *box, struct bounds *times);
