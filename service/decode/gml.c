#include "service/decode/gml.h"

#include "service/decode/gml_positions.h"
#include "service/decode/text.h"

struct reader {
    const struct gml_options *options;
    struct arena *arena;
    struct error *err;
    struct geometry_buffer buffer;
    const struct crs *crs; /* of the coordinates read so far */
};

/* What an element inherits from those around it. */
struct scope {
    struct srs srs;
    int dimension;
    int depth;
};

/* GEOMETRY_NONE marks what is a geometry, but not a linear one. */
static const struct kind {
    const char *name;
    enum geometry_type type;
} kinds[] = {
    {"Point", GEOMETRY_POINT},
    {"Polygon", GEOMETRY_POLYGON},
    {"LineString", GEOMETRY_LINESTRING},
    {"Envelope", GEOMETRY_POLYGON},
    {"Box", GEOMETRY_POLYGON},
    {"MultiPoint", GEOMETRY_MULTIPOINT},
    {"MultiCurve", GEOMETRY_MULTILINESTRING},
    {"MultiLineString", GEOMETRY_MULTILINESTRING},
    {"MultiSurface", GEOMETRY_MULTIPOLYGON},
    {"MultiPolygon", GEOMETRY_MULTIPOLYGON},
    {"MultiGeometry", GEOMETRY_COLLECTION},
    {"GeometryCollection", GEOMETRY_COLLECTION},
    {"Curve", GEOMETRY_LINESTRING},
    {"CompositeCurve", GEOMETRY_LINESTRING},
    {"LineStringSegment", GEOMETRY_LINESTRING},
    {"LinearRing", GEOMETRY_LINESTRING},
    {"Ring", GEOMETRY_LINESTRING},
    {"Surface", GEOMETRY_MULTIPOLYGON},
    {"CompositeSurface", GEOMETRY_MULTIPOLYGON},
    {"PolygonPatch", GEOMETRY_POLYGON},
    {"Triangle", GEOMETRY_POLYGON},
    {"Rectangle", GEOMETRY_POLYGON},
    {"Arc", GEOMETRY_NONE},
    {"ArcString", GEOMETRY_NONE},
    {"ArcByCenterPoint", GEOMETRY_NONE},
    {"Circle", GEOMETRY_NONE},
    {"CircleByCenterPoint", GEOMETRY_NONE},
    {"OrientableCurve", GEOMETRY_NONE},
    {"OrientableSurface", GEOMETRY_NONE},
    {"PolyhedralSurface", GEOMETRY_NONE},
    {"TriangulatedSurface", GEOMETRY_NONE},
    {"Tin", GEOMETRY_NONE},
    {"Solid", GEOMETRY_NONE},
    {"MultiSolid", GEOMETRY_NONE},
};

static const struct kind *kind_of(const xmlNode *element)
{
    for (size_t i = 0; i < COUNT(kinds); i++)
        if (xml_is(element, kinds[i].name))
            return &kinds[i];
    return NULL;
}

static enum geometry_type type_of(const xmlNode *element)
{
    const struct kind *kind = kind_of(element);
    return kind ? kind->type : GEOMETRY_NONE;
}

bool gml_is_geometry(const xmlNode *element)
{
    return kind_of(element) != NULL;
}

bool gml_is_envelope(const xmlNode *element)
{
    return xml_is(element, "Envelope") || xml_is(element, "Box");
}

/* What any GML object may begin with. */
static bool is_metadata(const xmlNode *element)
{
    return xml_is(element, "name") || xml_is(element, "description") ||
           xml_is(element, "identifier") || xml_is(element, "descriptionReference") ||
           xml_is(element, "metaDataProperty");
}

static enum status misplaced(struct reader *reader, const xmlNode *element, const char *wanted)
{
    const struct kind *kind = kind_of(element);
    if (kind && kind->type == GEOMETRY_NONE)
        return xml_fail(reader->err, element,
                        "only points, straight lines and polygons are supported");
    return xml_fail(reader->err, element, "expected %s", wanted);
}

static enum status enter(struct reader *reader, const xmlNode *element, struct scope *scope)
{
    if (++scope->depth > GEOMETRY_MAX_DEPTH)
        return xml_fail(reader->err, element, "the geometry nests too deeply");
    if (!element->properties)
        return ST_OK;
    if (xml_attribute(element, "href"))
        return xml_fail(reader->err, element, "links are not followed: write the geometry here");
    const char *name = xml_attribute(element, "srsName");
    if (name && *name &&
        srs_named(text_trim(slice_of(name)), reader->options->rule, &scope->srs, reader->err))
        return xml_blame(reader->err, element);
    const char *dimension = xml_attribute(element, "srsDimension");
    if (!dimension && !(dimension = xml_attribute(element, "dimension")))
        return ST_OK;
    if (strcmp(dimension, "2") != 0 && strcmp(dimension, "3") != 0)
        return xml_fail(reader->err, element, "srsDimension must be 2 or 3, not '%.20s'",
                        dimension);
    scope->dimension = dimension[0] - '0';
    return ST_OK;
}

