#include "storage/history.h"

#include "base/clock.h"
#include "storage/catalog/catalog.h"
#include "storage/draft.h"

#include <inttypes.h>
#include <sodium.h>
#include <stdio.h>

/* The newest state at or before a time and a version, if it was replaced after the horizons. */
struct target {
    int64_t time;
    uint64_t version;
    struct horizons horizons;
};

/* What this process may still serve. Collection lags it by the grace period, or by the hold of the
 * caller's snapshot if that is older, so what is found here stays while the caller reads it. */
static struct horizons served(struct store *store, int64_t versions_for)
{
    int64_t now = clock_wall();
    pthread_mutex_lock(&store->lock);
    struct horizons horizons = store->current->root.horizons;
    pthread_mutex_unlock(&store->lock);
    if (now - store->grace > horizons.layouts)
        horizons.layouts = now - store->grace;
    if (now - versions_for > horizons.versions)
        horizons.versions = now - versions_for;
    return horizons;
}

static bool is_too_new(uint64_t version, int64_t committed_at, const struct target *target)
{
    return version > target->version || committed_at > target->time;
}

/* *out is a new reference. *link is the last one followed, and stays as it is if none was. */
static enum status seek(const struct state *from, const struct target *target,
                        const struct state **out, struct link *link, struct error *err)
{
    const char *name = from->layer.spec.name;
    const struct state *state = from;
    counted_retain(state);
    while (is_too_new(state->layer.version, state->committed_at, target)) {
        size_t far = STATE_LINKS - 1;
        while (far &&
               !is_too_new(state->links[far].version, state->links[far].committed_at, target))
            far--;
        *link = state->links[far];
        state_release(state);
        if (!link->state.bytes)
            return fail(err, ST_NOT_FOUND, "layer '%s' did not exist then", name);
        if (link->replaced_at < target->horizons.versions)
            return fail(err, ST_GONE,
                        "that version of '%s' is past the retention; 'meander history' lists those "
                        "that are kept",
                        name);
        TRY(states_load(from->layer.store, &link->state, 1, &state, err));
    }
    *out = state;
    return ST_OK;
}

static void release_state(void *state)
{
    state_release(state);
}

static enum status find(const struct layer *layer, const struct target *target, struct arena *arena,
                        const struct layer **out, struct link *link, struct error *err)
{
    const struct state *state;
    TRY(seek(state_of(layer), target, &state, link, err));
    *out = &state->layer;
    return arena_defer(arena, release_state, (void *)state) ? ST_OK : fail_memory(err);
}

enum status history_at_version(const struct layer *layer, uint64_t version, struct arena *arena,
                               const struct layer **out, struct error *err)
{
    if (version == 0 || version > layer->version)
        return fail(err, ST_NOT_FOUND, "layer '%s' has the versions 1 to %" PRIu64 ", not %" PRIu64,
                    layer->spec.name, layer->version, version);
    const struct target target = {INT64_MAX, version,
                                  served(layer->store, layer->store->retention)};
    return find(layer, &target, arena, out, &(struct link){0}, err);
}

enum status history_at_time(const struct layer *layer, int64_t time, struct arena *arena,
                            const struct layer **out, struct error *err)
{
    *out = layer;
    if (time >= layer->changed_at)
        return ST_OK;
    const struct target target = {time, UINT64_MAX, served(layer->store, layer->store->retention)};
    struct link link = {.last_of_version = true};
    TRY(find(layer, &target, arena, out, &link, err));
    /* Only a version's last layout is kept for the whole retention. */
    return link.last_of_version ? ST_OK
                                : history_at_version(layer, (*out)->version, arena, out, err);
}

static enum status find_exactly(const struct layer *layer, int64_t committed_at,
                                struct arena *arena, const struct layer **out, struct error *err)
{
    struct store *store = layer->store;
    const struct target target = {
        committed_at, UINT64_MAX,
        served(store, store->retention > store->grace ? store->retention : store->grace)};
    struct link link = {.last_of_version = true};
    enum status st = find(layer, &target, arena, out, &link, err);
    if (st != ST_OK && st != ST_NOT_FOUND && st != ST_GONE)
        return st;
    if (st != ST_OK || state_of(*out)->committed_at != committed_at ||
        (!link.last_of_version && link.replaced_at < target.horizons.layouts))
        return fail(err, ST_GONE,
                    "the state of '%s' that this link pages through is no longer kept; start again "
                    "from the first page",
                    layer->spec.name);
    return ST_OK;
}

