/* bulk.h - loads any number of features into a layer, on all cores and in bounded memory.
 *
 * Begin, add features through one feed for each thread, close the feeds, build, commit, end.
 * Nothing shows before the commit, and what an unfinished load wrote is collected as garbage. */
#pragma once

#include "storage/store.h"

struct bulk;
struct bulk_feed;

enum bulk_mode {
    BULK_CREATE,  /* ST_EXISTS if the layer does */
    BULK_REPLACE, /* creates it if need be; the old features stay in its history */
    BULK_APPEND,  /* the layer must exist with a matching schema and CRS; ids move past its own */
};

struct bulk_options {
    enum bulk_mode mode;
    const char *change;  /* for the history, as "import roads.shp"; may be NULL */
    size_t memory_bytes; /* beyond this features wait in $TMPDIR; 0 for 384 MB */

    /* May be NULL. Called by one thread at a time while building, with the share done. */
    void (*progress)(void *context, double done);
    void *context;

    /* For one part of a distributed load: the frame of hilbert_locate() that all parts share. */
    const struct box *frame;
};

/* Copies the spec. The caller ends *out with bulk_end(), whatever happens. */
enum status bulk_begin(struct store *store, const struct layer_spec *spec,
                       const struct bulk_options *options, struct bulk **out, struct error *err);

/* Any thread may open a feed, which has one user at a time. NULL when out of memory. */
struct bulk_feed *bulk_feed_open(struct bulk *bulk);

/* Copies the feature. Ids must be distinct, or bulk_build() fails with ST_EXISTS; the order of
 * adding does not matter. After ST_INVALID, which is about this feature, the feed can go on. */
enum status bulk_add(struct bulk_feed *feed, const struct feature *feature, struct error *err);

/* Frees the feed, even on failure. Accepts NULL. */
enum status bulk_feed_close(struct bulk_feed *feed, struct error *err);

/* Sorts the features and stores their blocks and indexes. No features make an empty layer. */
enum status bulk_build(struct bulk *bulk, struct error *err);

/* Makes built loads of one store visible, all or none. */
enum status bulk_commit(struct bulk *const *bulks, size_t count, struct error *err);

/* Accepts NULL. */
void bulk_end(struct bulk *bulk);

/* A load spread over processes. The leader begins first, and stays open to keep the parts from
 * being collected. Each other process builds a part (as BULK_REPLACE, with its final ids) and,
 * instead of committing, appends a receipt: one line of text. The leader adopts the receipts in
 * the order of their ranges; its bulk_build() then joins them into one run. */
enum status bulk_receipt(struct bulk *bulk, struct buffer *out, struct error *err);
enum status bulk_adopt(struct bulk *bulk, struct slice receipt, struct error *err);

/* The leader calls this before the parts begin. Adding *shift to these ids makes them final. */
enum status bulk_reserve(struct bulk *bulk, int64_t min_id, int64_t max_id, int64_t *shift,
                         struct error *err);

/* Adds a whole layer's features with their ids, and keeps it from ever reusing one of that layer's.
 */
enum status bulk_add_layer(struct bulk *bulk, const struct layer *layer, struct error *err);
