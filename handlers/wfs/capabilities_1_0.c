#include "handlers/ows/extent.h"
#include "handlers/ows/namespaces.h"
#include "handlers/wfs/capabilities.h"
#include "handlers/wfs/feature_type.h"
#include "handlers/wfs/operations.h"

static void write_service(struct markup *xml, const struct request *request)
{
    markup_open(xml, "Service");
    markup_element(xml, "Name", "WFS");
    markup_element(xml, "Title", request->settings->title);
    if (request->settings->abstract)
        markup_element(xml, "Abstract", request->settings->abstract);
    markup_element(xml, "Keywords", "WFS"); /* OWSLib fails without any */
    markup_open(xml, "OnlineResource");
    markup_text(xml, request->base_url);
    markup_text(xml, "/wfs");
    markup_close(xml);
    markup_close(xml);
}

static void write_address(struct markup *xml, const struct request *request, const char *method,
                          const char *path)
{
    size_t depth = xml->depth;
    markup_open(xml, "DCPType");
    markup_open(xml, "HTTP");
    markup_open(xml, method);
    markup_attribute_join(xml, "onlineResource", request->base_url, path, NULL);
    markup_close_to(xml, depth);
}

/* The schema allows only these two format names, though the others work too. */
static void write_operations(struct markup *xml, const struct wfs_call *call)
{
    markup_open(xml, "Capability");
    markup_open(xml, "Request");
    for (const struct wfs_operation *operation = wfs_operations; operation->name; operation++) {
        if (!wfs_operation_offered(call, operation))
            continue;
        markup_open(xml, operation->name);
        if (operation->answer == wfs_describe_feature_type)
            markup_verbatim(xml,
                            "<SchemaDescriptionLanguage><XMLSCHEMA/></SchemaDescriptionLanguage>");
        if (operation->answer == wfs_get_feature)
            markup_verbatim(xml, "<ResultFormat><GML2/></ResultFormat>");
        if (!operation->writes)
            write_address(xml, call->request, "Get", "/wfs?");
        write_address(xml, call->request, "Post", "/wfs");
        markup_close(xml);
    }
    markup_close(xml);
    markup_close(xml);
}

static enum status write_feature_type(struct markup *xml, const struct wfs_call *call,
                                      const struct layer *layer, struct error *err)
{
    struct wfs_srs own;
    struct box extent;
    TRY(wfs_default_srs(call->version, layer, &own, err));
    /* Whatever its name says, the standard puts LatLongBoundingBox in the type's own system. */
    if (own.srs.crs == crs_4326())
        TRY(ows_extent_84(layer, &extent, err));
    else
        TRY(ows_extent(layer, own.srs.crs, &extent, err));

    wfs_open_feature_type(xml, call, layer);
    markup_element(xml, "SRS", own.name);
    markup_verbatim(xml, request_writable(call->request, layer->spec.name)
                             ? "<Operations><Query/><Insert/><Update/><Delete/></Operations>"
                             : "<Operations><Query/></Operations>");
    if (!box_is_empty(extent)) {
        markup_open(xml, "LatLongBoundingBox");
        markup_attribute_real(xml, "minx", extent.min_x);
        markup_attribute_real(xml, "miny", extent.min_y);
        markup_attribute_real(xml, "maxx", extent.max_x);
        markup_attribute_real(xml, "maxy", extent.max_y);
        markup_close(xml);
    }
    markup_close(xml);
    return ST_OK;
}

enum status wfs_capabilities_1_0(const struct wfs_call *call, struct error *err)
{
    const struct layer **layers;
    size_t count;
    TRY(wfs_list_types(call->request, &layers, &count, err));

    struct markup xml = wfs_begin_reply(call, NULL);
    wfs_open_root(&xml, call, "WFS_Capabilities", OGC_SCHEMAS "wfs/1.0.0/WFS-capabilities.xsd");
    markup_attribute(&xml, "version", call->version->number);
    markup_attribute(&xml, "xmlns", call->version->wfs_namespace);
    wfs_declare_filter_namespace(&xml, call);
    write_service(&xml, call->request);
    write_operations(&xml, call);
    markup_open(&xml, "FeatureTypeList");
    markup_verbatim(&xml, "<Operations><Query/></Operations>");
    for (size_t i = 0; i < count; i++)
        TRY(write_feature_type(&xml, call, layers[i], err));
    markup_close(&xml);
    wfs_write_filter_capabilities(&xml, call);
    markup_close_all(&xml);
    return buffer_status(xml.out, err);
}
