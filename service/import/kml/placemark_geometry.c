#include "base/escape.h"
#include "base/geometry.h"
#include "service/decode/text.h"
#include "service/import/kml/placemark.h"

static enum geometry_type type_of(const xmlNode *node)
{
    if (kml_is(node, "Point") || kml_is(node, "Model"))
        return GEOMETRY_POINT;
    if (kml_is(node, "LineString") || kml_is(node, "LinearRing") || kml_is(node, "Track"))
        return GEOMETRY_LINESTRING;
    if (kml_is(node, "Polygon"))
        return GEOMETRY_POLYGON;
    if (!kml_is(node, "MultiGeometry") && !kml_is(node, "MultiTrack"))
        return GEOMETRY_NONE;
    unsigned members = 0;
    for (node = node->children; node; node = node->next)
        members |= 1U << type_of(node);
    for (enum geometry_type type = GEOMETRY_POINT; type <= GEOMETRY_POLYGON; type++)
        if ((members & ~1U) == 1U << type)
            return type - GEOMETRY_POINT + GEOMETRY_MULTIPOINT;
    return GEOMETRY_COLLECTION;
}

static void separate(struct buffer *out)
{
    if (out->size && !strchr("[:,", out->data[out->size - 1]))
        buffer_char(out, ',');
}

/* Writes the position at *at. Commas join its numbers, with spaces round them or not; in a track
 * spaces do. */
static void write_position(struct buffer *out, struct slice text, size_t *at, bool spaced)
{
    separate(out);
    buffer_char(out, '[');
    for (size_t count = 0; *at < text.size; count++) {
        size_t start = *at;
        while (*at < text.size && text.data[*at] != ',' && !text_is_space(text.data[*at]))
            ++*at;
        separate(out);
        /* A fourth number is no measure: it comes of decimal commas. */
        escape_json(out, count < 3 ? (struct slice){text.data + start, *at - start}
                                   : SLICE("a fourth coordinate"));
        size_t commas = 0;
        for (; *at < text.size &&
               (text_is_space(text.data[*at]) || (text.data[*at] == ',' && !commas));
             ++*at)
            commas += text.data[*at] == ',';
        if (count == 3) {
            *at = text.size;
        } else if (!spaced && (!commas || (count == 2 && text_is_space(text.data[*at - 1])))) {
            break;
        }
    }
    buffer_char(out, ']');
}

static void write_path(struct placemark_writer *w, const xmlNode *node)
{
    bool track = kml_is(node, "Track");
    const char *name = track ? "coord" : "coordinates";
    w->tracks |= track;
    buffer_char(w->out, '[');
    for (node = kml_child(node, name); node; node = kml_next(node->next, name)) {
        struct slice text = kml_text(node, &w->text);
        for (size_t at = 0; at < text.size;)
            write_position(w->out, text, &at, track);
    }
    buffer_char(w->out, ']');
}

static void write_point(struct placemark_writer *w, const xmlNode *node)
{
    static const char *const axes[] = {"longitude", "latitude", "altitude"};
    const xmlNode *location = kml_child(node, "Location");
    if (!location) {
        struct slice text = kml_text(kml_child(node, "coordinates"), &w->text);
        write_position(w->out, text, &(size_t){0}, true);
        return;
    }
    buffer_char(w->out, '[');
    for (size_t i = 0; i < COUNT(axes) && kml_child(location, axes[i]); i++) {
        separate(w->out);
        escape_json(w->out, kml_text(kml_child(location, axes[i]), &w->text));
    }
    buffer_char(w->out, ']');
}

static void write_rings(struct placemark_writer *w, const xmlNode *polygon, const char *side)
{
    for (const xmlNode *edge = kml_child(polygon, side); edge; edge = kml_next(edge->next, side)) {
        for (const xmlNode *ring = kml_child(edge, "LinearRing"); ring;
             ring = kml_next(ring->next, "LinearRing")) {
            separate(w->out);
            write_path(w, ring);
        }
    }
}

static void write_object(struct placemark_writer *w, const xmlNode *node);

static void write_content(struct placemark_writer *w, const xmlNode *node)
{
    enum geometry_type type = type_of(node);
    separate(w->out);
    if (type == GEOMETRY_POINT || type == GEOMETRY_LINESTRING) {
        (type == GEOMETRY_POINT ? write_point : write_path)(w, node);
        return;
    }
    buffer_char(w->out, '[');
    write_rings(w, node, "outerBoundaryIs");
    write_rings(w, node, "innerBoundaryIs");
    for (node = node->children; node; node = node->next)
        if (type_of(node))
            (type == GEOMETRY_COLLECTION ? write_object : write_content)(w, node);
    buffer_char(w->out, ']');
}

static void write_object(struct placemark_writer *w, const xmlNode *node)
{
    enum geometry_type type = type_of(node);
    separate(w->out);
    buffer_text(w->out, "{\"type\":\"");
    buffer_text(w->out, geometry_type_name(type));
    buffer_text(w->out, type == GEOMETRY_COLLECTION ? "\",\"geometries\":" : "\",\"coordinates\":");
    write_content(w, node);
    buffer_char(w->out, '}');
}

void placemark_write_geometry(struct placemark_writer *w, const xmlNode *placemark)
{
    size_t count = 0;
    for (const xmlNode *node = placemark->children; node; node = node->next)
        count += type_of(node) != GEOMETRY_NONE;
    /* KML allows one geometry here, but files have several. */
    buffer_text(w->out, count > 1 ? "{\"type\":\"GeometryCollection\",\"geometries\":[" : "");
    for (const xmlNode *node = placemark->children; node; node = node->next)
        if (type_of(node))
            write_object(w, node);
    buffer_text(w->out, count > 1 ? "]}" : count ? "" : "null");
}
