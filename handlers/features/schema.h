/* schema.h - fields and geometry types as JSON Schema, both ways. */
#pragma once

#include "storage/layer.h"

#include <jansson.h>

#define ROLE_KEY "x-ogc-role"
#define ROLE_TIME "primary-instant"
#define ROLE_GEOMETRY "primary-geometry"
#define INDEX_KEY "x-meander-index"

/* The type and format of a field's values; NULL when out of memory. */
json_t *features_field_schema(const struct field *field);

/* The reverse, which sets the field's type, `narrow` and `json`. False if there is no such type.
 * `format` may be NULL. */
bool features_field_type(const char *type, const char *format, struct field *field);

/* Bits as in a layer's geometry_types, for "geometry-point" and its like. */
bool features_geometry_types(const char *format, unsigned *out);
