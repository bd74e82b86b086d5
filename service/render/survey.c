#include "service/render/survey.h"

#include "service/spatial/clip.h"

struct surveying {
    struct lens *lens;
    size_t window;
    const struct block *block;
    struct patch patch;
    struct box bounds; /* the window */
    struct survey *out;
};

static enum dimension dimension_of(enum geometry_type type)
{
    if (type == GEOMETRY_POINT || type == GEOMETRY_MULTIPOINT)
        return DIMENSION_POINT;
    bool line = type == GEOMETRY_LINESTRING || type == GEOMETRY_MULTILINESTRING;
    return line ? DIMENSION_LINE : DIMENSION_AREA;
}

enum dimension survey_dimension(const struct block *block, size_t row)
{
    if (block->form != GEOMETRY_NONE)
        return dimension_of(block->form);
    struct shape shape;
    block_shape(block, row, &shape);
    for (size_t i = 0; i < shape.part_count; i++)
        if (part_type(shape.parts[i]) != GEOMETRY_COLLECTION)
            return dimension_of(part_type(shape.parts[i]));
    return DIMENSION_POINT;
}

enum placing { PLACED, TOO_LARGE, HIDDEN };

static enum placing place_exactly(struct lens *lens, size_t window, struct box box,
                                  struct speck *out)
{
    struct box image;
    if (!lens_box(lens, window, box, &image)) {
        /* Its middle is out of sight, but a large thing can show all the same. */
        bool point = box.min_x == box.max_x && box.min_y == box.max_y;
        return point ? HIDDEN : TOO_LARGE;
    }
    out->x = (float)((image.min_x + image.max_x) / 2);
    out->y = (float)((image.min_y + image.max_y) / 2);
    out->width = (float)(image.max_x - image.min_x);
    out->height = (float)(image.max_y - image.min_y);
    return out->width <= SPECK_SIZE && out->height <= SPECK_SIZE ? PLACED : TOO_LARGE;
}

__attribute__((always_inline)) static inline enum placing place(const struct surveying *surveying,
                                                                struct box box, struct speck *out)
{
    const struct patch *patch = &surveying->patch;
    if (!patch->fits)
        return place_exactly(surveying->lens, surveying->window, box, out);
    double width = box.max_x - box.min_x, height = box.max_y - box.min_y;
    out->width = (float)(fabs(patch->u[0]) * width + fabs(patch->v[0]) * height);
    out->height = (float)(fabs(patch->u[1]) * width + fabs(patch->v[1]) * height);
    if (!(out->width <= SPECK_SIZE && out->height <= SPECK_SIZE))
        return TOO_LARGE;
    double middle[] = {box.min_x + width / 2, box.min_y + height / 2};
    if (!box_holds(surveying->bounds, middle))
        return HIDDEN;
    patch_apply(patch, middle);
    out->x = (float)middle[0];
    out->y = (float)middle[1];
    return PLACED;
}

/* An index box is only as fine as a float, which is not enough to place a point by. */
static struct box point_box(const struct block *block, size_t row)
{
    struct shape shape;
    block_shape(block, row, &shape);
    if (shape.vertex_count != 1)
        return rtree_box(&block->index, 0, row);
    double xy[2];
    block_vertices(block, shape.first_vertex, 1, xy);
    return (struct box){xy[0], xy[1], xy[0], xy[1]};
}

static void survey_rows(const struct surveying *surveying, size_t group, unsigned bits)
{
    const struct block *block = surveying->block;
    struct survey *out = surveying->out;
    for (; bits; bits &= bits - 1) {
        size_t row = group * RTREE_FANOUT + (size_t)__builtin_ctz(bits);
        enum dimension dimension = survey_dimension(block, row);
        struct box box =
            dimension == DIMENSION_POINT ? point_box(block, row) : rtree_box(&block->index, 0, row);
        struct speck *speck = &out->specks[out->speck_count];
        enum placing placing = place(surveying, box, speck);
        speck->count = 1;
        speck->dimension = dimension;
        speck->row = (uint16_t)row;
        out->speck_count += placing == PLACED;
        if (placing == TOO_LARGE)
            rowset_add(&out->large, row);
    }
}

