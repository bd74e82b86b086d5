/* crs.h - coordinate reference systems; PROJ is behind this module. Threads may share a crs.
 *
 * Coordinates inside Meander are always east then north, whatever the authority says. Only the
 * protocols swap them, where crs_north_first() and the name's spelling ask for it. */
#pragma once

#include "base/box.h"
#include "base/slice.h"
#include "base/status.h"

struct crs;
struct transform;

enum crs_spelling {
    CRS_SHORT, /* EPSG:4326, CRS:84 */
    CRS_XML,   /* http://www.opengis.net/gml/srs/epsg.xml#4326 */
    CRS_URN,   /* urn:ogc:def:crs:EPSG::4326, and the x-ogc form */
    CRS_URI,   /* http://www.opengis.net/def/crs/EPSG/0/4326 */
};

/* A name from a request: an authority's code in any spelling, and nothing else, since a PROJ
 * string can name a file. *out lasts as long as the process. `spelling` may be NULL. */
enum status crs_named(struct slice name, const struct crs **out, enum crs_spelling *spelling,
                      struct error *err);

/* A layer's spec.crs, or anything that PROJ reads, from the operator. Cheap after the first time.
 */
enum status crs_defined(const char *definition, const struct crs **out, struct error *err);

/* What a layer stores: "AUTHORITY:CODE" where one is equivalent, and otherwise WKT. */
const char *crs_definition(const struct crs *crs);

/* NULL for a CRS that has no code. */
const char *crs_name(const struct crs *crs, enum crs_spelling spelling);

bool crs_north_first(const struct crs *crs);   /* by its authority: EPSG:4326 is, CRS84 is not */
bool crs_is_geographic(const struct crs *crs); /* in degrees */
double crs_metres_per_unit(const struct crs *crs); /* along the equator, if geographic */

/* The width of the world in web Mercator, in metres. */
#define CRS_MERCATOR_WIDTH 40075016.68557849
/* The x of one turn round the world in a geographic CRS or web Mercator; 0 in any other. */
double crs_period(const struct crs *crs);

/* The ellipsoid of a geographic CRS. */
struct ellipsoid {
    double radius, flattening;
};

struct ellipsoid crs_ellipsoid(const struct crs *crs);

/* Whether coordinates mean the same in both, as in EPSG:4326 and CRS84. */
bool crs_equivalent(const struct crs *a, const struct crs *b);

/* These three need no database, and cannot fail. */
const struct crs *crs_84(void);
const struct crs *crs_4326(void);
const struct crs *crs_web_mercator(void);

/* *out is NULL between equivalent systems; the functions below take that as the identity.
 * A transform has one user at a time. Opening is cheap after the first time. */
enum status transform_open(const struct crs *from, const struct crs *to, struct transform **out,
                           struct error *err);
void transform_close(struct transform *transform);

/* In place. A point with no image becomes infinite, and the result is then false. */
bool transform_points(struct transform *transform, double *xy, size_t count);

/* The same from `to` back to `from`. */
bool transform_points_back(struct transform *transform, double *xy, size_t count);

/* Whether x depends on x alone and y on y alone, both rising, so that boxes map to boxes. That
 * holds between longitude and latitude and web Mercator, where 181 degrees lies east of 180. */
bool transform_keeps_boxes(const struct transform *transform);

/* Boxes that together hold the image of `box`, however far outside the CRS it reaches: none, one,
 * or two across the antimeridian. A geographic box with min_x above max_x crosses it. */
size_t transform_box(struct transform *transform, struct box box, struct box out[2]);

/* The same, but false if part of the box has no image that leads back to it. Then transform_box()
 * knows no better than the whole of the other CRS. */
bool transform_box_closely(struct transform *transform, struct box box, struct box out[2],
                           size_t *count);

/* One box, or the two sides of a geographic one that crosses the antimeridian, or none if empty. */
size_t crs_split_box(const struct crs *crs, struct box box, struct box out[2]);
