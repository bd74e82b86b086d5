/* gml.h - reads the linear geometries of GML 2, 3.1 and 3.2, in any mixture. */
#pragma once

#include "service/decode/srs.h"
#include "service/decode/xml.h"

struct gml_options {
    struct srs srs;      /* of coordinates with no srsName */
    enum axis_rule rule; /* for those with one */
};

/* Whether the element is a geometry or an envelope, even of a kind that is refused. */
bool gml_is_geometry(const xmlNode *element);

/* Whether it is an Envelope or a Box. */
bool gml_is_envelope(const xmlNode *element);

/* *out is in the arena, east first, in *crs. An envelope gives a polygon. Lines and rings pass
 * geometry_check_paths(). Arcs are refused by name. */
enum status gml_read_geometry(const xmlNode *element, const struct gml_options *options,
                              struct arena *arena, struct geometry *out, const struct crs **crs,
                              struct error *err);

/* East first. min_x may be above max_x, across the antimeridian. */
enum status gml_read_envelope(const xmlNode *element, const struct gml_options *options,
                              struct arena *arena, struct box *out, const struct crs **crs,
                              struct error *err);
