#include "handlers/tiles/cache.h"

#include <pthread.h>
#include <stdlib.h>
#include <sys/queue.h>
#include <xxhash.h>

enum {
    BYTES_PER_BUCKET = 2048,
    MOST_BUCKETS = 1 << 22,
    LARGEST_SHARE = 4, /* one tile may take this part of the cache */
};

struct kept {
    LIST_ENTRY(kept) in_bucket;
    TAILQ_ENTRY(kept) by_use;
    size_t key_size, tile_size;
    unsigned note;
    char bytes[]; /* the key, then the tile */
};

LIST_HEAD(bucket, kept);

struct tile_cache {
    pthread_mutex_t lock;
    size_t room, bucket_count;
    struct tile_cache_counts counts;
    TAILQ_HEAD(, kept) by_use; /* the oldest first */
    struct bucket buckets[];
};

struct tile_cache *tile_cache_open(size_t bytes)
{
    size_t buckets =
        bytes / BYTES_PER_BUCKET < MOST_BUCKETS ? bytes / BYTES_PER_BUCKET : MOST_BUCKETS;
    struct tile_cache *cache = calloc(1, sizeof *cache + (buckets + 1) * sizeof(struct bucket));
    if (!cache)
        return NULL;
    pthread_mutex_init(&cache->lock, NULL);
    cache->room = bytes;
    cache->bucket_count = buckets + 1;
    TAILQ_INIT(&cache->by_use);
    return cache;
}

static size_t weight(size_t key_size, size_t tile_size)
{
    return sizeof(struct kept) + key_size + tile_size;
}

/* Leaves no more than this many bytes. */
static void shrink(struct tile_cache *cache, size_t bytes)
{
    struct kept *oldest = TAILQ_FIRST(&cache->by_use);
    while (oldest && cache->counts.bytes > bytes) {
        struct kept *next = TAILQ_NEXT(oldest, by_use);
        TAILQ_REMOVE(&cache->by_use, oldest, by_use);
        LIST_REMOVE(oldest, in_bucket);
        cache->counts.bytes -= weight(oldest->key_size, oldest->tile_size);
        free(oldest);
        oldest = next;
    }
}

void tile_cache_close(struct tile_cache *cache)
{
    shrink(cache, 0);
    pthread_mutex_destroy(&cache->lock);
    free(cache);
}

static struct bucket *bucket_of(struct tile_cache *cache, struct slice key)
{
    return &cache->buckets[XXH3_64bits(key.data, key.size) % cache->bucket_count];
}

static struct kept *look_up(struct bucket *bucket, struct slice key)
{
    struct kept *kept = LIST_FIRST(bucket);
    while (kept && !slice_equal(key, (struct slice){kept->bytes, kept->key_size}))
        kept = LIST_NEXT(kept, in_bucket);
    return kept;
}

bool tile_cache_find(struct tile_cache *cache, struct slice key, struct buffer *out, unsigned *note)
{
    if (cache->room == 0)
        return false;
    struct bucket *bucket = bucket_of(cache, key);
    pthread_mutex_lock(&cache->lock);
    struct kept *kept = look_up(bucket, key);
    if (kept) {
        TAILQ_REMOVE(&cache->by_use, kept, by_use);
        TAILQ_INSERT_TAIL(&cache->by_use, kept, by_use);
        buffer_append(out, kept->bytes + kept->key_size, kept->tile_size);
        *note = kept->note;
    }
    ++*(kept ? &cache->counts.hits : &cache->counts.misses);
    pthread_mutex_unlock(&cache->lock);
    return kept != NULL;
}

void tile_cache_keep(struct tile_cache *cache, struct slice key, struct slice tile, unsigned note)
{
    size_t bytes = weight(key.size, tile.size);
    struct kept *kept = bytes <= cache->room / LARGEST_SHARE ? malloc(bytes) : NULL;
    if (!kept)
        return;
    *kept = (struct kept){.key_size = key.size, .tile_size = tile.size, .note = note};
    memcpy(kept->bytes, key.data, key.size);
    if (tile.size)
        memcpy(kept->bytes + key.size, tile.data, tile.size);

    struct bucket *bucket = bucket_of(cache, key);
    pthread_mutex_lock(&cache->lock);
    if (look_up(bucket, key)) {
        free(kept); /* another request made it meanwhile */
    } else {
        shrink(cache, cache->room - bytes);
        LIST_INSERT_HEAD(bucket, kept, in_bucket);
        TAILQ_INSERT_TAIL(&cache->by_use, kept, by_use);
        cache->counts.bytes += bytes;
    }
    pthread_mutex_unlock(&cache->lock);
}

struct tile_cache_counts tile_cache_counts(struct tile_cache *cache)
{
    pthread_mutex_lock(&cache->lock);
    struct tile_cache_counts counts = cache->counts;
    pthread_mutex_unlock(&cache->lock);
    return counts;
}
