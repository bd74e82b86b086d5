/* Merges runs. A merge is built beside the writers, from a snapshot; its commit then deletes from
 * the new run what they have deleted from the old ones meanwhile. */
#include "storage/upkeep/compact.h"

#include "base/clock.h"
#include "base/log.h"
#include "storage/catalog/catalog.h"
#include "storage/draft.h"
#include "storage/run/builder.h"
#include "storage/run/postings.h"
#include "storage/run/tree.h"
#include "storage/upkeep.h"

#include <stdlib.h>

enum {
    BUSY_FAN = 8, /* a merge is this many times its largest run, so a row is rewritten few times */
    IDLE_FAN = 2,
    IDLE_MICROS = 10000000,
    SMALL_RUN_ROWS = 256, /* smaller runs count as this, so that single edits merge soon */
    DEAD_SHARE = 3,       /* a run is rewritten when one row in this many is deleted */
    TOO_MANY_RUNS = 128,
    BACKGROUND_MEMORY_BYTES = 128 << 20,
};

struct merge {
    const struct layer *layer;
    const struct run **runs;
    size_t run_count;
    bool background;
    struct hold hold;
    struct arena arena;
    struct run result; /* if it has a row */
};

static size_t index_of(const struct layer *layer, uint64_t serial)
{
    size_t at = 0;
    while (at < layer->run_count && layer->runs[at].serial != serial)
        at++;
    return at;
}

struct id_search {
    const uint64_t *ids;
    size_t count;
    struct buffer *positions;
};

static enum status search_block(void *context, const struct entry *entry, const struct block *block,
                                struct error *err)
{
    const struct id_search *search = context;
    for (size_t row = 0; row < block->row_count; row++) {
        uint64_t id = (uint64_t)block_id(block, row);
        size_t at = lower_bound(search->ids, search->count, id);
        if (at < search->count && search->ids[at] == id)
            wire_put(search->positions, entry->first_row + row);
    }
    return buffer_status(search->positions, err);
}

static enum status find_ids(const struct layer *layer, const struct run *run, uint64_t *ids,
                            size_t count, struct buffer *positions, struct error *err)
{
    struct work work = {0};
    qsort(ids, count, sizeof *ids, compare_unsigned);
    if (!run->indexes.bytes)
        return tree_read(layer, &run->root, &work, search_block,
                         &(struct id_search){ids, count, positions}, err);

    struct key_range *ranges = calloc(count, sizeof *ranges);
    if (!ranges)
        return fail_memory(err);
    for (size_t i = 0; i < count; i++)
        ranges[i] = (struct key_range){ids[i], ids[i]};
    const struct postings *postings;
    enum status st = postings_open(layer, run, &work, &postings, err);
    if (st == ST_OK)
        st = postings_find(layer, postings, POSTINGS_OF_IDS, ranges, count, UINT64_MAX, &work,
                           positions, err);
    postings_close(postings);
    free(ranges);
    return st;
}

static enum status erase_ids(struct draft *draft, const struct layer *layer, struct run *run,
                             struct buffer *ids, struct error *err)
{
    struct buffer positions = {0};
    enum status st = find_ids(layer, run, BUFFER_ITEMS(ids, uint64_t), BUFFER_COUNT(ids, uint64_t),
                              &positions, err);
    if (st == ST_OK)
        st = tree_erase(layer, &run->root, BUFFER_ITEMS(&positions, uint64_t),
                        BUFFER_COUNT(&positions, uint64_t), draft_writer(draft), draft_arena(draft),
                        err);
    buffer_free(&positions);
    return st;
}

/* Takes the merged runs out of the layer. Tells the ids deleted from them, and the first's place.
 */
