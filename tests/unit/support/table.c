#include "tests/unit/support/table.h"

#include "base/instant.h"
#include "service/query/plan.h"
#include "storage/block/encode.h"
#include "tests/unit/support/check.h"

#include <stdlib.h>

static const struct field fields[TABLE_FIELDS] = {
    {.name = "count", .type = VALUE_INTEGER},  {.name = "size", .type = VALUE_REAL},
    {.name = "name", .type = VALUE_TEXT},      {.name = "a note", .type = VALUE_TEXT},
    {.name = "open", .type = VALUE_BOOLEAN},   {.name = "date", .type = VALUE_DATE},
    {.name = "start", .type = VALUE_DATETIME}, {.name = "end", .type = VALUE_DATETIME},
};

#define DRAW(choices) (choices)[random_below(seed, COUNT(choices))]

struct value table_draw(enum value_type type, uint64_t *seed)
{
    const int64_t exact = INT64_C(1) << 53;
    const int64_t integers[] = {INT64_MIN, -3, -1, 0, 1, 2, 3, 7, exact, exact + 1, INT64_MAX};
    static const double reals[] = {-1e300, -0x1p63, -2.5, -1, -0.0, 0.5, 1, 2.5, 7, 0x1p53, 0x1p63};
    static const char *const texts[] = {"",    "a",    "ab",        "abc",       "a%c", "aXc",
                                        "b",   "it's", "Abc",       "äb",        "Äb",  "a_",
                                        "a\\", "10",   "long text", "long texts"};
    static const int64_t hours[] = {-30, -24, 0, 1, 23, 24, 36, 48};
    struct value value = {.type = type};
    if (type == VALUE_INTEGER)
        value.integer = DRAW(integers);
    else if (type == VALUE_REAL)
        value.real = DRAW(reals);
    else if (type == VALUE_TEXT)
        value.text = slice_of(DRAW(texts));
    else if (type == VALUE_BOOLEAN)
        value.integer = (int64_t)random_below(seed, 2);
    else if (type == VALUE_DATE)
        value.integer = DRAW(hours) / 24 * MICROS_PER_DAY;
    else
        value.integer = DRAW(hours) * 3600 * MICROS_PER_SECOND;
    return value;
}

static void write_row(struct table *table, size_t row, uint64_t *seed, struct buffer *records)
{
    struct value *values = table->values[row];
    for (size_t i = 0; i < TABLE_FIELDS; i++)
        if (random_below(seed, 8))
            values[i] = table_draw(fields[i].type, seed);
    if (row % 40 == 7)
        values[TABLE_SIZE] = (struct value){VALUE_REAL, .real = NAN};

    /* A point, a line and a triangle in turn, on a grid of whole degrees. */
    double x = (double)(row % 20), y = 45 + floor((double)row / 20);
    const double xy[] = {x, y, x + 0.5, y, x, y + 0.5, x, y};
    const uint32_t parts[3][2] = {{part_make(GEOMETRY_POINT, 1)},
                                  {part_make(GEOMETRY_LINESTRING, 2)},
                                  {part_make(GEOMETRY_POLYGON, 1), part_make(GEOMETRY_RING, 4)}};
    struct geometry geometry = {parts[row % 3], xy, NULL, row % 3 == 2 ? 2 : 1, 1U << row % 3};
    struct error err;
    MUST(record_write(&table->layer.spec.schema, &(struct feature){(int64_t)row, geometry, values},
                      records, &err));
}

static void encode_block(struct table *table, uint64_t seed)
{
    const struct schema *schema = &table->layer.spec.schema;
    struct buffer written = {0}, bytes = {0};
    size_t starts[TABLE_ROWS];
    const struct record *records[TABLE_ROWS];
    for (size_t row = 0; row < TABLE_ROWS; row++) {
        starts[row] = written.size;
        write_row(table, row, &seed, &written);
    }
    for (size_t row = 0; row < TABLE_ROWS; row++)
        records[row] = (const void *)(written.data + starts[row]);

    struct error err;
    struct block_encoder *encoder = block_encoder_open(schema);
    struct bounds *bounds = ARENA_NEW(&table->arena, struct bounds, TABLE_FIELDS);
    REQUIRE(encoder && bounds);
    MUST(block_encode(encoder, records, TABLE_ROWS, 0, &bytes, &table->run.root, bounds, &err));
    table->run.root.bounds = bounds;
    char *padded = ARENA_NEW(&table->arena, char, bytes.size + BLOCK_SLACK_BYTES);
    REQUIRE(padded);
    table->bytes = (struct slice){memcpy(padded, bytes.data, bytes.size), bytes.size};
    block_encoder_close(encoder);
    buffer_free(&written);
    buffer_free(&bytes);
}

struct table *table_open(uint64_t seed)
{
    struct error err;
    struct table *table = calloc(1, sizeof *table);
    REQUIRE(table);
    struct layer *layer = &table->layer;
    layer->spec = (struct layer_spec){.name = "things", .crs = "EPSG:4326"};
    MUST(schema_copy(&(struct schema){fields, TABLE_FIELDS, TABLE_START}, &table->arena,
                     &layer->spec.schema, &err));
    encode_block(table, seed);
    struct block *block = arena_alloc(&table->arena, 1, block_size(&layer->spec.schema));
    REQUIRE(block);
    MUST(block_parse(table->bytes, &layer->spec.schema, block, &err));
    table->block = block;
    layer->runs = &table->run;
    layer->run_count = 1;
    layer->count = TABLE_ROWS;
    layer->extent = table->run.root.box;
    return table;
}

void table_close(struct table *table)
{
    arena_release(&table->arena);
    free(table);
}

enum status table_select(const struct table *table, const struct filter *filter, struct rowset *out,
                         struct error *err)
{
    struct work work = {0};
    struct plan *plan;
    TRY(plan_open(&table->layer, filter, &work, &plan, err));
    enum verdict verdict = plan_judge(plan, &table->run.root);
    rowset_fill(out, verdict == VERDICT_NONE ? 0 : TABLE_ROWS);
    enum status st = ST_OK;
    if (verdict == VERDICT_SOME)
        st = plan_select(plan, &table->run.root, table->block, out, err);
    plan_close(plan);
    return st;
}
