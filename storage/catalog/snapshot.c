/* Snapshots: the root as last read, with its layers loaded. */
#include "base/bisect.h"
#include "base/clock.h"
#include "storage/catalog/catalog.h"

#include <stdlib.h>

/* On a remote store, one request reads the root again after the first; all wait after the second.
 */
enum { REFRESH_MICROS = 400000, STALE_MICROS = 900000 };

static enum status receive_root(void *context, size_t index, struct slice value, struct error *err)
{
    (void)index;
    buffer_append(context, value.data, value.size);
    return buffer_status(context, err);
}

enum status root_fetch(struct store *store, struct buffer *out, struct error *err)
{
    struct values *values = &store->values;
    return values_count(values, &values->gets,
                        values->kv->get(values->kv, &ROOT_KEY, 1, receive_root, out, err));
}

void snapshot_free(struct snapshot *snapshot)
{
    if (!snapshot)
        return;
    for (size_t i = 0; i < snapshot->state_count; i++)
        state_release(snapshot->states[i]);
    arena_release(&snapshot->arena);
    buffer_free(&snapshot->value);
    free(snapshot);
}

struct wanted_states {
    struct ref refs[VALUES_MAX_LOAD];
    size_t places[VALUES_MAX_LOAD], count;
};

static enum status load_wanted(struct snapshot *snapshot, struct wanted_states *wanted,
                               struct error *err)
{
    const struct state *states[VALUES_MAX_LOAD];
    TRY(states_load(snapshot->store, wanted->refs, wanted->count, states, err));
    for (size_t i = 0; i < wanted->count; i++)
        snapshot->states[wanted->places[i]] = states[i];
    wanted->count = 0;
    return ST_OK;
}

/* Takes the unchanged layers from `before`, which may be NULL. */
static enum status load_layers(struct snapshot *snapshot, const struct snapshot *before,
                               struct error *err)
{
    const struct root *root = &snapshot->root;
    TRY(root_parse(buffer_slice(&snapshot->value), &snapshot->arena, &snapshot->root, err));
    snapshot->states = ARENA_NEW(&snapshot->arena, const struct state *, root->slot_count);
    if (!snapshot->states)
        return fail_memory(err);

    struct wanted_states wanted = {.count = 0};
    for (size_t i = 0; i < root->slot_count; i++) {
        const struct slot *slot = &root->slots[i];
        if (slot->dropped_at)
            continue;
        size_t place = snapshot->state_count++;
        const struct layer *known = before ? snapshot_find(before, slot->name) : NULL;
        if (known && key_equal(&state_of(known)->self.key, &slot->state.key)) {
            counted_retain(known);
            snapshot->states[place] = state_of(known);
            continue;
        }
        wanted.refs[wanted.count] = slot->state;
        wanted.places[wanted.count++] = place;
        if (wanted.count == VALUES_MAX_LOAD)
            TRY(load_wanted(snapshot, &wanted, err));
    }
    return wanted.count ? load_wanted(snapshot, &wanted, err) : ST_OK;
}

/* *out stays NULL if the root is as it was. The caller has the refresh lock, so `current` stays. */
static enum status read_snapshot(struct store *store, struct snapshot **out, struct error *err)
{
    struct snapshot *snapshot = calloc(1, sizeof *snapshot);
    if (!snapshot)
        return fail_memory(err);
    snapshot->store = store;
    enum status st = root_fetch(store, &snapshot->value, err);
    bool same = store->current &&
                slice_equal(buffer_slice(&snapshot->value), buffer_slice(&store->current->value));
    if (st == ST_OK && !same)
        st = load_layers(snapshot, store->current, err);
    if (st == ST_OK && !same)
        *out = snapshot;
    else
        snapshot_free(snapshot);
    return st;
}

static uint64_t generation_now(const struct store *store)
{
    struct kv *kv = store->values.kv;
    return kv->generation ? kv->generation(kv) : 0;
}

/* The caller has the refresh lock. */
static enum status refresh(struct store *store, struct error *err)
{
    uint64_t generation = generation_now(store);
    int64_t started = clock_steady();
    struct snapshot *fresh = NULL, *unused = NULL;
    enum status st = read_snapshot(store, &fresh, err);