static size_t vertex_count(const struct reader *reader)
{
    return BUFFER_COUNT(&reader->buffer.xy, double) / 2;
}

/* Segments of one curve share their ends. Drops vertex `joint`, which repeats the one before. */
static enum status join(struct reader *reader, const xmlNode *segment, size_t joint)
{
    struct geometry joined;
    TRY(geometry_buffer_finish(&reader->buffer, &joined, reader->err));
    double *xy = BUFFER_ITEMS(&reader->buffer.xy, double) + 2 * joint;
    if (xy[0] != xy[-2] || xy[1] != xy[-1])
        return xml_fail(reader->err, segment, "it does not start where the segment before ends");
    size_t after = joined.vertex_count - joint - 1;
    memmove(xy, xy + 2, after * 2 * sizeof *xy);
    reader->buffer.xy.size -= 2 * sizeof *xy;
    if (joined.z) {
        double *z = BUFFER_ITEMS(&reader->buffer.z, double) + joint;
        memmove(z, z + 1, after * sizeof *z);
        reader->buffer.z.size -= sizeof *z;
    }
    return ST_OK;
}

static enum status read_positions(struct reader *reader, const xmlNode *element, struct scope scope)
{
    TRY(enter(reader, element, &scope));
    const struct crs *crs = scope.srs.crs;
    if (vertex_count(reader) && crs != reader->crs &&
        !(crs && reader->crs && crs_equivalent(crs, reader->crs)))
        return xml_fail(reader->err, element, "all parts of a geometry must be in one CRS");
    reader->crs = crs;
    struct gml_positions positions = {&reader->buffer, reader->arena, scope.srs.north_first,
                                      scope.dimension};
    return gml_read_positions(element, &positions, reader->err);
}

static bool holds_vertices(const xmlNode *element)
{
    return xml_is(element, "segments") || xml_is(element, "curveMember") ||
           xml_is(element, "pointProperty") || xml_is(element, "pointRep") ||
           xml_is(element, "Point");
}

/* Adds the vertices below the element to the path that began at vertex `first`. */
static enum status read_vertices(struct reader *reader, const xmlNode *element, struct scope scope,
                                 size_t first)
{
    TRY(enter(reader, element, &scope));
    XML_EACH (child, element) {
        size_t before = vertex_count(reader);
        if (gml_is_positions(child)) {
            TRY(read_positions(reader, child, scope));
        } else if (holds_vertices(child)) {
            TRY(read_vertices(reader, child, scope, first));
        } else if (type_of(child) == GEOMETRY_LINESTRING) {
            TRY(read_vertices(reader, child, scope, before));
            if (before > first && vertex_count(reader) > before)
                TRY(join(reader, child, before));
        } else if (!is_metadata(child)) {
            return misplaced(reader, child, "pos, posList or coordinates");
        }
    }
    return ST_OK;
}

static enum status read_path(struct reader *reader, const xmlNode *element, struct scope scope,
                             enum geometry_type type)
{
    size_t first = vertex_count(reader);
    TRY(read_vertices(reader, element, scope, first));
    size_t count = vertex_count(reader) - first;
    if (type == GEOMETRY_POINT && count > 1)
        return xml_fail(reader->err, element, "a point has one position, not %zu", count);
    geometry_buffer_part(&reader->buffer, type, count);
    return ST_OK;
}

static enum status read_polygon(struct reader *reader, const xmlNode *element, struct scope scope)
{
    TRY(enter(reader, element, &scope));
    size_t part = geometry_buffer_part(&reader->buffer, GEOMETRY_POLYGON, 0), rings = 0;
    XML_EACH (child, element) {
        if (is_metadata(child))
            continue;
        if (rings == 0 && !xml_is(child, "exterior") && !xml_is(child, "outerBoundaryIs"))
            return misplaced(reader, child, "exterior or outerBoundaryIs");
        if (rings > 0 && !xml_is(child, "interior") && !xml_is(child, "innerBoundaryIs"))
            return misplaced(reader, child, "interior or innerBoundaryIs");
        XML_EACH (ring, child) {
            if (type_of(ring) != GEOMETRY_LINESTRING)
                return misplaced(reader, ring, "LinearRing");
            TRY(read_path(reader, ring, scope, GEOMETRY_RING));
            rings++;
        }
    }
    geometry_buffer_set_count(&reader->buffer, part, rings);
    return ST_OK;
}

