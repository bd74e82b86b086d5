#include "storage/value/cache.h"

#include "base/prefetch.h"
#include "storage/value/key.h"

#include <pthread.h>
#include <stdalign.h>
#include <stdatomic.h>
#include <stdlib.h>

enum { MAX_SHARDS = 16, LEAST_SHARD_BYTES = 64 << 20, ALIGNMENT = 64 };

struct item {
    atomic_size_t references;
    void *allocation;
    size_t bytes;
    void (*destroy)(void *object);

    /* Guarded by the shard's lock. */
    struct kv_key key;
    uint64_t hash;
    struct item *same_slot, *younger;
    bool used; /* since eviction last passed it */

    alignas(ALIGNMENT) char object[];
};

/* A hash table, and a queue from which an item that was used gets a second chance. */
struct shard {
    alignas(ALIGNMENT) pthread_mutex_t lock;
    struct item **slots, *oldest, *youngest;
    size_t slot_count, item_count;
    struct cache_metrics metrics;
};

struct cache {
    size_t shard_count, shard_bytes;
    struct shard shards[MAX_SHARDS];
};

static struct item *item_of(const void *object)
{
    return (struct item *)((char *)object - offsetof(struct item, object));
}

void *counted_new(size_t bytes, void (*destroy)(void *object))
{
    /* Aligned by hand: glibc's aligned_alloc() fragments the heap under a cache's turnover. */
    char *allocation = malloc(sizeof(struct item) + bytes + ALIGNMENT);
    if (!allocation)
        return NULL;
    struct item *item = (void *)(allocation + (-(uintptr_t)allocation & (ALIGNMENT - 1)));
    *item = (struct item){.references = 1,
                          .allocation = allocation,
                          .bytes = sizeof *item + bytes,
                          .destroy = destroy};
    return item->object;
}

void counted_retain(const void *object)
{
    atomic_fetch_add_explicit(&item_of(object)->references, 1, memory_order_relaxed);
}

void counted_release(const void *object)
{
    if (!object)
        return;
    struct item *item = item_of(object);
    if (atomic_fetch_sub_explicit(&item->references, 1, memory_order_acq_rel) != 1)
        return;
    if (item->destroy)
        item->destroy(item->object);
    free(item->allocation);
}

struct cache *cache_open(size_t bytes)
{
    struct cache *cache = aligned_alloc(ALIGNMENT, sizeof *cache);
    if (!cache)
        return NULL;
    cache->shard_count = 1;
    while (cache->shard_count < MAX_SHARDS && bytes / cache->shard_count / 2 >= LEAST_SHARD_BYTES)
        cache->shard_count *= 2;
    cache->shard_bytes = bytes / cache->shard_count;
    for (size_t i = 0; i < cache->shard_count; i++)
        cache->shards[i] = (struct shard){.lock = PTHREAD_MUTEX_INITIALIZER};
    return cache;
}

void cache_close(struct cache *cache)
{
    for (size_t i = 0; cache && i < cache->shard_count; i++) {
        for (struct item *item = cache->shards[i].oldest, *next; item; item = next) {
            next = item->younger;
            counted_release(item->object);
        }
        free((void *)cache->shards[i].slots);
    }
    free(cache);
}

static struct shard *shard_of(struct cache *cache, uint64_t hash)
{
    return &cache->shards[hash >> 56 & (cache->shard_count - 1)];
}

/* The link that holds the key's item, or the NULL at the end of its chain. */
static struct item **link_to(struct shard *shard, const struct kv_key *key, uint64_t hash)
{
    struct item **link = &shard->slots[hash & (shard->slot_count - 1)];
    while (*link && !key_equal(&(*link)->key, key))
        link = &(*link)->same_slot;
    return link;
}

void cache_prefetch(struct cache *cache, const struct kv_key *key)
{
    uint64_t hash = key_hash(key);
    struct shard *shard = shard_of(cache, hash);
    pthread_mutex_lock(&shard->lock);
    const struct item *item =
        shard->slot_count ? shard->slots[hash & (shard->slot_count - 1)] : NULL;
    pthread_mutex_unlock(&shard->lock);
    if (item)
        prefetch_bytes(item, sizeof *item);
}

const void *cache_find(struct cache *cache, const struct kv_key *key)
{
    uint64_t hash = key_hash(key);
    struct shard *shard = shard_of(cache, hash);
    pthread_mutex_lock(&shard->lock);
    struct item *item = shard->slot_count ? *link_to(shard, key, hash) : NULL;
    if (item) {
        item->used = true;
        counted_retain(item->object);
        shard->metrics.hits++;
    } else {
        shard->metrics.misses++;
    }
    pthread_mutex_unlock(&shard->lock);
    return item ? item->object : NULL;
}

static bool make_slot(struct shard *shard)
{
    if (shard->item_count < shard->slot_count / 4) /* chains are rare, as each link is a wait */
        return true;
    size_t count = shard->slot_count ? 2 * shard->slot_count : 256;
    struct item **slots = (struct item **)calloc(count, sizeof(struct item *));
    if (!slots)
        return false;
    for (struct item *item = shard->oldest; item; item = item->younger) {
        item->same_slot = slots[item->hash & (count - 1)];
        slots[item->hash & (count - 1)] = item;
    }
    free((void *)shard->slots);
    shard->slots = slots;
    shard->slot_count = count;
    return true;
}

static void enqueue(struct shard *shard, struct item *item)
{
    item->younger = NULL;
    *(shard->oldest ? &shard->youngest->younger : &shard->oldest) = item;
    shard->youngest = item;
}

static void evict_to(struct shard *shard, size_t bytes)
{
    while (shard->oldest && shard->metrics.bytes > bytes) {
        struct item *item = shard->oldest;
        shard->oldest = item->younger;
        if (item->used) {
            item->used = false;
            enqueue(shard, item);
            continue;
        }
        *link_to(shard, &item->key, item->hash) = item->same_slot;
        shard->item_count--;
        shard->metrics.bytes -= item->bytes;
        counted_release(item->object);
    }
}

void cache_add(struct cache *cache, const struct kv_key *key, const void *object)
{
    struct item *item = item_of(object);
    if (item->bytes > cache->shard_bytes)
        return;
    item->key = *key;
    item->hash = key_hash(key);
    struct shard *shard = shard_of(cache, item->hash);
    pthread_mutex_lock(&shard->lock);
    if (make_slot(shard) && !*link_to(shard, key, item->hash)) {
        evict_to(shard, cache->shard_bytes - item->bytes);
        *link_to(shard, key, item->hash) = item;
        enqueue(shard, item);
        shard->item_count++;
        shard->metrics.bytes += item->bytes;
        counted_retain(object);
    }
    pthread_mutex_unlock(&shard->lock);
}

struct cache_metrics cache_metrics(struct cache *cache)
{
    struct cache_metrics sum = {0};
    for (struct shard *shard = cache->shards; shard < cache->shards + cache->shard_count; shard++) {
        pthread_mutex_lock(&shard->lock);
        sum.hits += shard->metrics.hits;
        sum.misses += shard->metrics.misses;
        sum.bytes += shard->metrics.bytes;
        pthread_mutex_unlock(&shard->lock);
    }
    return sum;
}
