#include "storage/store.h"

#include "base/clock.h"
#include "base/instant.h"
#include "base/log.h"
#include "storage/catalog/catalog.h"

#include <stdlib.h>
#include <sys/random.h>

enum { PAGE_CACHE_BYTES = 256 << 20 };

static struct rest keep_lease(struct store *store)
{
    struct error err;
    if (lease_renew(store, &err) == ST_OK)
        return (struct rest){MICROS_PER_SECOND / 2, false};
    log_write(LOG_LEVEL_DEBUG, "cannot renew the lease: %s", err.message);
    return (struct rest){10 * MICROS_PER_SECOND, false};
}

static enum status start(struct store *store, const struct store_options *options,
                         struct error *err)
{
    uint64_t random[2];
    if (getentropy(random, sizeof random) != 0)
        return fail(err, ST_INTERNAL, "the system gives no random numbers");
    store->id = random[0];
    store->values.next_unique = random[1];

    store->values.pages = cache_open(PAGE_CACHE_BYTES);
    if (options->block_cache_bytes)
        store->values.blocks = cache_open(options->block_cache_bytes);
    if (!store->values.pages || (options->block_cache_bytes && !store->values.blocks))
        return fail_memory(err);

    struct snapshot *snapshot;
    TRY(snapshot_begin(store, &snapshot, err));
    snapshot_end(snapshot);
    return chore_start(store, keep_lease, (struct rest){0}, err);
}

static int64_t micros_of(int64_t seconds)
{
    const int64_t millennium = INT64_C(1000) * 365 * 86400;
    return (seconds < millennium ? seconds : millennium) * MICROS_PER_SECOND;
}

enum status store_open_kv(struct kv *kv, const struct store_options *options, struct store **out,
                          struct error *err)
{
    struct store *store = *out = malloc(sizeof *store);
    if (!store) {
        kv->close(kv);
        return fail_memory(err);
    }
    *store = (struct store){.values = {.kv = kv},
                            .retention = micros_of(options->retention_seconds),
                            .grace = micros_of(options->grace_seconds),
                            .commit_lock = PTHREAD_MUTEX_INITIALIZER,
                            .refresh_lock = PTHREAD_MUTEX_INITIALIZER,
                            .lock = PTHREAD_MUTEX_INITIALIZER,
                            .leased = HOLD_NOTHING,
                            .led = PTHREAD_COND_INITIALIZER,
                            .committed = PTHREAD_COND_INITIALIZER,
                            .closed = PTHREAD_COND_INITIALIZER};
    enum status st = start(store, options, err);
    if (st != ST_OK) {
        store_close(store);
        *out = NULL;
    }
    return st;
}

enum status store_open(const char *address, const struct store_options *options, struct store **out,
                       struct error *err)
{
    struct kv *kv;
    *out = NULL;
    TRY(kv_open(address, &options->kv, &kv, err));
    return store_open_kv(kv, options, out, err);
}

void store_close(struct store *store)
{
    if (!store)
        return;
    chores_stop(store);
    keep_lease(store); /* withdraws it */
    snapshot_free(store->current);
    cache_close(store->values.blocks);
    cache_close(store->values.pages);
    store->values.kv->close(store->values.kv);
    free(store);
}

struct store_metrics store_metrics(struct store *store)
{
    const struct values *values = &store->values;
    struct cache_metrics cache = {0};
    if (values->blocks)
        cache = cache_metrics(values->blocks);
    return (struct store_metrics){.cache_hits = cache.hits,
                                  .cache_misses = cache.misses,
                                  .cache_bytes = cache.bytes,
                                  .gets = values->gets,
                                  .puts = values->puts,
                                  .swaps = values->swaps,
                                  .removes = values->removes,
                                  .errors = values->errors,
                                  .bytes_read = values->bytes_read,
                                  .bytes_written = values->bytes_written,
                                  .commits = store->commits,
                                  .conflicts = store->conflicts,
                                  .compactions = store->compactions,
                                  .values_collected = store->values_collected};
}
