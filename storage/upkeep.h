/* upkeep.h - looking after a store. All of it is safe beside readers and writers in any process. */
#pragma once

#include "storage/store.h"

/* ST_NOT_FOUND if there is no such layer. Its values are collected after the grace period. */
enum status store_drop(struct store *store, const char *name, struct error *err);

/* Merges a layer's runs into one and leaves out its deleted rows. */
enum status store_compact(struct store *store, const char *name, struct error *err);

/* For a writer that has just committed: merges the layer's small runs if they have piled up faster
 * than the background takes them. A failure only leaves them for later. */
void store_keep_up(struct store *store, const char *name);

/* Forgets versions past their retention, and removes the values that nothing needs. */
enum status store_collect(struct store *store, uint64_t *values_removed, struct error *err);

/* On a remote store, spends up to half a second caching the quadtrees from the top down, so that a
 * first query asks only for its blocks. What it misses is read when needed. */
void store_preload(struct store *store);

/* Compacts and collects in the background until store_close(). */
enum status store_start_upkeep(struct store *store, struct error *err);

/* Reads a whole layer past the caches, and verifies checksums, counts, boxes, bounds and indexes.
 * ST_CORRUPT says what is wrong. */
enum status layer_check(const struct layer *layer, struct error *err);

/* Copies the layers of one snapshot, with their ids, and commits them together. `to` must have no
 * layers of those names unless `replace` is set. */
enum status store_copy(const struct snapshot *from, struct store *to, bool replace,
                       struct error *err);

/* Visits each region server with the layer's bytes on it. On LMDB it visits none. */
typedef enum status server_visitor(void *context, const char *server, uint64_t bytes,
                                   struct error *err);
enum status layer_servers(const struct layer *layer, server_visitor *visit, void *context,
                          struct error *err);
