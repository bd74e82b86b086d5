#include "storage/block/block.h"

#include "base/prefetch.h"

static void append_vertices(const struct block *block, size_t first, size_t count,
                            struct geometry_buffer *scratch)
{
    double *xy = buffer_extend(&scratch->xy, 2 * count * sizeof *xy);
    if (xy)
        block_vertices(block, first, count, xy);
}

enum status block_geometry(const struct block *block, size_t row, struct geometry_buffer *scratch,
                           struct geometry *out, struct error *err)
{
    struct shape shape;
    block_shape(block, row, &shape);
    geometry_buffer_clear(scratch);
    buffer_append(&scratch->parts, shape.parts, shape.part_count * sizeof *shape.parts);
    append_vertices(block, shape.first_vertex, shape.vertex_count, scratch);
    double *z = shape.has_z ? buffer_extend(&scratch->z, shape.vertex_count * sizeof *z) : NULL;
    for (size_t i = 0; z && i < shape.vertex_count; i++)
        z[i] = reals_get(&block->z, shape.first_vertex + i);
    return geometry_buffer_finish(scratch, out, err);
}

struct box block_row_box(const struct block *block, size_t row)
{
    struct shape shape;
    block_shape(block, row, &shape);
    struct box box = BOX_EMPTY;
    for (size_t i = 0; i < shape.vertex_count; i++) {
        double xy[2];
        block_vertices(block, shape.first_vertex + i, 1, xy);
        box = box_add_point(box, xy[0], xy[1]);
    }
    return box;
}

struct outline {
    const struct block *block;
    struct box view;
    double detail;
    struct geometry_buffer *scratch;
};

/* Appends what is needed of vertices `from` to `to` - 1, by the span boxes at `level`. A stretch
 * and the segment that replaces it lie in one box, so nothing outside that box can tell. */
static void trace(const struct outline *outline, size_t level, size_t from, size_t to)
{
    size_t width = (size_t)SPAN_VERTICES << (4 * level);
    while (from < to) {
        size_t span = from / width, end = (span + 1) * width < to ? (span + 1) * width : to;
        struct box box = rtree_box(&outline->block->spans, level, span);
        bool tiny =
            box.max_x - box.min_x <= outline->detail && box.max_y - box.min_y <= outline->detail;
        if (tiny || !box_intersects(box, outline->view))
            append_vertices(outline->block, from, 1, outline->scratch);
        else if (level == 0)
            append_vertices(outline->block, from, end - from, outline->scratch);
        else
            trace(outline, level - 1, from, end);
        from = end;
    }
}

enum status block_outline(const struct block *block, size_t row, struct box view, double detail,
                          struct geometry_buffer *scratch, struct geometry *out, struct error *err)
{
    _Static_assert(RTREE_FANOUT == 1 << 4, "trace() shifts by 4 for each level");
    const struct outline outline = {block, view, detail, scratch};
    struct shape shape;
    block_shape(block, row, &shape);
    geometry_buffer_clear(scratch);
    size_t first = shape.first_vertex;
    for (size_t i = 0; i < shape.part_count; i++) {
        size_t count = part_count(shape.parts[i]), before = scratch->xy.size;
        size_t part = geometry_buffer_part(scratch, part_type(shape.parts[i]), count);
        if (!part_is_path(shape.parts[i]))
            continue;
        if (count > SPAN_VERTICES && block->spans.level_count) {
            trace(&outline, block->spans.level_count - 1, first, first + count - 1);
            append_vertices(block, first + count - 1, 1, scratch);
            geometry_buffer_set_count(scratch, part,
                                      (scratch->xy.size - before) / (2 * sizeof(double)));
        } else {
            append_vertices(block, first, count, scratch);
        }
        first += count;
    }
    return geometry_buffer_finish(scratch, out, err);
}

enum status block_feature(const struct block *block, size_t row, struct geometry_buffer *scratch,
                          struct value *values, struct feature *out, struct error *err)
{
    for (size_t i = 0; i < block->column_count; i++)
        values[i] = column_value(&block->columns[i], row);
    *out = (struct feature){.id = block_id(block, row), .values = values};
    return block_geometry(block, row, scratch, &out->geometry, err);
}

static void prefetch_items(const void *items, size_t width, const uint16_t *rows, size_t count)
{
    size_t span = (size_t)(rows[count - 1] - rows[0] + 1) * width;
    if (span <= count * CACHE_LINE_BYTES) {
        prefetch_bytes((const char *)items + rows[0] * width, span);
        return;
    }
    for (size_t i = 0; i < count; i++)
        prefetch((const char *)items + rows[i] * width);
}

void block_prefetch(const struct block *block, const uint16_t *rows, size_t count)
{
    prefetch_items(block->ids.data, block->ids.width, rows, count);
    if (block->form != GEOMETRY_POINT)
        prefetch_items(block->vertex_starts.data, block->vertex_starts.width, rows, count);
    else if (block->xy)
        prefetch_items(block->xy, 2 * sizeof *block->xy, rows, count);
    else
        prefetch_items(block->scaled_xy, 2 * sizeof *block->scaled_xy, rows, count);
    for (size_t i = 0; i < block->column_count; i++) {
        const struct column *column = &block->columns[i];
        const struct packed *items =
            column->type == VALUE_REAL ? &column->reals.scaled : &column->integers;
        if (column->reals.plain)
            prefetch_items(column->reals.plain, sizeof(double), rows, count);
        else
            prefetch_items(items->data, items->width, rows, count);
    }
}
