/* Garbage collection. It first commits new horizons, after which no commit can bring back a value
 * that is both older than they are and out of reach; then it marks what is in reach, and removes
 * the old values that are not. So it is safe whatever the clocks and other processes do. */
#include "base/clock.h"
#include "base/set.h"
#include "storage/catalog/catalog.h"
#include "storage/draft.h"
#include "storage/run/inventory.h"
#include "storage/upkeep.h"

enum { REMOVE_BATCH = 1024 };

static void raise_to(int64_t *horizon, int64_t time)
{
    *horizon = time > *horizon ? time : *horizon;
}

static enum status move_horizons(void *context, struct draft *draft, struct error *err)
{
    (void)err;
    struct store *store = context;
    struct root *root = draft_root(draft);
    int64_t oldest = lease_oldest(store, root), limit = clock_wall() - store->grace;
    limit = oldest < limit ? oldest : limit;
    raise_to(&root->horizons.writes, limit);
    raise_to(&root->horizons.layouts, limit - store->grace);
    raise_to(&root->horizons.versions,
             limit - (store->retention > store->grace ? store->retention : store->grace));

    size_t kept = 0;
    for (size_t i = 0; i < root->slot_count; i++)
        if (!root->slots[i].dropped_at || root->slots[i].dropped_at >= root->horizons.writes)
            root->slots[kept++] = root->slots[i];
    root->slot_count = kept;
    return ST_OK;
}

struct collection {
    struct store *store;
    struct horizons horizons;
    struct work work;
    struct set reached;
    struct buffer garbage;
};

/* True the first time. */
static bool reach(void *context, struct ref value)
{
    struct collection *collection = context;
    return set_add(&collection->reached, key_hash(&value.key));
}

/* Marks a layer and its history. A layout that is no longer served keeps only its state, as a link
 * in the chain. */
static enum status mark_layer(struct collection *collection, struct ref newest, struct error *err)
{
    struct link link = {.state = newest, .replaced_at = INT64_MAX};
    while (link.state.bytes && link.replaced_at >= collection->horizons.versions) {
        const struct state *state;
        TRY(work_check(&collection->work, err));
        TRY(states_load(collection->store, &link.state, 1, &state, err));
        reach(collection, link.state);
        bool served = link.last_of_version || link.replaced_at >= collection->horizons.layouts;
        enum status st = ST_OK;
        for (size_t i = 0; served && i < state->layer.run_count && st == ST_OK; i++)
            st = run_inventory(&state->layer, &state->layer.runs[i], &collection->work, reach,
                               collection, err);
        link = state->links[0];
        state_release(state);
        TRY(st);
    }
    return collection->reached.failed ? fail_memory(err) : ST_OK;
}

static enum status note_if_garbage(void *context, const struct kv_key *key, struct error *err)
{
    struct collection *collection = context;
    if (key_older(key, collection->horizons.writes) &&
        !set_has(&collection->reached, key_hash(key)))
        buffer_append(&collection->garbage, key, sizeof *key);
    TRY(work_check(&collection->work, err));
    return buffer_status(&collection->garbage, err);
}

static enum status sweep(struct collection *collection, uint64_t *removed, struct error *err)
{
    struct values *values = &collection->store->values;
    TRY(values->kv->list(values->kv, note_if_garbage, collection, err));
    const struct kv_key *keys = BUFFER_ITEMS(&collection->garbage, struct kv_key);
    size_t count = BUFFER_COUNT(&collection->garbage, struct kv_key);
    while (*removed < count) {
        size_t size = count - *removed < REMOVE_BATCH ? count - *removed : REMOVE_BATCH;
        TRY(work_check(&collection->work, err));
        TRY(values_count(values, &values->removes,
                         values->kv->remove(values->kv, keys + *removed, size, err)));
        *removed += size;
        collection->store->values_collected += size;
    }
    return ST_OK;
}

enum status store_collect(struct store *store, uint64_t *values_removed, struct error *err)
{
    struct snapshot *snapshot;
    *values_removed = 0;
    TRY(store_commit(store, move_horizons, store, err));
    TRY(snapshot_begin_fresh(store, &snapshot, err));
    struct collection collection = {.store = store,
                                    .horizons = snapshot->root.horizons,
                                    .work = {.abandoned = store_is_closing, .context = store}};
    enum status st = ST_OK;
    for (size_t i = 0; i < snapshot->root.slot_count && st == ST_OK; i++)
        st = mark_layer(&collection, snapshot->root.slots[i].state, err);
    snapshot_end(snapshot);
    if (st == ST_OK)
        st = sweep(&collection, values_removed, err);
    set_free(&collection.reached);
    buffer_free(&collection.garbage);
    return st;
}

static enum status drop(void *name, struct draft *draft, struct error *err)
{
    return draft_drop(draft, name, err);
}

enum status store_drop(struct store *store, const char *name, struct error *err)
{
    return store_commit(store, drop, (void *)name, err);
}
