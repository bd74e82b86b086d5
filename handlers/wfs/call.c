#include "handlers/wfs/call.h"

#include "base/number.h"
#include "handlers/wfs/join.h"
#include "handlers/wfs/queries.h"
#include "service/decode/text.h"

#include <strings.h>

/* Clients label XML with every media type, and forms have become parameters already. */
static bool has_xml_body(const struct request *request)
{
    if (request->method != METHOD_POST)
        return false;
    struct slice body = text_trim(request->body);
    return body.size && (body.data[0] == '<' || !request_parameter(request, "request") ||
                         (unsigned char)body.data[0] >= 0xef);
}

static enum status parse_body(struct wfs_call *call, struct error *err)
{
    struct request *request = call->request;
    enum status status =
        xml_parse(request->body, work_limits(request->work), request->arena, &call->root, err);
    return status == ST_INVALID ? ows_classify(err, "OperationParsingFailed", NULL) : status;
}

const char *wfs_call_option(const struct wfs_call *call, const char *name)
{
    if (!call->root)
        return request_option(call->request, name);
    const char *value = xml_attribute(call->root, name);
    return value && *value ? value : NULL;
}

/* The parameter of this name, or the texts in the element of this name with commas between. */
static enum status read_list_option(const struct wfs_call *call, const char *name, const char **out,
                                    struct error *err)
{
    const xmlNode *list = xml_child(call->root, name);
    *out = call->root ? NULL : request_option(call->request, name);
    if (!list)
        return ST_OK;
    struct buffer joined = {0};
    XML_EACH (item, list) {
        const char *text = xml_trimmed(item, call->request->arena);
        joined.failed |= !text;
        buffer_text(&joined, joined.size ? "," : "");
        buffer_text(&joined, text ? text : "");
    }
    *out = request_keep(call->request, &joined).data;
    return *out ? ST_OK : fail_memory(err);
}

/* A document with no version attribute still tells 2.0 from 1.x by its namespace. */
static const char *asked_version(const struct wfs_call *call)
{
    const char *asked = wfs_call_option(call, "version");
    if (asked || !call->root || !call->root->ns)
        return asked;
    const struct wfs_version *older = wfs_version_nearest("1.1.0");
    return xmlStrEqual(call->root->ns->href, BAD_CAST older->wfs_namespace) ? older->number : NULL;
}

static enum status check_service(const struct wfs_call *call, bool required, struct error *err)
{
    const char *service = wfs_call_option(call, "service");
    if (required && !call->root)
        TRY(ows_required(call->request, "service", &service, err));
    if (service && strcasecmp(service, "WFS") != 0)
        return ows_invalid(err, "service", "this address serves WFS, not '%.*s'",
                           SLICE_ARGS(slice_of(service)));
    return ST_OK;
}

static enum status read_call(struct request *request, struct wfs_call *out, struct error *err)
{
    *out = (struct wfs_call){.request = request, .count = QUERY_ALL};
    if (has_xml_body(request)) {
        TRY(parse_body(out, err));
        out->operation = xml_name(out->root);
    } else {
        TRY(ows_required(request, "request", &out->operation, err));
    }
    out->output_format = wfs_call_option(out, "outputFormat");
    bool negotiates = strcasecmp(out->operation, "GetCapabilities") == 0;
    TRY(check_service(out, negotiates, err));
    if (!negotiates)
        return wfs_version_exact(asked_version(out), &out->version, err);

    const char *accepted;
    TRY(read_list_option(out, "AcceptVersions", &accepted, err));
    TRY(read_list_option(out, "Sections", &out->sections, err));
    return wfs_version_negotiate(accepted, asked_version(out), &out->version, err);
}

enum status wfs_call_begin(struct request *request, struct wfs_call *out, struct error *err)
{
    enum status status = read_call(request, out, err);
    request->dialect = status == ST_OK ? out->version : wfs_version_nearest(asked_version(out));
    return status;
}

const struct wfs_version *wfs_call_version(struct request *request)
{
    struct wfs_call call;
    struct error ignored;
    if (!request->dialect) /* it was refused before it came to WFS */
        wfs_call_begin(request, &call, &ignored);
    return request->dialect;
}

enum status wfs_split_names(struct arena *arena, const char *text, struct ows_list *out,
                            struct error *err)
{
    *out = (struct ows_list){0};
    if (!text)
        return ST_OK;
    char *rest = arena_string(arena, text);
    out->items = ARENA_NEW(arena, const char *, strlen(text) / 2 + 1);
    if (!rest || !out->items)
        return fail_memory(err);
    while (rest) {
        const char *name = strsep(&rest, " \t\r\n,()");
        if (*name)
            out->items[out->count++] = name;
    }
    return ST_OK;
}

