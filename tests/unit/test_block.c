/* Blocks give back every bit, and their fast paths equal the plain ones. */
#include "storage/block/encode.h"
#include "storage/block/repack.h"
#include "storage/index/hilbert.h"
#include "storage/upkeep.h"
#include "tests/unit/support/fixture.h"

#include <float.h>
#include <stdlib.h>

/* The curve level by level, turning the square at each. */
static uint64_t hilbert_by_definition(uint32_t x, uint32_t y, unsigned levels)
{
    uint64_t code = 0;
    while (levels--) {
        unsigned right = x >> levels & 1, up = y >> levels & 1;
        code = code << 2 | (3 * right ^ up);
        if (!up) {
            uint32_t old_x = x;
            x = right ? ~y : y;
            y = right ? ~old_x : old_x;
        }
    }
    return code;
}

static void hilbert_codes_follow_the_curve(void)
{
    uint64_t seed = 1;
    for (int i = 0; i < 100000; i++) {
        unsigned levels = 1 + (unsigned)random_below(&seed, 32);
        uint32_t x = (uint32_t)(random_next(&seed) >> (64 - levels));
        uint32_t y = (uint32_t)(random_next(&seed) >> (64 - levels));
        REQUIRE(hilbert_code(x, y, levels) == hilbert_by_definition(x, y, levels));
    }
}

static double edgy_real(uint64_t *seed)
{
    static const double reals[] = {0,   -0.0, 1e-60,   -1e-60, 0.1,   0.1 + 1e-9,
                                   0.5, -0.1, FLT_MAX, 1e200,  -1e200};
    return reals[random_below(seed, COUNT(reals))];
}

static struct box edgy_box(uint64_t *seed)
{
    struct box box = BOX_EMPTY;
    for (int i = 0; i < 2; i++) {
        double x = edgy_real(seed);
        box = box_add_point(box, x, edgy_real(seed));
    }
    return box;
}

static void box_tests_agree_with_doubles(void)
{
    uint64_t seed = 2;
    for (int round = 0; round < 5000; round++) {
        struct box boxes[RTREE_FANOUT - 2], query = edgy_box(&seed);
        query.max_x = round % 50 ? query.max_x : INFINITY;
        for (size_t i = 0; i < COUNT(boxes); i++)
            boxes[i] = edgy_box(&seed);
        struct rtree_node node;
        rtree_build(boxes, COUNT(boxes), &node);
        struct rtree tree = rtree_view(&node, COUNT(boxes));
        struct window window = window_of(query), plain = window_of_plain(query);
        CHECK(window.min_x == plain.min_x && window.min_y == plain.min_y &&
              window.max_x == plain.max_x && window.max_y == plain.max_y);
        unsigned meets = rtree_node_meets(&node, &window),
                 inside = rtree_node_inside(&node, &window);
        CHECK(meets == rtree_node_meets_plain(&node, &window) && meets >> COUNT(boxes) == 0);
        CHECK(inside == rtree_node_inside_plain(&node, &window));
        for (size_t i = 0; i < COUNT(boxes); i++) {
            struct box rounded = rtree_box(&tree, 0, i);
            CHECK(box_contains(rounded, boxes[i]));
            CHECK((meets >> i & 1) == box_intersects(rounded, query));
            CHECK((inside >> i & 1) == box_contains(query, rounded));
        }
    }
}

/* Decimals of one length, so that they scale; from 16 on, any bits. */
static double random_real(unsigned decimals, uint64_t *seed)
{
    if (decimals > MAX_DECIMALS)
        return random_below(seed, 4) ? random_between(seed, -1e7, 1e7) : edgy_real(seed);
    return ((double)random_below(seed, 2000000000) - 1e9) / powers_of_ten[decimals];
}