static enum status remove_runs(const struct merge *merge, struct draft *draft, struct layer *layer,
                               struct buffer *deleted, size_t *place, struct error *err)
{
    for (size_t i = 0; i < merge->run_count; i++) {
        size_t at = index_of(layer, merge->runs[i]->serial);
        if (at == layer->run_count || layer->lineage != merge->layer->lineage)
            return fail(err, ST_CONFLICT, "layer '%s' was compacted or replaced meanwhile",
                        layer->spec.name);
        TRY(tree_deleted_since(layer, &merge->runs[i]->root, &layer->runs[at].root, deleted, err));
        TRY(draft_splice(draft, layer, at, 1, NULL, err));
        *place = at < *place ? at : *place;
    }
    return ST_OK;
}

static enum status install(void *context, struct draft *draft, struct error *err)
{
    const struct merge *merge = context;
    struct layer *layer;
    TRY(draft_accept(draft, merge->hold.since, err));
    TRY(draft_revise(draft, merge->layer->spec.name, NULL, &layer, err));

    struct run result = merge->result;
    struct buffer deleted = {0};
    size_t place = SIZE_MAX;
    enum status st = remove_runs(merge, draft, layer, &deleted, &place, err);
    if (st == ST_OK && deleted.size)
        st = erase_ids(draft, layer, &result, &deleted, err);
    buffer_free(&deleted);
    if (st == ST_OK && result.root.count)
        st = draft_splice(draft, layer, place, 0, &result, err);
    return st;
}

static enum status build(struct merge *merge, struct builder *builder, struct writer *writer,
                         struct error *err)
{
    const struct layer *layer = merge->layer;
    struct work work = {.abandoned = store_is_closing, .context = layer->store};
    TRY(builder_begin(builder, &layer->spec, merge->background ? BACKGROUND_MEMORY_BYTES : 0, err));
    struct feed feed = feed_open(builder);
    enum status st = ST_OK;
    for (size_t i = 0; i < merge->run_count && st == ST_OK; i++)
        st = feed_add_run(&feed, layer, merge->runs[i], &work, err);
    TRY(feed_close(&feed, st, err));
    if (!builder->intake.count)
        return ST_OK;
    const struct build_options options = {.one_thread = merge->background, .work = &work};
    TRY(builder_finish(builder, &options, writer, &merge->arena, &merge->result, err));
    return writer_flush(writer, err);
}

static enum status run_merge(struct merge *merge, struct error *err)
{
    struct store *store = merge->layer->store;
    TRY(hold_begin(store, !merge->background, &merge->hold, err));
    struct builder builder;
    struct writer writer = {.values = &store->values, .began = merge->hold.since};
    enum status st = build(merge, &builder, &writer, err);
    builder_end(&builder);
    writer_free(&writer);
    if (st == ST_OK)
        st = store_commit(store, install, merge, err);
    hold_end(store, &merge->hold);
    store->compactions += st == ST_OK;
    return st;
}

static uint64_t weight(const struct run *run)
{
    return run->root.count > SMALL_RUN_ROWS ? run->root.count : SMALL_RUN_ROWS;
}

static int compare_weights(const void *a, const void *b)
{
    uint64_t left = weight(*(const struct run *const *)a),
             right = weight(*(const struct run *const *)b);
    return (left > right) - (left < right);
}

/* Narrows the merge's runs to those that are due: the most of the smallest that together are `fan`
 * times the largest of them, or else one with many deleted rows. */
static void choose(struct merge *merge, uint64_t fan)
{
    const struct run **runs = merge->runs;
    size_t chosen = 0;
    uint64_t total = 0;
    qsort((void *)runs, merge->run_count, sizeof(const struct run *), compare_weights);
    for (size_t i = 0; i < merge->run_count; i++) {
        total += weight(runs[i]);
        chosen = total >= fan * weight(runs[i]) ? i + 1 : chosen;
    }
    for (size_t i = 0; i < merge->run_count && !chosen; i++)
        if ((runs[i]->root.row_count - runs[i]->root.count) * DEAD_SHARE >= runs[i]->root.row_count)
            runs[chosen++] = runs[i];
    merge->run_count = chosen;
}

static bool is_claimed(const struct store *store, const struct run *run)
{
    for (const struct claim *claim = store->claims; claim; claim = claim->next)
        for (size_t i = 0; i < claim->count; i++)
            if (claim->runs[i]->serial == run->serial)
                return true;
    return false;
}

