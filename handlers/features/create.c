/* POST /collections: an empty layer from a JSON Schema like the ones that /schema gives. */
#include "base/spelling.h"
#include "handlers/features/document.h"
#include "handlers/features/handlers.h"
#include "handlers/features/parameters.h"
#include "handlers/features/reply.h"
#include "handlers/features/schema.h"
#include "handlers/http/budget.h"
#include "service/decode/json.h"
#include "storage/bulk.h"

#define EXAMPLE "{\"id\":\"trees\",\"schema\":{\"properties\":{\"height\":{\"type\":\"number\"}}}}"

/* What jansson takes at worst, for "{},{},{}". */
enum { TREE_BYTES_PER_BYTE = 80 };

static const char *text_member(const json_t *object, const char *name)
{
    return json_string_value(json_object_get(object, name));
}

static bool text_member_is(const json_t *object, const char *name, const char *wanted)
{
    const char *text = text_member(object, name);
    return text && strcmp(text, wanted) == 0;
}

/* "string", or the first of ["string", "null"] that is not null. */
static const char *type_of(const json_t *property)
{
    const json_t *type = json_object_get(property, "type");
    for (size_t i = 0; i < json_array_size(type); i++) {
        const char *name = json_string_value(json_array_get(type, i));
        if (name && strcmp(name, "null") != 0)
            return name;
    }
    return json_string_value(type);
}

static enum status read_property(const char *name, const json_t *property, struct field *fields,
                                 struct layer_spec *spec, struct error *err)
{
    const char *type = type_of(property), *format = text_member(property, "format");
    if (text_member_is(property, ROLE_KEY, "id"))
        return ST_OK;
    if (text_member_is(property, ROLE_KEY, ROLE_GEOMETRY) ||
        (format && strncmp(format, "geometry-", strlen("geometry-")) == 0)) {
        if (!format || features_geometry_types(format, &spec->geometry_types))
            return ST_OK;
        return fail(err, ST_INVALID,
                    "'%s' is no format of geometry; use one like geometry-point, "
                    "geometry-polygon-or-multipolygon or geometry-any",
                    format);
    }
    struct schema *schema = &spec->schema;
    struct field *field = &fields[schema->field_count];
    *field =
        (struct field){.name = name, .indexed = json_is_true(json_object_get(property, INDEX_KEY))};
    if (!type || !features_field_type(type, format, field))
        return fail(err, ST_INVALID,
                    "its type must be string, integer, number, boolean, object or array");
    if (text_member_is(property, ROLE_KEY, ROLE_TIME)) {
        if (field->type != VALUE_DATE && field->type != VALUE_DATETIME)
            return fail(err, ST_INVALID,
                        "a " ROLE_TIME " must be a string with the format date or date-time");
        if (schema->time_field != FIELD_NONE)
            return fail(err, ST_INVALID, "'%s' is the " ROLE_TIME " already",
                        fields[schema->time_field].name);
        schema->time_field = (int)schema->field_count;
    }
    schema->field_count++;
    return ST_OK;
}

static enum status read_schema(const json_t *schema, struct arena *arena, struct layer_spec *spec,
                               struct error *err)
{
    json_t *properties = json_object_get(schema, "properties"), *property;
    if (!json_is_object(properties))
        return fail(err, ST_INVALID,
                    "the collection needs a schema with properties, as in " EXAMPLE);
    struct field *fields = ARENA_NEW(arena, struct field, json_object_size(properties) + 1);
    if (!fields)
        return fail_memory(err);
    spec->schema = (struct schema){.fields = fields, .time_field = FIELD_NONE};
    const char *name;
    json_object_foreach(properties, name, property)
    {
        if (read_property(name, property, fields, spec, err) != ST_OK)
            return error_prefix(err, "property '%s'", name);
    }
    return ST_OK;
}

static enum status read_crs(const json_t *body, struct layer_spec *spec, struct error *err)
{
    const json_t *given = json_object_get(body, "storageCrs");
    if (given && !json_is_string(given))
        return fail(err, ST_INVALID, "storageCrs must be a name, such as \"EPSG:3857\"");
    struct srs srs;
    if (features_srs(json_string_value(given), &srs, err) != ST_OK)
        return error_prefix(err, "storageCrs");
    spec->crs = crs_definition(crs_equivalent(srs.crs, crs_4326()) ? crs_4326() : srs.crs);
    return ST_OK;
}

