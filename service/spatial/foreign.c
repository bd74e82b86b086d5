#include "service/spatial/foreign.h"

#include "service/spatial/clip.h"
#include "service/spatial/seam.h"

#include <float.h>
#include <stdlib.h>

/* An image is traced to one of these shares of its size, and to no less than so many metres. */
#define ROUGH_SHARE 1e-4
#define FINE_SHARE 1e-7
#define LEAST_TOLERANCE_METRES 1e-4

/* Between two systems, an edge this long bends by about a millimetre. */
#define SHORT_METRES 250

/* A datum shift and its inverse disagree by less than this. */
#define DATUM_METRES 0.1
/* In web Mercator, this is north of every latitude. */
#define MERCATOR_POLE 1e9

enum { CHECKS_EACH_WAY = 5, MOST_STRETCH = 8 };

struct image {
    struct target target;
    struct geometry_buffer memory;
    bool traced, faithful;
};

struct foreign {
    const struct crs *crs, *layer_crs;
    struct transform *outward; /* from the layer's CRS */
    struct target drawn;
    struct image rough, fine; /* the second is traced when first needed */
    double margin;            /* the rough outline is nearer than this to the true one */
    struct box reaches[2];
    size_t reach_count;
    struct buffer moved;
    struct geometry_buffer pieces;
};

/* Bounds the image in reaches, where that is possible. */
static bool bound_image(struct transform *inward, struct box box, struct box reaches[2],
                        size_t *count)
{
    if (transform_box_closely(inward, box, reaches, count))
        return true;
    reaches[0] = (struct box){-DBL_MAX, -DBL_MAX, DBL_MAX, DBL_MAX};
    *count = 1;
    return false;
}

static double metres_across(struct box box, const struct crs *crs)
{
    return box_across(box) * crs_metres_per_unit(crs);
}

static double tolerance_for(struct box box, double share, const struct crs *crs,
                            const struct crs *layer_crs)
{
    const double equator = 4e7;
    return fmax(share * fmin(metres_across(box, crs), equator), LEAST_TOLERANCE_METRES) /
           crs_metres_per_unit(layer_crs);
}

static enum status trace_image(struct foreign *foreign, double share, struct image *image,
                               struct error *err)
{
    const struct figure *drawn = &foreign->drawn.figure;
    struct reprojection how = {
        .transform = foreign->outward,
        .back = true,
        .tolerance = tolerance_for(drawn->box, share, foreign->crs, foreign->layer_crs)};
    struct geometry geometry;
    image->traced = true;
    image->target.relation = foreign->drawn.relation;
    TRY(reproject_closely(&how, &drawn->geometry, &image->memory, &geometry, &image->faithful,
                          err));
    return image->faithful ? target_aim(&image->target, &geometry, err) : ST_OK;
}

/* An outline can have a fine image and yet be turned inside out, round a point that has none. */
static bool keeps_its_inside(struct foreign *foreign)
{
    struct box box = foreign->drawn.figure.box;
    for (size_t i = 0; i < (size_t)CHECKS_EACH_WAY * CHECKS_EACH_WAY; i++) {
        size_t column = i % CHECKS_EACH_WAY, row = i / CHECKS_EACH_WAY;
        double point[2] = {
            box.min_x + ((double)column + 0.43) / CHECKS_EACH_WAY * (box.max_x - box.min_x),
            box.min_y + ((double)row + 0.59) / CHECKS_EACH_WAY * (box.max_y - box.min_y)};
        enum zone drawn = figure_locate(&foreign->drawn.figure, point);
        if (!transform_points_back(foreign->outward, point, 1))
            return false;
        enum zone image =
            figure_classify(&foreign->rough.target.figure,
                            box_grow(point_box(point), foreign->margin, foreign->margin));
        if (image != ZONE_BORDER && image != drawn)
            return false;
    }
    return true;
}

static enum status make_rough_image(struct foreign *foreign, struct error *err)
{
    const struct figure *drawn = &foreign->drawn.figure;
    struct transform *inward;
    TRY(transform_open(foreign->crs, foreign->layer_crs, &inward, err));
    bool bounded = bound_image(inward, drawn->box, foreign->reaches, &foreign->reach_count);
    transform_close(inward);

