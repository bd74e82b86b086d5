#include "handlers/wfs/selection.h"

#include "handlers/wfs/conditions.h"
#include "handlers/wfs/feature_type.h"
#include "service/decode/text.h"
#include "storage/history.h"

static enum status follow_pin(const struct wfs_call *call, const char *pins, size_t place,
                              const struct layer **layer, struct error *err)
{
    for (size_t i = 0; i < place && pins; i++)
        pins = strchr(pins, ',') ? strchr(pins, ',') + 1 : NULL;
    if (!pins)
        return ows_invalid(err, WFS_PIN_PARAMETER,
                           "the snapshot is for other feature types; use a link as it was given");
    struct arena *arena = call->request->arena;
    const char *pin = arena_copy(arena, pins, strcspn(pins, ","));
    if (!pin)
        return fail_memory(err);
    enum status status = history_at_pin(*layer, pin, arena, layer, err);
    if (status == ST_OK)
        return ST_OK;
    return ows_classify(err, status == ST_GONE ? "ResponseCacheExpired" : NULL, WFS_PIN_PARAMETER);
}

enum status wfs_select_layer(const struct wfs_call *call, const char *name, size_t place,
                             const struct layer **out, struct error *err)
{
    TRY(wfs_find_type(call, name, RIGHT_READ, out, err));
    const char *pins = request_option(call->request, WFS_PIN_PARAMETER);
    if (!pins && !call->paged)
        return ST_OK;
    if (request_option(call->request, "as-of"))
        return pins ? ows_invalid(err, "as-of", "give either as-of or a snapshot") : ST_OK;
    if (pins)
        return follow_pin(call, pins, place, out, err);
    return history_steady(*out, call->request->arena, out, err);
}

enum status wfs_select_srs(const struct wfs_call *call, const char *srs_name,
                           struct wfs_selection *selection, struct error *err)
{
    struct wfs_srs chosen = {.name = srs_name};
    if (!srs_name)
        TRY(wfs_default_srs(call->version, selection->query.layer, &chosen, err));
    else if (srs_named(slice_of(srs_name), AXES_BY_SPELLING, &chosen.srs, err) != ST_OK)
        return wfs_blame_parameter(err, "srsName");
    selection->query.output.crs = chosen.srs.crs;
    selection->query.output.north_first = chosen.srs.north_first;
    selection->srs_name = chosen.name;
    return ST_OK;
}

enum status wfs_select_property(const struct wfs_call *call, const char *name,
                                struct wfs_selection *selection, struct error *err)
{
    const struct layer *layer = selection->query.layer;
    struct output *output = &selection->query.output;
    size_t field_count = layer->spec.schema.field_count;
    if (!output->fields) {
        output->fields = ARENA_NEW(call->request->arena, bool, field_count + 1);
        output->no_geometry = true;
        if (!output->fields)
            return fail_memory(err);
    }
    bool *fields = (bool *)output->fields;
    int field = FIELD_GEOMETRY;
    if (strcmp(name, "*") == 0)
        memset(fields, true, field_count);
    else
        TRY(wfs_find_property(layer, name, "propertyName", &field, err));
    if (field >= 0)
        fields[field] = true;
    if (field == FIELD_GEOMETRY)
        output->no_geometry = false;
    return ST_OK;
}

/* "name", "name ASC" or "name DESC"; before 2.0, "name A" or "name D". */
static enum status read_sort_key(const struct wfs_call *call, const char *text,
                                 const struct layer *layer, struct sort_key *out, struct error *err)
{
    const char *space = strrchr(text, ' ');
    struct slice name = slice_of(text), word = slice_of(space ? space + 1 : "");
    out->descending = text_is(word, "DESC") || text_is(word, "D");
    if (out->descending || text_is(word, "ASC") || text_is(word, "A"))
        name = text_trim((struct slice){text, (size_t)(space - text)});
    const char *property = arena_copy(call->request->arena, name.data, name.size);
    if (!property)
        return fail_memory(err);
    TRY(wfs_find_property(layer, property, "sortBy", &out->field, err));
    if (out->field == FIELD_GEOMETRY)
        return ows_invalid(err, "sortBy", "geometries have no order; sort by a field");
    return ST_OK;
}

static enum status select_order(const struct wfs_call *call, struct ows_list order,
                                struct query *query, struct error *err)
{
    if (!order.count)
        return ST_OK;
    struct sort_key *keys = ARENA_NEW(call->request->arena, struct sort_key, order.count);
    if (!keys)
        return fail_memory(err);
    query->sort = keys;
    /* A field that comes again decides nothing, and would lengthen the key of every row. */
    for (size_t i = 0; i < order.count; i++) {
        struct sort_key *key = &keys[query->sort_count], *first = keys;
        TRY(read_sort_key(call, order.items[i], query->layer, key, err));
        while (first->field != key->field)
            first++;
        query->sort_count += first == key;
    }
    return ST_OK;
}

enum status wfs_select(const struct wfs_call *call, size_t place, struct wfs_selection *out,
                       struct error *err)
{
    const struct wfs_query *query = &call->queries[place];
    *out = (struct wfs_selection){.query.limit = QUERY_ALL};
    TRY(wfs_select_layer(call, query->types.items[0], place, &out->query.layer, err));
    TRY(wfs_select_srs(call, query->srs_name, out, err));
    for (size_t i = 0; i < query->properties.count; i++)
        TRY(wfs_select_property(call, query->properties.items[i], out, err));
    TRY(select_order(call, query->order, &out->query, err));
    struct filter *filter;
    TRY(wfs_bind_conditions(call, query, out->query.layer, &filter, err));
    out->query.filter = filter;
    return ST_OK;
}