/* Whether the rows in one box of the R-tree, of which `row` is one, need no closer look. */
static inline bool survey_together(const struct surveying *surveying, size_t level, size_t index,
                                   size_t row, unsigned count)
{
    const struct block *block = surveying->block;
    struct survey *out = surveying->out;
    struct speck *speck = &out->specks[out->speck_count];
    if (count < 2 || level >= block->index.level_count ||
        place(surveying, rtree_box(&block->index, level, index), speck) != PLACED)
        return false;
    speck->count = (float)count;
    speck->row = (uint16_t)row;
    speck->dimension = survey_dimension(block, row);
    out->speck_count++;
    return true;
}

/* The groups of rows in one box of the R-tree's third level. */
static void survey_branch(const struct surveying *surveying, const struct rowset *rows,
                          size_t branch, bool in_groups)
{
    const size_t first = branch * RTREE_FANOUT;
    unsigned counts[RTREE_FANOUT], total = 0;
    size_t row = 0;
    for (size_t i = 0; i < RTREE_FANOUT; i++) {
        unsigned bits = rowset_group(rows, first + i);
        counts[i] = bits == 0xffff ? RTREE_FANOUT : bits ? (unsigned)__builtin_popcount(bits) : 0;
        total += counts[i];
        if (bits)
            row = (first + i) * RTREE_FANOUT + (size_t)__builtin_ctz(bits);
    }
    if (!total || (in_groups && survey_together(surveying, 2, branch, row, total)))
        return;
    for (size_t group = first; group < first + RTREE_FANOUT; group++) {
        unsigned bits = rowset_group(rows, group);
        if (!bits)
            continue;
        row = group * RTREE_FANOUT + (size_t)__builtin_ctz(bits);
        if (!in_groups || !survey_together(surveying, 1, group, row, counts[group - first]))
            survey_rows(surveying, group, bits);
    }
}

struct rowset survey_narrow(const struct match *match, struct box window)
{
    struct rowset inside = {0}, edge = {0};
    if (!match->block->all_located)
        return inside;
    if (box_contains(window, match->entry->box))
        return match->rows;
    block_search(match->block, window, &match->rows, &inside, &edge);
    rowset_unite(&inside, &edge);
    return inside;
}

static void survey_match(struct lens *lens, size_t window, const struct match *match,
                         const struct rowset *rows, bool in_groups, struct survey *out)
{
    const struct block *block = match->block;
    out->speck_count = 0;
    out->large = (struct rowset){0};
    struct surveying surveying = {.lens = lens,
                                  .window = window,
                                  .block = block,
                                  .bounds = lens_window(lens, window),
                                  .out = out};
    if (rowset_count(rows) >= RTREE_FANOUT)
        surveying.patch = *lens_focus(lens, window, match->entry->box);
    for (size_t branch = 0; branch * RTREE_FANOUT * RTREE_FANOUT < block->row_count; branch++)
        survey_branch(&surveying, rows, branch, in_groups);
}

void survey_block(struct lens *lens, size_t window, const struct match *match,
                  const struct rowset *rows, struct survey *out)
{
    survey_match(lens, window, match, rows, true, out);
}

void survey_block_singly(struct lens *lens, size_t window, const struct match *match,
                         const struct rowset *rows, struct survey *out)
{
    survey_match(lens, window, match, rows, false, out);
}

bool survey_entry(struct lens *lens, size_t window, const struct layer *layer,
                  const struct entry *entry, struct speck *out)
{
    enum geometry_type type = layer_geometry_type(layer);
    *out = (struct speck){.dimension = dimension_of(type)};
    if (box_is_empty(entry->box))
        return true;
    enum placing placing = place_exactly(lens, window, entry->box, out);
    if (placing == PLACED)
        out->count = (float)(entry->count - entry->unlocated);
    return placing == HIDDEN ||
           (placing == PLACED && type != GEOMETRY_NONE && type != GEOMETRY_COLLECTION);
}