    pthread_mutex_lock(&store->lock);
    if (st == ST_OK) {
        store->generation = generation;
        store->verified_at = started;
    } else {
        store->failure = *err;
        store->failed_at = clock_steady();
    }
    if (fresh) {
        unused = store->current && !store->current->users ? store->current : NULL;
        store->current = fresh;
    }
    pthread_mutex_unlock(&store->lock);
    snapshot_free(unused);
    return st;
}

/* The current snapshot, if the kv's generation proves it so or it was verified after `time`. */
static struct snapshot *take_current(struct store *store, uint64_t generation, int64_t time)
{
    pthread_mutex_lock(&store->lock);
    struct snapshot *snapshot = store->current;
    bool proven = generation && generation <= store->generation;
    if (snapshot && (proven || store->verified_at > time)) {
        if (snapshot->users++ == 0)
            hold_link(store, &snapshot->hold);
        snapshot->hold.since = clock_wall() - (proven ? 0 : clock_steady() - store->verified_at);
    } else {
        snapshot = NULL;
    }
    pthread_mutex_unlock(&store->lock);
    return snapshot;
}

/* Waits for a read of the root that began after `time`. Those who queue behind a read that fails
 * share its error, so that none waits for more than one deadline. */
static enum status begin_after(struct store *store, uint64_t generation, int64_t time,
                               struct snapshot **out, struct error *err)
{
    *out = take_current(store, generation, time);
    if (*out)
        return ST_OK;
    int64_t arrived = clock_steady();
    enum status st = ST_OK;
    pthread_mutex_lock(&store->refresh_lock);
    *out = take_current(store, generation, time);
    if (!*out && store->failed_at > arrived) {
        *err = store->failure;
        st = err->status;
    } else if (!*out && (st = refresh(store, err)) == ST_OK) {
        *out = take_current(store, 0, INT64_MIN);
    }
    pthread_mutex_unlock(&store->refresh_lock);
    return st;
}

enum status snapshot_begin_fresh(struct store *store, struct snapshot **out, struct error *err)
{
    int64_t now = clock_steady();
    return begin_after(store, generation_now(store), now, out, err);
}

enum status snapshot_begin(struct store *store, struct snapshot **out, struct error *err)
{
    if (store->values.kv->generation)
        return snapshot_begin_fresh(store, out, err);

    int64_t now = clock_steady();
    pthread_mutex_lock(&store->lock);
    int64_t committed_at = store->committed_at;
    bool aging = now - store->verified_at > REFRESH_MICROS;
    pthread_mutex_unlock(&store->lock);
    if (aging && pthread_mutex_trylock(&store->refresh_lock) == 0) {
        enum status st = refresh(store, err);
        pthread_mutex_unlock(&store->refresh_lock);
        *out = NULL;
        TRY(st);
    }
    return begin_after(
        store, 0, committed_at > now - STALE_MICROS ? committed_at : now - STALE_MICROS, out, err);
}

void snapshot_end(struct snapshot *snapshot)
{
    if (!snapshot)
        return;
    struct store *store = snapshot->store;
    pthread_mutex_lock(&store->lock);
    bool unused = --snapshot->users == 0;
    if (unused)
        hold_unlink(store, &snapshot->hold);
    unused = unused && snapshot != store->current;
    pthread_mutex_unlock(&store->lock);
    if (unused)
        snapshot_free(snapshot);
}

size_t snapshot_layer_count(const struct snapshot *snapshot)
{
    return snapshot->state_count;
}

const struct layer *snapshot_layer(const struct snapshot *snapshot, size_t index)
{
    return &snapshot->states[index]->layer;
}

const struct layer *snapshot_find(const struct snapshot *snapshot, const char *name)
{
    size_t at;
    BISECT(at, snapshot->state_count, i, strcmp(snapshot_layer(snapshot, i)->spec.name, name) < 0);
    const struct layer *layer = at < snapshot->state_count ? snapshot_layer(snapshot, at) : NULL;
    return layer && strcmp(layer->spec.name, name) == 0 ? layer : NULL;
}

enum status no_such_layer(const char *name, struct error *err)
{
    return fail(err, ST_NOT_FOUND, "there is no layer '%s'; 'meander layers' lists them", name);
}