/* Merges what is due among the runs that no other thread is merging. ST_MORE if there was some. */
static enum status merge_due(const struct layer *layer, uint64_t fan, struct error *err)
{
    struct store *store = layer->store;
    struct merge merge = {.layer = layer, .background = true};
    merge.runs = (const struct run **)calloc(layer->run_count + 1, sizeof(const struct run *));
    if (!merge.runs)
        return fail_memory(err);
    pthread_mutex_lock(&store->lock);
    for (size_t i = 0; i < layer->run_count; i++)
        if (!is_claimed(store, &layer->runs[i]))
            merge.runs[merge.run_count++] = &layer->runs[i];
    choose(&merge, fan);
    struct claim claim = {store->claims, merge.runs, merge.run_count};
    store->claims = &claim;
    pthread_mutex_unlock(&store->lock);

    enum status st = merge.run_count ? run_merge(&merge, err) : ST_OK;

    pthread_mutex_lock(&store->lock);
    struct claim **link = &store->claims;
    while (*link != &claim)
        link = &(*link)->next;
    *link = claim.next;
    pthread_mutex_unlock(&store->lock);
    arena_release(&merge.arena);
    free((void *)merge.runs);
    /* Losing to another process's compaction, or to a drop, leaves nothing undone. */
    bool made = merge.run_count && (st == ST_OK || st == ST_CONFLICT || st == ST_NOT_FOUND);
    return made ? ST_MORE : st;
}

enum status compact_due(struct store *store, struct error *err)
{
    struct snapshot *snapshot;
    TRY(snapshot_begin(store, &snapshot, err));
    enum status st = ST_OK;
    size_t count = snapshot_layer_count(snapshot), first = (size_t)store->compactions;
    int64_t now = clock_wall();
    for (size_t i = 0; i < count && st == ST_OK; i++) {
        const struct layer *layer = snapshot_layer(snapshot, (first + i) % count); /* in turns */
        st = merge_due(layer, now - layer->changed_at > IDLE_MICROS ? IDLE_FAN : BUSY_FAN, err);
    }
    snapshot_end(snapshot);
    return st;
}

void store_keep_up(struct store *store, const char *name)
{
    struct snapshot *snapshot;
    struct error err;
    if (snapshot_begin(store, &snapshot, &err) != ST_OK)
        return;
    const struct layer *layer = snapshot_find(snapshot, name);
    if (layer && layer->run_count > TOO_MANY_RUNS && merge_due(layer, BUSY_FAN, &err) > ST_MORE)
        log_write(LOG_LEVEL_WARNING, "cannot compact '%s': %s", name, err.message);
    snapshot_end(snapshot);
}

static enum status merge_all(const struct layer *layer, struct error *err)
{
    if (layer->run_count == 0 ||
        (layer->run_count == 1 && layer->runs[0].root.row_count == layer->count))
        return ST_OK;
    struct merge merge = {.layer = layer, .run_count = layer->run_count};
    merge.runs = ARENA_NEW(&merge.arena, const struct run *, layer->run_count);
    if (!merge.runs)
        return fail_memory(err);
    for (size_t i = 0; i < layer->run_count; i++)
        merge.runs[i] = &layer->runs[i];
    enum status st = run_merge(&merge, err);
    arena_release(&merge.arena);
    return st;
}

enum status store_compact(struct store *store, const char *name, struct error *err)
{
    enum { ATTEMPTS = 5 }; /* a server's own compaction may take some of the runs first */
    enum status st = ST_CONFLICT;
    for (int attempt = 0; attempt < ATTEMPTS && st == ST_CONFLICT; attempt++) {
        struct snapshot *snapshot;
        TRY(snapshot_begin_fresh(store, &snapshot, err));
        const struct layer *layer = snapshot_find(snapshot, name);
        st = layer ? merge_all(layer, err) : no_such_layer(name, err);
        snapshot_end(snapshot);
    }
    return st;
}
