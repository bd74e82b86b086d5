#include "service/gdal/geometry.h"

#include "base/number.h"
#include "service/gdal/library.h"

#include <cpl_conv.h>
#include <cpl_string.h>
#include <ctype.h>
#include <limits.h>
#include <strings.h>

enum geometry_type gdal_geometry_type(OGRwkbGeometryType type)
{
    type = wkbFlatten(OGR_GT_GetLinear(type));
    if (type == wkbTriangle)
        return GEOMETRY_POLYGON;
    if (type == wkbTIN || type == wkbPolyhedralSurface)
        return GEOMETRY_MULTIPOLYGON;
    return type <= wkbGeometryCollection ? (enum geometry_type)type : GEOMETRY_NONE;
}

static enum status read_path(OGRGeometryH path, enum geometry_type type, bool has_z,
                             struct geometry_buffer *out, struct error *err)
{
    size_t count = OGR_G_IsEmpty(path) ? 0 : (size_t)OGR_G_GetPointCount(path);
    if (count > PART_MAX_COUNT)
        return fail(err, ST_INVALID, "a line or a ring has more than %d vertices", PART_MAX_COUNT);
    geometry_buffer_part(out, type, count);
    if (!count)
        return ST_OK;
    double *xy = buffer_extend(&out->xy, 2 * count * sizeof *xy);
    double *z = has_z ? buffer_extend(&out->z, count * sizeof *z) : NULL;
    if (!xy || (has_z && !z))
        return fail_memory(err);
    OGR_G_GetPoints(path, xy, 2 * sizeof *xy, xy + 1, 2 * sizeof *xy, z, sizeof *z);
    return ST_OK;
}

static enum status read_part(OGRGeometryH part, bool ring, bool has_z, int depth,
                             struct geometry_buffer *out, struct error *err)
{
    enum geometry_type type =
        ring ? GEOMETRY_RING : gdal_geometry_type(OGR_G_GetGeometryType(part));
    if (!type || depth >= GEOMETRY_MAX_DEPTH)
        return fail(err, ST_INVALID, "the geometry is of an unknown type, or nests too deeply");
    if (part_is_path(part_make(type, 0)))
        return read_path(part, type, has_z, out, err);
    int count = OGR_G_GetGeometryCount(part);
    geometry_buffer_part(out, type, (size_t)count);
    for (int i = 0; i < count; i++)
        TRY(read_part(OGR_G_GetGeometryRef(part, i), type == GEOMETRY_POLYGON, has_z, depth + 1,
                      out, err));
    return ST_OK;
}

enum status gdal_geometry_read(OGRGeometryH geometry, struct geometry_buffer *out, unsigned *losses,
                               struct error *err)
{
    if (!geometry)
        return ST_OK;
    OGRwkbGeometryType type = wkbFlatten(OGR_G_GetGeometryType(geometry));
    *losses |= OGR_G_IsMeasured(geometry) ? LOSS_MEASURE : 0;
    *losses |= type == wkbTIN || type == wkbPolyhedralSurface ? LOSS_SURFACE : 0;
    if (!OGR_G_HasCurveGeometry(geometry, false))
        return read_part(geometry, false, OGR_G_Is3D(geometry), 0, out, err);

    *losses |= LOSS_CURVE;
    OGRGeometryH linear = OGR_G_GetLinearGeometry(geometry, 0, NULL);
    if (!linear)
        return fail(err, ST_INVALID, "the curve cannot be made a line");
    enum status status = read_part(linear, false, OGR_G_Is3D(linear), 0, out, err);
    OGR_G_DestroyGeometry(linear);
    return status;
}

/* PostGIS marks its own WKB with high bits in the type, and may put an SRID after that. */
static OGRGeometryH parse_hex(const char *text, int *srid)
{
    enum { HAS_SRID = 0x20 };
    int size = 0;
    GByte *bytes = CPLHexToBinary(text, &size), *start = bytes;
    if (size > 9 && bytes[0] == wkbNDR && (bytes[4] & HAS_SRID)) {
        memcpy(srid, bytes + 5, sizeof *srid);
        bytes[4] &= ~HAS_SRID;
        start = memmove(bytes + 4, bytes, 5);
        size -= 4;
    }
    OGRGeometryH geometry = NULL;
    OGR_G_CreateFromWkb(start, NULL, &geometry, size);
    CPLFree(bytes);
    return geometry;
}

