#include "tests/unit/support/shapes.h"

#include "service/decode/wkt.h"
#include "service/spatial/planar.h"
#include "tests/unit/support/check.h"

#include <geodesic.h>
#include <stdlib.h>

#define GEOS_USE_ONLY_R_API
#include <geos_c.h>

static GEOSContextHandle_t geos(void)
{
    static GEOSContextHandle_t context;
    return context ? context : (context = GEOS_init_r());
}

static GEOSGeometry *build(const uint32_t **part, const double **xy)
{
    enum geometry_type type = part_type(**part);
    uint32_t count = part_count(*(*part)++);
    if (part_is_path(part_make(type, 0))) {
        GEOSCoordSequence *points = GEOSCoordSeq_copyFromBuffer_r(geos(), *xy, count, 0, 0);
        *xy += 2 * (size_t)count;
        if (type == GEOMETRY_POINT)
            return GEOSGeom_createPoint_r(geos(), points);
        return type == GEOMETRY_RING ? GEOSGeom_createLinearRing_r(geos(), points)
                                     : GEOSGeom_createLineString_r(geos(), points);
    }
    GEOSGeometry *members[64];
    REQUIRE(count > 0 && count <= COUNT(members));
    for (size_t i = 0; i < count; i++)
        REQUIRE((members[i] = build(part, xy)) != NULL);
    if (type == GEOMETRY_POLYGON)
        return GEOSGeom_createPolygon_r(geos(), members[0], members + 1, count - 1);
    return GEOSGeom_createCollection_r(geos(), (int)type, members, count);
}

static GEOSGeometry *to_geos(const struct geometry *geometry)
{
    const uint32_t *part = geometry->parts;
    const double *xy = geometry->xy;
    GEOSGeometry *made = build(&part, &xy);
    REQUIRE(made);
    return made;
}

static struct geometry keep(struct geometry_buffer *buffer, struct arena *arena)
{
    struct error err;
    struct geometry geometry;
    MUST(geometry_buffer_finish(buffer, &geometry, &err));
    REQUIRE(geometry_copy(&geometry, arena, &geometry));
    geometry_buffer_free(buffer);
    return geometry;
}

static void add_vertex(struct geometry_buffer *buffer, struct site site, double dx, double dy)
{
    double x = site.x + dx * site.radius, y = site.y + dy * site.radius;
    if (site.lattice > 0) {
        x = round(x / site.lattice) * site.lattice;
        y = round(y / site.lattice) * site.lattice;
    }
    geometry_buffer_vertex(buffer, x, y);
}

static void add_ring(struct geometry_buffer *buffer, uint64_t *seed, struct site site, size_t count,
                     double inner)
{
    geometry_buffer_part(buffer, GEOMETRY_RING, count + 1);
    size_t start = BUFFER_COUNT(&buffer->xy, double);
    double turn = (double)random_below(seed, 2) * M_PI / 4;
    for (size_t i = 0; i < count; i++) {
        double angle = turn + 2 * M_PI * (double)i / (double)count;
        double reach = random_between(seed, inner, 1);
        add_vertex(buffer, site, reach * cos(angle), reach * sin(angle));
    }
    const double *first = BUFFER_ITEMS(&buffer->xy, double) + start;
    geometry_buffer_vertex(buffer, first[0], first[1]);
}

static void add_shape(struct geometry_buffer *buffer, uint64_t *seed, enum geometry_type type,
                      struct site site)
{
    size_t count = type == GEOMETRY_POINT ? 1 : 2 + random_below(seed, 3);
    if (type == GEOMETRY_POLYGON)
        count = 1 + (random_below(seed, 3) == 0);
    geometry_buffer_part(buffer, type, count);
    for (size_t i = 0; i < count; i++) {
        struct site part = site;
        if (type == GEOMETRY_POLYGON) {
            part.radius *= i ? 0.45 : 1;
            add_ring(buffer, seed, part, 3 + random_below(seed, 6), 0.6);
            continue;
        }
        double dx = random_between(seed, -1, 1), dy = random_between(seed, -1, 1);
        part = (struct site){site.x + 0.6 * dx * site.radius, site.y + 0.6 * dy * site.radius,
                             0.4 * site.radius, site.lattice};
        if (type == GEOMETRY_POINT || type == GEOMETRY_LINESTRING)
            add_vertex(buffer, site, dx, dy);
        else
            add_shape(buffer, seed, type - GEOMETRY_MULTIPOINT + GEOMETRY_POINT, part);
    }
}

struct geometry shapes_random(uint64_t *seed, enum geometry_type type, struct site site,
                              struct arena *arena)
{
    if (type == GEOMETRY_NONE)
        type = GEOMETRY_POINT + random_below(seed, random_below(seed, 3) ? 3 : 6);
    struct geometry_buffer buffer = {0};
    for (bool valid = false; !valid;) {
        struct error err;
        struct geometry geometry;
        geometry_buffer_clear(&buffer);
        add_shape(&buffer, seed, type, site);
        MUST(geometry_buffer_finish(&buffer, &geometry, &err));
        GEOSGeometry *made = to_geos(&geometry);
        valid = GEOSisValid_r(geos(), made) == 1 && GEOSisSimple_r(geos(), made) == 1;
        site.radius *= 1.1;
        GEOSGeom_destroy_r(geos(), made);
    }
    return keep(&buffer, arena);
}

struct geometry shapes_star(uint64_t *seed, struct site site, size_t vertex_count, double inner,
                            struct arena *arena)
{
    struct geometry_buffer buffer = {0};
    geometry_buffer_part(&buffer, GEOMETRY_POLYGON, 1);
    add_ring(&buffer, seed, site, vertex_count, inner);
    return keep(&buffer, arena);
}

