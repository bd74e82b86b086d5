#include "service/spatial/topology.h"

#include "service/spatial/figure.h"

#include <stdlib.h>

#define GEOS_USE_ONLY_R_API
#include <geos_c.h>

enum { GEOS_FAILED = 2, RING_LEAST_VERTICES = 4, MOST_CROSSINGS = 500000 };

struct topology {
    GEOSContextHandle_t context;
    GEOSGeometry *geometry;
    const GEOSPreparedGeometry *prepared;
    struct buffer wkb;
    bool valid, out_of_memory;
};

static void note_error(const char *message, void *context)
{
    struct topology *topology = context;
    topology->out_of_memory |= strstr(message, "bad_alloc") != NULL;
}

static void write_count(struct buffer *wkb, uint32_t count)
{
    buffer_append(wkb, &count, sizeof count);
}

/* GEOS refuses a line of one vertex, and a ring that is short or open: these repeat the first. */
static void write_path(struct buffer *wkb, enum geometry_type type, const double *xy,
                       uint32_t count)
{
    const size_t vertex_bytes = 2 * sizeof *xy;
    if (type == GEOMETRY_POINT) {
        buffer_append(wkb, count ? xy : (double[]){NAN, NAN}, vertex_bytes);
        return;
    }
    uint32_t total = count == 1 ? 2 : count;
    if (type == GEOMETRY_RING && count) {
        const double *last = xy + 2 * (size_t)(count - 1);
        total += xy[0] != last[0] || xy[1] != last[1];
        total = total < RING_LEAST_VERTICES ? RING_LEAST_VERTICES : total;
    }
    write_count(wkb, total);
    buffer_append(wkb, xy, count * vertex_bytes);
    for (; count < total; count++)
        buffer_append(wkb, xy, vertex_bytes);
}

static uint32_t count_filled_rings(const uint32_t *polygon)
{
    uint32_t filled = 0;
    for (uint32_t i = 1; i <= part_count(*polygon); i++)
        filled += part_count(polygon[i]) != 0;
    return filled;
}

static void write_wkb(struct buffer *wkb, const struct geometry *geometry)
{
    const double *xy = geometry->xy;
    wkb->size = 0;
    for (const uint32_t *part = geometry->parts; part < geometry->parts + geometry->part_count;
         part++) {
        enum geometry_type type = part_type(*part);
        uint32_t count = part_count(*part);
        if (type != GEOMETRY_RING) {
            buffer_char(wkb, __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);
            write_count(wkb, type);
        }
        if (!part_is_path(*part)) {
            write_count(wkb, type == GEOMETRY_POLYGON ? count_filled_rings(part) : count);
        } else if (count || type != GEOMETRY_RING) {
            write_path(wkb, type, xy, count);
            xy += 2 * (size_t)count;
        }
    }
}

/* Keeps `old` if GEOS could not make anything better. */
static GEOSGeometry *improve(GEOSContextHandle_t context, GEOSGeometry *old, GEOSGeometry *better)
{
    if (!better)
        return old;
    GEOSGeom_destroy_r(context, old);
    return better;
}

/* Overlapping polygons become their union, as the native tests take them. */
static GEOSGeometry *repair(GEOSContextHandle_t context, const GEOSGeometry *invalid)
{
    GEOSMakeValidParams *how = GEOSMakeValidParams_create_r(context);
    if (!how)
        return NULL;
    GEOSMakeValidParams_setMethod_r(context, how, GEOS_MAKE_VALID_STRUCTURE);
    GEOSMakeValidParams_setKeepCollapsed_r(context, how, 1);
    GEOSGeometry *repaired = GEOSMakeValidWithParams_r(context, invalid, how);
    GEOSMakeValidParams_destroy_r(context, how);
    return repaired;
}

static enum status refuse_tangle(const struct geometry *geometry, struct error *err)
{
    bool tangled;
    TRY(figure_is_tangled(geometry, MOST_CROSSINGS, &tangled, err));
    if (!tangled)
        return ST_OK;
    return fail(err, ST_LIMIT,
                "a geometry crosses itself more than %d times, so only intersection and distance "
                "can be tested: use those, or simplify it",
                MOST_CROSSINGS);
}

/* The caller destroys *out, which is NULL on failure. */
static enum status convert(struct topology *topology, const struct geometry *geometry,
                           GEOSGeometry **out, bool *valid, struct error *err)
{
    GEOSContextHandle_t context = topology->context;
    *out = NULL;
    write_wkb(&topology->wkb, geometry);
    TRY(buffer_status(&topology->wkb, err));
    GEOSGeometry *made = GEOSGeomFromWKB_buf_r(context, (const unsigned char *)topology->wkb.data,
                                               topology->wkb.size);
    if (!made)
        return fail_memory(err);
    *valid = GEOSisValid_r(context, made) == 1;
    enum geometry_type type = geometry_type(geometry);
    bool simple = *valid && (type == GEOMETRY_POLYGON || type == GEOMETRY_MULTIPOLYGON);
    enum status status = simple ? ST_OK : refuse_tangle(geometry, err);
    if (status != ST_OK) {
        GEOSGeom_destroy_r(context, made);
        return status;
    }
    if (!*valid)
        made = improve(context, made, repair(context, made));
    if (GEOSGeomTypeId_r(context, made) == GEOS_GEOMETRYCOLLECTION)
        made = improve(context, made, GEOSUnaryUnion_r(context, made));
    *out = made;
    return ST_OK;
}

