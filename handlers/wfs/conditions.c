#include "handlers/wfs/conditions.h"

#include "base/number.h"
#include "handlers/wfs/feature_type.h"
#include "service/filter/cql2.h"
#include "service/filter/fes.h"

enum status wfs_blame_parameter(struct error *err, const char *locator)
{
    bool wrong = err->status == ST_INVALID || err->status == ST_NOT_FOUND;
    if (wrong)
        err->locator[0] = '\0';
    return ows_classify(err, wrong ? "InvalidParameterValue" : err->code, locator);
}

/* What every kind of condition is read with, and added to. */
struct reading {
    const struct wfs_call *call;
    const struct layer *layer;
    struct srs srs;
    struct arena *arena;
    struct filter *filter;
};

static enum status add_parsed(struct reading *reading, const struct filter *parsed,
                              struct error *err)
{
    struct filter *bound;
    if (!parsed)
        return fail_memory(err);
    TRY(filter_bind(parsed, reading->layer, reading->arena, &bound, err));
    return filter_and(reading->arena, &reading->filter, bound, err);
}

/* Two corners and perhaps a system. Heights, in a box of six numbers, do not select. */
static enum status add_box(struct reading *reading, const char *text, struct error *err)
{
    struct ows_list items;
    double numbers[6];
    size_t count = 0;
    TRY(ows_split(reading->arena, text, &items, err));
    while (count < items.count && count < COUNT(numbers) &&
           number_parse_real(slice_of(items.items[count]), &numbers[count]))
        count++;
    if ((count != 4 && count != 6) || items.count > count + 1)
        return fail(err, ST_INVALID, "BBOX must be four numbers and perhaps a CRS, not '%.*s'",
                    SLICE_ARGS(slice_of(text)));

    struct srs srs = reading->srs;
    if (items.count > count && *items.items[count])
        TRY(srs_named(slice_of(items.items[count]), AXES_BY_SPELLING, &srs, err));
    const double *low = numbers, *high = numbers + count / 2;
    size_t x = srs.north_first, y = !srs.north_first;
    struct box box = {low[x], low[y], high[x], high[y]};
    if (box.min_y > box.max_y || (box.min_x > box.max_x && !crs_is_geographic(srs.crs)))
        return fail(err, ST_INVALID, "BBOX must give its lower corner first, each as %s: '%.*s'",
                    srs.north_first ? "north, east" : "east, north", SLICE_ARGS(slice_of(text)));
    return filter_and(reading->arena, &reading->filter, filter_box(reading->arena, box, srs.crs),
                      err);
}

static enum status add_cql(struct reading *reading, struct slice text, struct error *err)
{
    struct cql2_options options = {reading->srs, work_limits(reading->call->request->work), true};
    struct filter *parsed;
    TRY(cql2_read_text(text, &options, reading->arena, &parsed, err));
    return add_parsed(reading, parsed, err);
}

static bool is_queried(const struct wfs_call *call, const struct layer *layer)
{
    for (size_t i = 0; i < call->query_count; i++) {
        const char *name = call->queries[i].types.items[0], *colon = strrchr(name, ':');
        if (strcmp(colon ? colon + 1 : name, layer->spec.name) == 0)
            return true;
    }
    return false;
}

/* WFS 2.0 refuses an id of a type that the request does not name. */
static enum status check_id(const struct reading *reading, const char *id, struct error *err)
{
    const char *own = reading->layer->spec.name, *dot = strrchr(id, '.');
    if (reading->call->version->edition != WFS_2_0 || !dot ||
        slice_equal(slice_of(own), (struct slice){id, (size_t)(dot - id)}))
        return ST_OK;
    const struct layer *layer;
    TRY(wfs_layer_of_id(reading->call->request, id, &layer, err));
    if (layer && !is_queried(reading->call, layer))
        return ows_invalid(err, "RESOURCEID", "'%.*s' is a feature of '%s', not of '%s'",
                           SLICE_ARGS(slice_of(id)), layer->spec.name, own);
    return ST_OK;
}

static enum status add_ids(struct reading *reading, struct ows_list ids, struct error *err)
{
    struct slice *texts = ARENA_NEW(reading->arena, struct slice, ids.count);
    if (!texts)
        return fail_memory(err);
    for (size_t i = 0; i < ids.count; i++) {
        TRY(check_id(reading, ids.items[i], err));
        texts[i] = slice_of(ids.items[i]);
    }
    return add_parsed(reading, filter_named(reading->arena, texts, ids.count), err);
}

enum status wfs_read_filter(const struct wfs_call *call, const xmlNode *element,
                            const struct layer *layer, enum axis_rule rule, struct filter **out,
                            struct error *err)
{
    struct wfs_srs own;
    TRY(wfs_default_srs(call->version, layer, &own, err));
    struct fes_options options = {{own.srs, rule}, work_limits(call->request->work)};
    if (fes_read(element, &options, call->request->arena, out, err) != ST_OK)
        return wfs_blame_parameter(err, "filter");
    return ST_OK;
}

static bool compares_geometry(const struct filter *node)
{
    for (size_t i = 0; node && i < node->child_count; i++) {
        const struct filter *child = node->children[i];
        if (child &&
            (child->op == FILTER_SHAPE ? node->op == FILTER_COMPARE : compares_geometry(child)))
            return true;
    }
    return false;
}

static enum status add_xml(struct reading *reading, const xmlNode *element, struct error *err)
{
    XML_EACH (child, element) {
        const char *id = xml_is(child, "ResourceId") ? xml_attribute(child, "rid") : NULL;
        if (id)
            TRY(check_id(reading, id, err));
    }
    struct filter *parsed;
    TRY(wfs_read_filter(reading->call, element, reading->layer, AXES_BY_SPELLING, &parsed, err));
    if (add_parsed(reading, parsed, err) == ST_OK)
        return ST_OK;
    wfs_blame_parameter(err, "filter");
    /* The schema allows such a comparison, so it is no invalid value; it just has no result. */
    if (reading->call->version->edition == WFS_2_0 && compares_geometry(parsed))
        err->code = "OperationProcessingFailed";
    return err->status;
}

enum status wfs_bind_conditions(const struct wfs_call *call, const struct wfs_query *query,
                                const struct layer *layer, struct filter **out, struct error *err)
{
    struct wfs_srs own;
    TRY(wfs_default_srs(call->version, layer, &own, err));
    struct reading reading = {call, layer, own.srs, call->request->arena, NULL};
    if (query->bbox && add_box(&reading, query->bbox, err) != ST_OK)
        return wfs_blame_parameter(err, "bbox");
    if (query->cql.data && add_cql(&reading, query->cql, err) != ST_OK)
        return wfs_blame_parameter(err, "cql_filter");
    if (query->ids.count)
        TRY(add_ids(&reading, query->ids, err));
    if (query->filter)
        TRY(add_xml(&reading, query->filter, err));
    *out = reading.filter;
    return ST_OK;
}
