/* cache.h - finished tiles in bounded memory; the least recently used go first. A key holds the
 * version of all that its tile shows, so nothing is ever stale. Threads may share a cache. */
#pragma once

#include "base/buffer.h"

#include <stdint.h>

struct tile_cache;

/* With 0 bytes it keeps nothing. NULL when out of memory. */
struct tile_cache *tile_cache_open(size_t bytes);
void tile_cache_close(struct tile_cache *cache);

/* Appends the tile and sets its note, if it is there. */
bool tile_cache_find(struct tile_cache *cache, struct slice key, struct buffer *out,
                     unsigned *note);

/* Copies both, if there is room. */
void tile_cache_keep(struct tile_cache *cache, struct slice key, struct slice tile, unsigned note);

struct tile_cache_counts {
    uint64_t hits, misses, bytes;
};

struct tile_cache_counts tile_cache_counts(struct tile_cache *cache);
