/* geojson_geometry.h - reads one GeoJSON geometry. */
#pragma once

#include "service/decode/json.h"
#include "service/decode/srs.h"

/* Reads a geometry or a null into `scratch`, which *out borrows, with its axes as written. Lines
 * and rings pass geometry_check_paths(). *crs is set only if there is a `crs` member. */
enum status geojson_read_geometry(struct json_reader *json, struct geometry_buffer *scratch,
                                  struct geometry *out, const struct crs **crs, struct error *err);

/* The same with no check of lines and rings. *measured says that M values were dropped. */
enum status geojson_read_coordinates(struct json_reader *json, struct geometry_buffer *scratch,
                                     const struct crs **crs, bool *measured, struct error *err);

/* The value of a `crs` member, as GeoJSON had before RFC 7946. Such text is always east first. */
enum status geojson_read_crs(struct json_reader *json, const struct crs **crs, struct error *err);

void geojson_swap_axes(double *xy, size_t vertex_count);
