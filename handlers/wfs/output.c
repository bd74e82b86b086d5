#include "handlers/wfs/output.h"

#include "handlers/ows/namespaces.h"

#include <ctype.h>

/* In lower case, without spaces, quotes, or the plus signs that URLs turn into spaces. */
static const struct {
    const char *name;
    enum gml_version version; /* GML_VERSIONS for the default */
} gml_formats[] = {
    {"gml2", GML_2},
    {"text/xml;subtype=gml/2.1.2", GML_2},
    {"application/gmlxml;version=2.1", GML_2},
    {"gml3", GML_3_1},
    {"text/xml;subtype=gml/3.1.1", GML_3_1},
    {"application/gmlxml;version=3.1", GML_3_1},
    {"gml32", GML_3_2},
    {"text/xml;subtype=gml/3.2", GML_3_2},
    {"text/xml;subtype=gml/3.2.1", GML_3_2},
    {"application/gmlxml;version=3.2", GML_3_2},
    {"gml", GML_VERSIONS},
    {"application/gmlxml", GML_VERSIONS},
    {"application/xml", GML_VERSIONS},
    {"text/xml", GML_VERSIONS},
    {"xmlschema", GML_VERSIONS},
};

static bool spells(const char *given, const char *name)
{
    for (; *given; given++)
        if (!strchr(" \"+", *given) && tolower((unsigned char)*given) != *name++)
            return false;
    return !*name;
}

enum status wfs_choose_format(const struct wfs_call *call, struct wfs_format *out,
                              struct error *err)
{
    *out = (struct wfs_format){.gml = call->version->gml};
    if (!call->output_format)
        return ST_OK;
    struct slice name = slice_of(call->output_format);
    if ((out->other = format_find(name)))
        return ST_OK;
    for (size_t i = 0; i < COUNT(gml_formats); i++) {
        if (!spells(name.data, gml_formats[i].name))
            continue;
        if (gml_formats[i].version != GML_VERSIONS)
            out->gml = gml_formats[i].version;
        return ST_OK;
    }
    struct buffer known = {0};
    for (const struct format *format = formats; format->name; format++) {
        buffer_text(&known, ", ");
        buffer_text(&known, format->name);
    }
    error_set(err, ST_INVALID, "there is no format '%.*s'; use one of gml2, gml3, gml32%.*s",
              SLICE_ARGS(name), SLICE_ARGS(buffer_slice(&known)));
    buffer_free(&known);
    return error_locate(err, "outputFormat");
}

struct markup wfs_begin_reply(const struct wfs_call *call, const char *content_type)
{
    const char *plain = call->version->edition == WFS_2_0 ? "application/xml; charset=UTF-8"
                                                          : "text/xml; charset=UTF-8";
    struct markup xml = {.out =
                             reply_begin(call->request, 200, content_type ? content_type : plain)};
    markup_declaration(&xml);
    return xml;
}

void wfs_open_root(struct markup *xml, const struct wfs_call *call, const char *name,
                   const char *schema_1_0)
{
    const struct wfs_version *version = call->version;
    markup_open(xml, name);
    markup_attribute(xml, "xmlns:wfs", version->wfs_namespace);
    markup_attribute(xml, "xmlns:xsi", NAMESPACE_XSI);
    markup_attribute_join(xml, "xsi:schemaLocation", version->wfs_namespace, " ",
                          version->edition == WFS_1_0 ? schema_1_0 : version->wfs_schema, NULL);
}

void wfs_declare_filter_namespace(struct markup *xml, const struct wfs_call *call)
{
    if (call->version->edition == WFS_2_0)
        markup_attribute(xml, "xmlns:fes", "http://www.opengis.net/fes/2.0");
    else
        markup_attribute(xml, "xmlns:ogc", NAMESPACE_OGC);
}

const char *wfs_schema_type(enum value_type type)
{
    switch (type) {
    case VALUE_BOOLEAN:
        return "xsd:boolean";
    case VALUE_INTEGER:
        return "xsd:long";
    case VALUE_REAL:
        return "xsd:double";
    case VALUE_DATE:
        return "xsd:date";
    case VALUE_TIME:
        return "xsd:time";
    case VALUE_DATETIME:
        return "xsd:dateTime";
    default:
        return "xsd:string";
    }
}
