/* GetCapabilities for WFS 1.1 and 2.0. It is made from the catalog, and reads no feature. */
#include "handlers/wfs/capabilities.h"

#include "handlers/ows/common.h"
#include "handlers/ows/extent.h"
#include "handlers/ows/namespaces.h"
#include "handlers/wfs/feature_type.h"
#include "handlers/wfs/operations.h"

/* QGIS and GDAL take CountDefault as their page size. No request is cut down to it. */
#define PAGE_SIZE_ADVICE "1000000"

static bool is_2_0(const struct wfs_call *call)
{
    return call->version->edition == WFS_2_0;
}

void wfs_write_constraint(struct markup *xml, const char *element, const char *name,
                          const char *value)
{
    markup_open(xml, element);
    markup_attribute(xml, "name", name);
    markup_element(xml, "ows:NoValues", NULL);
    markup_element(xml, "ows:DefaultValue", value);
    markup_close(xml);
}

static void write_identification(struct markup *xml, const struct wfs_call *call)
{
    const struct settings *settings = call->request->settings;
    markup_open(xml, "ows:ServiceIdentification");
    markup_element(xml, "ows:Title", settings->title);
    if (settings->abstract)
        markup_element(xml, "ows:Abstract", settings->abstract);
    markup_element(xml, "ows:ServiceType", "WFS");
    markup_element(xml, "ows:ServiceTypeVersion", call->version->number);
    for (size_t i = 0; wfs_version_at(i); i++)
        if (wfs_version_at(i) != call->version)
            markup_element(xml, "ows:ServiceTypeVersion", wfs_version_at(i)->number);
    markup_close(xml);
}

/* Opens a parameter for its ows:Value elements, and returns the depth to close it down to. */
static size_t open_parameter(struct markup *xml, const struct wfs_call *call, const char *name)
{
    size_t depth = xml->depth;
    markup_open(xml, "ows:Parameter");
    markup_attribute(xml, "name", name);
    if (is_2_0(call))
        markup_open(xml, "ows:AllowedValues");
    return depth;
}

/* `values` ends with NULL. */
static void write_parameter(struct markup *xml, const struct wfs_call *call, const char *name,
                            const char *const *values)
{
    size_t depth = open_parameter(xml, call, name);
    while (*values)
        markup_element(xml, "ows:Value", *values++);
    markup_close_to(xml, depth);
}

static void write_formats(struct markup *xml, const struct wfs_call *call, const char *name,
                          bool gml_only)
{
    size_t depth = open_parameter(xml, call, name);
    markup_element(xml, "ows:Value", gml_names[call->version->gml].media_type);
    for (enum gml_version gml = 0; gml < GML_VERSIONS; gml++)
        if (gml != call->version->gml)
            markup_element(xml, "ows:Value", gml_names[gml].media_type);
    for (const struct format *format = formats; !gml_only && format->name; format++)
        markup_element(xml, "ows:Value", format->media_type);
    if (!gml_only)
        markup_element(xml, "ows:Value", "application/json");
    markup_close_to(xml, depth);
}

static void write_operation(struct markup *xml, const struct wfs_call *call,
                            const struct wfs_operation *operation)
{
    ows_open_operation(xml, call->request, operation->name, "/wfs",
                       operation->writes ? METHOD_POST : METHOD_GET | METHOD_POST);
    bool features = operation->answer == wfs_get_feature;
    if (operation->answer == wfs_get_capabilities) {
        size_t depth = open_parameter(xml, call, "AcceptVersions");
        for (size_t i = 0; wfs_version_at(i); i++)
            markup_element(xml, "ows:Value", wfs_version_at(i)->number);
        markup_close_to(xml, depth);
    } else if (operation->answer == wfs_describe_feature_type) {
        write_formats(xml, call, "outputFormat", true);
    } else if (operation->writes) {
        write_formats(xml, call, "inputFormat", true);
    } else if (features || operation->answer == wfs_get_property_value) {
        write_parameter(xml, call, "resultType", (const char *[]){"results", "hits", NULL});
        write_formats(xml, call, "outputFormat", !features);
        if (is_2_0(call)) {
            /* No property refers to another, so there is never anything left to resolve. */
            write_parameter(xml, call, "resolve", (const char *[]){"none", "local", NULL});
            wfs_write_constraint(xml, "ows:Constraint", "CountDefault", PAGE_SIZE_ADVICE);
        }
    }
    markup_close(xml);
}

