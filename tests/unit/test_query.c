/* The planner against brute force on a layer of many blocks, and what its indexes save. */
#include "service/query/scan.h"
#include "storage/bulk.h"
#include "storage/upkeep.h"
#include "tests/unit/support/model.h"

#include <inttypes.h>

enum { ROWS = 100000, GRID = 400 };

static void answers_equal_brute_force(void)
{
    uint64_t seed = 7;
    struct arena arena = {0};
    struct model model = {"mixed", .next_id = 1};
    struct layer_spec spec = model_spec(model.name);
    struct store *store = fixture_store();
    fixture_load(store, &spec, model_grow(&model, 60000, &seed, &arena), 60000);
    const struct layer *layer = fixture_layer(store, model.name, &arena);
    CHECK(layer->runs[0].root.height >= 2);
    CHECK(model_equals(&model, layer));
    model_check_queries(&model, layer, 60, &seed);
    arena_release(&arena);
    buffer_free(&model.rows);
    store_close(store);
}

/* GRID by GRID points, whose kinds and times have no order in space. */
static const struct layer *load_grid(struct store *store, bool timed, size_t memory_bytes,
                                     struct arena *arena)
{
    struct error err;
    struct bulk *bulk;
    struct layer_spec spec = model_spec("grid");
    spec.schema.time_field = timed ? MODEL_TIME : FIELD_NONE;
    const struct bulk_options options = {BULK_REPLACE, .memory_bytes = memory_bytes};
    MUST(bulk_begin(store, &spec, &options, &bulk, &err));
    struct bulk_feed *feed = bulk_feed_open(bulk);
    for (int64_t i = 0; i < GRID * GRID; i++) {
        int64_t scattered = i * 7919 % (GRID * GRID), column = i % GRID, row = i / GRID;
        const double xy[] = {(double)column, (double)row};
        const struct value values[MODEL_FIELDS] = {
            [MODEL_KIND] = {VALUE_INTEGER, .integer = scattered},
            [MODEL_TIME] = {VALUE_DATETIME, .integer = scattered}};
        const uint32_t part = part_make(GEOMETRY_POINT, 1);
        MUST(bulk_add(feed, &(struct feature){scattered, {&part, xy, NULL, 1, 1}, values}, &err));
    }
    MUST(bulk_feed_close(feed, &err));
    MUST(bulk_build(bulk, &err));
    MUST(bulk_commit(&bulk, 1, &err));
    bulk_end(bulk);
    return fixture_layer(store, spec.name, arena);
}

/* The blocks that it takes to return the page, which must have this many rows. */
static uint64_t blocks_for(struct query query, uint64_t rows)
{
    struct error err;
    struct work work = {0};
    struct cursor *cursor;
    struct batch batch;
    struct totals totals;
    MUST(query_open(&query, COUNT_IF_CHEAP, &work, &cursor, &totals, &err));
    EXPECT(totals.returned == rows, "%" PRIu64 " rows, not %" PRIu64, totals.returned, rows);
    do
        MUST(cursor->next(cursor, &batch, &err));
    while (batch.count);
    cursor->close(cursor);
    return work.blocks_read;
}

static struct filter between(int field, enum value_type type, int64_t low, int64_t high)
{
    return (struct filter){FILTER_RANGE, .field = field,
                           .range = {{type, .integer = low}, {type, .integer = high}}};
}

