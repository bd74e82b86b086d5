#include "service/analysis/ruler.h"

#include "service/spatial/reproject.h"

/* A projected edge is followed on the globe to this many degrees: about a millimetre. */
#define TOLERANCE_DEGREES 1e-8

/* Beyond this, doubles cannot tell one feature's distance from the next. */
#define FARTHEST 1e15

static enum status place_point(struct ruler *ruler, const struct crs *from, const struct crs *to,
                               struct error *err)
{
    if (crs_is_geographic(from) && fabs(ruler->point[1]) > 90)
        return fail(err, ST_INVALID, "the point's latitude, %g, is not between -90 and 90",
                    ruler->point[1]);
    if (fabs(ruler->point[0]) > FARTHEST || fabs(ruler->point[1]) > FARTHEST)
        return fail(err, ST_INVALID, "the point's coordinates must be below %g in size", FARTHEST);
    struct transform *transform;
    TRY(transform_open(from, to, &transform, err));
    bool placed = transform_points(transform, ruler->point, 1);
    transform_close(transform);
    return placed ? ST_OK
                  : fail(err, ST_INVALID,
                         "the point lies outside the CRS in which distances are measured");
}

enum status ruler_open(const double point[2], const struct crs *crs, const struct crs *layer_crs,
                       bool geodesic, struct ruler *out, struct error *err)
{
    *out = (struct ruler){.point = {point[0], point[1]}};
    const struct crs *measured_in =
        geodesic && !crs_is_geographic(layer_crs) ? crs_84() : layer_crs;
    if (geodesic)
        metric_init_geodesic(&out->metric, measured_in);
    TRY(transform_open(layer_crs, measured_in, &out->to_globe, err));
    return place_point(out, crs, measured_in, err) == ST_OK ? ST_OK : error_locate(err, "point");
}

void ruler_close(struct ruler *ruler)
{
    transform_close(ruler->to_globe);
    geometry_buffer_free(&ruler->scratch);
    geometry_buffer_free(&ruler->moved);
    figure_free(&ruler->figure);
}

double ruler_to_box(struct ruler *ruler, struct box box)
{
    if (!ruler->to_globe)
        return metric_at_least(&ruler->metric, point_box(ruler->point), box);
    struct box images[2];
    double least = INFINITY;
    for (size_t i = transform_box(ruler->to_globe, box, images); i-- > 0;)
        least =
            fmin(least, metric_at_least(&ruler->metric, point_box(ruler->point),
                                        box_grow(images[i], TOLERANCE_DEGREES, TOLERANCE_DEGREES)));
    return isinf(least) ? 0 : least;
}

void ruler_to_node(struct ruler *ruler, const struct rtree_node *node, unsigned slots,
                   double out[RTREE_FANOUT])
{
    if (!ruler->metric.geodesic) {
        metric_at_least_each(ruler->point, node, out);
        return;
    }
    struct rtree tree = {.levels = {node}, .level_count = 1};
    for (size_t i = 0; i < RTREE_FANOUT; i++) {
        struct box box = rtree_box(&tree, 0, i);
        out[i] = slots >> i & 1 && !box_is_empty(box) ? ruler_to_box(ruler, box) : INFINITY;
    }
}

/* Gives its outline as lines, since a ring round a pole does not close in longitude. */
static enum status move_to_globe(struct ruler *ruler, struct geometry *geometry, struct error *err)
{
    uint32_t *parts = BUFFER_ITEMS(&ruler->scratch.parts, uint32_t);
    for (size_t i = 0; i < geometry->part_count; i++)
        if (part_type(parts[i]) == GEOMETRY_RING)
            parts[i] = part_make(GEOMETRY_LINESTRING, part_count(parts[i]));
    struct reprojection how = {
        .transform = ruler->to_globe, .tolerance = TOLERANCE_DEGREES, .period = 360};
    struct geometry traced;
    bool whole;
    TRY(reproject_closely(&how, geometry, &ruler->moved, &traced, &whole, err));
    double *xy = BUFFER_ITEMS(&ruler->scratch.xy, double);
    if (whole)
        *geometry = traced;
    else if (reproject_vertices(ruler->to_globe, xy, geometry->vertex_count) == 0)
        *geometry = (struct geometry){0};
    return ST_OK;
}

/* Decided in the layer's own plane, where even a polygon round a pole is whole. */
static bool holds_point(struct ruler *ruler, const struct geometry *geometry)
{
    double point[2] = {ruler->point[0], ruler->point[1]};
    return transform_points_back(ruler->to_globe, point, 1) &&
           planar_locate(geometry, point) != ZONE_OUTSIDE;
}

enum status ruler_to_row(struct ruler *ruler, const struct block *block, size_t row, double limit,
                         double *out, struct error *err)
{
    struct interest interest = {.limit = limit};
    if (block->form == GEOMETRY_POINT) {
        double xy[2];
        block_vertices(block, row, 1, xy);
        if (!ruler->metric.geodesic) {
            *out = planar_length(xy[0] - ruler->point[0], xy[1] - ruler->point[1]);
            return ST_OK;
        }
        struct segment from = {ruler->point, ruler->point}, to = {xy, xy};
        *out = !ruler->to_globe || transform_points(ruler->to_globe, xy, 1)
                   ? metric_segments(&ruler->metric, from, to, interest)
                   : INFINITY;
        return ST_OK;
    }
    struct geometry geometry;
    TRY(block_geometry(block, row, &ruler->scratch, &geometry, err));
    *out = 0;
    if (ruler->to_globe && holds_point(ruler, &geometry))
        return ST_OK;
    if (ruler->to_globe)
        TRY(move_to_globe(ruler, &geometry, err));
    TRY(figure_set(&ruler->figure, &geometry, err));
    *out = figure_point_distance(&ruler->figure, &ruler->metric, ruler->point, interest);
    return ST_OK;
}