static void write_service_constraints(struct markup *xml, const struct wfs_call *call)
{
    const char *writable = request_writable(call->request, NULL) ? "TRUE" : "FALSE";
    const char *const constraints[][2] = {
        {"ImplementsBasicWFS", "TRUE"},
        {"ImplementsTransactionalWFS", writable},
        {"ImplementsLockingWFS", "FALSE"},
        {"KVPEncoding", "TRUE"},
        {"XMLEncoding", "TRUE"},
        {"SOAPEncoding", "FALSE"},
        {"ImplementsInheritance", "FALSE"},
        {"ImplementsRemoteResolve", "FALSE"},
        {"ImplementsResultPaging", "TRUE"},
        {"ImplementsStandardJoins", "FALSE"},
        {"ImplementsSpatialJoins", "TRUE"},
        {"ImplementsTemporalJoins", "FALSE"},
        {"ImplementsFeatureVersioning", "FALSE"},
        {"ManageStoredQueries", "FALSE"},
        {"PagingIsTransactionSafe", "TRUE"},
        {"CountDefault", PAGE_SIZE_ADVICE},
    };
    for (size_t i = 0; i < COUNT(constraints); i++)
        wfs_write_constraint(xml, "ows:Constraint", constraints[i][0], constraints[i][1]);
    markup_open(xml, "ows:Constraint");
    markup_attribute(xml, "name", "QueryExpressions");
    markup_open(xml, "ows:AllowedValues");
    markup_element(xml, "ows:Value", "wfs:Query");
    markup_element(xml, "ows:Value", "wfs:StoredQuery");
    markup_close(xml);
    markup_close(xml);
}

static void write_operations(struct markup *xml, const struct wfs_call *call)
{
    markup_open(xml, "ows:OperationsMetadata");
    for (const struct wfs_operation *operation = wfs_operations; operation->name; operation++)
        if (wfs_operation_offered(call, operation))
            write_operation(xml, call, operation);
    if (is_2_0(call))
        write_service_constraints(xml, call);
    markup_close(xml);
}

static void write_layer_operations(struct markup *xml, bool writable)
{
    static const char *const names[] = {"Query", "Insert", "Update", "Delete"};
    markup_open(xml, "wfs:Operations");
    for (size_t i = 0; i < (writable ? COUNT(names) : 1); i++)
        markup_element(xml, "wfs:Operation", names[i]);
    markup_close(xml);
}

static enum status write_feature_type(struct markup *xml, const struct wfs_call *call,
                                      const struct layer *layer, struct error *err)
{
    struct wfs_srs own;
    struct box extent;
    TRY(wfs_default_srs(call->version, layer, &own, err));
    TRY(ows_extent_84(layer, &extent, err));

    wfs_open_feature_type(xml, call, layer);
    markup_element(xml, is_2_0(call) ? "wfs:DefaultCRS" : "wfs:DefaultSRS", own.name);
    const struct crs *const others[] = {crs_4326(), crs_web_mercator(), crs_84()};
    for (size_t i = 0; i < COUNT(others); i++) {
        const char *name = crs_name(others[i], CRS_URN);
        if (strcmp(name, own.name) != 0)
            markup_element(xml, is_2_0(call) ? "wfs:OtherCRS" : "wfs:OtherSRS", name);
    }
    if (!is_2_0(call))
        write_layer_operations(xml, request_writable(call->request, layer->spec.name));
    ows_write_box_84(xml, extent);
    markup_close(xml);
    return ST_OK;
}

static enum status write_feature_types(struct markup *xml, const struct wfs_call *call,
                                       struct error *err)
{
    const struct layer **layers;
    size_t count;
    TRY(wfs_list_types(call->request, &layers, &count, err));
    if (!count)
        return ST_OK;
    markup_open(xml, "wfs:FeatureTypeList");
    for (size_t i = 0; i < count; i++)
        TRY(write_feature_type(xml, call, layers[i], err));
    markup_close(xml);
    return ST_OK;
}

static enum status write_capabilities(const struct wfs_call *call, struct error *err)
{
    struct markup xml = wfs_begin_reply(call, NULL);
    wfs_open_root(&xml, call, "wfs:WFS_Capabilities", NULL);
    markup_attribute(&xml, "version", call->version->number);
    markup_attribute(&xml, "xmlns:ows", is_2_0(call) ? NAMESPACE_OWS_1_1 : NAMESPACE_OWS_1_0);
    markup_attribute(&xml, "xmlns:gml", gml_names[call->version->gml].namespace_uri);
    markup_attribute(&xml, "xmlns:xlink", NAMESPACE_XLINK);
    markup_attribute(&xml, "xmlns:xsd", NAMESPACE_XSD);
    wfs_declare_filter_namespace(&xml, call);
    if (ows_section_wanted(call->sections, "ServiceIdentification"))
        write_identification(&xml, call);
    if (ows_section_wanted(call->sections, "ServiceProvider"))
        ows_write_provider(&xml, call->request->settings);
    if (ows_section_wanted(call->sections, "OperationsMetadata"))
        write_operations(&xml, call);
    if (ows_section_wanted(call->sections, "FeatureTypeList"))
        TRY(write_feature_types(&xml, call, err));
    if (!is_2_0(call) || ows_section_wanted(call->sections, "Filter_Capabilities"))
        wfs_write_filter_capabilities(&xml, call);
    markup_close_all(&xml);
    return buffer_status(xml.out, err);
}

enum status wfs_get_capabilities(struct wfs_call *call, struct error *err)
{
    if (call->version->edition == WFS_1_0)
        return wfs_capabilities_1_0(call, err);
    return write_capabilities(call, err);
}