static void add_part(struct geometry_buffer *out, enum geometry_type type, unsigned depth,
                     unsigned decimals, bool heights, uint64_t *seed)
{
    size_t count = type == GEOMETRY_POINT ? 1 : 1 + random_below(seed, 3);
    if (type == GEOMETRY_LINESTRING && random_below(seed, 50) == 0)
        count = 700;
    geometry_buffer_part(out, type, count);
    for (size_t i = 0; i < count; i++) {
        if (part_is_path(type)) {
            double x = random_real(decimals, seed);
            geometry_buffer_vertex(out, x, random_real(decimals, seed));
            if (heights)
                geometry_buffer_height(out, random_real(decimals, seed));
            continue;
        }
        enum geometry_type child = type == GEOMETRY_POLYGON ? GEOMETRY_RING : type - 3;
        if (type == GEOMETRY_COLLECTION)
            child = 1 + random_below(seed, depth < 2 ? 7 : 3);
        add_part(out, child, depth + 1, decimals, heights, seed);
    }
}

static struct value random_value(enum value_type type, unsigned decimals, uint64_t *seed)
{
    static const struct slice texts[] = {{"", 0}, {"NULL", 4}, {"a\0b", 3}, {"<\xc3\xa9>", 4}};
    struct value value = {.type = random_below(seed, 5) ? type : VALUE_NULL};
    if (value.type == VALUE_REAL)
        value.real = decimals > MAX_DECIMALS && random_below(seed, 9) == 0
                         ? NAN
                         : random_real(decimals, seed);
    else if (value_type_has_bytes(value.type))
        value.text = texts[random_below(seed, COUNT(texts))];
    else if (value.type)
        value.integer =
            (int64_t)((random_next(seed) >> (3 * decimals)) * (decimals % 2 ? 1000 : 1));
    if (value.type == VALUE_DATETIME)
        value.zone = random_below(seed, 2) ? ZONE_NONE : -330;
    return value;
}

static void features_come_back_bit_for_bit(void)
{
    static const struct field fields[] = {{"i", .type = VALUE_INTEGER},
                                          {"r", .type = VALUE_REAL},
                                          {"t", .type = VALUE_TEXT},
                                          {"d", .type = VALUE_DATETIME},
                                          {"b", .type = VALUE_BLOB}};
    const struct schema schema = {fields, COUNT(fields), 3};
    struct error err;
    uint64_t seed = 3;
    struct block_encoder *encoder = block_encoder_open(&schema);
    struct block *block = malloc(block_size(&schema));
    struct geometry_buffer scratch = {0};
    REQUIRE(encoder && block);
    for (unsigned round = 0; round < 160; round++) {
        unsigned decimals = round % 20;
        size_t count = round % 40 == 39 ? BLOCK_MAX_ROWS : 1 + random_below(&seed, 300);
        struct arena arena = {0};
        struct buffer bytes = {0};
        struct value values[COUNT(fields)];
        struct slice *written = ARENA_NEW(&arena, struct slice, count);
        const struct record **records = ARENA_NEW(&arena, const struct record *, count);
        for (size_t row = 0; row < count; row++) {
            struct feature feature = {(int64_t)(random_next(&seed) >> 2), .values = values};
            geometry_buffer_clear(&scratch);
            add_part(&scratch, round % 8 ? round % 8 : 1 + random_below(&seed, 7), 0, decimals,
                     round % 3 == 0 && row % 2, &seed);
            MUST(geometry_buffer_finish(&scratch, &feature.geometry, &err));
            for (size_t i = 0; i < COUNT(fields); i++)
                values[i] = random_value(fields[i].type, decimals, &seed);
            MUST(record_write(&schema, &feature, &bytes, &err));
            records[row] = arena_copy(&arena, bytes.data, bytes.size);
            written[row] = (struct slice){(const char *)records[row], bytes.size};
            bytes.size = 0;
        }

        struct entry entry;
        struct bounds bounds[COUNT(fields)];
        MUST(block_encode(encoder, records, count, 0, &bytes, &entry, bounds, &err));
        CHECK(block_parse((struct slice){bytes.data, bytes.size - 8}, &schema, block, &err) ==
              ST_CORRUPT);
        MUST(block_parse(buffer_slice(&bytes), &schema, block, &err));
        CHECK(decimals > MAX_DECIMALS || block->scaled_xy);
        for (size_t row = 0; row < count; row++) {
            struct feature feature;
            struct buffer again = {0};
            MUST(block_feature(block, row, &scratch, values, &feature, &err));
            MUST(record_write(&schema, &feature, &again, &err));
            EXPECT(slice_equal(buffer_slice(&again), written[row]), "round %u, row %zu", round,
                   row);
            buffer_free(&again);
        }
        buffer_free(&bytes);
        arena_release(&arena);
    }
    geometry_buffer_free(&scratch);
    block_encoder_close(encoder);
    free(block);
}

