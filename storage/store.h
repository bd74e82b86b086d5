/* store.h - a store of layers, read through snapshots. Threads may share all of it. */
#pragma once

#include "storage/kv/kv.h"
#include "storage/layer.h"

struct store;
struct snapshot;

struct store_options {
    struct kv_options kv;
    size_t block_cache_bytes;  /* 0 is off */
    int64_t retention_seconds; /* how long a replaced version stays in the history */
    int64_t grace_seconds;     /* the least time that replaced values stay, for paging clients */
};

#define STORE_DEFAULTS                                                                             \
    ((struct store_options){                                                                       \
        .block_cache_bytes = 512 << 20, .retention_seconds = 86400, .grace_seconds = 300})

/* `address` is as for kv_open(). The caller ends *out with store_close(). */
enum status store_open(const char *address, const struct store_options *options, struct store **out,
                       struct error *err);

/* The same over an open kv, which it takes over, even on failure. */
enum status store_open_kv(struct kv *kv, const struct store_options *options, struct store **out,
                          struct error *err);

/* Accepts NULL. End every snapshot and import first. */
void store_close(struct store *store);

/* All layers at one moment: with this process's commits, and other processes' at once on LMDB or
 * within a second on HBase. Nothing that it needs is collected until snapshot_end(). */
enum status snapshot_begin(struct store *store, struct snapshot **out, struct error *err);
void snapshot_end(struct snapshot *snapshot); /* accepts NULL */

/* Layers, in order of name, are borrowed until snapshot_end(). */
size_t snapshot_layer_count(const struct snapshot *snapshot);
const struct layer *snapshot_layer(const struct snapshot *snapshot, size_t index);
const struct layer *snapshot_find(const struct snapshot *snapshot, const char *name); /* or NULL */

/* Totals since the store was opened. */
struct store_metrics {
    uint64_t cache_hits, cache_misses, cache_bytes;
    uint64_t gets, puts, swaps, removes, errors; /* calls to the kv */
    uint64_t bytes_read, bytes_written;
    uint64_t commits, conflicts, compactions, values_collected;
};

struct store_metrics store_metrics(struct store *store);
