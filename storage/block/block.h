/* block.h - up to BLOCK_MAX_ROWS features in Hilbert order, as columns read in place.
 *
 * A block is immutable, and threads may share it. block_parse() has checked every offset and
 * every geometry's nesting, so the accessors check nothing. At least BLOCK_SLACK_BYTES after the
 * end of any array or text may be read. */
#pragma once

#include "base/geometry.h"
#include "storage/block/packed.h"
#include "storage/block/rowset.h"
#include "storage/block/rtree.h"
#include "storage/schema.h"

enum { BLOCK_SLACK_BYTES = 64, SPAN_VERTICES = 32 };

struct column {
    enum value_type type;
    const uint64_t *nulls; /* a bit for each row; NULL if no row is null */
    /* Booleans, integers, dates, times and timestamps are in `integers`. For text and blobs that
     * holds each row's index among the distinct strings. A null row holds any valid item. */
    struct packed integers;
    struct packed zones; /* of timestamps */
    struct reals reals;
    const char *strings;
    struct packed string_starts; /* string_count + 1 offsets into `strings` */
    uint32_t string_count;
    bool plain; /* no string has a byte that JSON or XML would escape or replace */
};

struct block {
    uint32_t row_count;
    struct packed ids;
    struct rtree index;         /* over the rows */
    const uint16_t *time_order; /* the rows by rising time, nulls first; NULL if not timed */

    /* If `form` is a point, line or polygon, every row is one such path or ring, and the parts are
     * not stored. If it is GEOMETRY_NONE, row r has parts[part_starts[r]] to the next row's. */
    enum geometry_type form;
    const uint32_t *parts;
    struct packed part_starts;
    struct packed vertex_starts; /* row_count + 1 items; unused if `form` is a point */
    uint32_t vertex_count;
    bool all_located; /* every row has a vertex; if not, none has */

    /* Either the doubles themselves, or (origin + scaled_xy[i]) / 10^decimals. */
    const double *xy;
    const uint32_t *scaled_xy;
    int64_t origin_x, origin_y;
    unsigned decimals;

    const uint64_t *has_z; /* a bit for each row; NULL if no row has heights */
    struct reals z;        /* one for each vertex */

    /* Over each SPAN_VERTICES vertices and the one after. Only blocks with long paths have it. */
    struct rtree spans;

    size_t column_count;
    struct column columns[];
};

/* The bytes of a struct block with this schema. */
size_t block_size(const struct schema *schema);

/* Fills *out with pointers into `bytes`, which is aligned to 8 and followed by the slack. */
enum status block_parse(struct slice bytes, const struct schema *schema, struct block *out,
                        struct error *err);

static inline int64_t block_id(const struct block *block, size_t row)
{
    return packed_get(&block->ids, row);
}

static inline bool column_is_null(const struct column *column, size_t row)
{
    return column->nulls && bit_is_set(column->nulls, row);
}

static inline struct slice column_string(const struct column *column, size_t index)
{
    int64_t start = packed_get(&column->string_starts, index);
    int64_t end = packed_get(&column->string_starts, index + 1);
    return (struct slice){column->strings + start, (size_t)(end - start)};
}

/* Text is borrowed from the block. */
static inline struct value column_value(const struct column *column, size_t row)
{
    if (column_is_null(column, row))
        return (struct value){0};
    struct value value = {.type = column->type};
    if (column->type == VALUE_REAL)
        value.real = reals_get(&column->reals, row);
    else if (value_type_has_bytes(column->type))
        value.text = column_string(column, (size_t)packed_get(&column->integers, row));
    else
        value.integer = packed_get(&column->integers, row);
    if (column->type == VALUE_DATETIME)
        value.zone = (int16_t)packed_get(&column->zones, row);
    return value;
}

/* A row's geometry without its coordinates, which are the block's from `first_vertex` on. */
struct shape {
    const uint32_t *parts; /* may point at `own`, so do not copy a shape */
    uint32_t part_count;   /* 0 for a null geometry */
    uint32_t first_vertex, vertex_count;
    bool has_z;
    uint32_t own[2];
};

static inline void block_shape(const struct block *block, size_t row, struct shape *out)
{
    out->has_z = block->has_z && bit_is_set(block->has_z, row);
    out->first_vertex = (uint32_t)row;
    out->vertex_count = 1;
    if (block->form != GEOMETRY_POINT) {
        out->first_vertex = (uint32_t)packed_get(&block->vertex_starts, row);
        out->vertex_count =
            (uint32_t)packed_get(&block->vertex_starts, row + 1) - out->first_vertex;
    }
    if (block->form == GEOMETRY_NONE) {
        int64_t first = packed_get(&block->part_starts, row);
        out->parts = block->parts + first;
        out->part_count = (uint32_t)(packed_get(&block->part_starts, row + 1) - first);
        return;
    }
    bool ring = block->form == GEOMETRY_POLYGON;
    out->own[0] = part_make(block->form, ring ? 1 : out->vertex_count);
    out->own[1] = part_make(GEOMETRY_RING, out->vertex_count);
    out->parts = out->own;
    out->part_count = ring ? 2 : 1;
}

/* Writes x and y of `count` vertices. */
static inline void block_vertices(const struct block *block, size_t first, size_t count, double *xy)
{
    if (block->xy) {
        memcpy(xy, block->xy + 2 * first, 2 * count * sizeof *xy);
        return;
    }
    const uint32_t *scaled = block->scaled_xy + 2 * first;
    const double scale = powers_of_ten[block->decimals];
    const double origin_x = (double)block->origin_x, origin_y = (double)block->origin_y;
    for (size_t i = 0; i < count; i++) {
        xy[2 * i] = (origin_x + scaled[2 * i]) / scale;
        xy[2 * i + 1] = (origin_y + scaled[2 * i + 1]) / scale;
    }
}

/* Decodes a row's geometry into `scratch`, where the caller may change its coordinates. */
enum status block_geometry(const struct block *block, size_t row, struct geometry_buffer *scratch,
                           struct geometry *out, struct error *err);

/* The same in 2D, for drawing: a stretch of a long path that stays outside `view`, or within a box
 * of `detail` each way, keeps only its ends. Its cost follows what is kept. */
enum status block_outline(const struct block *block, size_t row, struct box view, double detail,
                          struct geometry_buffer *scratch, struct geometry *out, struct error *err);

/* The exact box of a row, from its coordinates. */
struct box block_row_box(const struct block *block, size_t row);

/* A whole row. `values` has room for a value for each column. */
enum status block_feature(const struct block *block, size_t row, struct geometry_buffer *scratch,
                          struct value *values, struct feature *out, struct error *err);

/* Among `rows`, finds those that may meet `box`. Those known to lie inside it go to *inside, and
 * the rest, which only their coordinates can settle, to *edge. */
void block_search(const struct block *block, struct box box, const struct rowset *rows,
                  struct rowset *inside, struct rowset *edge);

/* Starts one or more rising rows on their way into the processor's cache, so that they are not
 * each waited for in turn. */
void block_prefetch(const struct block *block, const uint16_t *rows, size_t count);
