/* The printers' fast paths, held equal to printing each stored value by itself. */
#include "base/escape.h"
#include "base/instant.h"
#include "service/encode/cells.h"
#include "service/encode/format.h"
#include "service/encode/geojson.h"
#include "service/encode/positions.h"
#include "storage/block/encode.h"
#include "tests/unit/support/check.h"

#include <stdlib.h>

static const struct field fields[] = {
    {.name = "count", .type = VALUE_INTEGER},
    {.name = "a \"real\" with a name of many letters", .type = VALUE_REAL},
    {.name = "text", .type = VALUE_TEXT},
    {.name = "when", .type = VALUE_DATETIME},
    {.name = "flag", .type = VALUE_BOOLEAN},
    {.name = "tags", .type = VALUE_TEXT, .json = true},
};

enum { FIELDS = COUNT(fields), ROWS = 40, MAX_VERTICES = 6 };

static const struct layer layer = {
    .spec = {.name = "things", .crs = "EPSG:4326", .schema = {fields, FIELDS, FIELD_NONE}}};

/* One block, and a cursor over it. */
struct sample {
    struct cursor cursor;
    struct buffer bytes;
    struct block *block;
    uint16_t rows[ROWS];
    bool read;
};

static enum status sample_next(struct cursor *self, struct batch *out, struct error *err)
{
    (void)err;
    struct sample *sample = (struct sample *)self;
    *out = (struct batch){sample->block, sample->rows, sample->read ? 0 : sample->block->row_count,
                          NULL};
    sample->read = true;
    return ST_OK;
}

static void sample_rewind(struct cursor *self)
{
    ((struct sample *)self)->read = false;
}

static struct sample sample_make(const struct feature *features, size_t count)
{
    struct error err = {0};
    const struct schema *schema = &layer.spec.schema;
    struct sample sample = {.cursor = {sample_next, sample_rewind},
                            .block = malloc(block_size(schema))};
    struct buffer written[ROWS] = {0};
    const struct record *records[ROWS];
    for (size_t i = 0; i < count; i++) {
        MUST(record_write(schema, &features[i], &written[i], &err));
        records[i] = BUFFER_ITEMS(&written[i], struct record);
        sample.rows[i] = (uint16_t)i;
    }
    struct block_encoder *encoder = block_encoder_open(schema);
    struct entry entry = {0};
    struct bounds bounds[FIELDS + 1];
    REQUIRE(encoder && sample.block);
    MUST(block_encode(encoder, records, count, 0, &sample.bytes, &entry, bounds, &err));
    REQUIRE(buffer_reserve(&sample.bytes, BLOCK_SLACK_BYTES));
    MUST(block_parse(buffer_slice(&sample.bytes), schema, sample.block, &err));
    block_encoder_close(encoder);
    for (size_t i = 0; i < count; i++)
        buffer_free(&written[i]);
    return sample;
}

static void sample_free(struct sample *sample)
{
    buffer_free(&sample->bytes);
    free(sample->block);
}

static void expect_text(struct buffer *found, const char *expected)
{
    const char *text = buffer_string(found);
    EXPECT(strcmp(text, expected) == 0, "\n   found %s\nexpected %s", text, expected);
    found->size = 0;
}

/* Near a whole number or zero as often as not, where the shared digits change. */
static double random_decimal(uint64_t *seed, double around, unsigned decimals)
{
    double unit = powers_of_ten[decimals];
    double reach = random_below(seed, 2) ? 3 : fmin(2 * unit, 1e9);
    return (around * unit + round(random_between(seed, -reach, reach))) / unit + 0.0;
}

static void expect_positions(struct positions *positions, const struct block *block, size_t row,
                             const struct geometry *geometry, bool north_first)
{
    struct error err = {0};
    struct buffer found = {0}, expected = {0};
    MUST(positions_load(positions, block, row, &err));
    char *at = buffer_reserve(&found, positions_room(positions));
    buffer_commit(&found, positions_print(positions, at, geometry->vertex_count));
    for (size_t i = 0; i < geometry->vertex_count; i++) {
        buffer_text(&expected, i ? "],[" : "");
        buffer_real(&expected, geometry->xy[2 * i + north_first]);
        buffer_char(&expected, ',');
        buffer_real(&expected, geometry->xy[2 * i + !north_first]);
    }
    expect_text(&found, buffer_string(&expected));
    buffer_free(&found);
    buffer_free(&expected);
}

