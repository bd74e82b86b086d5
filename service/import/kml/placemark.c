#include "service/import/kml/placemark.h"

#include "base/escape.h"
#include "base/instant.h"
#include "base/number.h"
#include "service/decode/text.h"

bool kml_is(const xmlNode *node, const char *name)
{
    if (node->type != XML_ELEMENT_NODE)
        return false;
    const char *own = (const char *)node->name, *colon = strchr(own, ':');
    return strcmp(colon ? colon + 1 : own, name) == 0;
}

const xmlNode *kml_next(const xmlNode *node, const char *name)
{
    while (node && !kml_is(node, name))
        node = node->next;
    return node;
}

const char *kml_attribute(const xmlNode *node, const char *name)
{
    const xmlAttr *attribute = xmlHasProp(node, (const xmlChar *)name);
    const xmlNode *text = attribute ? attribute->children : NULL;
    return text && text->content ? (const char *)text->content : "";
}

static void gather_text(const xmlNode *node, struct buffer *out)
{
    for (node = node->children; node; node = node->next) {
        if (node->type == XML_ELEMENT_NODE)
            gather_text(node, out);
        else if (node->type == XML_TEXT_NODE || node->type == XML_CDATA_SECTION_NODE)
            buffer_text(out, (const char *)node->content);
    }
}

struct slice kml_text(const xmlNode *node, struct buffer *room)
{
    room->size = 0;
    if (node)
        gather_text(node, room);
    return room->size ? text_trim(buffer_slice(room)) : SLICE("");
}

/* The first element of that name anywhere below the node, but for its style. */
static const xmlNode *find_below(const xmlNode *node, const char *name)
{
    for (node = node->children; node; node = node->next) {
        bool inner = node->type == XML_ELEMENT_NODE && !kml_is(node, "Style") &&
                     !kml_is(node, "LookAt") && !kml_is(node, "Camera") && !kml_is(node, "Region");
        const xmlNode *found = kml_is(node, name) ? node : inner ? find_below(node, name) : NULL;
        if (found)
            return found;
    }
    return NULL;
}

static void write_key(struct placemark_writer *w, const char *name)
{
    buffer_char(w->out, ',');
    escape_json(w->out, slice_of(name));
    buffer_char(w->out, ':');
}

static void write_text(struct placemark_writer *w, const xmlNode *node)
{
    if (node)
        escape_json(w->out, kml_text(node, &w->text));
    else
        buffer_text(w->out, "null");
}

/* KML allows a year or a month alone, which stands for its start. */
static void write_moment(struct placemark_writer *w, const char *name, const xmlNode *node)
{
    char whole[] = "0000-01-01T00:00:00";
    struct slice text = kml_text(node, &w->text);
    if (text.size == 4 || text.size == 7 || text.size == 10)
        memcpy(whole, text.data, text.size);
    bool short_form = text.size && text.size <= 10 && memcmp(whole, text.data, text.size) == 0 &&
                      instant_parse(slice_of(whole), &(struct value){0});
    write_key(w, name);
    if (text.size)
        escape_json(w->out, short_form ? slice_of(whole) : text);
    else
        buffer_text(w->out, "null");
}

static void write_flag(struct placemark_writer *w, const char *name, const xmlNode *node,
                       const char *absent)
{
    struct slice text = kml_text(node, &w->text);
    write_key(w, name);
    buffer_text(w->out, !node ? absent : text_is(text, "1") || text_is(text, "true") ? "1" : "0");
}

static void write_typed(struct placemark_writer *w, const char *type, const xmlNode *node)
{
    struct slice text = kml_text(node, &w->text);
    struct value value;
    struct error ignored;
    bool real = strstr(type, "float") || strstr(type, "double");
    if (!real && !strstr(type, "int") && !strstr(type, "short") && !strstr(type, "bool")) {
        write_text(w, node);
    } else if (!text.size) {
        buffer_text(w->out, "null");
    } else if (strstr(type, "bool") &&
               text_to_value(text, VALUE_BOOLEAN, &value, &ignored) == ST_OK) {
        buffer_text(w->out, value.integer ? "true" : "false");
    } else if (number_parse_integer(text, &value.integer)) {
        buffer_integer(w->out, value.integer);
        buffer_text(w->out, real && text.size < 16 ? ".0" : "");
    } else if (number_parse_real(text, &value.real)) {
        buffer_real(w->out, value.real);
    } else {
        escape_json(w->out, text);
    }
}

