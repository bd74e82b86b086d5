#include "service/spatial/rectangle.h"

#include "service/spatial/planar.h"

#include <float.h>

enum { LONG_PATH_VERTICES = 8 * SPAN_VERTICES };

static double finite_of(double value)
{
    return isinf(value) ? copysign(DBL_MAX, value) : value;
}

struct rectangles rectangles_of(const struct crs *crs, struct box box)
{
    struct rectangles made;
    made.count = crs_split_box(crs, box, made.boxes);
    for (struct box *side = made.boxes; side < made.boxes + made.count; side++)
        *side = (struct box){finite_of(side->min_x), finite_of(side->min_y), finite_of(side->max_x),
                             finite_of(side->max_y)};
    return made;
}

static double image_on_axis(struct transform *transform, size_t axis, double value)
{
    double point[2] = {0, 0};
    point[axis] = value;
    return transform_points(transform, point, 1) ? point[axis] : copysign(INFINITY, value);
}

/* The last value, going the way of `outward` (1 or -1), whose image is not past `edge`. The inverse
 * transform is off by a few bits, which would lose a feature that lies exactly on the edge. */
static double edge_before(struct transform *transform, size_t axis, double edge, double outward)
{
    double point[2] = {0, 0};
    point[axis] = edge;
    if (!transform_points_back(transform, point, 1))
        return copysign(DBL_MAX, edge);
    double doubt = 1e-13 * (fabs(point[axis]) + 1);
    double in = point[axis] - outward * doubt, out = point[axis] + outward * doubt;
    if (outward * image_on_axis(transform, axis, out) <= outward * edge)
        return out;
    for (size_t step = 0; step < 12; step++) {
        double middle = (in + out) / 2;
        if (outward * image_on_axis(transform, axis, middle) <= outward * edge)
            in = middle;
        else
            out = middle;
    }
    return in;
}

struct rectangles rectangles_before(struct transform *transform, const struct rectangles *image)
{
    struct rectangles made = {0};
    for (size_t i = 0; i < image->count; i++) {
        struct box box = image->boxes[i];
        box = (struct box){
            edge_before(transform, 0, box.min_x, -1), edge_before(transform, 1, box.min_y, -1),
            edge_before(transform, 0, box.max_x, 1), edge_before(transform, 1, box.max_y, 1)};
        /* No value may have its image exactly on a box without width or height. */
        made.boxes[made.count++] = box_union(point_box((double[]){box.min_x, box.min_y}),
                                             point_box((double[]){box.max_x, box.max_y}));
    }
    return made;
}

enum verdict rectangles_judge(const struct rectangles *rectangles, struct box box)
{
    enum verdict verdict = VERDICT_NONE;
    for (size_t i = 0; i < rectangles->count; i++) {
        if (box_contains(rectangles->boxes[i], box))
            return VERDICT_ALL;
        if (box_intersects(rectangles->boxes[i], box))
            verdict = VERDICT_SOME;
    }
    return verdict;
}

enum status rectangle_read_row(const struct block *block, size_t row, struct box view,
                               struct geometry_buffer *scratch, struct geometry *out,
                               struct error *err)
{
    if (block->spans.level_count) {
        struct shape shape;
        block_shape(block, row, &shape);
        if (shape.vertex_count > LONG_PATH_VERTICES)
            return block_outline(block, row, view, 0, scratch, out, err);
    }
    return block_geometry(block, row, scratch, out, err);
}

static enum status row_meets(const struct block *block, size_t row, struct box box,
                             struct geometry_buffer *scratch, bool *out, struct error *err)
{
    enum { SMALL_VERTICES = 64 };
    struct shape shape;
    block_shape(block, row, &shape);
    double xy[2 * SMALL_VERTICES];
    struct geometry geometry = {shape.parts, xy, NULL, shape.part_count, shape.vertex_count};
    if (shape.vertex_count <= SMALL_VERTICES)
        block_vertices(block, shape.first_vertex, shape.vertex_count, xy);
    else
        TRY(rectangle_read_row(block, row, box, scratch, &geometry, err));
    *out = planar_meets_box(&geometry, box);
    return ST_OK;
}

enum status rectangles_select(const struct rectangles *rectangles, const struct block *block,
                              const struct rowset *rows, struct geometry_buffer *scratch,
                              struct work *work, struct rowset *out, struct error *err)
{
    *out = (struct rowset){0};
    for (const struct box *box = rectangles->boxes; box < rectangles->boxes + rectangles->count;
         box++) {
        struct rowset inside, edge;
        block_search(block, *box, rows, &inside, &edge);
        rowset_unite(out, &inside);
        if (!scratch) {
            rowset_unite(out, &edge);
            continue;
        }
        uint16_t listed[BLOCK_MAX_ROWS];
        size_t count = rowset_list(&edge, listed);
        for (size_t i = 0; i < count; i++) {
            bool meets;
            TRY(row_meets(block, listed[i], *box, scratch, &meets, err));
            if (meets)
                rowset_add(out, listed[i]);
        }
        if (count)
            work_add(&work->exact_tests, count);
    }
    return ST_OK;
}
