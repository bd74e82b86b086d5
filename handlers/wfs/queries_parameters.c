#include "handlers/wfs/feature_type.h"
#include "handlers/wfs/queries.h"
#include "service/decode/text.h"
#include "service/filter/cql2.h"

#include <strings.h>

/* The parameters that select features, each in its spellings. OWSLib says `query` for FILTER. */
enum selector { SELECT_FILTER, SELECT_CQL, SELECT_BBOX, SELECT_IDS, SELECTORS };

static const char *const selector_names[SELECTORS][2] = {
    [SELECT_FILTER] = {"filter", "query"},
    [SELECT_CQL] = {"cql_filter", "ecql_filter"},
    [SELECT_BBOX] = {"bbox", "bbox"},
    [SELECT_IDS] = {"resourceId", "featureId"},
};

/* Two different values are an error, since either choice would drop a condition. */
static enum status find_selector(const struct request *request, enum selector selector,
                                 const char **out, struct error *err)
{
    const char *const *names = selector_names[selector];
    *out = NULL;
    for (size_t i = 0; i < request->parameter_count; i++) {
        const struct parameter *given = &request->parameters[i];
        if (strcasecmp(given->name, names[0]) != 0 && strcasecmp(given->name, names[1]) != 0)
            continue;
        if (!text_trim(slice_of(given->value)).size)
            continue;
        if (*out && strcmp(*out, given->value) != 0)
            return ows_invalid(err, names[0], "%s is given twice; combine the two in one",
                               names[0]);
        *out = given->value;
    }
    return ST_OK;
}

enum status wfs_refuse_selectors(const struct request *request, const char *instead,
                                 struct error *err)
{
    for (enum selector selector = 0; selector < SELECTORS; selector++) {
        const char *value, *name = selector_names[selector][0];
        TRY(find_selector(request, selector, &value, err));
        if (value)
            return ows_invalid(err, name, "the parameter %s cannot be combined with %s", name,
                               instead);
    }
    return ST_OK;
}

/* The start of the next group if the parenthesis at `close` ends one, or NULL. */
static char *next_group(char *close)
{
    char *at = close + 1 + strspn(close + 1, ", \t\r\n");
    return *at == '(' ? at + 1 : NULL;
}

/* In a list of filters, a parenthesis ends a group only outside every element. */
static char *end_of_filter(char *at)
{
    for (long depth = 0; *at && (depth > 0 || *at != ')'); at++) {
        const char *skip = strncmp(at, "<![CDATA[", 9) == 0 ? "]]>"
                           : strncmp(at, "<!--", 4) == 0    ? "-->"
                           : strncmp(at, "<?", 2) == 0      ? "?>"
                                                            : NULL;
        if (*at != '<')
            continue;
        char *end = strstr(at, skip ? skip : ">");
        if (!end)
            return NULL;
        if (!skip && end[-1] != '/')
            depth += at[1] == '/' ? -1 : 1;
        at = end;
    }
    return *at ? at : NULL;
}

/* Splits "(a,b)(c)" into its groups. Text that starts with no parenthesis is one group. */
static enum status split_groups(struct arena *arena, const char *name, const char *text,
                                struct ows_list *out, struct error *err)
{
    *out = (struct ows_list){0};
    if (!text)
        return ST_OK;
    text = text_trim(slice_of(text)).data;
    bool grouped = *text == '(';
    out->items = ARENA_NEW(arena, const char *, grouped ? strlen(text) / 2 + 1 : 1);
    char *at = grouped ? arena_string(arena, text + 1) : NULL;
    if (!out->items || (grouped && !at))
        return fail_memory(err);
    if (!grouped)
        out->items[out->count++] = text;
    while (at) {
        char *close = strcmp(name, "filter") == 0 ? end_of_filter(at) : strchr(at, ')');
        char *next = close ? next_group(close) : NULL;
        if (!close || (!next && text_trim(slice_of(close + 1)).size))
            return ows_invalid(err, name, "%s starts a list, which must have the form (...)(...)",
                               name);
        *close = '\0';
        out->items[out->count++] = at;
        at = next;
    }
    return ST_OK;
}

static enum status split_cql(struct arena *arena, const char *text, struct ows_list *out,
                             struct error *err)
{
    *out = (struct ows_list){0};
    if (!text)
        return ST_OK;
    size_t count = 0;
    for (struct slice rest = slice_of(text); rest.data; count++)
        cql2_split(&rest);
    out->items = ARENA_NEW(arena, const char *, count);
    if (!out->items)
        return fail_memory(err);
    for (struct slice rest = slice_of(text); rest.data;) {
        struct slice one = cql2_split(&rest);
        if (!(out->items[out->count++] = arena_copy(arena, one.data, one.size)))
            return fail_memory(err);
    }
    return ST_OK;
}

/* The parameters that have a group for each query, or one for all. */
enum clause { ALIASES, PROPERTIES, ORDER, SRS_NAME, FILTER, CQL, CLAUSES };

static const char *const clause_names[CLAUSES] = {"aliases", "propertyName", "sortBy",
                                                  "srsName", "filter",       "cql_filter"};

