/* Whatever lies within one cell is counted whole: an index entry, a node of a block's R-tree, or a
 * row by its index box. Only rows whose boxes straddle cells have their coordinates read. */
#include "service/analysis/density.h"

#include "base/parallel.h"
#include "service/analysis/sweep.h"

#include <stdlib.h>

#define NO_CELL SIZE_MAX

struct grid {
    const struct density_query *query;
    struct box box;
    double west, east; /* what lies beyond these longitudes counts a turn nearer to the box */
    _Atomic uint64_t *counts;
    struct transform *transforms[PARALLEL_MAX_WORKERS];
};

static size_t step_of(double offset, double length, size_t count)
{
    double step = offset / length * (double)count;
    if (!(step >= 1))
        return 0;
    return step < (double)count ? (size_t)step : count - 1;
}

static double shift_of(const struct grid *grid, double x)
{
    return x < grid->west ? 360 : x > grid->east ? -360 : 0;
}

static size_t cell_at(const struct grid *grid, double x, double y)
{
    const struct box *box = &grid->box;
    size_t width = grid->query->width, height = grid->query->height;
    x += shift_of(grid, x);
    return step_of(box->max_y - y, box->max_y - box->min_y, height) * width +
           step_of(x - box->min_x, box->max_x - box->min_x, width);
}

/* The one cell that every point of a box in the layer's CRS counts in, or NO_CELL. */
static size_t cell_around(const struct grid *grid, struct transform *transform, struct box box)
{
    struct box images[2] = {box};
    size_t count = 1;
    if (transform && (!transform_box_closely(transform, box, images, &count) || count != 1))
        return NO_CELL;
    box = images[0];
    size_t cell = cell_at(grid, box.min_x, box.min_y);
    bool one_side = shift_of(grid, box.min_x) == shift_of(grid, box.max_x);
    return one_side && cell == cell_at(grid, box.max_x, box.max_y) ? cell : NO_CELL;
}

static size_t cell_of_row(const struct grid *grid, struct transform *transform,
                          const struct block *block, size_t row)
{
    struct box box = block_row_box(block, row);
    double middle[2] = {box.min_x / 2 + box.max_x / 2, box.min_y / 2 + box.max_y / 2};
    return transform_points(transform, middle, 1) ? cell_at(grid, middle[0], middle[1]) : NO_CELL;
}

static void add_to_cell(struct grid *grid, size_t cell, uint64_t count)
{
    if (cell != NO_CELL)
        work_add(&grid->counts[cell], count);
}

static bool absorb(void *context, size_t worker, const struct entry *entry)
{
    struct grid *grid = context;
    if (entry->count == entry->unlocated)
        return true;
    size_t cell = cell_around(grid, grid->transforms[worker], entry->box);
    add_to_cell(grid, cell, entry->count - entry->unlocated);
    return cell != NO_CELL;
}

static void count_group(struct grid *grid, struct transform *transform, const struct block *block,
                        size_t group, unsigned rows)
{
    /* Bounding a box through PROJ costs more than moving sixteen points. */
    bool by_boxes = transform_keeps_boxes(transform);
    if (by_boxes && block->index.level_count > 1) {
        size_t cell = cell_around(grid, transform, rtree_box(&block->index, 1, group));
        add_to_cell(grid, cell, (uint64_t)__builtin_popcount(rows));
        if (cell != NO_CELL)
            return;
    }
    for (; rows; rows &= rows - 1) {
        size_t row = group * RTREE_FANOUT + (size_t)__builtin_ctz(rows), cell = NO_CELL;
        if (!transform && block->form != GEOMETRY_POINT)
            cell = cell_around(grid, NULL, rtree_box(&block->index, 0, row));
        add_to_cell(grid, cell != NO_CELL ? cell : cell_of_row(grid, transform, block, row), 1);
    }
}

static enum status visit(void *context, size_t worker, const struct match *match, struct error *err)
{
    (void)err;
    struct grid *grid = context;
    const struct block *block = match->block;
    for (size_t group = 0; block->all_located && group * RTREE_FANOUT < block->row_count; group++)
        if (rowset_group(&match->rows, group))
            count_group(grid, grid->transforms[worker], block, group,
                        rowset_group(&match->rows, group));
    return ST_OK;
}

static enum status fill_grid(struct grid *grid, struct work *work, struct error *err)
{
    const struct density_query *query = grid->query;
    const struct crs *layer_crs;
    TRY(crs_defined(query->layer->spec.crs, &layer_crs, err));
    for (size_t i = 0; i < parallel_width(); i++)
        TRY(transform_open(layer_crs, query->crs, &grid->transforms[i], err));
    /* PROJ gives longitudes up to 180 degrees, wherever the box is. */
    if (!transform_keeps_boxes(grid->transforms[0]) && crs_is_geographic(query->crs) &&
        grid->box.max_x - grid->box.min_x <= 360) {
        grid->west = (grid->box.min_x + grid->box.max_x) / 2 - 180;
        grid->east = grid->west + 360;
    }
    return sweep_run(&(struct sweep){query->layer, query->filter, grid, absorb, visit}, work, err);
}

enum status density_compute(const struct density_query *query, struct work *work,
                            struct arena *arena, const _Atomic uint64_t **out, struct error *err)
{
    size_t limit = work_limits(work)->grid_cells;
    if (query->width > limit / query->height)
        return fail(err, ST_LIMIT, "a grid of %zu by %zu is past the limit grid-cells (%zu)",
                    query->width, query->height, limit);
    struct grid grid = {.query = query, .box = query->box, .west = -INFINITY, .east = INFINITY};
    if (grid.box.min_x > grid.box.max_x) {
        grid.west = (grid.box.min_x + grid.box.max_x) / 2;
        grid.box.max_x += 360;
    }
    *out = grid.counts = calloc(query->width * query->height, sizeof *grid.counts);
    if (!grid.counts || !arena_defer(arena, free, (void *)grid.counts))
        return fail_memory(err);
    enum status status = fill_grid(&grid, work, err);
    for (size_t i = 0; i < parallel_width(); i++)
        transform_close(grid.transforms[i]);
    return status;
}
