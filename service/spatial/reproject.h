/* reproject.h - a geometry in another CRS, with its straight edges followed as they bend. */
#pragma once

#include "base/geometry.h"
#include "service/crs.h"

struct reprojection {
    struct transform *transform;
    bool back;        /* against the transform's direction */
    double tolerance; /* how far an edge of the image may stray, in the image's units */
    bool unwraps;     /* the image's longitudes go on past 180 degrees, and so are never torn */
};

/* Builds the image in `buffer`. *whole is false, and *out of no use, if part of the geometry has no
 * image, or is torn where the other CRS is cut. */
enum status reproject_closely(const struct reprojection *how, const struct geometry *geometry,
                              struct geometry_buffer *buffer, struct geometry *out, bool *whole,
                              struct error *err);

/* Moves only the vertices, and gives one without an image that of a neighbour. Returns how many
 * have their own. */
size_t reproject_vertices(struct transform *transform, double *xy, size_t count);
