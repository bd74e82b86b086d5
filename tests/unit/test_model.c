/* Random edits, compactions, collections, restores and restarts, against arrays in memory. */
#include "base/clock.h"
#include "storage/bulk.h"
#include "storage/history.h"
#include "storage/upkeep.h"
#include "storage/upkeep/compact.h"
#include "tests/unit/support/faulty.h"
#include "tests/unit/support/model.h"

enum { LAYERS = 2, MAX_EDITS = 5 };

struct world {
    uint64_t seed;
    int64_t retention;
    struct kv *backing;
    struct door doors[2]; /* two processes */
    struct model models[LAYERS];
    struct model remembered; /* the first layer, as it was at this version */
    uint64_t remembered_version;
};

static uint64_t below(struct world *world, uint64_t bound)
{
    return random_below(&world->seed, bound);
}

static void plan_change(struct world *world, struct model *model, struct edit *edit,
                        uint64_t *expected, struct arena *arena)
{
    struct row change = random_row(&world->seed);
    struct feature *feature = ARENA_NEW(arena, struct feature, 1);
    bool *set_fields = ARENA_NEW(arena, bool, MODEL_FIELDS);
    REQUIRE(feature && set_fields);
    *feature = row_feature(&change, arena);
    for (int field = 0; field < MODEL_FIELDS; field++)
        set_fields[field] = below(world, 3) == 0;
    do { /* a wide change now and then, but not so many that the rows all become alike */
        edit->filter = random_filter(model, 1, &world->seed, arena);
        *expected = 0;
        for (size_t i = 0; i < MODEL_COUNT(model); i++)
            *expected += row_matches(&MODEL_ROWS(model)[i], edit->filter);
    } while (*expected > 200 && below(world, 30));
    edit->features = feature;
    edit->set_fields = set_fields;
    edit->set_geometry = below(world, 2);

    size_t kept = 0;
    for (size_t i = 0; i < MODEL_COUNT(model); i++) {
        struct row row = MODEL_ROWS(model)[i];
        bool matches = row_matches(&row, edit->filter);
        for (int field = 0; matches && field < MODEL_FIELDS; field++)
            row.values[field] = set_fields[field] ? change.values[field] : row.values[field];
        row.box = matches && edit->set_geometry ? change.box : row.box;
        if (!matches || edit->kind == EDIT_UPDATE)
            MODEL_ROWS(model)[kept++] = row;
    }
    model->rows.size = kept * sizeof(struct row);
}

static void transact(struct world *world, struct store *store)
{
    struct error err;
    struct arena arena = {0};
    struct model drafts[LAYERS] = {0};
    struct edit edits[MAX_EDITS + 1] = {0};
    uint64_t expected[MAX_EDITS];
    int64_t first_ids[MAX_EDITS];
    for (size_t i = 0; i < LAYERS; i++)
        model_copy(&world->models[i], &drafts[i]);

    size_t count = 1 + below(world, MAX_EDITS);
    for (size_t i = 0; i < count; i++) {
        struct model *model = &drafts[below(world, LAYERS)];
        edits[i].kind = (enum edit_kind)below(world, 3);
        edits[i].layer = fixture_layer(store, model->name, &arena);
        first_ids[i] = model->next_id;
        if (edits[i].kind != EDIT_INSERT) {
            plan_change(world, model, &edits[i], &expected[i], &arena);
            continue;
        }
        expected[i] = edits[i].feature_count = 1 + below(world, below(world, 8) ? 20 : 1500);
        edits[i].features = model_grow(model, edits[i].feature_count, &world->seed, &arena);
    }

    bool doomed = below(world, 8) == 0;
    edits[count] = (struct edit){EDIT_DELETE, edits[0].layer, filter_constant(&arena, false),
                                 .must_match = true};
    enum status st = edit_commit(store, edits, count + doomed, &(struct work){0}, &err);
    EXPECT(st == (doomed ? ST_NOT_FOUND : ST_OK), "%s", st ? err.message : "it was committed");
    for (size_t i = 0; i < count && !doomed; i++)
        CHECK(edits[i].count == expected[i] &&
              (edits[i].kind != EDIT_INSERT || edits[i].first_id == first_ids[i]));
    for (size_t i = 0; i < LAYERS; i++) {
        if (!doomed)
            model_copy(&drafts[i], &world->models[i]);
        buffer_free(&drafts[i].rows);
    }
    arena_release(&arena);
}

static void transact_elsewhere(void *context)
{
    struct world *world = context;
    transact(world, world->doors[1].store);
}

/* The other process edits after the merge is built, and before it is committed. */
static void compact(struct world *world)
{
    struct error err;
    struct door *door = &world->doors[0];
    bool whole = below(world, 3) == 0;
    door->before_swap = transact_elsewhere;
    door->context = world;
    door->swaps_left = 1 + (long)below(world, 2); /* the first may be for the lease */
    if (whole)
        MUST(store_compact(door->store, world->models[below(world, LAYERS)].name, &err));
    else
        EXPECT(compact_due(door->store, &err) <= ST_MORE, "%s", err.message);
    door->before_swap = NULL;
}