static enum status prepare(struct topology *topology, const struct geometry *geometry,
                           struct error *err)
{
    if (!(topology->context = GEOS_init_r()))
        return fail_memory(err);
    GEOSContext_setErrorMessageHandler_r(topology->context, note_error, topology);
    TRY(convert(topology, geometry, &topology->geometry, &topology->valid, err));
    topology->prepared = GEOSPrepare_r(topology->context, topology->geometry);
    return topology->prepared && !topology->out_of_memory ? ST_OK : fail_memory(err);
}

enum status topology_open(const struct geometry *geometry, struct topology **out, struct error *err)
{
    struct topology *topology = calloc(1, sizeof *topology);
    enum status status = topology ? prepare(topology, geometry, err) : fail_memory(err);
    if (status != ST_OK) {
        topology_close(topology);
        return status;
    }
    *out = topology;
    return ST_OK;
}

void topology_close(struct topology *topology)
{
    if (!topology)
        return;
    if (topology->prepared)
        GEOSPreparedGeom_destroy_r(topology->context, topology->prepared);
    if (topology->geometry)
        GEOSGeom_destroy_r(topology->context, topology->geometry);
    if (topology->context)
        GEOS_finish_r(topology->context);
    buffer_free(&topology->wkb);
    free(topology);
}

bool topology_is_valid(const struct topology *topology)
{
    return topology->valid;
}

static char relate(const struct topology *topology, enum relation relation,
                   const GEOSGeometry *feature)
{
    GEOSContextHandle_t context = topology->context;
    switch (relation) {
    case RELATION_EQUALS:
        return GEOSEquals_r(context, feature, topology->geometry);
    case RELATION_TOUCHES:
        return GEOSPreparedTouches_r(context, topology->prepared, feature);
    case RELATION_CROSSES:
        return GEOSPreparedCrosses_r(context, topology->prepared, feature);
    case RELATION_WITHIN:
        return GEOSPreparedContains_r(context, topology->prepared, feature);
    case RELATION_CONTAINS:
        return GEOSPreparedWithin_r(context, topology->prepared, feature);
    default:
        return GEOSPreparedOverlaps_r(context, topology->prepared, feature);
    }
}

/* GEOS can lose its way among nearly coincident edges, even of valid geometries. Rounding both
 * sides to twelve digits makes such edges coincide. */
static char relate_rounded(const struct topology *topology, enum relation relation,
                           const GEOSGeometry *feature)
{
    GEOSContextHandle_t context = topology->context;
    double west = 0, south = 0, east = 0, north = 0;
    GEOSGeom_getExtent_r(context, feature, &west, &south, &east, &north);
    double tolerance = 1e-12 * fmax(fmax(-west, east), fmax(-south, north));
    GEOSGeometry *rounded = GEOSGeom_setPrecision_r(context, feature, tolerance, 0);
    struct topology other = {.context = context};
    other.geometry = GEOSGeom_setPrecision_r(context, topology->geometry, tolerance, 0);
    if (other.geometry)
        other.prepared = GEOSPrepare_r(context, other.geometry);
    char result = GEOS_FAILED;
    if (rounded && other.prepared)
        result = relate(&other, relation, rounded);
    if (other.prepared)
        GEOSPreparedGeom_destroy_r(context, other.prepared);
    if (other.geometry)
        GEOSGeom_destroy_r(context, other.geometry);
    if (rounded)
        GEOSGeom_destroy_r(context, rounded);
    return result;
}

enum status topology_test(struct topology *topology, enum relation relation,
                          const struct geometry *feature, bool *out, struct error *err)
{
    bool valid;
    GEOSGeometry *converted;
    TRY(convert(topology, feature, &converted, &valid, err));
    char result = relate(topology, relation, converted);
    if (result == GEOS_FAILED)
        result = relate_rounded(topology, relation, converted);
    GEOSGeom_destroy_r(topology->context, converted);
    *out = result == 1;
    if (topology->out_of_memory)
        return fail_memory(err);
    if (result == GEOS_FAILED)
        return fail(err, ST_UNSUPPORTED,
                    "GEOS cannot relate two geometries whose edges nearly coincide: test their "
                    "intersection or distance instead, or move the filter's outline slightly");
    return ST_OK;
}
