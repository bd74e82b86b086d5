#include "tests/unit/support/sheet.h"

#include "base/instant.h"
#include "service/query/plan.h"
#include "storage/block/encode.h"
#include "tests/unit/support/check.h"

#include <stdlib.h>

enum { TRACK_VERTICES = 600 };

static const struct field fields[SHEET_FIELDS] = {
    {.name = "count", .type = VALUE_INTEGER},  {.name = "size", .type = VALUE_REAL},
    {.name = "name", .type = VALUE_TEXT},      {.name = "a note", .type = VALUE_TEXT},
    {.name = "open", .type = VALUE_BOOLEAN},   {.name = "date", .type = VALUE_DATE},
    {.name = "start", .type = VALUE_DATETIME}, {.name = "end", .type = VALUE_DATETIME},
};

#define DRAW(choices) (choices)[random_below(seed, COUNT(choices))]

struct value sheet_draw(enum value_type type, uint64_t *seed)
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

static void write_row(struct sheet *sheet, size_t row, uint64_t *seed, struct buffer *records)
{
    struct value *values = sheet->values[row];
    for (size_t i = 0; i < SHEET_FIELDS; i++)
        if (random_below(seed, 8))
            values[i] = sheet_draw(fields[i].type, seed);
    if (row % 40 == 7)
        values[SHEET_SIZE] = (struct value){VALUE_REAL, .real = NAN};

    /* A point, a line and a triangle in turn, on a grid of whole degrees. */
    double x = (double)(row % 20), y = 45 + floor((double)row / 20);
    const double xy[] = {x, y, x + 0.5, y, x, y + 0.5, x, y};
    const uint32_t parts[3][2] = {{part_make(GEOMETRY_POINT, 1)},
                                  {part_make(GEOMETRY_LINESTRING, 2)},
                                  {part_make(GEOMETRY_POLYGON, 1), part_make(GEOMETRY_RING, 4)}};
    size_t kind = sheet->shapes == SHEET_MIXED ? row % 3 : 0;
    struct geometry geometry = {parts[kind], xy, NULL, kind == 2 ? 2 : 1, 1U << kind};

    /* Or lines with heights and no short decimals, the first of them long. */
    double track[3 * TRACK_VERTICES];
    uint32_t length = row ? 2 : TRACK_VERTICES, line = part_make(GEOMETRY_LINESTRING, length);
    for (size_t i = 0; i < COUNT(track); i++)
        track[i] = (i % 2 ? y : x) + sqrt((double)i) / 100;
    if (sheet->shapes == SHEET_TRACKS)
        geometry = (struct geometry){&line, track, track + 2 * TRACK_VERTICES, 1, length};
    struct error err;
    MUST(record_write(&sheet->layer.spec.schema, &(struct feature){(int64_t)row, geometry, values},
                      records, &err));
}

static void encode_block(struct sheet *sheet, uint64_t seed)
{
    const struct schema *schema = &sheet->layer.spec.schema;
    struct buffer written = {0}, bytes = {0};
    size_t starts[SHEET_ROWS];
    const struct record *records[SHEET_ROWS];
    for (size_t row = 0; row < SHEET_ROWS; row++) {
        starts[row] = written.size;
        write_row(sheet, row, &seed, &written);
    }
    for (size_t row = 0; row < SHEET_ROWS; row++)
        records[row] = (const void *)(written.data + starts[row]);

    struct error err;
    struct block_encoder *encoder = block_encoder_open(schema);
    struct bounds *bounds = ARENA_NEW(&sheet->arena, struct bounds, SHEET_FIELDS);
    REQUIRE(encoder && bounds);
    sheet->run.root.bounds = bounds;
    MUST(block_encode(encoder, records, SHEET_ROWS, 0, &bytes, &sheet->run.root, bounds, &err));

    char *padded = ARENA_NEW(&sheet->arena, char, bytes.size + BLOCK_SLACK_BYTES);
    REQUIRE(padded);
    sheet->bytes = (struct slice){memcpy(padded, bytes.data, bytes.size), bytes.size};
    block_encoder_close(encoder);
    buffer_free(&written);
    buffer_free(&bytes);
}

struct sheet *sheet_open(enum sheet_shapes shapes)
{
    struct error err;
    struct sheet *sheet = calloc(1, sizeof *sheet);
    REQUIRE(sheet);
    sheet->shapes = shapes;
    struct layer *layer = &sheet->layer;
    layer->spec = (struct layer_spec){.name = "things", .crs = "EPSG:4326"};
    MUST(schema_copy(&(struct schema){fields, SHEET_FIELDS, SHEET_START}, &sheet->arena,
                     &layer->spec.schema, &err));
    encode_block(sheet, 1);
    struct block *block = arena_alloc(&sheet->arena, 1, block_size(&layer->spec.schema));
    REQUIRE(block);
    MUST(block_parse(sheet->bytes, &layer->spec.schema, block, &err));
    sheet->block = block;
    layer->runs = &sheet->run;
    layer->run_count = 1;
    layer->count = SHEET_ROWS;
    layer->extent = sheet->run.root.box;
    return sheet;
}

void sheet_close(struct sheet *sheet)
{
    arena_release(&sheet->arena);
    free(sheet);
}

enum status sheet_select(const struct sheet *sheet, const struct filter *filter, struct rowset *out,
                         struct error *err)
{
    struct work work = {0};
    struct plan *plan;
    TRY(plan_open(&sheet->layer, filter, &work, &plan, err));
    enum verdict verdict = plan_judge(plan, &sheet->run.root);
    rowset_fill(out, verdict == VERDICT_NONE ? 0 : SHEET_ROWS);
    enum status st = ST_OK;
    if (verdict == VERDICT_SOME)
        st = plan_select(plan, &sheet->run.root, sheet->block, out, err);
    plan_close(plan);
    return st;
}