/* More than 20 MB, so it is stored in pieces. */
static void a_huge_outline_is_whole_and_can_be_read_in_part(void)
{
    enum { VERTICES = 1400000 };
    struct error err;
    struct arena arena = {0};
    double *xy = ARENA_NEW(&arena, double, 2 * VERTICES);
    REQUIRE(xy);
    for (size_t i = 0; i < VERTICES; i++) {
        xy[2 * i] = 1000 * cos(2 * M_PI * (double)(i % (VERTICES - 1)) / (VERTICES - 1));
        xy[2 * i + 1] = 1000 * sin(2 * M_PI * (double)(i % (VERTICES - 1)) / (VERTICES - 1));
    }
    const uint32_t parts[] = {part_make(GEOMETRY_POLYGON, 1), part_make(GEOMETRY_RING, VERTICES)};
    struct store *store = fixture_store();
    fixture_load(
        store,
        &(struct layer_spec){"coast", .crs = "EPSG:3857", .schema = {.time_field = FIELD_NONE}},
        &(struct feature){1, {parts, xy, NULL, 2, VERTICES}, NULL}, 1);
    const struct layer *layer = fixture_layer(store, "coast", &arena);
    const struct entry *entry = &layer->runs[0].root;
    CHECK(entry->bytes > 20 << 20);
    MUST(layer_check(layer, &err));

    const struct block *block;
    struct geometry_buffer scratch = {0};
    struct geometry got;
    MUST(blocks_load(layer, &entry, 1, LOAD_CACHE, &(struct work){0}, &block, &err));
    MUST(block_geometry(block, 0, &scratch, &got, &err));
    CHECK(got.vertex_count == VERTICES &&
          memcmp((const void *)got.xy, (const void *)xy, 2 * sizeof *xy * VERTICES) == 0);

    MUST(block_outline(block, 0, layer->extent, 8, &scratch, &got, &err));
    MUST(geometry_check_paths(&got, &err));
    CHECK(got.vertex_count > 500 && got.vertex_count < VERTICES / 100);

    const struct box view = {-5, 990, 5, 1010};
    size_t seen = 0, expected = 0;
    MUST(block_outline(block, 0, view, 0, &scratch, &got, &err));
    for (size_t i = 0; i < got.vertex_count; i++)
        seen += box_contains(view, box_add_point(BOX_EMPTY, got.xy[2 * i], got.xy[2 * i + 1]));
    for (size_t i = 0; i < VERTICES; i++)
        expected += box_contains(view, box_add_point(BOX_EMPTY, xy[2 * i], xy[2 * i + 1]));
    CHECK(seen == expected && expected > 1000 && got.vertex_count < 2 * expected);

    geometry_buffer_free(&scratch);
    block_release(block);
    arena_release(&arena);
    store_close(store);
}

static void aliases_are_legal_and_distinct(void)
{
    static const char *const names[][2] = {{"2020 pop", "_2020_pop"},
                                           {"addr:street", "addr_street"},
                                           {"a b", "a_b_2"},
                                           {"a_b", "a_b"},
                                           {"geom", "geom_2"},
                                           {"Höhe", "Höhe"},
                                           {"m²", "m_"},
                                           {"", "_"},
                                           {"名称", "名称"}};
    struct error err;
    struct arena arena = {0};
    struct field fields[COUNT(names)];
    for (size_t i = 0; i < COUNT(names); i++)
        fields[i] = (struct field){names[i][0], .type = VALUE_TEXT};
    struct schema copy, schema = {fields, COUNT(fields), FIELD_NONE};
    MUST(schema_copy(&schema, &arena, &copy, &err));
    for (size_t i = 0; i < COUNT(names); i++) {
        EXPECT(strcmp(copy.fields[i].alias, names[i][1]) == 0, "%s", copy.fields[i].alias);
        CHECK(schema_find(&copy, slice_of(names[i][1])) == (int)i);
    }
    fields[1].name = fields[0].name;
    CHECK(schema_copy(&schema, &arena, &copy, &err) == ST_INVALID);
    arena_release(&arena);
}

