#include "service/encode/gml_geometry.h"

#include "base/escape.h"

/* A literal that is copied in one fixed step. */
struct tag {
    char text[63];
    unsigned char size;
};

#define TAG(literal)                                                                               \
    {                                                                                              \
        literal, sizeof(literal) - 1                                                               \
    }

static inline char *put(char *at, const struct tag *tag)
{
    memcpy(at, tag, sizeof *tag);
    return at + tag->size;
}

/* How a type of geometry is spelled. Its start tag is left open for attributes. */
struct element {
    struct tag start, end, member_start, member_end;
    const char *property_type;
};

#define SINGLE(name, property)                                                                     \
    {                                                                                              \
        TAG("<gml:" name), TAG("</gml:" name ">"), TAG(""), TAG(""),                               \
            "gml:" property "PropertyType"                                                         \
    }
#define MULTI(name, member)                                                                        \
    {                                                                                              \
        TAG("<gml:" name), TAG("</gml:" name ">"), TAG("<gml:" member ">"),                        \
            TAG("</gml:" member ">"), "gml:" name "PropertyType"                                   \
    }

/* GML 3.1 still has the linear names, which every client maps to linear types. */
static const struct element older_elements[] = {
    [GEOMETRY_NONE] = SINGLE("", "Geometry"),
    [GEOMETRY_POINT] = SINGLE("Point", "Point"),
    [GEOMETRY_LINESTRING] = SINGLE("LineString", "LineString"),
    [GEOMETRY_POLYGON] = SINGLE("Polygon", "Polygon"),
    [GEOMETRY_MULTIPOINT] = MULTI("MultiPoint", "pointMember"),
    [GEOMETRY_MULTILINESTRING] = MULTI("MultiLineString", "lineStringMember"),
    [GEOMETRY_MULTIPOLYGON] = MULTI("MultiPolygon", "polygonMember"),
    [GEOMETRY_COLLECTION] = MULTI("MultiGeometry", "geometryMember"),
};

static const struct element newer_elements[] = {
    [GEOMETRY_NONE] = SINGLE("", "Geometry"),
    [GEOMETRY_POINT] = SINGLE("Point", "Point"),
    [GEOMETRY_LINESTRING] = SINGLE("LineString", "Curve"),
    [GEOMETRY_POLYGON] = SINGLE("Polygon", "Surface"),
    [GEOMETRY_MULTIPOINT] = MULTI("MultiPoint", "pointMember"),
    [GEOMETRY_MULTILINESTRING] = MULTI("MultiCurve", "curveMember"),
    [GEOMETRY_MULTIPOLYGON] = MULTI("MultiSurface", "surfaceMember"),
    [GEOMETRY_COLLECTION] = MULTI("MultiGeometry", "geometryMember"),
};

static const struct element *element_of(enum gml_version version, enum geometry_type type)
{
    return version == GML_3_2 ? &newer_elements[type] : &older_elements[type];
}

const char *gml_property_type(enum gml_version version, enum geometry_type type)
{
    return element_of(version, type)->property_type;
}

/* What stands round a path's coordinates: it starts in 2D or in 3D. */
struct path_tags {
    struct tag start[2], end;
};

enum path_role { PATH_POINT, PATH_LINE, PATH_OUTER, PATH_INNER, PATH_ROLES };

#define PATH(before, name, in_3d, after)                                                           \
    {                                                                                              \
        {TAG(before "<gml:" name ">"), TAG(before "<gml:" name in_3d ">")},                        \
            TAG("</gml:" name ">" after)                                                           \
    }
#define IN_3D " srsDimension=\"3\""
#define RING(side, name, in_3d)                                                                    \
    PATH("<gml:" side "><gml:LinearRing>", name, in_3d, "</gml:LinearRing></gml:" side ">")

static const struct path_tags gml_2_paths[PATH_ROLES] = {
    PATH("", "coordinates", "", ""),
    PATH("", "coordinates", "", ""),
    RING("outerBoundaryIs", "coordinates", ""),
    RING("innerBoundaryIs", "coordinates", ""),
};

static const struct path_tags gml_3_paths[PATH_ROLES] = {
    PATH("", "pos", IN_3D, ""),
    PATH("", "posList", IN_3D, ""),
    RING("exterior", "posList", IN_3D),
    RING("interior", "posList", IN_3D),
};

