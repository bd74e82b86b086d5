#include "handlers/wfs/queries.h"

#include <strings.h>

static enum status unparsable(struct error *err)
{
    return ows_classify(err, "OperationParsingFailed", NULL);
}

/* Gives the SortProperty in the form that SORTBY has. */
static enum status read_sort_key(struct arena *arena, const xmlNode *key, const char **out,
                                 struct error *err)
{
    const xmlNode *reference = xml_child(key, "ValueReference");
    const char *name = xml_trimmed(reference ? reference : xml_child(key, "PropertyName"), arena);
    const char *order = xml_trimmed(xml_child(key, "SortOrder"), arena);
    if (!name || !order)
        return fail_memory(err);
    if (!*order)
        order = "ASC";
    if (!*name || (strcasecmp(order, "ASC") != 0 && strcasecmp(order, "DESC") != 0)) {
        (void)xml_fail(err, key, "needs a property, and ASC or DESC if it has a SortOrder");
        return ows_classify(err, "InvalidParameterValue", "sortBy");
    }
    char *text = ARENA_NEW(arena, char, strlen(name) + strlen(order) + 2);
    if (!text)
        return fail_memory(err);
    stpcpy(stpcpy(stpcpy(text, name), " "), order);
    *out = text;
    return ST_OK;
}

static enum status read_order(struct arena *arena, const xmlNode *sort, struct ows_list *out,
                              struct error *err)
{
    out->items = ARENA_NEW(arena, const char *, xml_child_count(sort) + 1);
    if (!out->items)
        return fail_memory(err);
    XML_EACH (key, sort) {
        TRY(read_sort_key(arena, key, &out->items[out->count++], err));
    }
    return ST_OK;
}

static enum status read_clause(struct arena *arena, const xmlNode *clause, struct wfs_query *query,
                               struct error *err)
{
    if (xml_is(clause, "PropertyName")) {
        const char *name = xml_trimmed(clause, arena);
        query->properties.items[query->properties.count++] = name;
        return name ? ST_OK : fail_memory(err);
    }
    if (xml_is(clause, "Filter") && !query->filter) {
        query->filter = clause;
        return ST_OK;
    }
    if (xml_is(clause, "SortBy") && !query->order.items)
        return read_order(arena, clause, &query->order, err);
    (void)xml_fail(err, clause, "a Query holds PropertyNames, one Filter and one SortBy");
    return unparsable(err);
}

static enum status read_query(const struct wfs_call *call, const xmlNode *element,
                              struct wfs_query *query, struct error *err)
{
    struct arena *arena = call->request->arena;
    const char *types = xml_attribute(element, "typeNames");
    TRY(wfs_split_names(arena, types ? types : xml_attribute(element, "typeName"), &query->types,
                        err));
    if (!query->types.count)
        return ows_fail(err, ST_INVALID, "MissingParameterValue", call->version->type_names,
                        "a Query needs the attribute %s", call->version->type_names);
    TRY(wfs_split_names(arena, xml_attribute(element, "aliases"), &query->aliases, err));
    const char *srs_name = xml_attribute(element, "srsName");
    query->srs_name = srs_name && *srs_name ? srs_name : NULL;
    query->properties.items = ARENA_NEW(arena, const char *, xml_child_count(element) + 1);
    if (!query->properties.items)
        return fail_memory(err);
    XML_EACH (clause, element) {
        TRY(read_clause(arena, clause, query, err));
    }
    return ST_OK;
}

static enum status read_stored_query(struct wfs_call *call, const xmlNode *element,
                                     struct error *err)
{
    const char *id = xml_attribute(element, "id");
    TRY(wfs_check_stored_query(id ? id : "", err));
    XML_EACH (parameter, element) {
        const char *name = xml_attribute(parameter, "name");
        if (!name || strcasecmp(name, "id") != 0)
            continue;
        call->feature_id = xml_trimmed(parameter, call->request->arena);
        return call->feature_id ? ST_OK : fail_memory(err);
    }
    return ows_fail(err, ST_INVALID, "MissingParameterValue", "id",
                    "GetFeatureById needs a Parameter named 'id'");
}

enum status wfs_queries_from_xml(struct wfs_call *call, struct error *err)
{
    TRY(wfs_refuse_selectors(call->request, "an XML body", err));
    size_t count = xml_child_count(call->root);
    if (count == 1 && xml_is(xml_first(call->root), "StoredQuery"))
        return read_stored_query(call, xml_first(call->root), err);
    if (!count) {
        (void)xml_fail(err, call->root, "holds no Query");
        return unparsable(err);
    }
    TRY(wfs_queries_allocate(call, count, err));
    struct wfs_query *query = call->queries;
    XML_EACH (element, call->root) {
        if (!xml_is(element, "Query")) {
            (void)xml_fail(err, element, "expected Query elements, or one StoredQuery");
            return unparsable(err);
        }
        TRY(read_query(call, element, query++, err));
    }
    return ST_OK;
}
