#include "service/spatial/mend.h"

#include "service/spatial/figure.h"

#include <stdlib.h>

#define GEOS_USE_ONLY_R_API
#include <geos_c.h>

enum { MOST_CROSSINGS = 50000 };

struct mender {
    GEOSContextHandle_t context;
    GEOSMakeValidParams *method;
    struct buffer wkb;
    struct geometry_buffer mended;
};

struct mender *mender_open(void)
{
    struct mender *mender = calloc(1, sizeof *mender);
    if (mender && (mender->context = GEOS_init_r()))
        mender->method = GEOSMakeValidParams_create_r(mender->context);
    if (!mender || !mender->method) {
        mender_close(mender);
        return NULL;
    }
    /* This way overlapping parts add up and holes take away, as in a drawing. */
    GEOSMakeValidParams_setMethod_r(mender->context, mender->method, GEOS_MAKE_VALID_STRUCTURE);
    GEOSMakeValidParams_setKeepCollapsed_r(mender->context, mender->method, 0);
    return mender;
}

void mender_close(struct mender *mender)
{
    if (!mender)
        return;
    if (mender->method)
        GEOSMakeValidParams_destroy_r(mender->context, mender->method);
    if (mender->context)
        GEOS_finish_r(mender->context);
    buffer_free(&mender->wkb);
    geometry_buffer_free(&mender->mended);
    free(mender);
}

static void write_heading(struct buffer *wkb, enum geometry_type type, uint32_t count)
{
    buffer_char(wkb, __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);
    buffer_append(wkb, (uint32_t[]){type, count}, 2 * sizeof count);
}

static GEOSGeometry *convert(struct mender *mender, const struct geometry *polygons)
{
    struct buffer *wkb = &mender->wkb;
    uint32_t members = 0;
    for (size_t i = 0; i < polygons->part_count; i++)
        members += part_type(polygons->parts[i]) == GEOMETRY_POLYGON;
    wkb->size = 0;
    write_heading(wkb, GEOMETRY_MULTIPOLYGON, members);
    const double *xy = polygons->xy;
    for (size_t i = 0; i < polygons->part_count; i++) {
        uint32_t count = part_count(polygons->parts[i]);
        if (part_type(polygons->parts[i]) == GEOMETRY_POLYGON) {
            write_heading(wkb, GEOMETRY_POLYGON, count);
            continue;
        }
        buffer_append(wkb, &count, sizeof count);
        buffer_append(wkb, xy, 2 * sizeof *xy * count);
        xy += 2 * (size_t)count;
    }
    if (wkb->failed)
        return NULL;
    return GEOSGeomFromWKB_buf_r(mender->context, (const unsigned char *)wkb->data, wkb->size);
}

static void keep_ring(struct mender *mender, const GEOSGeometry *ring)
{
    const GEOSCoordSequence *sequence = GEOSGeom_getCoordSeq_r(mender->context, ring);
    unsigned count = 0;
    GEOSCoordSeq_getSize_r(mender->context, sequence, &count);
    geometry_buffer_part(&mender->mended, GEOMETRY_RING, count);
    double *xy = buffer_extend(&mender->mended.xy, 2 * sizeof *xy * count);
    if (xy)
        GEOSCoordSeq_copyToBuffer_r(mender->context, sequence, xy, 0, 0);
}

static void keep_polygons(struct mender *mender, const GEOSGeometry *geometry)
{
    GEOSContextHandle_t context = mender->context;
    int type = GEOSGeomTypeId_r(context, geometry);
    if (type == GEOS_MULTIPOLYGON || type == GEOS_GEOMETRYCOLLECTION)
        for (int i = 0; i < GEOSGetNumGeometries_r(context, geometry); i++)
            keep_polygons(mender, GEOSGetGeometryN_r(context, geometry, i));
    if (type != GEOS_POLYGON || GEOSisEmpty_r(context, geometry))
        return;
    int holes = GEOSGetNumInteriorRings_r(context, geometry);
    geometry_buffer_part(&mender->mended, GEOMETRY_POLYGON, (size_t)holes + 1);
    keep_ring(mender, GEOSGetExteriorRing_r(context, geometry));
    for (int i = 0; i < holes; i++)
        keep_ring(mender, GEOSGetInteriorRingN_r(context, geometry, i));
}

enum status mender_mend(struct mender *mender, struct geometry *polygons, struct error *err)
{
    GEOSContextHandle_t context = mender->context;
    GEOSGeometry *given = convert(mender, polygons);
    if (!given)
        return fail_memory(err);
    bool valid = GEOSisValid_r(context, given) == 1, tangled = false;
    enum status status = valid ? ST_OK : figure_is_tangled(polygons, MOST_CROSSINGS, &tangled, err);
    if (valid || status != ST_OK) {
        GEOSGeom_destroy_r(context, given);
        return status;
    }
    GEOSGeometry *made = tangled ? GEOSConvexHull_r(context, given)
                                 : GEOSMakeValidWithParams_r(context, given, mender->method);
    GEOSGeom_destroy_r(context, given);
    GEOSGeometry *snapped = made ? GEOSGeom_setPrecision_r(context, made, 1, 0) : NULL;
    if (made)
        GEOSGeom_destroy_r(context, made);
    if (!snapped)
        return fail(err, ST_INTERNAL, "GEOS could not make a polygon valid");
    geometry_buffer_clear(&mender->mended);
    keep_polygons(mender, snapped);
    GEOSGeom_destroy_r(context, snapped);
    return geometry_buffer_finish(&mender->mended, polygons, err);
}