/* Leaves the buffer's vertices as they were. */
static enum status read_corners(struct reader *reader, const xmlNode *element, struct scope scope,
                                struct box *out)
{
    size_t first = vertex_count(reader), heights = reader->buffer.z.size;
    TRY(read_vertices(reader, element, scope, first));
    TRY(buffer_status(&reader->buffer.xy, reader->err));
    if (vertex_count(reader) != first + 2)
        return xml_fail(reader->err, element, "it needs two corners");
    const double *xy = BUFFER_ITEMS(&reader->buffer.xy, double) + 2 * first;
    *out = (struct box){xy[0], xy[1], xy[2], xy[3]};
    reader->buffer.xy.size = first * 2 * sizeof *xy;
    reader->buffer.z.size = heights;
    if (out->min_y > out->max_y)
        return xml_fail(reader->err, element,
                        "its lower corner is north of its upper one: check the axis order");
    return ST_OK;
}

static enum status read_rectangle(struct reader *reader, const xmlNode *element, struct scope scope)
{
    struct box box;
    TRY(read_corners(reader, element, scope, &box));
    if (box.min_x > box.max_x)
        return xml_fail(reader->err, element, "its lower corner is east of its upper one");
    geometry_buffer_part(&reader->buffer, GEOMETRY_POLYGON, 1);
    geometry_buffer_part(&reader->buffer, GEOMETRY_RING, 5);
    for (int i = 0; i < 5; i++)
        geometry_buffer_vertex(&reader->buffer, i == 1 || i == 2 ? box.max_x : box.min_x,
                               i == 2 || i == 3 ? box.max_y : box.min_y);
    return ST_OK;
}

static enum status read_any(struct reader *reader, const xmlNode *element, struct scope scope);

/* Members stand in properties, such as surfaceMember or patches, that hold one or several. */
static enum status read_members(struct reader *reader, const xmlNode *element, struct scope scope,
                                enum geometry_type type, size_t *count)
{
    TRY(enter(reader, element, &scope));
    enum geometry_type single = type - GEOMETRY_MULTIPOINT + GEOMETRY_POINT;
    XML_EACH (child, element) {
        enum geometry_type found = type_of(child);
        const char *name = xml_name(child);
        if (found != GEOMETRY_NONE && (type == GEOMETRY_COLLECTION || found == single)) {
            TRY(read_any(reader, child, scope));
            ++*count;
        } else if (found == type || strstr(name, "Member") || strcmp(name, "patches") == 0) {
            TRY(read_members(reader, child, scope, type, count));
        } else if (!is_metadata(child)) {
            return misplaced(reader, child, "a member of the right type");
        }
    }
    return ST_OK;
}

static enum status read_any(struct reader *reader, const xmlNode *element, struct scope scope)
{
    enum geometry_type type = type_of(element);
    if (type == GEOMETRY_NONE)
        return misplaced(reader, element, "a GML geometry");
    if (gml_is_envelope(element))
        return read_rectangle(reader, element, scope);
    if (type == GEOMETRY_POINT || type == GEOMETRY_LINESTRING)
        return read_path(reader, element, scope, type);
    if (type == GEOMETRY_POLYGON)
        return read_polygon(reader, element, scope);

    /* A surface of one patch is how GML 3 may write a polygon. */
    const xmlNode *patch = xml_first(xml_child(element, "patches"));
    if (type_of(patch) == GEOMETRY_POLYGON && !xml_next(patch)) {
        TRY(enter(reader, element, &scope));
        return read_any(reader, patch, scope);
    }
    size_t part = geometry_buffer_part(&reader->buffer, type, 0), count = 0;
    TRY(read_members(reader, element, scope, type, &count));
    geometry_buffer_set_count(&reader->buffer, part, count);
    return ST_OK;
}

static enum status read_checked(struct reader *reader, const xmlNode *element, struct geometry *out)
{
    TRY(read_any(reader, element, (struct scope){.srs = reader->options->srs}));
    TRY(geometry_buffer_finish(&reader->buffer, out, reader->err));
    if (geometry_check_paths(out, reader->err) != ST_OK)
        return xml_blame(reader->err, element);
    return geometry_copy(out, reader->arena, out) ? ST_OK : fail_memory(reader->err);
}

enum status gml_read_geometry(const xmlNode *element, const struct gml_options *options,
                              struct arena *arena, struct geometry *out, const struct crs **crs,
                              struct error *err)
{
    struct reader reader = {options, arena, err, .crs = options->srs.crs};
    enum status st = read_checked(&reader, element, out);
    geometry_buffer_free(&reader.buffer);
    *crs = reader.crs;
    return st;
}

enum status gml_read_envelope(const xmlNode *element, const struct gml_options *options,
                              struct arena *arena, struct box *out, const struct crs **crs,
                              struct error *err)
{
    struct reader reader = {options, arena, err, .crs = options->srs.crs};
    enum status st = read_corners(&reader, element, (struct scope){.srs = options->srs}, out);
    geometry_buffer_free(&reader.buffer);
    *crs = reader.crs;
    return st;
}