    double datum = DATUM_METRES / crs_metres_per_unit(foreign->layer_crs);
    for (size_t i = 0; i < foreign->reach_count; i++)
        foreign->reaches[i] = box_grow(foreign->reaches[i], datum, datum);
    foreign->margin = datum;
    if (!bounded || foreign->reach_count != 1)
        return ST_OK;
    struct image *rough = &foreign->rough;
    TRY(trace_image(foreign, ROUGH_SHARE, rough, err));
    foreign->margin += 2 * tolerance_for(drawn->box, ROUGH_SHARE, foreign->crs, foreign->layer_crs);
    rough->faithful = rough->faithful && (!drawn->ring_count || keeps_its_inside(foreign));
    if (rough->faithful)
        foreign->reaches[0] = box_grow(rough->target.figure.box, foreign->margin, foreign->margin);
    return ST_OK;
}

enum status foreign_open(enum relation relation, const struct geometry *geometry,
                         const struct crs *crs, const struct crs *layer_crs, struct foreign **out,
                         struct error *err)
{
    struct foreign *foreign = calloc(1, sizeof *foreign);
    if (!foreign)
        return fail_memory(err);
    foreign->crs = crs;
    foreign->layer_crs = layer_crs;
    foreign->drawn.relation = relation;
    enum status status = transform_open(layer_crs, crs, &foreign->outward, err);
    if (status == ST_OK)
        status = target_aim(&foreign->drawn, geometry, err);
    if (status == ST_OK && geometry->vertex_count)
        status = make_rough_image(foreign, err);
    if (status != ST_OK) {
        foreign_close(foreign);
        return status;
    }
    *out = foreign;
    return ST_OK;
}

void foreign_close(struct foreign *foreign)
{
    if (!foreign)
        return;
    transform_close(foreign->outward);
    target_free(&foreign->drawn);
    target_free(&foreign->rough.target);
    target_free(&foreign->fine.target);
    geometry_buffer_free(&foreign->rough.memory);
    geometry_buffer_free(&foreign->fine.memory);
    buffer_free(&foreign->moved);
    geometry_buffer_free(&foreign->pieces);
    free(foreign);
}

bool foreign_has_image(const struct foreign *foreign)
{
    return foreign->rough.faithful;
}

struct box foreign_reach(const struct foreign *foreign)
{
    struct box reach = BOX_EMPTY;
    for (size_t i = 0; i < foreign->reach_count; i++)
        reach = box_union(reach, foreign->reaches[i]);
    return reach;
}

static bool is_in_reach(const struct foreign *foreign, struct box box)
{
    for (size_t i = 0; i < foreign->reach_count; i++)
        if (box_intersects(foreign->reaches[i], box))
            return true;
    return false;
}

enum zone foreign_classify(struct foreign *foreign, struct box box)
{
    if (!is_in_reach(foreign, box))
        return ZONE_OUTSIDE;
    box = box_grow(box, foreign->margin, foreign->margin);
    if (foreign->rough.faithful)
        return target_classify(&foreign->rough.target, box);
    struct box images[2];
    size_t count;
    if (!transform_box_closely(foreign->outward, box, images, &count) || count == 0)
        return ZONE_BORDER;
    enum zone zone = target_classify(&foreign->drawn, images[0]);
    return count == 1 || target_classify(&foreign->drawn, images[1]) == zone ? zone : ZONE_BORDER;
}

static enum status test_against_image(struct foreign *foreign, const struct geometry *feature,
                                      bool *out, struct error *err)
{
    if (!foreign->fine.traced)
        TRY(trace_image(foreign, FINE_SHARE, &foreign->fine, err));
    struct image *best = foreign->fine.faithful ? &foreign->fine : &foreign->rough;
    return target_test(&best->target, feature, out, err);
}

/* An outline drawn past 180 degrees has its image where PROJ gives longitudes a turn away. Returns
 * the x within half a turn of which features are tested. */
static double middle_of_world(const struct foreign *foreign)
{
    struct box drawn = foreign->drawn.figure.box;
    if (!foreign->rough.faithful || !crs_is_geographic(foreign->crs) ||
        transform_keeps_boxes(foreign->outward) || (drawn.min_x >= -180 && drawn.max_x <= 180))
        return 0;
    return (drawn.min_x + drawn.max_x) / 2;
}