struct __attribute__((packed)) pin {
    int64_t committed_at;
    uint32_t uid;
};
_Static_assert(2 * sizeof(struct pin) == PIN_CHARS, "a pin is written in hexadecimal");

void history_pin(const struct layer *layer, char out[PIN_CHARS + 1])
{
    const struct pin pin = {state_of(layer)->committed_at, (uint32_t)state_of(layer)->uid};
    sodium_bin2hex(out, PIN_CHARS + 1, (const void *)&pin, sizeof pin);
}

static void end_snapshot(void *snapshot)
{
    snapshot_end(snapshot);
}

enum status history_at_pin(const struct layer *layer, const char *pin, struct arena *arena,
                           const struct layer **out, struct error *err)
{
    struct pin named;
    if (strlen(pin) != PIN_CHARS ||
        sodium_hex2bin((void *)&named, sizeof named, pin, PIN_CHARS, NULL, NULL, NULL) != 0)
        return fail(err, ST_INVALID, "'%.40s' is not from a link that this server gave", pin);
    if (named.committed_at > state_of(layer)->committed_at) {
        /* Another server gave the link, and has seen a commit that this one has not yet. */
        struct snapshot *snapshot;
        TRY(snapshot_begin_fresh(layer->store, &snapshot, err));
        if (!arena_defer(arena, end_snapshot, snapshot))
            return fail_memory(err);
        const struct layer *newer = snapshot_find(snapshot, layer->spec.name);
        layer = newer ? newer : layer;
    }
    bool same_layer = named.uid == (uint32_t)state_of(layer)->uid;
    return find_exactly(layer, same_layer ? named.committed_at : INT64_MIN, arena, out, err);
}

enum status history_steady(const struct layer *layer, struct arena *arena, const struct layer **out,
                           struct error *err)
{
    struct store *store = layer->store;
    const struct state *state = state_of(layer);
    const struct paging newest = {layer->tag, state->committed_at};
    struct paging *paging = &store->pagings[state->uid % COUNT(store->pagings)];
    pthread_mutex_lock(&store->lock);
    if (paging->tag != layer->tag)
        *paging = newest;
    int64_t begun_on = paging->committed_at;
    pthread_mutex_unlock(&store->lock);

    enum status st = ST_GONE;
    if (begun_on < state->committed_at)
        st = find_exactly(layer, begun_on, arena, out, err);
    if (st != ST_GONE)
        return st;
    if (begun_on < state->committed_at) {
        pthread_mutex_lock(&store->lock);
        *paging = newest;
        pthread_mutex_unlock(&store->lock);
    }
    *out = layer;
    return ST_OK;
}

enum status history_list(const struct layer *layer, history_visitor *visit, void *context,
                         struct error *err)
{
    struct target target = {INT64_MAX, 0, served(layer->store, layer->store->retention)};
    const struct state *state = state_of(layer);
    counted_retain(state);
    for (;;) {
        const struct state *earlier = NULL;
        enum status st = visit(context, &state->layer, err);
        target.version = state->layer.version - 1;
        if (st == ST_OK && target.version) {
            st = seek(state, &target, &earlier, &(struct link){0}, err);
            st = st == ST_GONE ? ST_OK : st;
        }
        state_release(state);
        if (!earlier)
            return st;
        state = earlier;
    }
}

struct restoring {
    const char *name;
    uint64_t version;
};

static enum status restore(void *context, struct draft *draft, struct error *err)
{
    const struct restoring *restoring = context;
    const struct layer *now, *then;
    TRY(draft_find(draft, restoring->name, &now, err));
    TRY(history_at_version(now, restoring->version, draft_arena(draft), &then, err));
    char change[64];
    snprintf(change, sizeof change, "restore version %" PRIu64, restoring->version);

    struct layer *layer; /* keeps its next id, so that none is used again */
    TRY(draft_create(draft, &then->spec, change, &layer, err));
    layer->runs = then->runs;
    layer->run_count = then->run_count;
    return ST_OK;
}

enum status history_restore(struct store *store, const char *name, uint64_t version,
                            struct error *err)
{
    return store_commit(store, restore, &(struct restoring){name, version}, err);
}
