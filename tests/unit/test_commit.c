/* Commits when the store fails, when writers race, and what is kept and collected afterwards. */
#include "base/clock.h"
#include "storage/bulk.h"
#include "storage/history.h"
#include "storage/upkeep.h"
#include "tests/unit/support/faulty.h"
#include "tests/unit/support/model.h"

enum { BASE_ROWS = 2500, WRITERS = 6, WRITES = 40 };

struct scene {
    uint64_t seed;
    struct kv *backing;
    struct door door;
    struct arena arena;
    struct model model; /* what the store holds, or would if the job in hand succeeded */
};

static void open_scene(struct scene *scene, int64_t retention, int64_t grace)
{
    *scene = (struct scene){5, faulty_backing(), .model = {"a", .next_id = 1}};
    door_open(&scene->door, scene->backing, retention, grace);
    struct layer_spec spec = model_spec("a");
    fixture_load(scene->door.store, &spec,
                 model_grow(&scene->model, BASE_ROWS, &scene->seed, &scene->arena), BASE_ROWS);
}

static void close_scene(struct scene *scene)
{
    arena_release(&scene->arena);
    buffer_free(&scene->model.rows);
    store_close(scene->door.store);
    scene->backing->close(scene->backing);
}

static const struct layer *layer_now(struct scene *scene)
{
    return fixture_layer(scene->door.store, "a", &scene->arena);
}

static void insert_rows(struct scene *scene, size_t count)
{
    fixture_insert(scene->door.store, "a",
                   model_grow(&scene->model, count, &scene->seed, &scene->arena), count);
}

/* A job changes the model, and then tries the same on the store, failing at its nth call. */
typedef enum status job(struct scene *scene, long nth, struct error *err);

static enum status edit_job(struct scene *scene, long nth, struct error *err)
{
    const struct layer *layer = layer_now(scene);
    int64_t id = MODEL_ROWS(&scene->model)[0].id;
    struct edit edits[] = {
        {EDIT_INSERT, layer, NULL, model_grow(&scene->model, 3, &scene->seed, &scene->arena),
         .feature_count = 3},
        {EDIT_DELETE, layer, .filter = filter_ids(&scene->arena, &id, 1)},
        {EDIT_DELETE, layer,
         .filter = filter_ids(&scene->arena, &(int64_t){scene->model.next_id - 1}, 1)}};
    scene->model.rows.size -= 2 * sizeof(struct row);
    memmove(MODEL_ROWS(&scene->model), MODEL_ROWS(&scene->model) + 1, scene->model.rows.size);
    scene->door.countdown = nth;
    return edit_commit(scene->door.store, edits, COUNT(edits), &(struct work){0}, err);
}

static enum status replace_job(struct scene *scene, long nth, struct error *err)
{
    struct layer_spec spec = model_spec("a");
    scene->model.rows.size = 0;
    const struct feature *features =
        model_grow(&scene->model, BASE_ROWS, &scene->seed, &scene->arena);
    struct bulk *bulk;
    scene->door.countdown = nth;
    TRY(bulk_begin(scene->door.store, &spec, &(struct bulk_options){.mode = BULK_REPLACE}, &bulk,
                   err));
    struct bulk_feed *feed = bulk_feed_open(bulk);
    for (size_t i = 0; i < BASE_ROWS; i++)
        REQUIRE(bulk_add(feed, &features[i], err) == ST_OK);
    enum status st = bulk_feed_close(feed, err);
    st = st == ST_OK ? bulk_build(bulk, err) : st;
    st = st == ST_OK ? bulk_commit(&bulk, 1, err) : st;
    bulk_end(bulk);
    return st;
}

static enum status upkeep_job(struct scene *scene, long nth, struct error *err)
{
    uint64_t removed;
    scene->door.countdown = nth;
    TRY(store_compact(scene->door.store, "a", err));
    clock_sleep(2000); /* keys are stamped in milliseconds */
    return store_collect(scene->door.store, &removed, err);
}

/* The job succeeds and shows whole, or fails and does not show at all. */
static void fail_each_call(job *run)
{
    struct scene scene;
    struct model before = {0};
    open_scene(&scene, 0, 0);
    for (enum fault fault = FAULT_REFUSE; fault < FAULT_KINDS; fault++) {
        size_t failures = 0;
        bool struck = true;
        for (long nth = 1; struck; nth++) {
            struct error err;
            insert_rows(&scene, 2);
            arena_release(&scene.arena);
            model_copy(&scene.model, &before);
            scene.door.fault = fault;
            enum status st = run(&scene, nth, &err);
            struck = scene.door.countdown <= 0;
            scene.door.countdown = 0;
            EXPECT(st == ST_OK || (struck && strstr(err.message, "injected")), "%s", err.message);
            if (st != ST_OK)
                model_copy(&before, &scene.model);
            failures += st != ST_OK;
            REQUIRE(model_equals(&scene.model, layer_now(&scene)));
            MUST(layer_check(layer_now(&scene), &err));
        }
        CHECK(failures > 0);
    }
    buffer_free(&before.rows);
    close_scene(&scene);
}

