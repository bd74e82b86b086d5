/* shapes.h - random geometries, and what GEOS and GeographicLib say of them with no shortcuts. */
#pragma once

#include "service/spatial/probe.h"

/* Where a random geometry goes. A lattice makes shared vertices and edges common. */
struct site {
    double x, y, radius;
    double lattice; /* coordinates are multiples of this; 0 for none */
};

/* A valid geometry in the arena, of this type, or of any but a collection for GEOMETRY_NONE. */
struct geometry shapes_random(uint64_t *seed, enum geometry_type type, struct site site,
                              struct arena *arena);

/* A polygon whose vertices lie between `inner` and 1 times the radius from the site's middle. */
struct geometry shapes_star(uint64_t *seed, struct site site, size_t vertex_count, double inner,
                            struct arena *arena);

struct geometry shapes_point(double x, double y, struct arena *arena);
struct geometry shapes_box(struct box box, struct arena *arena);
struct geometry shapes_read(const char *wkt, struct arena *arena);

/* WKT, for messages. */
const char *shapes_text(const struct geometry *geometry, struct arena *arena);

/* A geometry as GEOS holds it, until the arena is released. */
struct oracle;
const struct oracle *oracle_of(const struct geometry *geometry, struct arena *arena);

/* "a RELATION b", with distances in the plane. */
bool oracle_relate(const struct oracle *a, enum relation relation, const struct oracle *b,
                   double distance);
double oracle_distance(const struct oracle *a, const struct oracle *b);

/* Intersection by a prepared `small`, for a `large` whose graph would take GEOS too long. */
bool oracle_meets(const struct oracle *small, const struct oracle *large);

/* Metres on WGS 84 from a point, found by sampling every edge and then narrowing in. */
double oracle_geodesic(const double point[2], const struct geometry *geometry);