/* GDAL reads "1.2.3" as 1.2, and "x" as 0, so the words are checked first. */
static bool numbers_are_sound(const char *text)
{
    const char *at = strchr(text, '(');
    while (at && *(at += strspn(at, "(), \t\r\n"))) {
        size_t size = strcspn(at, "(), \t\r\n"), letters = 0;
        double ignored;
        while (letters < size && isalpha((unsigned char)at[letters]))
            letters++;
        bool tag =
            letters == size &&
            (at[size + strspn(at + size, " ZMzm")] == '(' || strncasecmp(at, "EMPTY", 5) == 0 ||
             strncasecmp(at + size + strspn(at + size, " ZMzm"), "EMPTY", 5) == 0);
        if (!tag && !number_parse_real((struct slice){at, size}, &ignored))
            return false;
        at += size;
    }
    return true;
}

static OGRGeometryH parse_wkt(char *text, int *srid)
{
    if (strncasecmp(text, "SRID=", 5) == 0) {
        long code = strtol(text + 5, &text, 10);
        *srid = code > 0 && code < INT_MAX ? (int)code : 0;
        text += *text == ';';
    }
    OGRGeometryH geometry = NULL;
    if (!numbers_are_sound(text) || OGR_G_CreateFromWkt(&text, NULL, &geometry) != OGRERR_NONE)
        return NULL;
    if (!text[strspn(text, " \t\r\n")])
        return geometry;
    OGR_G_DestroyGeometry(geometry);
    return NULL;
}

enum status gdal_geometry_parse(struct slice text, struct geometry_buffer *out, int *srid,
                                unsigned *losses, struct error *err)
{
    char *copy = strndup(text.data, text.size);
    if (!copy)
        return fail_memory(err);
    struct gdal_watch watch;
    gdal_watch_begin(&watch);
    *srid = 0;
    const char *hex = copy + (strncmp(copy, "\\x", 2) == 0 ? 2 : 0);
    bool is_hex = !hex[strspn(hex, "0123456789abcdefABCDEF")];
    OGRGeometryH geometry = is_hex ? parse_hex(hex, srid) : parse_wkt(copy, srid);
    enum status status = geometry ? gdal_geometry_read(geometry, out, losses, err)
                                  : fail(err, ST_INVALID, "'%.*s' is not a geometry in WKT or WKB",
                                         SLICE_ARGS(text));
    OGR_G_DestroyGeometry(geometry);
    gdal_watch_end();
    free(copy);
    return status;
}

/* Makes the geometry's first part, and moves the geometry past that and its members. */
static OGRGeometryH make_part(struct geometry *rest)
{
    uint32_t part = *rest->parts++, count = part_count(part);
    enum geometry_type type = part_type(part);
    OGRGeometryH made =
        OGR_G_CreateGeometry(type == GEOMETRY_RING ? wkbLinearRing : (OGRwkbGeometryType)type);
    if (!made || !count)
        return made;
    if (part_is_path(part)) {
        OGR_G_SetPoints(made, (int)count, rest->xy, 2 * sizeof(double), rest->xy + 1,
                        2 * sizeof(double), rest->z, sizeof(double));
        rest->xy += 2 * (size_t)count;
        rest->z = rest->z ? rest->z + count : NULL;
        return made;
    }
    for (uint32_t i = 0; i < count; i++) {
        OGRGeometryH member = make_part(rest);
        if (!member || OGR_G_AddGeometryDirectly(made, member) != OGRERR_NONE) {
            OGR_G_DestroyGeometry(member);
            OGR_G_DestroyGeometry(made);
            return NULL;
        }
    }
    return made;
}

enum status gdal_geometry_make(const struct geometry *geometry, OGRGeometryH *out,
                               struct error *err)
{
    struct geometry rest = *geometry;
    *out = geometry->part_count ? make_part(&rest) : NULL;
    return *out || !geometry->part_count ? ST_OK : fail_memory(err);
}