static void a_transaction_survives_each_fault(void)
{
    fail_each_call(edit_job);
}

static void an_import_survives_each_fault(void)
{
    fail_each_call(replace_job);
}

static void upkeep_survives_each_fault(void)
{
    fail_each_call(upkeep_job);
}

static void strike_now(void *door)
{
    ((struct door *)door)->countdown = 1;
}

static void a_swap_with_no_answer_is_made_exactly_once(void)
{
    struct scene scene;
    open_scene(&scene, 0, 300);
    for (enum fault fault = FAULT_LOSE_REQUEST; fault < FAULT_KINDS; fault++) {
        scene.door.fault = fault;
        scene.door.before_swap = strike_now;
        scene.door.context = &scene.door;
        scene.door.swaps_left = 1;
        insert_rows(&scene, 1);
        CHECK(scene.door.swaps_left <= 0);
        CHECK(model_equals(&scene.model, layer_now(&scene)));
    }
    close_scene(&scene);
}

static void *write_some(void *store)
{
    uint64_t seed = 1;
    for (int i = 0; i < WRITES; i++) {
        struct error err;
        struct arena arena = {0};
        struct row row = random_row(&seed);
        struct feature feature = row_feature(&row, &arena);
        const struct layer *layer = fixture_layer(store, "a", &arena);
        struct edit edits[] = {
            {EDIT_INSERT, layer, NULL, &feature, .feature_count = 1},
            {EDIT_DELETE, layer, filter_constant(&arena, false), .must_match = true}};
        bool doomed = i % 4 == 0; /* and must not take others of its commit with it */
        CHECK(edit_commit(store, edits, 1 + doomed, &(struct work){0}, &err) ==
              (doomed ? ST_NOT_FOUND : ST_OK));
        arena_release(&arena);
    }
    return NULL;
}

static void racing_writers_lose_nothing(void)
{
    struct error err;
    struct scene scene;
    struct door other;
    open_scene(&scene, 0, 300);
    door_open(&other, scene.backing, 0, 300);
    MUST(store_start_upkeep(scene.door.store, &err));
    MUST(store_start_upkeep(other.store, &err));
    pthread_t threads[WRITERS];
    for (size_t i = 0; i < WRITERS; i++)
        REQUIRE(pthread_create(&threads[i], NULL, write_some,
                               i % 2 ? other.store : scene.door.store) == 0);
    for (size_t i = 0; i < WRITERS; i++)
        pthread_join(threads[i], NULL);
    store_close(other.store);
    CHECK(layer_now(&scene)->count == BASE_ROWS + WRITERS * (WRITES - WRITES / 4));
    MUST(layer_check(layer_now(&scene), &err));
    close_scene(&scene);
}

static void collect_now(struct scene *scene)
{
    struct error err;
    uint64_t removed;
    arena_release(&scene->arena);
    clock_sleep(2000);
    MUST(store_collect(scene->door.store, &removed, &err));
}

static void collection_leaves_only_what_is_needed(void)
{
    struct error err;
    struct scene scene;
    open_scene(&scene, 0, 0);
    size_t fresh = kv_count_keys(scene.backing);
    for (int i = 0; i < 20; i++)
        insert_rows(&scene, 1);
    MUST(store_compact(scene.door.store, "a", &err));
    CHECK(kv_count_keys(scene.backing) > fresh + 40);
    collect_now(&scene);
    CHECK(kv_count_keys(scene.backing) <= fresh + 2);
    CHECK(model_equals(&scene.model, layer_now(&scene)));

    MUST(store_drop(scene.door.store, "a", &err));
    collect_now(&scene);
    CHECK(kv_count_keys(scene.backing) == 1);
    close_scene(&scene);
}

static void pages_keep_their_order_through_compaction(void)
{
    struct error err;
    struct scene scene;
    char pin[PIN_CHARS + 1];
    size_t count, later_count;
    open_scene(&scene, 0, 300);
    insert_rows(&scene, 50);
    struct query query = {.limit = QUERY_ALL};
    MUST(history_steady(layer_now(&scene), &scene.arena, &query.layer, &err));
    history_pin(query.layer, pin);
    const int64_t *ids = fixture_ids(&query, &scene.arena, &count);

    MUST(store_compact(scene.door.store, "a", &err));
    query.layer = layer_now(&scene);
    CHECK(memcmp(ids, fixture_ids(&query, &scene.arena, &later_count), count * sizeof *ids) != 0);
    MUST(history_steady(query.layer, &scene.arena, &query.layer, &err));
    CHECK(memcmp(ids, fixture_ids(&query, &scene.arena, &later_count), count * sizeof *ids) == 0);

    for (int i = 0; i < 40; i++)
        insert_rows(&scene, 1);
    uint64_t gets = store_metrics(scene.door.store).gets;
    MUST(history_at_pin(layer_now(&scene), pin, &scene.arena, &query.layer, &err));
    CHECK(store_metrics(scene.door.store).gets - gets < 30);
    CHECK(memcmp(ids, fixture_ids(&query, &scene.arena, &later_count), count * sizeof *ids) == 0);
    CHECK(later_count == count);

    const struct layer *found;
    pin[PIN_CHARS - 1] = pin[PIN_CHARS - 1] == '0' ? '1' : '0';
    CHECK(history_at_pin(layer_now(&scene), pin, &scene.arena, &found, &err) == ST_GONE);
    CHECK(history_at_pin(layer_now(&scene), "nonsense", &scene.arena, &found, &err) == ST_INVALID);
    close_scene(&scene);
}

