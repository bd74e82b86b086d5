/* geojson.h - reads GeoJSON features against a schema. */
#pragma once

#include "base/limits.h"
#include "service/decode/srs.h"
#include "storage/schema.h"

struct geojson_options {
    const struct schema *schema;
    struct srs srs;           /* of the text, unless it has a `crs` member */
    const struct crs *target; /* the features come out in this */
    const struct limits *limits;
    bool patch; /* a merge patch of one feature: `type` may be absent, like any other member */
};

struct geojson_features {
    struct feature *features; /* an id is the text's if that is a whole number, and otherwise 0 */
    size_t count;
    bool single; /* the text was one Feature, so the rest is set */

    const bool *given_fields; /* for each field, whether the text names it, if only as null */
    bool given_geometry, given_id;
};

/* Reads a Feature, a FeatureCollection, or a sequence of them between white space or RFC 8142's
 * separators. *out is in the arena and borrows the text. Absent fields are null. An unknown field,
 * a wrong type or a broken geometry is ST_INVALID: "feature 3, field 'height': ...". */
enum status geojson_read_features(struct slice text, const struct geojson_options *options,
                                  struct arena *arena, struct geojson_features *out,
                                  struct error *err);
