#include "tests/unit/support/fixture.h"

#include "storage/bulk.h"

struct store *fixture_store(void)
{
    struct error err;
    struct store *store;
    struct store_options options = STORE_DEFAULTS;
    options.kv.create = true;
    MUST(store_open(check_directory(), &options, &store, &err));
    return store;
}

void fixture_load(struct store *store, const struct layer_spec *spec,
                  const struct feature *features, size_t count)
{
    struct error err;
    struct bulk *bulk;
    MUST(bulk_begin(store, spec, &(struct bulk_options){.mode = BULK_REPLACE}, &bulk, &err));
    struct bulk_feed *feed = bulk_feed_open(bulk);
    REQUIRE(feed);
    for (size_t i = 0; i < count; i++)
        MUST(bulk_add(feed, &features[i], &err));
    MUST(bulk_feed_close(feed, &err));
    MUST(bulk_build(bulk, &err));
    MUST(bulk_commit(&bulk, 1, &err));
    bulk_end(bulk);
}

static void end_snapshot(void *snapshot)
{
    snapshot_end(snapshot);
}

const struct layer *fixture_layer(struct store *store, const char *name, struct arena *arena)
{
    struct error err;
    struct snapshot *snapshot;
    MUST(snapshot_begin(store, &snapshot, &err));
    REQUIRE(arena_defer(arena, end_snapshot, snapshot));
    const struct layer *layer = snapshot_find(snapshot, name);
    REQUIRE(layer);
    return layer;
}

int64_t fixture_insert(struct store *store, const char *layer, const struct feature *features,
                       size_t count)
{
    struct error err;
    struct arena arena = {0};
    struct edit edit = {.kind = EDIT_INSERT,
                        .layer = fixture_layer(store, layer, &arena),
                        .features = features,
                        .feature_count = count};
    MUST(edit_commit(store, &edit, 1, &(struct work){0}, &err));
    arena_release(&arena);
    return edit.first_id;
}

void fixture_delete(struct store *store, const char *layer, const int64_t *ids, size_t count)
{
    struct error err;
    struct arena arena = {0};
    struct edit edit = {.kind = EDIT_DELETE,
                        .layer = fixture_layer(store, layer, &arena),
                        .filter = filter_ids(&arena, ids, count)};
    REQUIRE(edit.filter);
    MUST(edit_commit(store, &edit, 1, &(struct work){0}, &err));
    arena_release(&arena);
}

int64_t *fixture_ids(const struct query *query, struct arena *arena, size_t *count)
{
    struct error err;
    struct work work = {0};
    struct cursor *cursor;
    struct totals totals;
    MUST(query_open(query, COUNT_EXACTLY, &work, &cursor, &totals, &err));
    int64_t *ids = ARENA_NEW(arena, int64_t, totals.returned);
    REQUIRE(ids && totals.matched_known);
    struct batch batch;
    *count = 0;
    do {
        MUST(cursor->next(cursor, &batch, &err));
        REQUIRE(*count + batch.count <= totals.returned);
        for (size_t i = 0; i < batch.count; i++)
            ids[(*count)++] = block_id(batch.block, batch.rows[i]);
    } while (batch.count);
    cursor->close(cursor);
    CHECK(*count == totals.returned);
    CHECK(totals.more == (totals.matched > query->offset + *count));
    return ids;
}