/* One turn of a CRS that has a period, from pole to pole. */
static struct box world_around(const struct crs *crs, double middle)
{
    return box_grow(point_box((double[]){middle, 0}), crs_period(crs) / 2,
                    crs_is_geographic(crs) ? 90 : MERCATOR_POLE);
}

/* Sets *tested unless part of the feature has no image. */
static enum status test_in_pieces(struct foreign *foreign, const struct geometry *feature,
                                  bool *tested, bool *out, struct error *err)
{
    struct reprojection how = {.transform = foreign->outward,
                               .tolerance = tolerance_for(geometry_box(feature), FINE_SHARE,
                                                          foreign->layer_crs, foreign->crs),
                               .period = crs_period(foreign->crs)};
    struct box world = world_around(foreign->crs, middle_of_world(foreign));
    /* A concave ring runs along the cut where the feature is not. Only GEOS would repair that. */
    if (foreign->drawn.relation == RELATION_INTERSECTS)
        world = box_grow(world, 1e-9 * how.period, 0);
    struct geometry pieces;
    TRY(seam_reproject(&how, world, feature, &foreign->pieces, &pieces, tested, err));
    return *tested ? target_test(&foreign->drawn, &pieces, out, err) : ST_OK;
}

static enum status test_where_drawn(struct foreign *foreign, const struct geometry *feature,
                                    double metres, bool *out, struct error *err)
{
    size_t bytes = 2 * sizeof(double) * feature->vertex_count;
    double *xy = (void *)buffer_reserve(&foreign->moved, bytes);
    if (!xy)
        return fail_memory(err);
    memcpy(xy, feature->xy, bytes);
    size_t moved_count = reproject_vertices(foreign->outward, xy, feature->vertex_count);
    double middle = middle_of_world(foreign);
    for (size_t i = 0; middle != 0 && moved_count && i < feature->vertex_count; i++)
        xy[2 * i] -= 360 * round((xy[2 * i] - middle) / 360);
    struct geometry moved = *feature;
    moved.xy = xy;
    bool whole = moved_count == feature->vertex_count, tested = false;
    bool torn = whole && reproject_tears(feature, foreign->layer_crs, xy, foreign->crs);
    if (torn && crs_period(foreign->crs))
        TRY(test_in_pieces(foreign, feature, &tested, out, err));
    if (tested)
        return ST_OK;
    bool stretched = metres_across(geometry_box(&moved), foreign->crs) > MOST_STRETCH * metres;
    if (foreign->rough.faithful && (!whole || torn || stretched))
        return test_against_image(foreign, feature, out, err);
    return moved_count ? target_test(&foreign->drawn, &moved, out, err) : ST_OK;
}

enum status foreign_test(struct foreign *foreign, const struct geometry *feature, bool *out,
                         struct error *err)
{
    *out = false;
    struct box box = geometry_box(feature);
    if (!is_in_reach(foreign, box))
        return ST_OK;
    /* Long edges are straight here, not there. */
    double metres = metres_across(box, foreign->layer_crs);
    if (metres >= SHORT_METRES && foreign->rough.faithful &&
        foreign->drawn.relation == RELATION_INTERSECTS && foreign->drawn.figure.ring_count)
        return test_against_image(foreign, feature, out, err);
    return test_where_drawn(foreign, feature, metres, out, err);
}

enum status foreign_bring(const struct geometry *geometry, const struct crs *crs,
                          const struct crs *layer_crs, struct geometry_buffer *buffer,
                          struct geometry *out, struct error *err)
{
    struct reprojection how = {
        .tolerance = tolerance_for(geometry_box(geometry), FINE_SHARE, crs, layer_crs)};
    TRY(transform_open(crs, layer_crs, &how.transform, err));
    bool whole;
    const struct geometry given = *geometry; /* `out` may be `geometry` */
    enum status status = reproject_closely(&how, &given, buffer, out, &whole, err);
    how.period = crs_period(layer_crs);
    if (status == ST_OK && !whole && how.period)
        status = seam_reproject(&how, world_around(layer_crs, 0), &given, buffer, out, &whole, err);
    transform_close(how.transform);
    if (status == ST_OK && !whole)
        return fail(err, ST_INVALID,
                    "distances are measured in the layer's CRS, and part of this geometry lies "
                    "outside it or across its edge: give the geometry in that CRS");
    return status;
}
