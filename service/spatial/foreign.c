#include "service/spatial/foreign.h"

#include "service/spatial/reproject.h"

#include <float.h>
#include <stdlib.h>

/* The image is traced to this share of its size, and to no less than so many metres. */
#define TOLERANCE_SHARE 1e-7
#define TOLERANCE_METRES 1e-4

/* A datum shift and its inverse disagree by less than this. */
#define DATUM_METRES 0.1

enum { CHECKS_EACH_WAY = 5 };

struct foreign {
    struct transform *outward; /* from the layer's CRS */
    struct target drawn, image;
    bool has_image;
    double margin; /* the image's outline is nearer than this to the true one */
    struct box reaches[2];
    size_t reach_count;
    struct geometry_buffer image_memory;
    struct buffer moved;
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

static double tolerance_for(struct box box, const struct crs *crs, const struct crs *layer_crs)
{
    double metres = fmax(box.max_x - box.min_x, box.max_y - box.min_y) * crs_metres_per_unit(crs);
    return fmax(TOLERANCE_SHARE * fmin(metres, 4e7), TOLERANCE_METRES) /
           crs_metres_per_unit(layer_crs);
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
        enum zone image = figure_classify(
            &foreign->image.figure, box_grow(point_box(point), foreign->margin, foreign->margin));
        if (image != ZONE_BORDER && image != drawn)
            return false;
    }
    return true;
}

static enum status make_image(struct foreign *foreign, const struct crs *crs,
                              const struct crs *layer_crs, struct error *err)
{
    const struct figure *drawn = &foreign->drawn.figure;
    struct transform *inward;
    TRY(transform_open(crs, layer_crs, &inward, err));
    bool bounded = bound_image(inward, drawn->box, foreign->reaches, &foreign->reach_count);
    transform_close(inward);

    struct reprojection how = {foreign->outward, true, tolerance_for(drawn->box, crs, layer_crs)};
    foreign->margin = 4 * how.tolerance + DATUM_METRES / crs_metres_per_unit(layer_crs);
    for (size_t i = 0; i < foreign->reach_count; i++)
        foreign->reaches[i] = box_grow(foreign->reaches[i], foreign->margin, foreign->margin);
    if (!bounded || foreign->reach_count != 1)
        return ST_OK;
    struct geometry image;
    bool whole;
    TRY(reproject_closely(&how, &drawn->geometry, &foreign->image_memory, &image, &whole, err));
    if (!whole)
        return ST_OK;
    TRY(target_aim(&foreign->image, &image, err));
    foreign->has_image = !drawn->ring_count || keeps_its_inside(foreign);
    if (foreign->has_image)
        foreign->reaches[0] = box_grow(foreign->image.figure.box, foreign->margin, foreign->margin);
    return ST_OK;
}

enum status foreign_open(enum relation relation, const struct geometry *geometry,
                         const struct crs *crs, const struct crs *layer_crs, struct foreign **out,
                         struct error *err)
{
    struct foreign *foreign = calloc(1, sizeof *foreign);
    if (!foreign)
        return fail_memory(err);
    foreign->drawn.relation = foreign->image.relation = relation;
    enum status status = transform_open(layer_crs, crs, &foreign->outward, err);
    if (status == ST_OK)
        status = target_aim(&foreign->drawn, geometry, err);
    if (status == ST_OK && geometry->vertex_count)
        status = make_image(foreign, crs, layer_crs, err);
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
    target_free(&foreign->image);
    geometry_buffer_free(&foreign->image_memory);
    buffer_free(&foreign->moved);
    free(foreign);
}

bool foreign_has_image(const struct foreign *foreign)
{
    return foreign->has_image;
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
    if (foreign->has_image)
        return target_classify(&foreign->image, box);
    struct box images[2];
    size_t count;
    if (!transform_box_closely(foreign->outward, box, images, &count) || count == 0)
        return ZONE_BORDER;
    enum zone zone = target_classify(&foreign->drawn, images[0]);
    return count == 1 || target_classify(&foreign->drawn, images[1]) == zone ? zone : ZONE_BORDER;
}

enum status foreign_test(struct foreign *foreign, const struct geometry *feature, bool *out,
                         struct error *err)
{
    *out = false;
    if (!is_in_reach(foreign, geometry_box(feature)))
        return ST_OK;
    /* A feature's long edges are straight here, not there, and it may be torn there. */
    if (foreign->has_image && foreign->drawn.relation == RELATION_INTERSECTS &&
        foreign->drawn.figure.ring_count && feature->vertex_count > 1)
        return target_test(&foreign->image, feature, out, err);
    size_t bytes = 2 * sizeof(double) * feature->vertex_count;
    double *xy = (void *)buffer_reserve(&foreign->moved, bytes);
    if (!xy)
        return fail_memory(err);
    memcpy(xy, feature->xy, bytes);
    size_t moved_count = reproject_vertices(foreign->outward, xy, feature->vertex_count);
    if (moved_count < feature->vertex_count && foreign->has_image)
        return target_test(&foreign->image, feature, out, err);
    struct geometry moved = *feature;
    moved.xy = xy;
    return moved_count ? target_test(&foreign->drawn, &moved, out, err) : ST_OK;
}

enum status foreign_bring(const struct geometry *geometry, const struct crs *crs,
                          const struct crs *layer_crs, struct geometry_buffer *buffer,
                          struct geometry *out, struct error *err)
{
    struct reprojection how = {.tolerance = tolerance_for(geometry_box(geometry), crs, layer_crs)};
    TRY(transform_open(crs, layer_crs, &how.transform, err));
    bool whole;
    enum status status = reproject_closely(&how, geometry, buffer, out, &whole, err);
    transform_close(how.transform);
    if (status == ST_OK && !whole)
        return fail(err, ST_INVALID,
                    "distances are measured in the layer's CRS, and part of this geometry lies "
                    "outside it or across its edge: give the geometry in that CRS");
    return status;
}