static void coordinates_print_as_their_doubles(void)
{
    static const struct value nulls[FIELDS];
    struct error err = {0};
    uint64_t seed = 1;
    struct positions positions[2];
    for (int swap = 0; swap < 2; swap++)
        MUST(positions_open(&layer, &(struct output){.north_first = swap},
                            (struct separators){',', "],["}, &positions[swap], &err));
    for (unsigned round = 0; round < 400; round++) {
        double around[2] = {round % 3 ? 0 : -122, round % 5 ? 41 : -1}, xy[ROWS][2 * MAX_VERTICES];
        uint32_t parts[ROWS];
        struct feature features[ROWS];
        for (size_t row = 0; row < ROWS; row++) {
            uint32_t count = 2 + (uint32_t)random_below(&seed, MAX_VERTICES - 1);
            for (size_t i = 0; i < 2 * (size_t)count; i++)
                xy[row][i] = round % 9 == 8 ? random_between(&seed, -1e7, 1e7)
                                            : random_decimal(&seed, around[i % 2], round % 9);
            parts[row] = part_make(GEOMETRY_LINESTRING, count);
            features[row] =
                (struct feature){(int64_t)row, {&parts[row], xy[row], NULL, 1, count}, nulls};
        }
        struct sample sample = sample_make(features, ROWS);
        CHECK((sample.block->xy != NULL) == (round % 9 == 8));
        for (size_t i = 0; i < 2 * (size_t)ROWS; i++)
            expect_positions(&positions[i % 2], sample.block, i / 2, &features[i / 2].geometry,
                             i % 2);
        sample_free(&sample);
    }
    positions_close(&positions[0]);
    positions_close(&positions[1]);
}

static void random_values(uint64_t *seed, unsigned round, struct value values[FIELDS])
{
    static const char *const texts[] = {"",
                                        "house",
                                        "Città",
                                        "thirty-two letters and spaces ..",
                                        "a text that is longer than one step of a copy",
                                        "<a & \"b\">\n"};
    static const int16_t zones[] = {0, ZONE_NONE, 120, -570};
    int64_t bound = INT64_C(1) << (round % 63);
    values[0] = (struct value){VALUE_INTEGER,
                               .integer = (int64_t)random_below(seed, (uint64_t)bound) - bound / 4};
    values[1] =
        (struct value){VALUE_REAL, .real = random_decimal(seed, round % 2 ? 0 : 9, round % 8)};
    if (round % 10 == 9 && random_below(seed, 4) == 0)
        values[1].real = (double[]){NAN, INFINITY, -INFINITY}[random_below(seed, 3)];
    values[2] = (struct value){
        VALUE_TEXT, .text = slice_of(texts[random_below(seed, COUNT(texts) - round % 2)])};
    values[3] = (struct value){VALUE_DATETIME, zones[random_below(seed, round % 4 + 1)],
                               .integer = ((int64_t)random_below(seed, 400) - 200) *
                                          (round % 3 ? 900000000 : 900000001)};
    values[4] = (struct value){VALUE_BOOLEAN, .integer = (int64_t)random_below(seed, 2)};
    values[5] = (struct value){0};
    values[random_below(seed, round % 2 ? FIELDS : 1)] = (struct value){0};
}

static void frame_with_bars(const void *context, const struct field *field, size_t place,
                            struct buffer *before, struct buffer *after)
{
    (void)context, (void)place;
    buffer_text(before, field->name);
    buffer_char(after, '|');
}

static void print_plainly(const struct value *value, bool json, struct buffer *out)
{
    char text[NUMBER_MAX_CHARS];
    if (value->type == VALUE_NULL ||
        (json && value->type == VALUE_REAL && !isfinite(value->real))) {
        buffer_text(out, "null");
    } else if (value->type == VALUE_BOOLEAN) {
        buffer_text(out, value->integer ? "true" : "false");
    } else if (value->type == VALUE_INTEGER) {
        buffer_integer(out, value->integer);
    } else if (value->type == VALUE_REAL) {
        buffer_real(out, value->real);
        buffer_text(out, json && value->real == round(value->real) ? ".0" : "");
    } else if (value->type == VALUE_TEXT) {
        (json ? escape_json : escape_xml)(out, value->text);
    } else {
        (json ? escape_json
              : escape_xml)(out, (struct slice){text, (size_t)(instant_print(text, value) - text)});
    }
}

static void expect_cells(struct cells *cells, size_t row, const struct value *values, bool json)
{
    struct buffer found = {0}, expected = {0};
    cells_write(cells, row, &found);
    for (size_t i = 0; i < FIELDS; i++) {
        if (!json && values[i].type == VALUE_NULL)
            continue;
        buffer_text(&expected, fields[i].name);
        print_plainly(&values[i], json, &expected);
        buffer_text(&expected, json ? "" : "|");
    }
    expect_text(&found, buffer_string(&expected));
    buffer_free(&found);
    buffer_free(&expected);
}

