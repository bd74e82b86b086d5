/* Finds a stored block's arrays, in the order in which encode.c writes them. */
#include "storage/block/block.h"
#include "storage/block/format.h"

size_t block_size(const struct schema *schema)
{
    return sizeof(struct block) + schema->field_count * sizeof(struct column);
}

static struct rtree read_rtree(struct wire *wire, size_t count)
{
    const struct rtree_node *nodes = wire_array(wire, rtree_node_count(count), sizeof *nodes);
    return rtree_view(nodes, nodes ? count : 0);
}

static const uint64_t *read_rows(struct wire *wire, const struct block *block)
{
    return wire_array(wire, (block->row_count + 63) / 64, sizeof(uint64_t));
}

/* Reads count + 1 offsets that rise from 0 by at least `least`, and returns the last. */
static uint32_t read_starts(struct wire *wire, size_t count, int64_t least, struct packed *out)
{
    packed_read(wire, count + 1, out);
    int64_t last = packed_get(out, 0);
    bool sound = last == 0;
    for (size_t i = 1; i <= count && sound; i++) {
        int64_t start = packed_get(out, i);
        sound = start >= last + least && start <= INT32_MAX;
        last = start;
    }
    return wire_require(wire, sound) ? (uint32_t)last : 0;
}

static void read_shapes(struct wire *wire, struct block *block)
{
    block->form = (enum geometry_type)wire_get_at_most(wire, GEOMETRY_POLYGON);
    block->vertex_count = block->row_count;
    if (block->form != GEOMETRY_POINT)
        block->vertex_count = read_starts(wire, block->row_count, block->form != GEOMETRY_NONE,
                                          &block->vertex_starts);
    if (block->form != GEOMETRY_NONE)
        return;

    uint32_t part_count = read_starts(wire, block->row_count, 0, &block->part_starts);
    block->parts = wire_array(wire, part_count, sizeof *block->parts);
    for (size_t row = 0; row < block->row_count && !wire->failed; row++) {
        struct shape shape;
        block_shape(block, row, &shape);
        wire_require(wire,
                     geometry_parts_valid(shape.parts, shape.part_count, shape.vertex_count) &&
                         !shape.vertex_count == !block->vertex_count);
    }
}

static int64_t read_origin(struct wire *wire)
{
    int64_t origin = (int64_t)wire_get(wire), bound = (int64_t)powers_of_ten[MAX_DECIMALS];
    return wire_require(wire, origin >= -bound && origin <= bound) ? origin : 0;
}

static void read_coordinates(struct wire *wire, struct block *block)
{
    size_t count = block->vertex_count;
    uint64_t flags = wire_get_at_most(wire, BLOCK_ALL_FLAGS);
    block->all_located = flags & BLOCK_LOCATED;
    wire_require(wire, block->all_located == (count > 0) && count <= PART_MAX_COUNT);
    if (flags & BLOCK_SCALED) {
        block->decimals = (unsigned)wire_get_at_most(wire, MAX_DECIMALS);
        block->origin_x = read_origin(wire);
        block->origin_y = read_origin(wire);
        block->scaled_xy = wire_array(wire, count, 2 * sizeof *block->scaled_xy);
    } else {
        block->xy = wire_array(wire, count, 2 * sizeof *block->xy);
    }
    if (flags & BLOCK_HAS_SPANS)
        block->spans = read_rtree(wire, (count + SPAN_VERTICES - 1) / SPAN_VERTICES);
    if (flags & BLOCK_HAS_Z) {
        block->has_z = read_rows(wire, block);
        reals_read(wire, count, &block->z);
    }
}

static void read_strings(struct wire *wire, size_t row_count, struct column *column)
{
    column->string_count = (uint32_t)wire_get_at_most(wire, row_count);
    uint32_t bytes = read_starts(wire, column->string_count, 0, &column->string_starts);
    column->strings = wire_array(wire, bytes, 1);
    bool sound = true;
    for (size_t row = 0; row < row_count; row++)
        sound &= (uint64_t)packed_get(&column->integers, row) < column->string_count;
    wire_require(wire, sound);
}

static void read_column(struct wire *wire, const struct block *block, enum value_type type,
                        struct column *column)
{
    *column = (struct column){.type = type};
    if (type == VALUE_REAL)
        reals_read(wire, block->row_count, &column->reals);
    else
        packed_read(wire, block->row_count, &column->integers);
    if (type == VALUE_DATETIME)
        packed_read(wire, block->row_count, &column->zones);
    if (value_type_has_bytes(type))
        read_strings(wire, block->row_count, column);
    uint64_t flags = wire_get_at_most(wire, COLUMN_ALL_FLAGS);
    column->plain = flags & COLUMN_PLAIN;
    if (flags & COLUMN_HAS_NULLS)
        column->nulls = read_rows(wire, block);
}

/* For a field that the layer gained after the block was written. */
static struct column null_column(enum value_type type)
{
#define EIGHT_TIMES(word) word, word, word, word, word, word, word, word
    static const uint64_t all_rows[ROWSET_WORDS + BLOCK_SLACK_BYTES / 8] = {
        EIGHT_TIMES(UINT64_MAX), EIGHT_TIMES(UINT64_MAX), EIGHT_TIMES(UINT64_MAX),
        EIGHT_TIMES(UINT64_MAX)};
    _Static_assert(ROWSET_WORDS == 4 * 8, "all_rows must have every row");
    const struct packed zero = {.data = all_rows + ROWSET_WORDS, .step = 1};
    return (struct column){.type = type,
                           .nulls = all_rows,
                           .integers = zero,
                           .zones = zero,
                           .reals = {.scaled = zero},
                           .strings = zero.data,
                           .string_starts = zero,
                           .string_count = 1};
}

enum status block_parse(struct slice bytes, const struct schema *schema, struct block *out,
                        struct error *err)
{
    struct wire wire = wire_over(bytes);
    size_t count = wire_get_at_most(&wire, BLOCK_MAX_ROWS);
    *out = (struct block){.row_count = (uint32_t)count, .column_count = schema->field_count};
    wire_require(&wire, count > 0);
    out->index = read_rtree(&wire, count);
    packed_read(&wire, count, &out->ids);
    if (schema->time_field != FIELD_NONE) {
        out->time_order = wire_array(&wire, count, sizeof *out->time_order);
        for (size_t i = 0; out->time_order && i < count; i++)
            wire_require(&wire, out->time_order[i] < count);
    }
    read_shapes(&wire, out);
    read_coordinates(&wire, out);
    size_t stored = wire_get_at_most(&wire, schema->field_count);
    for (size_t i = 0; i < schema->field_count && !wire.failed; i++) {
        if (i < stored)
            read_column(&wire, out, schema->fields[i].type, &out->columns[i]);
        else
            out->columns[i] = null_column(schema->fields[i].type);
    }
    return wire_end(&wire, "block", err);
}