static void write_datum(struct placemark_writer *w, const xmlNode *datum)
{
    static const char *const standard[] = {
        "Name",    "description", "timestamp", "begin", "end",     "altitudeMode", "tessellate",
        "extrude", "visibility",  "drawOrder", "icon",  "address", "phoneNumber",  "snippet"};
    const char *name = kml_attribute(datum, "name");
    const struct kml_field *field = kml_is(datum, "SimpleData") ? w->declared : NULL;
    while (field && strcmp(field->name, name) != 0)
        field = field->next;
    write_key(w, name);
    for (size_t i = 0; i < COUNT(standard) && !w->out->failed; i++) {
        if (strcmp(name, standard[i]) == 0) {
            w->out->size -= strlen("\":");
            buffer_text(w->out, "_2\":");
        }
    }
    write_typed(w, field ? field->type : "",
                kml_is(datum, "Data") ? kml_child(datum, "value") : datum);
}

static void write_data(struct placemark_writer *w, const xmlNode *parent)
{
    for (const xmlNode *node = parent ? parent->children : NULL; node; node = node->next) {
        if (kml_is(node, "SchemaData")) {
            write_data(w, node);
        } else if (kml_is(node, "Data") || kml_is(node, "SimpleData")) {
            write_datum(w, node);
        } else if (node->type == XML_ELEMENT_NODE) { /* of the writer's own namespace */
            write_key(w, (const char *)node->name);
            write_text(w, node);
        }
    }
}

static void write_times(struct placemark_writer *w, const xmlNode *placemark)
{
    const xmlNode *span = kml_child(placemark, "TimeSpan");
    const xmlNode *begin = kml_child(span, "begin"), *end = kml_child(span, "end");
    const xmlNode *track = span ? NULL : find_below(placemark, "Track");
    begin = track ? kml_child(track, "when") : begin;
    for (; track; track = kml_next(track->next, "Track"))
        for (const xmlNode *when = kml_child(track, "when"); when;
             when = kml_next(when->next, "when"))
            end = when;
    write_moment(w, "timestamp", kml_child(kml_child(placemark, "TimeStamp"), "when"));
    write_moment(w, "begin", begin);
    write_moment(w, "end", end);
}

void placemark_write(struct placemark_writer *w, const xmlNode *placemark)
{
    static const char *const rare[][2] = {{"address", "address"},
                                          {"phoneNumber", "phoneNumber"},
                                          {"Snippet", "snippet"},
                                          {"snippet", "snippet"}};
    buffer_text(w->out, "{\"properties\":{\"Name\":");
    write_text(w, kml_child(placemark, "name"));
    write_key(w, "description");
    write_text(w, kml_child(placemark, "description"));
    write_times(w, placemark);
    write_key(w, "altitudeMode");
    write_text(w, find_below(placemark, "altitudeMode"));
    write_flag(w, "tessellate", find_below(placemark, "tessellate"), "-1");
    write_flag(w, "extrude", find_below(placemark, "extrude"), "0");
    write_flag(w, "visibility", kml_child(placemark, "visibility"), "-1");
    write_key(w, "drawOrder");
    write_typed(w, "int", find_below(placemark, "drawOrder"));
    buffer_text(w->out, ",\"icon\":null");
    for (size_t i = 0; i < COUNT(rare); i++) {
        if (kml_text(kml_child(placemark, rare[i][0]), &w->text).size) {
            write_key(w, rare[i][1]);
            write_text(w, kml_child(placemark, rare[i][0]));
        }
    }
    write_data(w, kml_child(placemark, "ExtendedData"));
    buffer_char(w->out, '}');
    if (*kml_attribute(placemark, "id")) {
        write_key(w, "id");
        escape_json(w->out, slice_of(kml_attribute(placemark, "id")));
    }
    write_key(w, "geometry");
    placemark_write_geometry(w, placemark);
    buffer_text(w->out, "}\n");
    w->out->failed |= w->text.failed;
}
