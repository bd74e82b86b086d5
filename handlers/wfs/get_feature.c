/* GetFeature, and GetPropertyValue, which is the same query with less written. */
#include "handlers/wfs/collection.h"
#include "handlers/wfs/download.h"
#include "handlers/wfs/feature_type.h"
#include "handlers/wfs/join.h"
#include "handlers/wfs/operations.h"
#include "handlers/wfs/output.h"
#include "handlers/wfs/queries.h"
#include "service/filter/node.h"

static enum status no_such_feature(const struct wfs_call *call, struct error *err)
{
    return ows_fail(err, ST_NOT_FOUND, "NotFound", call->feature_id, "there is no feature '%.*s'",
                    SLICE_ARGS(slice_of(call->feature_id)));
}

/* Gives the call the query that GetFeatureById stands for. */
static enum status expand_stored_query(struct wfs_call *call, struct error *err)
{
    const struct layer *layer;
    TRY(wfs_layer_of_id(call->request, call->feature_id, &layer, err));
    if (!layer)
        return no_such_feature(call, err);
    const char **names = ARENA_NEW(call->request->arena, const char *, 2);
    if (!names)
        return fail_memory(err);
    names[0] = layer->spec.name;
    names[1] = call->feature_id;
    TRY(wfs_queries_allocate(call, 1, err));
    *call->queries = (struct wfs_query){
        .types = {names, 1}, .ids = {names + 1, 1}, .srs_name = wfs_call_option(call, "srsName")};
    call->start = 0;
    call->count = QUERY_ALL;
    return ST_OK;
}

static enum status select_all(struct wfs_call *call, struct wfs_page *page, struct error *err)
{
    if (call->feature_id)
        TRY(expand_stored_query(call, err));
    *page = (struct wfs_page){.count = call->query_count};
    page->selections = ARENA_NEW(call->request->arena, struct wfs_selection, page->count + 1);
    if (!page->selections)
        return fail_memory(err);
    for (size_t i = 0; i < page->count; i++) {
        if (call->queries[i].types.count > 1)
            return ows_fail(err, ST_UNSUPPORTED, NULL, call->version->type_names,
                            "a join must be the only query of a GetFeature");
        TRY(work_check(call->request->work, err));
        TRY(wfs_select(call, i, &page->selections[i], err));
    }
    if (!call->feature_id)
        return ST_OK;
    TRY(wfs_page_count(call, page, err));
    return page->totals.matched ? ST_OK : no_such_feature(call, err);
}

static enum status reply_gml(const struct wfs_call *call, struct wfs_page *page,
                             const struct wfs_document *document, struct error *err)
{
    struct result *results = NULL;
    if (call->hits)
        TRY(wfs_page_count(call, page, err));
    else
        TRY(wfs_page_open(call, page, document->gml == GML_2 ? COUNT_NOTHING : COUNT_IF_CHEAP,
                          &results, err));
    bool linked = document->gml == GML_3_2 && !call->feature_id;
    enum status status = linked ? wfs_page_link(call, page, err) : ST_OK;
    if (status == ST_OK)
        return wfs_collection_reply(call, page, document, results, err);
    if (results)
        results_close(results, page->count);
    return status;
}

enum status wfs_get_feature(struct wfs_call *call, struct error *err)
{
    struct wfs_format format;
    TRY(wfs_choose_format(call, &format, err));
    TRY(wfs_call_read_queries(call, err));
    if (call->query_count == 1 && call->queries->types.count > 1)
        return wfs_join(call, &format, err);

    struct wfs_page page;
    TRY(select_all(call, &page, err));
    /* Hits are XML whatever the format, since GDAL and QGIS read them only so. */
    if (format.other && !call->hits)
        return wfs_download(call, &page, format.other, err);
    struct wfs_document document = {.gml = call->hits ? call->version->gml : format.gml,
                                    .content = call->feature_id && !call->hits ? WFS_ONE_FEATURE
                                                                               : WFS_FEATURES};
    return reply_gml(call, &page, &document, err);
}

/* A feature whose property is null has no value to count or to write. */
static enum status skip_nulls(struct arena *arena, int field, struct query *query,
                              struct error *err)
{
    if (field == FIELD_FEATURE_ID)
        return ST_OK;
    struct filter *filter = (struct filter *)query->filter;
    TRY(filter_and(arena, &filter, node_unary(arena, FILTER_NOT, filter_missing(arena, field)),
                   err));
    query->filter = filter;
    return ST_OK;
}

enum status wfs_get_property_value(struct wfs_call *call, struct error *err)
{
    const char *name = "valueReference";
    call->value_reference =
        call->root ? xml_attribute(call->root, name) : request_parameter(call->request, name);
    if (!call->value_reference)
        return ows_fail(err, ST_INVALID, "MissingParameterValue", name,
                        "GetPropertyValue needs a valueReference");
    if (!*call->value_reference)
        return ows_invalid(err, name, "valueReference is empty; name a property");
    struct wfs_format format;
    TRY(wfs_choose_format(call, &format, err));
    if (format.other || format.gml != GML_3_2)
        return ows_invalid(err, "outputFormat",
                           "values come only as GML 3.2; use GetFeature with PROPERTYNAME");

    struct wfs_page page;
    TRY(wfs_call_read_queries(call, err));
    TRY(select_all(call, &page, err));
    if (page.count > 1)
        return ows_invalid(err, "typeNames", "GetPropertyValue takes one feature type");
    struct wfs_document document = {.gml = GML_3_2, .content = WFS_VALUES};
    if (page.count) {
        struct query *query = &page.selections->query;
        TRY(wfs_find_property(query->layer, call->value_reference, name, &document.field, err));
        TRY(skip_nulls(call->request->arena, document.field, query, err));
    }
    return reply_gml(call, &page, &document, err);
}
