/* shapes.h - the well-known marks of SLD, and those that QGIS and GeoServer add. */
#pragma once

#include <stddef.h>

enum shape_kind {
    SHAPE_CIRCLE,
    SHAPE_POLYGON,
    SHAPE_STROKES, /* each two points are a line; it has no inside */
};

struct mark_shape {
    const char *names; /* with a space after each */
    enum shape_kind kind;
    size_t point_count;
    float points[24]; /* x right and y down, from -1 to 1 across the mark */
};

/* In any case, with or without "shape://" or "qgis://". NULL if there is none. */
const struct mark_shape *mark_shape_named(const char *name);
