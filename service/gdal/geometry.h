/* geometry.h - between GDAL's geometries and Meander's. */
#pragma once

#include "base/geometry.h"

#include <ogr_api.h>

enum geometry_loss {
    LOSS_CURVE = 1,   /* curves, with or without arcs, became lines */
    LOSS_SURFACE = 2, /* a TIN or a polyhedral surface became polygons */
    LOSS_MEASURE = 4, /* M values were dropped */
};

/* The linear type that holds this one; GEOMETRY_NONE for "any" and "none". */
enum geometry_type gdal_geometry_type(OGRwkbGeometryType type);

/* Adds the geometry, which may be NULL, to an empty buffer, and its losses to *losses. */
enum status gdal_geometry_read(OGRGeometryH geometry, struct geometry_buffer *out, unsigned *losses,
                               struct error *err);

/* The same from WKT or hexadecimal WKB. *srid is what their extended forms say, or 0. */
enum status gdal_geometry_parse(struct slice text, struct geometry_buffer *out, int *srid,
                                unsigned *losses, struct error *err);

/* The caller destroys *out, which is NULL for a null geometry. */
enum status gdal_geometry_make(const struct geometry *geometry, OGRGeometryH *out,
                               struct error *err);
