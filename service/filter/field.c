#include "service/filter/field.h"

#include "base/number.h"
#include "base/spelling.h"
#include "service/decode/text.h"

enum { FIELDS_IN_MESSAGE = 30 };

static struct slice without_prefix(struct slice name)
{
    struct slice rest = name;
    text_split(&rest, ':');
    return rest.data ? rest : name;
}

static bool starts_with_step(struct slice path, const char *step, struct slice *rest)
{
    size_t size = strlen(step);
    if (path.size <= size || memcmp(path.data, step, size) != 0 ||
        (path.data[size] != '/' && path.data[size] != '.'))
        return false;
    *rest = (struct slice){path.data + size + 1, path.size - size - 1};
    return true;
}

bool field_path_starts(struct slice path, const struct layer *layer, const char *alias,
                       struct slice *rest)
{
    while (path.size && path.data[0] == '/')
        path = (struct slice){path.data + 1, path.size - 1};
    return (alias && starts_with_step(path, alias, rest)) ||
           starts_with_step(path, layer->spec.name, rest) ||
           starts_with_step(without_prefix(path), layer->spec.name, rest);
}

bool field_parse_id(const struct layer *layer, struct slice text, int64_t *out)
{
    struct slice number = text_trim(text);
    field_path_starts(number, layer, NULL, &number);
    return number.size && text_is_digit(number.data[0]) && number_parse_integer(number, out);
}

static int find_local(const struct schema *schema, struct slice name)
{
    if (name.size > 3 && memcmp(name.data + name.size - 3, "[1]", 3) == 0)
        name.size -= 3;
    int field = schema_find(schema, name);
    if (field != FIELD_NONE)
        return field;
    if (slice_equal(name, SLICE("@gml:id")) || slice_equal(name, SLICE("@id")))
        return FIELD_FEATURE_ID;
    name = without_prefix(name);
    if ((field = schema_find(schema, name)) != FIELD_NONE)
        return field;
    if (slice_equal(name, SLICE(GEOMETRY_FIELD_NAME)) || slice_equal(name, SLICE("geometry")) ||
        slice_equal(name, SLICE("the_geom")) || slice_equal(name, SLICE("boundedBy")))
        return FIELD_GEOMETRY;
    return slice_equal(name, SLICE("id")) ? FIELD_FEATURE_ID : FIELD_NONE;
}

static enum status refuse_name(const struct layer *layer, struct slice name, struct error *err)
{
    const struct schema *schema = &layer->spec.schema;
    struct spelling spelling = {.typed = without_prefix(name)};
    for (size_t i = 0; i < schema->field_count; i++)
        spelling_consider(&spelling, schema->fields[i].name);
    if (spelling.best)
        return fail(err, ST_INVALID, "layer '%s' has no field '%.*s'%s%s%s", layer->spec.name,
                    SLICE_ARGS(name), SPELLING_ARGS(spelling, ""));
    struct buffer list = {0};
    buffer_text(&list, GEOMETRY_FIELD_NAME);
    for (size_t i = 0; i < schema->field_count && i <= FIELDS_IN_MESSAGE; i++) {
        buffer_text(&list, ", ");
        buffer_text(&list, i < FIELDS_IN_MESSAGE ? schema->fields[i].name : "...");
    }
    error_set(err, ST_INVALID, "layer '%s' has no field '%.*s'; it has %.*s", layer->spec.name,
              SLICE_ARGS(name), (int)list.size, list.size ? list.data : "");
    buffer_free(&list);
    return ST_INVALID;
}

enum status filter_find_field(const struct layer *layer, struct slice name, int *out,
                              struct error *err)
{
    const struct schema *schema = &layer->spec.schema;
    struct slice rest;
    *out = schema_find(schema, name);
    if (*out == FIELD_NONE && field_path_starts(name, layer, NULL, &rest))
        *out = find_local(schema, rest);
    if (*out == FIELD_NONE)
        *out = find_local(schema, name);
    return *out == FIELD_NONE ? refuse_name(layer, name, err) : ST_OK;
}