/* The rest of what GET gives is let through, so that a description can be posted back. */
static enum status check_members(json_t *body, struct error *err)
{
    static const char *const known[] = {"id",          "schema",   "storageCrs",  "title",
                                        "description", "keywords", "attribution", "itemType",
                                        "itemCount",   "extent",   "links",       "crs"};
    const char *name;
    json_t *value;
    json_object_foreach(body, name, value)
    {
        struct spelling spelling = {.typed = slice_of(name)};
        size_t i = 0;
        for (; i < COUNT(known) && strcmp(known[i], name) != 0; i++)
            spelling_consider(&spelling, known[i]);
        if (i == COUNT(known))
            return fail(err, ST_INVALID,
                        "a collection has no member '%.*s'%s%s%s; post it as " EXAMPLE,
                        SLICE_ARGS(spelling.typed), SPELLING_ARGS(spelling, ""));
    }
    if (json_is_string(json_object_get(body, "crs")))
        return fail(err, ST_INVALID,
                    "crs lists what can be asked for; name the layer's own as storageCrs");
    return ST_OK;
}

static void release_json(void *value)
{
    json_decref(value);
}

/* jansson keeps to none of our limits, so they are checked before it builds its tree. */
static enum status check_limits(const struct request *request, struct error *err)
{
    struct json_reader reader =
        json_reader_of(request->body, work_limits(request->work)->json_depth, NULL);
    struct slice whole;
    if (json_read_raw(&reader, &whole, err) == ST_LIMIT)
        return ST_LIMIT;
    *err = (struct error){0};
    return budget_check_memory(request, TREE_BYTES_PER_BYTE * request->body.size, err);
}

/* *spec borrows from the request's arena. */
static enum status read_spec(struct request *request, struct layer_spec *spec, struct error *err)
{
    TRY(check_limits(request, err));
    json_error_t problem;
    json_t *body =
        json_loadb(request->body.data, request->body.size, JSON_REJECT_DUPLICATES, &problem);
    if (!body)
        return fail(err, ST_INVALID, "the body is not JSON: line %d: %s", problem.line,
                    problem.text);
    if (!arena_defer(request->arena, release_json, body))
        return fail_memory(err);
    *spec =
        (struct layer_spec){.name = text_member(body, "id"), .geometry_types = 1U << GEOMETRY_NONE};
    if (!spec->name)
        return fail(err, ST_INVALID, "the collection needs an id, as in " EXAMPLE);
    TRY(request_may(request, spec->name, RIGHT_WRITE, err));
    if (!name_is_legal(spec->name) || strlen(spec->name) > LAYER_MAX_NAME)
        return fail(err, ST_INVALID,
                    "'%.*s' cannot name a collection: start with a letter, and use up to %d "
                    "letters, digits, dashes and underscores",
                    SLICE_ARGS(slice_of(spec->name)), LAYER_MAX_NAME);
    TRY(check_members(body, err));
    TRY(read_crs(body, spec, err));
    return read_schema(json_object_get(body, "schema"), request->arena, spec, err);
}

static enum status create_layer(struct store *store, const struct layer_spec *spec,
                                struct error *err)
{
    const struct bulk_options options = {.mode = BULK_CREATE, .change = "created over HTTP"};
    struct bulk *bulk = NULL;
    enum status status = bulk_begin(store, spec, &options, &bulk, err);
    if (status == ST_OK)
        status = bulk_build(bulk, err);
    if (status == ST_OK)
        status = bulk_commit(&bulk, 1, err);
    bulk_end(bulk);
    return status;
}

enum status features_post_collection(struct request *request, struct error *err)
{
    static const char *const none[] = {NULL};
    struct layer_spec spec;
    TRY(features_check_parameters(request, none, NULL, err));
    TRY(read_spec(request, &spec, err));
    const char *location = links_layer(request, "/collections/", spec.name, "");
    if (!location)
        return fail_memory(err);
    TRY(create_layer(request->store, &spec, err));
    reply_begin(request, 201, NULL);
    reply_header(request, "Location", location);
    return ST_OK;
}
