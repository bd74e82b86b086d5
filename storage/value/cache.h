/* cache.h - counted objects, and a bounded cache of them by key. Threads may share both.
 * Stored values never change, so nothing in a cache is ever stale. */
#pragma once

#include "storage/kv/kv.h"

/* Memory aligned to 64 bytes, with one reference; NULL if there is none to be had.
 * `destroy`, which may be NULL, runs before it is freed. */
void *counted_new(size_t bytes, void (*destroy)(void *object));
void counted_retain(const void *object);
void counted_release(const void *object); /* accepts NULL */

struct cache;

struct cache *cache_open(size_t bytes); /* NULL when out of memory */
void cache_close(struct cache *cache);  /* accepts NULL; objects in use outlive it */

/* A new reference to the object, or NULL. */
const void *cache_find(struct cache *cache, const struct kv_key *key);

/* Starts what cache_find() will read for this key on its way into the processor's cache. */
void cache_prefetch(struct cache *cache, const struct kv_key *key);

/* Takes a reference of its own, if it has room and lacks the key. Once for each object. */
void cache_add(struct cache *cache, const struct kv_key *key, const void *object);

struct cache_metrics {
    uint64_t hits, misses, bytes;
};

struct cache_metrics cache_metrics(struct cache *cache);
