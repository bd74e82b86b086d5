/* srs.h - the system that a request's coordinates are in, and the order of their axes. */
#pragma once

#include "base/geometry.h"
#include "service/crs.h"

struct srs {
    const struct crs *crs; /* in a filter, NULL stands for the layer's */
    bool north_first;      /* y is written before x */
};

/* When a name that is north first by its authority is read so. */
enum axis_rule {
    AXES_EAST_FIRST,   /* never: WFS 1.0, WMS 1.1, SLD */
    AXES_BY_SPELLING,  /* as a URN or a URI, but not as EPSG:4326: WFS 1.1 and 2.0 */
    AXES_BY_AUTHORITY, /* always: WMS 1.3, OGC API */
};

enum status srs_named(struct slice name, enum axis_rule rule, struct srs *out, struct error *err);

/* Replaces the geometry's coordinates by their images, in the arena. ST_INVALID if one has none. */
enum status srs_reproject(struct geometry *geometry, const struct crs *from, const struct crs *to,
                          struct arena *arena, struct error *err);