static void columns_print_as_their_values(void)
{
    struct error err = {0};
    struct arena arena = {0};
    uint64_t seed = 2;
    struct cells *cells[2];
    for (int json = 0; json < 2; json++)
        MUST(cells_open(&layer.spec.schema, &(struct output){0}, json ? DIALECT_JSON : DIALECT_XML,
                        frame_with_bars, NULL, &arena, &cells[json], &err));
    for (unsigned round = 0; round < 400; round++) {
        struct value values[ROWS][FIELDS];
        struct feature features[ROWS];
        for (size_t row = 0; row < ROWS; row++) {
            random_values(&seed, round, values[row]);
            features[row] = (struct feature){.id = (int64_t)row, .values = values[row]};
        }
        struct sample sample = sample_make(features, ROWS);
        for (int json = 0; json < 2; json++) {
            cells_bind(cells[json], sample.block);
            for (size_t row = 0; row < ROWS; row++)
                expect_cells(cells[json], row, values[row], json);
        }
        sample_free(&sample);
    }
    arena_release(&arena);
}

/* The whole document, pulled a feature or so at a time. */
static enum status encode(const char *format, const struct result *results, size_t count,
                          const struct envelope *envelope, struct buffer *out, struct error *err)
{
    struct stream *stream;
    TRY(format_stream(format_find(slice_of(format)), results, count, envelope, &stream, err));
    enum status status;
    do {
        struct buffer piece = {0};
        status = stream->pump(stream, &piece, 1, err);
        buffer_append(out, piece.data, piece.size);
        buffer_free(&piece);
    } while (status == ST_MORE);
    stream->close(stream);
    return status;
}

static void expect_points_as_any_feature(struct sample *sample, bool north_first, bool qualified)
{
    struct error err = {0};
    struct buffer found = {0}, expected = {0};
    struct result result = {&layer, {.north_first = north_first}, &sample->cursor};
    struct geojson_writer *writer;
    MUST(geojson_writer_open(&layer, &result.output, qualified, &writer, &err));
    geojson_writer_bind(writer, sample->block);
    for (size_t row = 0; row < ROWS; row++) {
        MUST(geojson_writer_feature(writer, row, &expected, &err));
        buffer_text(&expected, "}}\n");
    }
    geojson_writer_close(writer);
    MUST(encode("geojsonl", &result, 1, &(struct envelope){.qualified_ids = qualified}, &found,
                &err));
    expect_text(&found, buffer_string(&expected));
    buffer_free(&found);
    buffer_free(&expected);
}

static void points_print_as_any_feature(void)
{
    const uint32_t part = part_make(GEOMETRY_POINT, 1);
    uint64_t seed = 3;
    for (unsigned round = 0; round < 108; round++) {
        double xy[ROWS][2], z = 7;
        struct value values[ROWS][FIELDS];
        struct feature features[ROWS];
        for (size_t row = 0; row < ROWS; row++) {
            xy[row][0] = random_decimal(&seed, round % 5 ? -122 : 0, round % 9);
            xy[row][1] = random_decimal(&seed, round % 7 ? 41 : -1, round % 9);
            random_values(&seed, round, values[row]);
            features[row] =
                (struct feature){(int64_t)random_below(&seed, UINT64_C(1) << round % 62),
                                 {&part, xy[row], round % 11 == 10 && row == 3 ? &z : NULL, 1, 1},
                                 values[row]};
        }
        struct sample sample = sample_make(features, ROWS);
        expect_points_as_any_feature(&sample, round % 2, round % 4 / 2);
        sample_free(&sample);
    }
}

static void nested_and_empty_parts_keep_their_heights_when_swapped(void)
{
    static const struct value nulls[FIELDS];
    static const bool no_fields[FIELDS];
    const uint32_t parts[] = {part_make(GEOMETRY_COLLECTION, 3), part_make(GEOMETRY_MULTIPOINT, 2),
                              part_make(GEOMETRY_POINT, 1),      part_make(GEOMETRY_POINT, 0),
                              part_make(GEOMETRY_POLYGON, 0),    part_make(GEOMETRY_LINESTRING, 2)};
    const struct feature feature = {
        7, {parts, (double[]){0.5, -1, 1, 2, 4, 5}, (double[]){9, 3, 6}, COUNT(parts), 3}, nulls};
    struct error err = {0};
    struct buffer out = {0};
    struct sample sample = sample_make(&feature, 1);
    struct result result = {&layer, {.fields = no_fields, .north_first = true}, &sample.cursor};

    MUST(encode("json", &result, 1, &(struct envelope){.single = true, .after = SLICE("\"a\":1")},
                &out, &err));
    expect_text(&out, "{\"type\":\"Feature\",\"id\":7,\"geometry\":{\"type\":"
                      "\"GeometryCollection\",\"geometries\":["
                      "{\"type\":\"MultiPoint\",\"coordinates\":[[-1,0.5,9]]},{\"type\":"
                      "\"Polygon\",\"coordinates\":[]},"
                      "{\"type\":\"LineString\",\"coordinates\":[[2,1,3],[5,4,6]]}]},"
                      "\"properties\":{},\"a\":1}\n");
    MUST(encode("csv", &result, 1, NULL, &out, &err));
    expect_text(&out, "WKT\r\n\"GEOMETRYCOLLECTION Z (MULTIPOINT Z ((0.5 -1 9),EMPTY),POLYGON Z "
                      "EMPTY,LINESTRING Z (1 2 3,4 5 6))\"\r\n");
    sample_free(&sample);
    buffer_free(&out);
}