static const struct block *block_of_points(struct repacker *repacker, const struct schema *schema,
                                           const double *xy, size_t count)
{
    struct error err;
    const uint32_t part = part_make(GEOMETRY_POINT, 1);
    for (size_t row = 0; row < count; row++) {
        struct buffer record = {0};
        struct feature feature = {(int64_t)row, {&part, xy + 2 * row, NULL, 1, 1}, NULL};
        MUST(record_write(schema, &feature, &record, &err));
        REQUIRE(repacker_add(repacker, buffer_slice(&record)));
        buffer_free(&record);
    }
    const struct block *block;
    MUST(repacker_finish(repacker, &block, &err));
    return block;
}

/* One of the coordinates, the double beside it, or one far away. */
static double side_near(uint64_t *seed, const double *xy, size_t count, size_t axis)
{
    double side = xy[2 * random_below(seed, count) + axis];
    const double choices[] = {side, nextafter(side, INFINITY), nextafter(side, -INFINITY),
                              edgy_real(seed), side < 0 ? -INFINITY : INFINITY};
    return choices[random_below(seed, COUNT(choices))];
}

static void scaled_points_are_found_exactly(void)
{
    static double xy[2 * 600];
    const struct schema schema = {.time_field = FIELD_NONE};
    struct repacker *repacker = repacker_open(&schema);
    REQUIRE(repacker);
    uint64_t seed = 4;
    for (unsigned round = 0; round < 320; round++) {
        size_t count = 1 + random_below(&seed, COUNT(xy) / 2);
        double origin = trunc(random_between(&seed, -9e14, 9e14) / (round % 3 ? 1e7 : 1));
        uint64_t spread = round % 5 ? 50 : UINT32_MAX;
        for (size_t i = 0; i < 2 * count; i++) {
            uint64_t offset = i / 2 == 1 ? spread : i / 2 ? random_below(&seed, spread) : 0;
            xy[i] = (origin + (double)offset) / powers_of_ten[round % 16] + 0.0;
        }
        const struct block *block = block_of_points(repacker, &schema, xy, count);
        REQUIRE(block->scaled_xy);
        for (int query = 0; query < 20; query++) {
            struct box box = BOX_EMPTY;
            for (int corner = 0; corner < 2; corner++) {
                double x = side_near(&seed, xy, count, 0);
                box = box_add_point(box, x, side_near(&seed, xy, count, 1));
            }
            struct rowset rows = {0}, truth = {0}, inside, edge;
            for (size_t row = query % 2; row < count; row += 1 + query % 3) {
                rowset_add(&rows, row);
                if (box_intersects(box, box_add_point(BOX_EMPTY, xy[2 * row], xy[2 * row + 1])))
                    rowset_add(&truth, row);
            }
            block_search(block, box, &rows, &inside, &edge);
            CHECK(memcmp(&inside, &truth, sizeof truth) == 0 && rowset_is_empty(&edge));
        }
        block_release(block);
    }
    repacker_close(repacker);
}

int main(int argc, char **argv)
{
    const struct check_case cases[] = {
        CASE(hilbert_codes_follow_the_curve), CASE(box_tests_agree_with_doubles),
        CASE(features_come_back_bit_for_bit), CASE(a_huge_outline_is_whole_and_can_be_read_in_part),
        CASE(aliases_are_legal_and_distinct), CASE(scaled_points_are_found_exactly)};
    return check_main(argc, argv, cases, COUNT(cases));
}