enum status wfs_call_read_names(struct wfs_call *call, const char *parameter, const char *other,
                                const char *element, struct error *err)
{
    struct arena *arena = call->request->arena;
    if (!call->root) {
        const char *list = request_option(call->request, parameter);
        return wfs_split_names(arena, list ? list : request_option(call->request, other),
                               &call->names, err);
    }
    call->names.items = ARENA_NEW(arena, const char *, xml_child_count(call->root) + 1);
    if (!call->names.items)
        return fail_memory(err);
    XML_EACH (child, call->root) {
        if (!xml_is(child, element))
            continue;
        const char *name = xml_trimmed(child, arena);
        if (!name)
            return fail_memory(err);
        call->names.items[call->names.count++] = name;
    }
    return ST_OK;
}

enum status wfs_check_stored_query(const char *id, struct error *err)
{
    if (strcmp(id, WFS_FEATURE_BY_ID) == 0 || strcmp(id, WFS_FEATURE_BY_ID_URN) == 0)
        return ST_OK;
    return ows_invalid(err, "id", "there is no stored query '%.*s'; the only one is %s",
                       SLICE_ARGS(slice_of(id)), WFS_FEATURE_BY_ID_URN);
}

static enum status read_amount(const struct wfs_call *call, const char *name, uint64_t *out,
                               struct error *err)
{
    const char *text = wfs_call_option(call, name);
    if (!text)
        return ST_OK;
    int64_t amount;
    if (!number_parse_integer(text_trim(slice_of(text)), &amount) || amount < 0)
        return ows_invalid(err, name, "%s must be a whole number, 0 or more, not '%.*s'", name,
                           SLICE_ARGS(slice_of(text)));
    *out = (uint64_t)amount;
    return ST_OK;
}

static enum status read_presentation(struct wfs_call *call, struct error *err)
{
    uint64_t older_count = QUERY_ALL;
    TRY(read_amount(call, "startIndex", &call->start, err));
    TRY(read_amount(call, "count", &call->count, err));
    TRY(read_amount(call, "maxFeatures", &older_count, err));
    if (older_count < call->count)
        call->count = older_count;
    call->paged = wfs_call_option(call, "startIndex") || call->count != QUERY_ALL;

    const char *type = wfs_call_option(call, "resultType");
    call->hits = type && strcasecmp(type, "hits") == 0;
    if (type && !call->hits && strcasecmp(type, "results") != 0)
        return ows_invalid(err, "resultType", "resultType must be 'results' or 'hits', not '%.*s'",
                           SLICE_ARGS(slice_of(type)));
    return ST_OK;
}

enum status wfs_queries_allocate(struct wfs_call *call, size_t count, struct error *err)
{
    if (count > WFS_MAX_QUERIES)
        return ows_invalid(err, call->version->type_names,
                           "a request can hold %d queries, not %zu; send several", WFS_MAX_QUERIES,
                           count);
    call->queries = ARENA_NEW(call->request->arena, struct wfs_query, count + 1);
    call->query_count = count;
    return call->queries ? ST_OK : fail_memory(err);
}

/* By the standard, types listed in one query are joined. Clients write a plain list that way too,
 * and nobody wants its cross product, so each type that nothing joins gets a query of its own. */
static enum status separate_types(struct wfs_call *call, struct error *err)
{
    const struct wfs_query *listed = call->queries;
    size_t listed_count = call->query_count, count = 0;
    for (size_t i = 0; i < listed_count; i++)
        count += wfs_query_joins(&listed[i]) ? 1 : listed[i].types.count;
    if (count == listed_count)
        return ST_OK;

    TRY(wfs_queries_allocate(call, count, err));
    struct wfs_query *next = call->queries;
    for (const struct wfs_query *query = listed; query < listed + listed_count; query++) {
        if (wfs_query_joins(query)) {
            *next++ = *query;
            continue;
        }
        for (size_t i = 0; i < query->types.count; i++) {
            *next = *query;
            (next++)->types = (struct ows_list){&query->types.items[i], 1};
        }
    }
    return ST_OK;
}

enum status wfs_call_read_queries(struct wfs_call *call, struct error *err)
{
    TRY(read_presentation(call, err));
    TRY(call->root ? wfs_queries_from_xml(call, err) : wfs_queries_from_parameters(call, err));
    return separate_types(call, err);
}