static void several_results_make_one_collection(void)
{
    static const bool chosen[FIELDS] = {[1] = true, [5] = true};
    const struct value sound[FIELDS] = {
        [1] = {VALUE_REAL, .real = NAN}, [5] = {VALUE_TEXT, .text = SLICE("[1,\n2]")}};
    const struct value broken[FIELDS] = {
        [1] = {VALUE_REAL, .real = -INFINITY}, [5] = {VALUE_TEXT, .text = SLICE("[]},{")}};
    struct sample first = sample_make(&(struct feature){.id = 1, .values = sound}, 1);
    struct sample second = sample_make(&(struct feature){.id = 2, .values = broken}, 1);
    struct result results[] = {{&layer, {.fields = chosen}, &first.cursor},
                               {&layer, {.fields = chosen}, &second.cursor}};
    struct envelope envelope = {
        .qualified_ids = true, .before = SLICE("\"a\":1"), .after = SLICE("\"z\":2")};
    struct error err = {0};
    struct buffer out = {0};

    MUST(encode("json", results, 2, &envelope, &out, &err));
    expect_text(
        &out,
        "{\"type\":\"FeatureCollection\",\"a\":1,\"features\":["
        "{\"type\":\"Feature\",\"id\":\"things.1\",\"geometry\":null,\"properties\":"
        "{\"a \\\"real\\\" with a name of many letters\":null,\"tags\":[1,2]}},"
        "{\"type\":\"Feature\",\"id\":\"things.2\",\"geometry\":null,\"properties\":"
        "{\"a \\\"real\\\" with a name of many letters\":null,\"tags\":\"[]},{\"}}],\"z\":2}\n");
    CHECK(encode("csv", results, 2, NULL, &out, &err) == ST_INVALID);
    sample_free(&first);
    sample_free(&second);
    buffer_free(&out);
}

static void a_point_with_no_image_is_an_error(void)
{
    static const struct value nulls[FIELDS];
    const uint32_t part = part_make(GEOMETRY_POINT, 1);
    struct sample sample =
        sample_make(&(struct feature){3, {&part, (double[]){10, 95}, NULL, 1, 1}, nulls}, 1);
    struct result result = {&layer, {.crs = crs_web_mercator()}, &sample.cursor};
    const char *const names[] = {"json", "geojsonl", "csv", "fgb"};
    for (size_t i = 0; i < COUNT(names); i++) {
        struct error err = {0};
        struct buffer out = {0};
        CHECK(encode(names[i], &result, 1, NULL, &out, &err) == ST_INVALID);
        CHECK(strstr(err.message, "things.3"));
        buffer_free(&out);
    }
    sample_free(&sample);
}

static void formats_are_found_as_clients_spell_them(void)
{
    CHECK(format_find(SLICE("application/geo json")) == FORMAT_GEOJSON);
    CHECK(format_find(SLICE("Application/JSON; subtype=geojson; charset=utf-8")) == FORMAT_GEOJSON);
    CHECK(format_find(SLICE("application/geo+json-seq")) == format_find(SLICE("GeoJSONSeq")));
    CHECK(!format_find(SLICE("")) && !format_find(SLICE("jso")) && !format_find(SLICE("json5")));
}

int main(int argc, char **argv)
{
    static const struct check_case cases[] = {
        CASE(coordinates_print_as_their_doubles),
        CASE(columns_print_as_their_values),
        CASE(points_print_as_any_feature),
        CASE(nested_and_empty_parts_keep_their_heights_when_swapped),
        CASE(several_results_make_one_collection),
        CASE(a_point_with_no_image_is_an_error),
        CASE(formats_are_found_as_clients_spell_them),
    };
    return check_main(argc, argv, cases, COUNT(cases));
}