static void costs_follow_the_answer(void)
{
    struct error err;
    struct arena arena = {0};
    struct store *store = fixture_store();
    const struct layer *layer = load_grid(store, false, 0, &arena);
    uint64_t all = blocks_for((struct query){layer, .limit = QUERY_ALL}, GRID * GRID);
    CHECK(all >= GRID * GRID / BLOCK_MAX_ROWS);

    struct filter *window = filter_box(&arena, (struct box){10, 10, 19, 19}, crs_web_mercator());
    CHECK(blocks_for((struct query){layer, window, .limit = QUERY_ALL}, 100) <= 4);
    CHECK(blocks_for((struct query){layer, .offset = 150000, .limit = 10}, 10) <= 2);
    CHECK(blocks_for((struct query){layer, filter_ids(&arena, &(int64_t){77777}, 1), .limit = 5},
                     1) == 1);
    struct filter kinds = between(MODEL_KIND, VALUE_INTEGER, 5000, 5002);
    CHECK(blocks_for((struct query){layer, &kinds, .limit = 10}, 3) <= 3);

    struct query top = {layer, NULL, &(struct sort_key){MODEL_KIND, true}, 1, .limit = 3};
    CHECK(blocks_for(top, 3) <= 2 * 4);

    struct work work = {0};
    uint64_t count;
    struct filter *most = filter_box(&arena, (struct box){-1, -1, GRID, 389.5}, crs_web_mercator());
    MUST(query_count(layer, most, &work, &count, &err));
    CHECK(count == 390 * GRID && work.blocks_read < all / 4);

    layer = load_grid(store, true, 0, &arena);
    struct filter moment = between(MODEL_TIME, VALUE_DATETIME, 5000, 5049);
    CHECK(blocks_for((struct query){layer, &moment, .limit = QUERY_ALL}, 50) < all / 4);
    CHECK(blocks_for((struct query){layer, window, .limit = QUERY_ALL}, 100) < all / 4);
    arena_release(&arena);
    store_close(store);
}

static void sorting_on_disk_gives_the_same_layer_and_order(void)
{
    struct error err;
    struct arena arena = {0};
    struct store *store = fixture_store();
    size_t count, spilled_count;
    struct query query = {load_grid(store, false, 0, &arena), .limit = QUERY_ALL};
    const int64_t *in_memory = fixture_ids(&query, &arena, &count);
    query.layer = load_grid(store, false, 1 << 20, &arena);
    const int64_t *spilled = fixture_ids(&query, &arena, &spilled_count);
    CHECK(count == spilled_count && memcmp(in_memory, spilled, count * sizeof *spilled) == 0);
    MUST(layer_check(query.layer, &err));

    struct limits limits = default_limits;
    limits.sort_memory = 256 << 10;
    struct work work = {.limits = &limits};
    struct cursor *cursor;
    struct batch batch;
    query.sort = &(struct sort_key){MODEL_KIND, true};
    query.sort_count = 1;
    query.offset = ROWS;
    MUST(query_open(&query, COUNT_NOTHING, &work, &cursor, NULL, &err));
    int64_t next = GRID * GRID - ROWS - 1;
    do {
        MUST(cursor->next(cursor, &batch, &err));
        for (size_t i = 0; i < batch.count; i++)
            REQUIRE(block_id(batch.block, batch.rows[i]) == next--);
    } while (batch.count);
    CHECK(next == -1);
    CHECK(work.blocks_read < GRID * GRID / 500); /* each once, not one for each row */
    cursor->close(cursor);
    arena_release(&arena);
    store_close(store);
}

static void shares_make_up_the_stored_order(void)
{
    struct error err;
    uint64_t seed = 3;
    struct arena arena = {0};
    struct model model = {"shared", .next_id = 1};
    struct layer_spec spec = model_spec(model.name);
    struct store *store = fixture_store();
    fixture_load(store, &spec, model_grow(&model, 20000, &seed, &arena), 20000);
    fixture_insert(store, model.name, model_grow(&model, 3000, &seed, &arena), 3000);
    const struct layer *layer = fixture_layer(store, model.name, &arena);
    size_t count, seen = 0;
    const int64_t *ids = fixture_ids(&(struct query){layer, .limit = QUERY_ALL}, &arena, &count);
    for (size_t share = 0; share < 7; share++) {
        struct work work = {0};
        struct scan *scan;
        const struct match *match;
        MUST(scan_open(layer, NULL, &(struct scan_options){.share = share, .shares = 7}, &work,
                       &scan, &err));
        while (scan_next(scan, &match, &err) == ST_OK && match->block)
            for (size_t row = 0; row < match->block->row_count; row++)
                REQUIRE(seen < count && block_id(match->block, row) == ids[seen++]);
        scan_close(scan);
    }
    CHECK(seen == count);
    arena_release(&arena);
    buffer_free(&model.rows);
    store_close(store);
}

int main(int argc, char **argv)
{
    const struct check_case cases[] = {CASE(answers_equal_brute_force),
                                       CASE(costs_follow_the_answer),
                                       CASE(sorting_on_disk_gives_the_same_layer_and_order),
                                       CASE(shares_make_up_the_stored_order)};
    return check_main(argc, argv, cases, COUNT(cases));
}