static void a_layer_gains_a_field(void)
{
    struct error err;
    struct scene scene;
    open_scene(&scene, 3600, 300);
    const struct value values[MODEL_FIELDS + 1] = {
        [MODEL_FIELDS] = {VALUE_TEXT, .text = SLICE("new")}};
    struct edit edit = {EDIT_INSERT,
                        layer_now(&scene),
                        NULL,
                        &(struct feature){.values = values},
                        1,
                        .new_fields = &(struct field){.name = "note", .type = VALUE_TEXT},
                        .new_field_count = 1};
    MUST(edit_commit(scene.door.store, &edit, 1, &(struct work){0}, &err));
    for (int round = 0; round < 2; round++) {
        uint64_t missing;
        MUST(query_count(layer_now(&scene), filter_missing(&scene.arena, MODEL_FIELDS),
                         &(struct work){0}, &missing, &err));
        CHECK(missing == BASE_ROWS && layer_now(&scene)->count == BASE_ROWS + 1);
        MUST(layer_check(layer_now(&scene), &err));
        MUST(store_compact(scene.door.store, "a", &err));
    }
    CHECK(model_equals(&scene.model, edit.layer));
    close_scene(&scene);
}

static enum status keep_value(void *context, size_t index, struct slice value, struct error *err)
{
    (void)index;
    buffer_append(context, value.data, value.size);
    return buffer_status(context, err);
}

static enum status keep_key(void *context, const struct kv_key *key, struct error *err)
{
    buffer_append(context, key, sizeof *key);
    return buffer_status(context, err);
}

static enum status check_afresh(struct kv *backing, struct error *err)
{
    struct door door;
    struct store *store;
    struct snapshot *snapshot;
    door_wrap(&door, backing);
    TRY(store_open_kv(&door.kv, &STORE_DEFAULTS, &store, err));
    REQUIRE(snapshot_begin(store, &snapshot, err) == ST_OK);
    enum status st = layer_check(snapshot_find(snapshot, "a"), err);
    snapshot_end(snapshot);
    store_close(store);
    return st;
}

static void damage_to_any_value_is_an_error(void)
{
    struct error err;
    struct scene scene;
    open_scene(&scene, 0, 300);
    store_close(scene.door.store);
    scene.door.store = NULL;
    struct kv *kv = scene.backing;
    struct buffer keys = {0}, value = {0};
    MUST(kv->list(kv, keep_key, &keys, &err));
    CHECK(BUFFER_COUNT(&keys, struct kv_key) >= 8);
    for (size_t i = 0; i < BUFFER_COUNT(&keys, struct kv_key); i++) {
        struct kv_key key = BUFFER_ITEMS(&keys, struct kv_key)[i];
        value.size = 0;
        MUST(kv->get(kv, &key, 1, keep_value, &value, &err));
        size_t at = SEAL_BYTES + random_below(&scene.seed, value.size - SEAL_BYTES);
        for (int damaged = 1; damaged >= 0; damaged--) {
            value.data[at] ^= 4;
            MUST(kv->put(kv, &(struct kv_pair){key, buffer_slice(&value)}, 1, &err));
            CHECK(check_afresh(kv, &err) == (damaged ? ST_CORRUPT : ST_OK));
        }
        if (key_equal(&key, &ROOT_KEY))
            continue;
        MUST(kv->remove(kv, &key, 1, &err));
        CHECK(check_afresh(kv, &err) == ST_CORRUPT);
        MUST(kv->put(kv, &(struct kv_pair){key, buffer_slice(&value)}, 1, &err));
    }
    buffer_free(&keys);
    buffer_free(&value);
    close_scene(&scene);
}

int main(int argc, char **argv)
{
    const struct check_case cases[] = {CASE(a_transaction_survives_each_fault),
                                       CASE(an_import_survives_each_fault),
                                       CASE(upkeep_survives_each_fault),
                                       CASE(a_swap_with_no_answer_is_made_exactly_once),
                                       CASE(racing_writers_lose_nothing),
                                       CASE(collection_leaves_only_what_is_needed),
                                       CASE(pages_keep_their_order_through_compaction),
                                       CASE(a_layer_gains_a_field),
                                       CASE(damage_to_any_value_is_an_error)};
    return check_main(argc, argv, cases, COUNT(cases));
}
