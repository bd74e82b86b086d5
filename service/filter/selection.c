#include "service/filter/selection.h"

#include "base/number.h"
#include "service/decode/text.h"
#include "service/filter/cql2.h"
#include "service/filter/logic.h"
#include "service/filter/node.h"
#include "service/filter/operate.h"

enum status bbox_parse(struct slice text, bool north_first, struct box *out, struct error *err)
{
    double numbers[6];
    size_t count = 0;
    struct slice rest = text;
    while (rest.data && count < COUNT(numbers)) {
        struct slice item = text_trim(text_split(&rest, ','));
        if (!number_parse_real(item, &numbers[count++]))
            return fail(err, ST_INVALID, "'%.*s' in the box is not a finite number",
                        SLICE_ARGS(item));
    }
    if (rest.data || (count != 4 && count != 6))
        return fail(err, ST_INVALID,
                    "a box is four numbers with commas between, or six, not '%.*s'",
                    SLICE_ARGS(text));
    const double *upper = numbers + count / 2;
    *out = (struct box){numbers[north_first], numbers[!north_first], upper[north_first],
                        upper[!north_first]};
    if (out->min_y > out->max_y)
        return fail(err, ST_INVALID,
                    "the box's first corner is north of its second: check the axis order");
    return ST_OK;
}

struct selecting {
    const struct selection *selection;
    const struct layer *layer;
    const struct limits *limits;
    struct arena *arena;
    struct error *err;
};

/* OGC API writes a CRS in angle or square brackets in some places. */
static enum status read_srs(const char *name, const char *parameter, struct srs *out,
                            struct error *err)
{
    *out = (struct srs){.crs = crs_84()};
    if (!name)
        return ST_OK;
    struct slice text = text_trim(slice_of(name));
    if (text.size > 2 && (text.data[0] == '[' || text.data[0] == '<'))
        text = (struct slice){text.data + 1, text.size - 2};
    if (srs_named(text, AXES_BY_AUTHORITY, out, err) != ST_OK)
        return error_locate(err, parameter);
    return ST_OK;
}

static enum status select_box(const struct selecting *with, struct filter **out)
{
    struct srs srs;
    struct box box;
    TRY(read_srs(with->selection->bbox_crs, "bbox-crs", &srs, with->err));
    if (!with->selection->bbox)
        return ST_OK;
    TRY(bbox_parse(slice_of(with->selection->bbox), srs.north_first, &box, with->err));
    if (box.min_x > box.max_x && !crs_is_geographic(srs.crs))
        return fail(with->err, ST_INVALID, "the box's first corner is east of its second");
    TRY(node_yield(filter_box(with->arena, box, srs.crs), out, with->err));
    if (with->layer->unlocated == 0)
        return ST_OK;
    return filter_or(with->arena, out, filter_missing(with->arena, FIELD_GEOMETRY), with->err);
}

static bool may_lack_time(const struct layer *layer)
{
    const struct schema *schema = &layer->spec.schema;
    for (size_t i = 0; i < layer->run_count; i++)
        if (entry_bounds(&layer->runs[i].root, schema, schema->time_field)->nulls)
            return true;
    return false;
}

/* Passing every feature of a layer that does have dates would look like ignoring the parameter. */
static enum status check_timeless(const struct layer *layer, struct error *err)
{
    const struct schema *schema = &layer->spec.schema;
    for (size_t i = 0; i < schema->field_count; i++)
        if (type_is_instant(schema->fields[i].type))
            return fail(err, ST_INVALID,
                        "layer '%s' has no time field: filter on '%s' with T_INTERSECTS, or import "
                        "the layer with --time",
                        layer->spec.name, schema->fields[i].name);
    return ST_OK;
}

static enum status select_period(const struct selecting *with, struct filter **out)
{
    if (!with->selection->datetime)
        return ST_OK;
    int64_t from, to;
    TRY(period_parse(slice_of(with->selection->datetime), &from, &to, with->err));
    int field = with->layer->spec.schema.time_field;
    if (field == FIELD_NONE)
        return check_timeless(with->layer, with->err);
    TRY(node_yield(filter_period(with->arena, with->layer, from, to), out, with->err));
    if (!may_lack_time(with->layer))
        return ST_OK;
    return filter_or(with->arena, out, filter_missing(with->arena, field), with->err);
}

static enum status select_filter(const struct selecting *with, struct filter **out)
{
    const char *language = with->selection->filter_lang;
    bool json = language && strcmp(language, "cql2-json") == 0;
    /* Clients written before CQL2 was final send cql-text. */
    if (language && !json && strcmp(language, "cql2-text") != 0 &&
        strcmp(language, "cql-text") != 0) {
        error_set(with->err, ST_INVALID, "filter-lang is cql2-text or cql2-json, not '%.40s'",
                  language);
        return error_locate(with->err, "filter-lang");
    }
    struct cql2_options options = {.limits = with->limits};
    TRY(read_srs(with->selection->filter_crs, "filter-crs", &options.srs, with->err));
    if (!with->selection->filter)
        return ST_OK;
    struct slice text = slice_of(with->selection->filter), trimmed = text_trim(text);
    if (!language && trimmed.size && trimmed.data[0] == '{')
        json = true;
    struct filter *parsed;
    TRY((json ? cql2_read_json : cql2_read_text)(text, &options, with->arena, &parsed, with->err));
    return filter_bind(parsed, with->layer, with->arena, out, with->err);
}

enum status selection_bind(const struct selection *selection, const struct layer *layer,
                           const struct limits *limits, struct arena *arena, struct filter **out,
                           struct error *err)
{
    static const struct {
        const char *name;
        enum status (*select)(const struct selecting *with, struct filter **out);
    } parameters[] = {{"bbox", select_box}, {"datetime", select_period}, {"filter", select_filter}};
    struct selecting with = {selection, layer, limits, arena, err};
    *out = NULL;
    for (size_t i = 0; i < COUNT(parameters); i++) {
        struct filter *part = NULL;
        if (parameters[i].select(&with, &part) != ST_OK)
            return error_locate(err, parameters[i].name);
        if (part)
            TRY(filter_and(arena, out, part, err));
    }
    if (*out && (*out)->op == FILTER_AND)
        return node_yield(logic_join(arena, *out), out, err);
    return ST_OK;
}