struct geometry shapes_point(double x, double y, struct arena *arena)
{
    return shapes_box((struct box){x, y, x, y}, arena);
}

struct geometry shapes_box(struct box box, struct arena *arena)
{
    struct error err;
    struct geometry geometry;
    struct geometry_buffer buffer = {0};
    MUST(planar_from_boxes(&box, 1, &buffer, &geometry, &err));
    return keep(&buffer, arena);
}

struct geometry shapes_read(const char *wkt, struct arena *arena)
{
    struct error err;
    struct geometry geometry;
    MUST(wkt_read(slice_of(wkt), &(size_t){0}, false, arena, &geometry, &err));
    return geometry;
}

const char *shapes_text(const struct geometry *geometry, struct arena *arena)
{
    GEOSGeometry *made = to_geos(geometry);
    GEOSWKTWriter *writer = GEOSWKTWriter_create_r(geos());
    GEOSWKTWriter_setTrim_r(geos(), writer, 1);
    char *text = GEOSWKTWriter_write_r(geos(), writer, made);
    const char *kept = arena_string(arena, text);
    GEOSFree_r(geos(), text);
    GEOSWKTWriter_destroy_r(geos(), writer);
    GEOSGeom_destroy_r(geos(), made);
    return kept;
}

static void release_oracle(void *object)
{
    GEOSGeom_destroy_r(geos(), object);
}

const struct oracle *oracle_of(const struct geometry *geometry, struct arena *arena)
{
    void *made = to_geos(geometry);
    REQUIRE(arena_defer(arena, release_oracle, made));
    return made;
}

double oracle_distance(const struct oracle *a, const struct oracle *b)
{
    double distance;
    REQUIRE(GEOSDistance_r(geos(), (const void *)a, (const void *)b, &distance) == 1);
    return distance;
}

bool oracle_relate(const struct oracle *a, enum relation relation, const struct oracle *b,
                   double distance)
{
    static char (*const tests[])(GEOSContextHandle_t, const GEOSGeometry *,
                                 const GEOSGeometry *) = {
        [RELATION_INTERSECTS] = GEOSIntersects_r, [RELATION_DISJOINT] = GEOSDisjoint_r,
        [RELATION_EQUALS] = GEOSEquals_r,         [RELATION_TOUCHES] = GEOSTouches_r,
        [RELATION_CROSSES] = GEOSCrosses_r,       [RELATION_WITHIN] = GEOSWithin_r,
        [RELATION_CONTAINS] = GEOSContains_r,     [RELATION_OVERLAPS] = GEOSOverlaps_r,
    };
    if (relation == RELATION_DWITHIN || relation == RELATION_BEYOND)
        return (oracle_distance(a, b) <= distance) == (relation == RELATION_DWITHIN);
    char holds = tests[relation](geos(), (const void *)a, (const void *)b);
    REQUIRE(holds != 2);
    return holds;
}

static double metres_to(const double *point, struct segment segment, double share)
{
    static struct geod_geodesic wgs84;
    if (wgs84.a == 0)
        geod_init(&wgs84, 6378137, 1 / 298.257223563);
    double metres, x = segment.from[0] + share * (segment.to[0] - segment.from[0]);
    double y = segment.from[1] + share * (segment.to[1] - segment.from[1]);
    geod_inverse(&wgs84, point[1], point[0], fmin(fmax(y, -90), 90), x, &metres, NULL, NULL);
    return metres;
}

static double metres_to_segment(const double *point, struct segment segment)
{
    double least = metres_to(point, segment, 0), best = 0;
    double degrees = fabs(segment.to[0] - segment.from[0]) + fabs(segment.to[1] - segment.from[1]);
    size_t samples = (size_t)ceil(degrees);
    for (size_t i = 1; i <= samples; i++) {
        double share = (double)i / (double)samples, metres = metres_to(point, segment, share);
        best = metres < least ? share : best;
        least = fmin(least, metres);
    }
    for (int halving = 1; samples && halving <= 32; halving++) {
        double step = ldexp(1 / (double)samples, -halving), around = best;
        for (int side = -1; side <= 1; side += 2) {
            double share = around + side * step;
            double metres = share >= 0 && share <= 1 ? metres_to(point, segment, share) : INFINITY;
            best = metres < least ? share : best;
            least = fmin(least, metres);
        }
    }
    return least;
}

double oracle_geodesic(const double point[2], const struct geometry *geometry)
{
    double least = INFINITY;
    for (struct path path = {0}; path_next(geometry, &path);)
        for (size_t i = 0; i < path.segment_count; i++)
            least = fmin(least, metres_to_segment(point, path_segment(&path, i)));
    if (geometry->vertex_count < 4)
        return least;
    struct arena arena = {0};
    const struct oracle *whole = oracle_of(geometry, &arena);
    for (int turn = -360; turn <= 360; turn += 360) {
        struct geometry at = shapes_point(point[0] + turn, point[1], &arena);
        if (oracle_relate(whole, RELATION_INTERSECTS, oracle_of(&at, &arena), 0))
            least = 0;
    }
    arena_release(&arena);
    return least;
}

bool oracle_meets(const struct oracle *small, const struct oracle *large)
{
    const GEOSPreparedGeometry *prepared = GEOSPrepare_r(geos(), (const void *)small);
    char meets = GEOSPreparedIntersects_r(geos(), prepared, (const void *)large);
    GEOSPreparedGeom_destroy_r(geos(), prepared);
    REQUIRE(meets != 2);
    return meets;
}