static enum status read_clauses(const struct request *request, struct ows_list clauses[CLAUSES],
                                struct error *err)
{
    const char *language = request_option(request, "filter_language");
    if (language && !strcasestr(language, "FES:Filter"))
        return ows_invalid(err, "filter_language",
                           "FILTER is read as Filter Encoding only; put CQL in CQL_FILTER");
    for (enum clause i = 0; i < CQL; i++) {
        const char *text = request_option(request, clause_names[i]);
        if (i == FILTER)
            TRY(find_selector(request, SELECT_FILTER, &text, err));
        TRY(split_groups(request->arena, clause_names[i], text, &clauses[i], err));
    }
    const char *cql;
    TRY(find_selector(request, SELECT_CQL, &cql, err));
    return split_cql(request->arena, cql, &clauses[CQL], err);
}

static const char *group_at(const struct ows_list *groups, size_t index)
{
    const char *group = groups->count ? groups->items[groups->count == 1 ? 0 : index] : NULL;
    return group && text_trim(slice_of(group)).size ? group : NULL;
}

static enum status parse_filter(struct request *request, const char *text, const xmlNode **out,
                                struct error *err)
{
    struct slice xml = text_trim(slice_of(text));
    if (xml.data[0] != '<')
        return ows_invalid(err, "filter", "FILTER must be XML; put CQL in CQL_FILTER");
    if (xml_parse(xml, work_limits(request->work), request->arena, out, err) == ST_OK)
        return ST_OK;
    error_prefix(err, "FILTER");
    return error_locate(err, "filter");
}

static enum status fill_query(struct wfs_call *call, const struct ows_list clauses[CLAUSES],
                              size_t index, struct error *err)
{
    struct wfs_query *query = &call->queries[index];
    struct arena *arena = call->request->arena;
    TRY(ows_split(arena, group_at(&clauses[ALIASES], index), &query->aliases, err));
    TRY(ows_split(arena, group_at(&clauses[PROPERTIES], index), &query->properties, err));
    TRY(ows_split(arena, group_at(&clauses[ORDER], index), &query->order, err));
    query->srs_name = group_at(&clauses[SRS_NAME], index);
    TRY(find_selector(call->request, SELECT_BBOX, &query->bbox, err));
    const char *cql = group_at(&clauses[CQL], index), *filter = group_at(&clauses[FILTER], index);
    if (cql)
        query->cql = slice_of(cql);
    if (index && clauses[FILTER].count == 1)
        query->filter = call->queries[0].filter;
    else if (filter)
        TRY(parse_filter(call->request, filter, &query->filter, err));
    return ST_OK;
}

/* With ids and no types, the ids name the types. One that names no layer matches nothing. */
static enum status types_from_ids(struct wfs_call *call, struct ows_list ids, struct ows_list *out,
                                  struct error *err)
{
    call->ids_only = true;
    out->items = ARENA_NEW(call->request->arena, const char *, ids.count);
    if (!out->items)
        return fail_memory(err);
    for (size_t i = 0; i < ids.count; i++) {
        const struct layer *layer;
        TRY(wfs_layer_of_id(call->request, ids.items[i], &layer, err));
        size_t known = 0;
        while (layer && known < out->count && strcmp(out->items[known], layer->spec.name) != 0)
            known++;
        if (layer && known == out->count)
            out->items[out->count++] = layer->spec.name;
    }
    return ST_OK;
}

/* A group of types for each query. In "a,b" each type has its own if another clause says so. */
static enum status read_types(struct wfs_call *call, const struct ows_list clauses[CLAUSES],
                              struct ows_list ids, struct ows_list *out, struct error *err)
{
    const char *name = call->version->type_names,
               *text = request_option(call->request, "typeNames");
    if (!text)
        text = request_option(call->request, "typeName");
    if (!text && ids.count)
        return types_from_ids(call, ids, out, err);
    if (!text)
        return ows_required(call->request, name, &text, err);
    TRY(split_groups(call->request->arena, name, text, out, err));
    for (enum clause i = 0; i < CLAUSES; i++)
        if (out->count == 1 && clauses[i].count > 1)
            return ows_split(call->request->arena, out->items[0], out, err);
    return ST_OK;
}

static enum status read_stored_query(struct wfs_call *call, const char *id, struct error *err)
{
    TRY(wfs_check_stored_query(id, err));
    TRY(wfs_refuse_selectors(call->request, "a stored query", err));
    return ows_required(call->request, "id", &call->feature_id, err);
}

enum status wfs_queries_from_parameters(struct wfs_call *call, struct error *err)
{
    struct request *request = call->request;
    const char *stored = request_option(request, "storedQuery_id"), *id_text;
    if (stored)
        return read_stored_query(call, stored, err);

    struct ows_list clauses[CLAUSES], ids, types = {0};
    TRY(read_clauses(request, clauses, err));
    TRY(find_selector(request, SELECT_IDS, &id_text, err));
    TRY(wfs_split_names(request->arena, id_text, &ids, err));
    if (id_text && !ids.count)
        return ows_invalid(err, "resourceId", "the list of ids is empty");
    TRY(read_types(call, clauses, ids, &types, err));
    for (enum clause i = 0; i < CLAUSES; i++)
        if (clauses[i].count > 1 && clauses[i].count != types.count)
            return ows_invalid(err, clause_names[i], "%s has %zu parts for %zu feature types",
                               clause_names[i], clauses[i].count, types.count);

    TRY(wfs_queries_allocate(call, types.count, err));
    for (size_t i = 0; i < types.count; i++) {
        struct wfs_query *query = &call->queries[i];
        TRY(ows_split(request->arena, types.items[i], &query->types, err));
        if (!query->types.count)
            return ows_invalid(err, call->version->type_names, "a list of types is empty");
        query->ids = ids;
        TRY(fill_query(call, clauses, i, err));
    }
    return ST_OK;
}
