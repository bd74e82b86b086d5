/* DescribeFeatureType, in the one shape of XML Schema that QGIS, GDAL and OWSLib all read. */
#include "handlers/ows/namespaces.h"
#include "handlers/wfs/feature_type.h"
#include "handlers/wfs/operations.h"
#include "handlers/wfs/output.h"

static void write_property(struct markup *xml, const char *name, const char *type)
{
    markup_open(xml, "xsd:element");
    markup_attribute(xml, "name", name);
    markup_attribute(xml, "type", type);
    markup_attribute(xml, "minOccurs", "0");
    markup_attribute(xml, "nillable", "true");
    markup_close(xml);
}

/* GML 3.2 names only the types that may hold arcs. With this comment GDAL makes linear tables. */
static const char *const linear_comments[GEOMETRY_COLLECTION + 1] = {
    [GEOMETRY_LINESTRING] = "<!-- restricted to LineString -->",
    [GEOMETRY_POLYGON] = "<!-- restricted to Polygon -->",
    [GEOMETRY_MULTILINESTRING] = "<!-- restricted to MultiLineString -->",
    [GEOMETRY_MULTIPOLYGON] = "<!-- restricted to MultiPolygon -->",
};

static void write_type(struct markup *xml, const struct layer *layer, enum gml_version gml)
{
    const char *name = layer->spec.name;
    markup_open(xml, "xsd:element");
    markup_attribute(xml, "name", name);
    markup_attribute_join(xml, "type", GML_PREFIX ":", name, "Type", NULL);
    markup_attribute(xml, "substitutionGroup", gml_names[gml].feature);
    markup_close(xml);

    markup_open(xml, "xsd:complexType");
    markup_attribute_join(xml, "name", name, "Type", NULL);
    markup_open(xml, "xsd:complexContent");
    markup_open(xml, "xsd:extension");
    markup_attribute(xml, "base", "gml:AbstractFeatureType");
    markup_open(xml, "xsd:sequence");
    enum geometry_type type = layer_geometry_type(layer);
    write_property(xml, GEOMETRY_FIELD_NAME, gml_property_type(gml, type));
    if (gml == GML_3_2 && linear_comments[type])
        markup_verbatim(xml, linear_comments[type]);
    for (size_t i = 0; i < layer->spec.schema.field_count; i++) {
        const struct field *field = &layer->spec.schema.fields[i];
        bool narrow = field->type == VALUE_INTEGER && field->narrow;
        if (!gml_is_standard(gml, field))
            write_property(xml, field->alias, narrow ? "xsd:int" : wfs_schema_type(field->type));
    }
    markup_close_to(xml, 1);
}

/* The named types, each once, or all of them. */
static enum status find_types(struct wfs_call *call, const struct layer ***out, size_t *count,
                              struct error *err)
{
    TRY(wfs_call_read_names(call, "typeNames", "typeName", "TypeName", err));
    if (!call->names.count)
        return wfs_list_types(call->request, out, count, err);
    *count = 0;
    *out = ARENA_NEW(call->request->arena, const struct layer *, call->names.count);
    if (!*out)
        return fail_memory(err);
    for (size_t i = 0; i < call->names.count; i++) {
        const struct layer *layer;
        TRY(work_check(call->request->work, err));
        TRY(wfs_find_type(call, call->names.items[i], RIGHT_READ, &layer, err));
        size_t known = 0;
        while (known < *count && strcmp((*out)[known]->spec.name, layer->spec.name) != 0)
            known++;
        if (known == *count)
            (*out)[(*count)++] = layer;
    }
    return ST_OK;
}

enum status wfs_describe_feature_type(struct wfs_call *call, struct error *err)
{
    /* GDAL passes on the format that its user wants features in; the schema is XML regardless. */
    struct wfs_format format;
    const struct layer **layers;
    size_t count;
    TRY(wfs_choose_format(call, &format, err));
    TRY(find_types(call, &layers, &count, err));

    const struct gml_names *gml = &gml_names[format.gml];
    struct markup xml = wfs_begin_reply(call, gml->content_type);
    markup_open(&xml, "xsd:schema");
    markup_attribute(&xml, "xmlns:xsd", NAMESPACE_XSD);
    markup_attribute(&xml, "xmlns:gml", gml->namespace_uri);
    markup_attribute(&xml, "xmlns:" GML_PREFIX, GML_FEATURE_NAMESPACE);
    markup_attribute(&xml, "targetNamespace", GML_FEATURE_NAMESPACE);
    markup_attribute(&xml, "elementFormDefault", "qualified");
    markup_open(&xml, "xsd:import");
    markup_attribute(&xml, "namespace", gml->namespace_uri);
    markup_attribute(&xml, "schemaLocation", gml->schema);
    markup_close(&xml);
    for (size_t i = 0; i < count; i++)
        write_type(&xml, layers[i], format.gml);
    markup_close_all(&xml);
    return buffer_status(xml.out, err);
}
