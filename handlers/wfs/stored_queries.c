/* ListStoredQueries and DescribeStoredQueries. The one stored query has two ids: a URN in 2.0.0,
 * and a URI since 2.0.2. */
#include "handlers/ows/namespaces.h"
#include "handlers/wfs/feature_type.h"
#include "handlers/wfs/operations.h"
#include "handlers/wfs/output.h"

#define TITLE "Get feature by identifier"

static const char *own_id(const struct wfs_call *call)
{
    return strcmp(call->version->number, "2.0.0") == 0 ? WFS_FEATURE_BY_ID_URN : WFS_FEATURE_BY_ID;
}

static struct markup begin_listing(const struct wfs_call *call, const char *root)
{
    struct markup xml = wfs_begin_reply(call, NULL);
    wfs_open_root(&xml, call, root, NULL);
    markup_attribute(&xml, "xmlns:xsd", NAMESPACE_XSD);
    markup_attribute(&xml, "xmlns:" GML_PREFIX, GML_FEATURE_NAMESPACE);
    return xml;
}

enum status wfs_list_stored_queries(struct wfs_call *call, struct error *err)
{
    const struct layer **layers;
    size_t count;
    TRY(wfs_list_types(call->request, &layers, &count, err));
    struct markup xml = begin_listing(call, "wfs:ListStoredQueriesResponse");
    markup_open(&xml, "wfs:StoredQuery");
    markup_attribute(&xml, "id", own_id(call));
    markup_element(&xml, "wfs:Title", TITLE);
    for (size_t i = 0; i < count; i++)
        wfs_write_type_name(&xml, "wfs:ReturnFeatureType", layers[i]);
    markup_close_all(&xml);
    return buffer_status(xml.out, err);
}

static void describe(struct markup *xml, const char *id, const char *types)
{
    markup_open(xml, "wfs:StoredQueryDescription");
    markup_attribute(xml, "id", id);
    markup_element(xml, "wfs:Title", TITLE);
    markup_element(xml, "wfs:Abstract", "The one feature that has this id, such as roads.7.");
    markup_open(xml, "wfs:Parameter");
    markup_attribute(xml, "name", "id");
    markup_attribute(xml, "type", "xsd:string");
    markup_close(xml);
    markup_open(xml, "wfs:QueryExpressionText");
    markup_attribute(xml, "returnFeatureTypes", types);
    markup_attribute(xml, "language", "urn:ogc:def:queryLanguage:OGC-WFS::WFSQueryExpression");
    markup_attribute(xml, "isPrivate", "true");
    markup_close(xml);
    markup_close(xml);
}

enum status wfs_describe_stored_queries(struct wfs_call *call, struct error *err)
{
    TRY(wfs_call_read_names(call, "storedQuery_id", "storedQuery_id", "StoredQueryId", err));
    for (size_t i = 0; i < call->names.count; i++)
        TRY(wfs_check_stored_query(call->names.items[i], err));
    const struct layer **layers;
    size_t count;
    TRY(wfs_list_types(call->request, &layers, &count, err));

    struct buffer list = {0};
    for (size_t i = 0; i < count; i++) {
        buffer_text(&list, i ? " " GML_PREFIX ":" : GML_PREFIX ":");
        buffer_text(&list, layers[i]->spec.name);
    }
    const char *types = buffer_string(&list);
    struct markup xml = begin_listing(call, "wfs:DescribeStoredQueriesResponse");
    if (types)
        describe(&xml, call->names.count ? call->names.items[0] : own_id(call), types);
    markup_close_all(&xml);
    buffer_free(&list);
    return types ? buffer_status(xml.out, err) : fail_memory(err);
}
