#include "handlers/features/parameters.h"

#include "base/number.h"
#include "base/spelling.h"
#include "service/decode/text.h"

#include <inttypes.h>
#include <strings.h>

enum { MAX_SORT_KEYS = 32 };

bool features_is_known(const char *const *known, const char *name)
{
    for (; *known; known++)
        if (strcasecmp(*known, name) == 0)
            return true;
    return strcasecmp(name, "f") == 0 || strcasecmp(name, "as-of") == 0;
}

static enum status refuse_unknown(const char *name, const char *const *known,
                                  const struct schema *schema, struct error *err)
{
    struct spelling spelling = {.typed = slice_of(name)};
    for (; *known; known++)
        spelling_consider(&spelling, *known);
    for (size_t i = 0; schema && i < schema->field_count; i++)
        spelling_consider(&spelling, schema->fields[i].name);
    error_set(err, ST_INVALID, "there is no parameter%s '%.*s' here%s%s%s; /api lists them",
              schema ? " or field" : "", SLICE_ARGS(spelling.typed), SPELLING_ARGS(spelling, ""));
    return error_locate(err, name);
}

static bool is_queryable(const struct schema *schema, const char *name)
{
    return schema_find(schema, slice_of(name)) != FIELD_NONE || strcmp(name, "id") == 0;
}

enum status features_check_parameters(const struct request *request, const char *const *known,
                                      const struct schema *schema, struct error *err)
{
    for (size_t i = 0; i < request->parameter_count; i++) {
        const struct parameter *given = &request->parameters[i];
        if (!features_is_known(known, given->name)) {
            if (!schema || !is_queryable(schema, given->name))
                return refuse_unknown(given->name, known, schema, err);
        } else if (strcmp(request_parameter(request, given->name), given->value) != 0) {
            /* A plain repeat is let through: clients add their connection's parameters to links. */
            error_set(err, ST_INVALID, "%s is given twice, with different values", given->name);
            return error_locate(err, given->name);
        }
    }
    return ST_OK;
}

enum status features_layer(struct request *request, enum right right, const struct layer **out,
                           struct error *err)
{
    TRY(request_layer(request, request->captures[0], right, out, err));
    if ((*out)->spec.kind != LAYER_VECTOR)
        return fail(err, ST_NOT_FOUND, "'%s' is a raster and has no features; see /wms or /tiles",
                    (*out)->spec.name);
    return ST_OK;
}

enum status features_whole(const struct request *request, const char *name, uint64_t least,
                           uint64_t most, uint64_t *out, struct error *err)
{
    const char *given = request_parameter(request, name);
    if (!given)
        return ST_OK;
    struct slice text = slice_of(given);
    int64_t number;
    if (number_parse_integer(text, &number) && number >= 0 && (uint64_t)number >= least &&
        (uint64_t)number <= most) {
        *out = (uint64_t)number;
        return ST_OK;
    }
    if (most >= INT64_MAX)
        error_set(err, ST_INVALID, "%s must be a whole number from %" PRIu64 " up, not '%.*s'",
                  name, least, SLICE_ARGS(text));
    else
        error_set(err, ST_INVALID,
                  "%s must be a whole number from %" PRIu64 " to %" PRIu64 ", not '%.*s'", name,
                  least, most, SLICE_ARGS(text));
    return error_locate(err, name);
}

enum status features_srs(const char *name, struct srs *out, struct error *err)
{
    *out = (struct srs){.crs = crs_84()};
    if (!name)
        return ST_OK;
    struct slice text = text_trim(slice_of(name));
    if (text.size >= 2 && text.data[0] == '<' && text.data[text.size - 1] == '>')
        text = (struct slice){text.data + 1, text.size - 2};
    return srs_named(text, AXES_BY_AUTHORITY, out, err);
}

/* Takes the first item off a list with commas. rest->data becomes NULL after the last. */
static struct slice take_item(struct slice *rest)
{
    const char *comma = memchr(rest->data, ',', rest->size);
    struct slice item = {rest->data, comma ? (size_t)(comma - rest->data) : rest->size};
    *rest = comma ? (struct slice){comma + 1, rest->size - item.size - 1} : (struct slice){0};
    return text_trim(item);
}

static enum status choose_fields(const char *list, const struct layer *layer, struct arena *arena,
                                 struct output *out, struct error *err)
{
    bool *chosen = ARENA_NEW(arena, bool, layer->spec.schema.field_count + 1);
    if (!chosen)
        return fail_memory(err);
    out->fields = chosen;
    for (struct slice rest = slice_of(list); *list && rest.data;) {
        int field;
        TRY(filter_find_field(layer, take_item(&rest), &field, err));
        if (field >= 0)
            chosen[field] = true;
    }
    return ST_OK;
}

enum status features_blame(const char *parameter, struct error *err)
{
    error_prefix(err, "%s", parameter);
    return error_locate(err, parameter);
}

enum status features_output(const struct request *request, const struct layer *layer,
                            struct output *out, struct error *err)
{
    struct srs srs;
    if (features_srs(request_parameter(request, "crs"), &srs, err) != ST_OK)
        return features_blame("crs", err);
    *out = (struct output){.crs = srs.crs, .north_first = srs.north_first};

    const char *properties = request_parameter(request, "properties");
    if (properties && choose_fields(properties, layer, request->arena, out, err) != ST_OK)
        return features_blame("properties", err);

    const char *skip = request_parameter(request, "skipGeometry");
    struct value skipped = {0};
    if (skip && text_to_value(slice_of(skip), VALUE_BOOLEAN, &skipped, err) != ST_OK)
        return features_blame("skipGeometry", err);
    out->no_geometry = skipped.integer != 0;
    return ST_OK;
}

static enum status read_sort_key(struct slice text, const struct layer *layer, struct sort_key *out,
                                 struct error *err)
{
    /* A field's own name may start with a sign. */
    bool has_sign = text.size && (text.data[0] == '-' || text.data[0] == '+') &&
                    schema_find(&layer->spec.schema, text) == FIELD_NONE;
    out->descending = has_sign && text.data[0] == '-';
    struct slice name = {text.data + has_sign, text.size - has_sign};
    if (name.size == 0)
        return fail(err, ST_INVALID, "a field's name is missing; write it as name,-height");
    TRY(filter_find_field(layer, name, &out->field, err));
    if (out->field == FIELD_GEOMETRY)
        return fail(err, ST_INVALID, "a geometry has no order; /nearest sorts by distance");
    return ST_OK;
}

enum status features_sort(const struct request *request, struct query *query, struct error *err)
{
    const char *list = request_parameter(request, "sortby");
    if (!list)
        return ST_OK;
    struct sort_key *keys = ARENA_NEW(request->arena, struct sort_key, MAX_SORT_KEYS);
    if (!keys)
        return fail_memory(err);
    query->sort = keys;
    for (struct slice rest = slice_of(list); rest.data; query->sort_count++) {
        enum status status =
            query->sort_count == MAX_SORT_KEYS
                ? fail(err, ST_INVALID, "at most %d fields can be sorted by", MAX_SORT_KEYS)
                : read_sort_key(take_item(&rest), query->layer, &keys[query->sort_count], err);
        if (status != ST_OK)
            return features_blame("sortby", err);
    }
    return ST_OK;
}
