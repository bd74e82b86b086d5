/* reproject.h - a geometry in another CRS, with its straight edges followed as they bend. */
#pragma once

#include "base/geometry.h"
#include "service/crs.h"

struct reprojection {
    struct transform *transform;
    bool back;        /* against the transform's direction */
    double tolerance; /* how far an edge of the image may stray, in the image's units */
    double period; /* if not 0, crs_period() of the image, whose paths then go on past its edge */
};

/* Builds the image in `buffer`. *whole is false, and *out of no use, if part of the geometry has no
 * image, or is torn where the other CRS is cut. */
enum status reproject_closely(const struct reprojection *how, const struct geometry *geometry,
                              struct geometry_buffer *buffer, struct geometry *out, bool *whole,
                              struct error *err);

/* Moves only the vertices, and gives one without an image that of a neighbour. Returns how many
 * have their own. */
size_t reproject_vertices(struct transform *transform, double *xy, size_t count);

/* Whether moving the geometry's vertices to `image` has put the ends of an edge on opposite sides
 * of the other map, as it does across the antimeridian and round a pole. */
bool reproject_tears(const struct geometry *geometry, const struct crs *from, const double *image,
                     const struct crs *to);