enum status gml_geometry_open(const struct layer *layer, const struct output *output,
                              const struct gml_style *style, struct arena *arena,
                              struct gml_geometry *out, struct error *err)
{
    *out = (struct gml_geometry){.version = style->version, .declared = layer_geometry_type(layer)};
    struct buffer text = {0};
    buffer_text(&text, " srsName=\"");
    escape_xml(&text, slice_of(style->srs_name));
    buffer_char(&text, '"');
    bool made = snippet_take(&text, arena, &out->label);
    buffer_text(&text, " gml:id=\"");
    buffer_text(&text, layer->spec.name);
    buffer_char(&text, '.');
    made = snippet_take(&text, arena, &out->id_stem) && made;
    buffer_free(&text);
    if (!made)
        return fail_memory(err);
    struct separators separators = {style->version == GML_2 ? ',' : ' ', " "};
    return positions_open(layer, output, separators, &out->positions, err);
}

void gml_geometry_close(struct gml_geometry *geometry)
{
    positions_close(&geometry->positions);
}

size_t gml_geometry_room(const struct gml_geometry *geometry)
{
    size_t part_room = 6 * sizeof(struct tag) + geometry->id_stem.size + 3 * NUMBER_MAX_CHARS;
    return positions_room(&geometry->positions) + geometry->label.size +
           (geometry->positions.shape.part_count + (size_t)2) * part_room;
}

/* The way through one shape's parts. */
struct walk {
    struct gml_geometry *geometry;
    const uint32_t *part;
    struct snippet id;
    uint32_t started; /* elements so far */
};

/* GML 3.2 wants an id on every geometry: "roads.7.g", then "roads.7.g1" and so on. */
static inline char *start_element(struct walk *walk, const struct element *element, char *at)
{
    at = put(at, &element->start);
    if (!walk->started)
        at = snippet_put(at, walk->geometry->label);
    if (walk->geometry->version == GML_3_2) {
        at = snippet_put(snippet_put(at, walk->geometry->id_stem), walk->id);
        at = PUT_LITERAL(at, ".g");
        if (walk->started)
            at = number_print_integer(at, walk->started);
        *at++ = '"';
    }
    walk->started++;
    *at++ = '>';
    return at;
}

static inline char *print_path(struct walk *walk, enum path_role role, size_t count, char *at)
{
    struct gml_geometry *geometry = walk->geometry;
    const struct path_tags *tags = &(geometry->version == GML_2 ? gml_2_paths : gml_3_paths)[role];
    at = put(at, &tags->start[geometry->positions.shape.has_z]);
    return put(positions_print(&geometry->positions, at, count), &tags->end);
}

static char *print_part(struct walk *walk, char *at);

/* GML has no empty point or line, so empty members are passed over. */
static char *print_members(struct walk *walk, const struct element *parent, size_t count, char *at)
{
    for (size_t i = 0; i < count; i++) {
        if (part_count(*walk->part) == 0)
            walk->part++;
        else
            at = put(print_part(walk, put(at, &parent->member_start)), &parent->member_end);
    }
    return at;
}

static char *print_part(struct walk *walk, char *at)
{
    enum geometry_type type = part_type(*walk->part);
    size_t count = part_count(*walk->part++);
    const struct element *element = element_of(walk->geometry->version, type);
    at = start_element(walk, element, at);
    if (type == GEOMETRY_POLYGON) {
        for (size_t i = 0; i < count; i++)
            at = print_path(walk, i ? PATH_INNER : PATH_OUTER, part_count(*walk->part++), at);
    } else if (type == GEOMETRY_POINT || type == GEOMETRY_LINESTRING) {
        at = print_path(walk, type == GEOMETRY_POINT ? PATH_POINT : PATH_LINE, count, at);
    } else {
        at = print_members(walk, element, count, at);
    }
    return put(at, &element->end);
}

char *gml_geometry_print(struct gml_geometry *geometry, struct snippet id, char *at)
{
    struct walk walk = {geometry, geometry->positions.shape.parts, id, 0};
    if (geometry->declared == GEOMETRY_NONE || geometry->declared == part_type(*walk.part))
        return print_part(&walk, at);
    const struct element *multi = element_of(geometry->version, geometry->declared);
    return put(print_members(&walk, multi, 1, start_element(&walk, multi, at)), &multi->end);
}
