/* shaper.h - fits outlines to the whole numbers of a vector tile: simplified, and valid. */
#pragma once

#include "base/geometry.h"
#include "service/tile/sieve.h"

/* Set the first three members and zero the rest. It has one user at a time. */
struct shaper {
    double tolerance;    /* how far a simplified path may stray */
    double least_size;   /* a smaller line or polygon is drawn as a token this large */
    struct sieve *sieve; /* thins the points of a multipoint */

    struct geometry_buffer shaped;
    struct mender *mender;
};

void shaper_free(struct shaper *shaper);

/* The points, lines or polygons of an outline from a lens, as a flat list for mvt_add(). It lasts
 * until the next call, and is empty if nothing is left. */
enum status shaper_shape(struct shaper *shaper, const struct geometry *outline,
                         enum geometry_type type, struct geometry *out, struct error *err);
