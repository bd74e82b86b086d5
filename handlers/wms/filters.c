/* The parameters that say which of a layer's features are drawn. */
#include "base/instant.h"
#include "handlers/http/selecting.h"
#include "handlers/wms/call.h"
#include "service/decode/text.h"
#include "service/filter/cql2.h"
#include "service/filter/node.h"
#include "service/filter/selection.h"

bool wms_whole_period(const struct layer *layer, struct buffer *out)
{
    if (layer->spec.schema.time_field == FIELD_NONE || layer->min_time > layer->max_time)
        return false;
    buffer_instant(out, layer->min_time);
    buffer_char(out, '/');
    buffer_instant(out, layer->max_time);
    return true;
}

/* A year, a month, an hour or a minute stands for all of itself. */
static bool read_coarse_time(struct slice text, int64_t *from, int64_t *to)
{
    static const char earliest[] = "0000-01-01T00:00:00Z";
    size_t size = text.size - (text.size > 10 && text.data[text.size - 1] == 'Z');
    if (size != 4 && size != 7 && size != 13 && size != 16)
        return false;
    char whole[sizeof earliest];
    memcpy(whole, earliest, sizeof whole);
    memcpy(whole, text.data, size);
    struct value start;
    if (!instant_parse(slice_of(whole), &start))
        return false;
    int year, month, day;
    instant_civil(start.integer / MICROS_PER_DAY, &year, &month, &day);
    bool new_year = size == 4 || month == 12;
    *from = start.integer;
    if (size > 7)
        *to = *from + (size == 13 ? 3600 : 60) * MICROS_PER_SECOND - 1;
    else
        *to = instant_days(year + new_year, new_year ? 1 : month + 1, 1) * MICROS_PER_DAY - 1;
    return true;
}

static bool is_now(struct slice text)
{
    return text_is(text, "current") || text_is(text, "now") || text_is(text, "present");
}

static bool is_duration(struct slice text)
{
    return text.size > 1 && text.data[0] == 'P' && !is_now(text);
}

static enum status read_time(const struct layer *layer, struct slice text, int64_t *from,
                             int64_t *to, struct error *err)
{
    *from = *to = layer->max_time;
    if (is_now(text) || read_coarse_time(text, from, to))
        return ST_OK;
    return period_parse(text, from, to, err);
}

/* A time, or "start/end". A resolution after those changes nothing, since time is continuous. */
static enum status read_period(const struct layer *layer, const char *text, int64_t *from,
                               int64_t *to, struct error *err)
{
    struct slice start = {text, strcspn(text, "/")};
    if (!text[start.size])
        return read_time(layer, start, from, to, err);
    struct slice end = {text + start.size + 1, strcspn(text + start.size + 1, "/")};
    if (start.size < 3 || end.size < 3 || is_duration(start) || is_duration(end))
        return period_parse((struct slice){text, start.size + 1 + end.size}, from, to, err);
    int64_t unused;
    TRY(read_time(layer, start, from, &unused, err));
    TRY(read_time(layer, end, &unused, to, err));
    if (*from > *to && !is_now(start) && !is_now(end))
        return fail(err, ST_INVALID, "the period '%.*s' ends before it starts",
                    SLICE_ARGS(slice_of(text)));
    return ST_OK;
}

static enum status add_time(struct request *request, const struct layer *layer,
                            struct filter **filter, struct error *err)
{
    struct ows_list items;
    TRY(ows_split(request->arena, request_option(request, "time"), &items, err));
    if (!items.count || layer->spec.schema.time_field == FIELD_NONE)
        return ST_OK;
    struct filter *any = node_new(request->arena, FILTER_OR, items.count, NULL);
    if (!any)
        return fail_memory(err);
    for (size_t i = 0; i < items.count; i++) {
        int64_t from, to;
        if (read_period(layer, items.items[i], &from, &to, err) != ST_OK)
            return ows_classify(err, "InvalidDimensionValue", "time");
        TRY(node_yield(filter_period(request->arena, layer, from, to), &any->children[i], err));
    }
    return filter_and(request->arena, filter, items.count == 1 ? any->children[0] : any, err);
}

static enum status read_cql(struct request *request, const struct layer *layer, struct slice text,
                            struct filter **out, struct error *err)
{
    if (!text_trim(text).size || request_add_ecql(request, layer, text, out, err) == ST_OK)
        return ST_OK;
    error_prefix(err, "CQL_FILTER for '%s'", layer->spec.name);
    return error_locate(err, "cql_filter");
}

enum status wms_read_filters(struct request *request, struct map_layer *layers, size_t count,
                             struct error *err)
{
    if (request_option(request, "filter"))
        return ows_fail(err, ST_UNSUPPORTED, "OptionNotSupported", "filter",
                        "a map is filtered by CQL_FILTER, or by the rules of SLD_BODY");
    const char *given = request_option(request, "cql_filter");
    struct slice rest = slice_of(given ? given : ""), text = cql2_split(&rest);
    bool one_for_all = !rest.data;
    for (size_t i = 0; i < count; i++) {
        if (i && !one_for_all && !rest.data)
            return ows_invalid(err, "cql_filter",
                               "give one filter, or one for each layer with "
                               "semicolons between; INCLUDE takes all");
        if (i && !one_for_all)
            text = cql2_split(&rest);
        struct filter *filter = NULL;
        TRY(work_check(request->work, err));
        if (layers[i].layer->spec.kind == LAYER_VECTOR)
            TRY(read_cql(request, layers[i].layer, text, &filter, err));
        TRY(add_time(request, layers[i].layer, &filter, err));
        layers[i].filter = filter;
    }
    if (rest.data && text_trim(rest).size)
        return ows_invalid(err, "cql_filter", "there are more filters than layers");
    return ST_OK;
}