static void append(struct world *world, struct store *store)
{
    struct error err;
    struct arena arena = {0};
    struct model *model = &world->models[below(world, LAYERS)];
    struct layer_spec spec = model_spec(model->name);
    size_t count = 1 + below(world, 2500);
    int64_t first_id = model->next_id;
    struct feature *features = model_grow(model, count, &world->seed, &arena);
    struct bulk *bulk;
    uint64_t removed;
    MUST(bulk_begin(store, &spec, &(struct bulk_options){.mode = BULK_APPEND}, &bulk, &err));
    struct bulk_feed *feed = bulk_feed_open(bulk);
    for (size_t i = 0; i < count; i++) {
        features[i].id -= first_id;
        MUST(bulk_add(feed, &features[i], &err));
    }
    MUST(bulk_feed_close(feed, &err));
    MUST(bulk_build(bulk, &err));
    clock_sleep(2000); /* keys are stamped in milliseconds */
    for (size_t i = 0; i < COUNT(world->doors); i++)
        MUST(store_collect(world->doors[i].store, &removed, &err));
    MUST(bulk_commit(&bulk, 1, &err));
    bulk_end(bulk);
    arena_release(&arena);
}

/* A reader's snapshot stays whole through edits, compaction and collection. */
static void read_slowly(struct world *world, struct store *store)
{
    struct error err;
    struct arena arena = {0};
    struct model before = {0};
    uint64_t removed;
    model_copy(&world->models[0], &before);
    const struct layer *layer = fixture_layer(store, before.name, &arena);
    transact(world, store);
    MUST(store_compact(store, before.name, &err));
    clock_sleep(2000);
    MUST(store_collect(store, &removed, &err));
    CHECK(model_equals(&before, layer));
    buffer_free(&before.rows);
    arena_release(&arena);
}

static void travel(struct world *world, struct store *store)
{
    struct error err;
    struct arena arena = {0};
    struct model *model = &world->models[0];
    const struct layer *past, *layer = fixture_layer(store, model->name, &arena);
    if (world->remembered_version && world->retention) {
        MUST(history_at_version(layer, world->remembered_version, &arena, &past, &err));
        CHECK(model_equals(&world->remembered, past));
        MUST(history_at_time(layer, past->changed_at, &arena, &past, &err));
        CHECK(past->version == world->remembered_version);
    } else if (world->remembered_version && world->remembered_version < layer->version) {
        CHECK(history_at_version(layer, world->remembered_version, &arena, &past, &err) == ST_GONE);
    }
    if (world->remembered_version && world->retention && below(world, 2)) {
        MUST(history_restore(store, model->name, world->remembered_version, &err));
        world->remembered.next_id = model->next_id;
        model_copy(&world->remembered, model);
    } else {
        model_copy(model, &world->remembered);
        world->remembered_version = layer->version;
    }
    arena_release(&arena);
}

static void take_step(struct world *world)
{
    struct error err;
    struct door *door = &world->doors[below(world, 2)];
    uint64_t removed, choice = below(world, 20);
    if (choice < 10) {
        transact(world, door->store);
    } else if (choice < 14) {
        compact(world);
    } else if (choice == 14) {
        MUST(store_collect(door->store, &removed, &err));
    } else if (choice == 15) {
        append(world, door->store);
    } else if (choice == 16) {
        read_slowly(world, door->store);
    } else if (choice < 19) {
        travel(world, door->store);
    } else {
        store_close(door->store);
        door_open(door, world->backing, world->retention, 0);
    }
}

static void check_world(struct world *world, bool thoroughly)
{
    struct error err;
    struct arena arena = {0};
    for (size_t i = 0; i < LAYERS; i++) {
        const struct model *model = &world->models[i];
        const struct layer *layer =
            fixture_layer(world->doors[below(world, 2)].store, model->name, &arena);
        REQUIRE(model_equals(model, layer));
        model_check_queries(model, layer, 2, &world->seed);
        if (thoroughly)
            MUST(layer_check(layer, &err));
    }
    arena_release(&arena);
}

static void run_world(uint64_t seed, int64_t retention, size_t steps)
{
    struct world world = {seed, retention, faulty_backing(),
                          .models = {{"a", .next_id = 1}, {"b", .next_id = 1}}};
    for (size_t i = 0; i < COUNT(world.doors); i++)
        door_open(&world.doors[i], world.backing, retention, 0);
    struct arena arena = {0};
    for (size_t i = 0; i < LAYERS; i++) {
        struct layer_spec spec = model_spec(world.models[i].name);
        size_t count = i ? 0 : 5000;
        fixture_load(world.doors[0].store, &spec,
                     model_grow(&world.models[i], count, &world.seed, &arena), count);
    }
    arena_release(&arena);

    for (size_t step = 1; step <= steps; step++) {
        take_step(&world);
        check_world(&world, step % 10 == 0);
    }
    for (size_t i = 0; i < COUNT(world.doors); i++)
        store_close(world.doors[i].store);
    for (size_t i = 0; i < LAYERS; i++)
        buffer_free(&world.models[i].rows);
    buffer_free(&world.remembered.rows);
    world.backing->close(world.backing);
}

static void agrees_with_history_kept(void)
{
    run_world(1, 3600, 120);
}

static void agrees_with_everything_collected_at_once(void)
{
    run_world(2, 0, 120);
}

int main(int argc, char **argv)
{
    const struct check_case cases[] = {CASE(agrees_with_history_kept),
                                       CASE(agrees_with_everything_collected_at_once)};
    return check_main(argc, argv, cases, COUNT(cases));
}
