#include "service/decode/geojson.h"

#include "base/number.h"
#include "service/decode/geojson_geometry.h"
#include "service/decode/text.h"

enum { RECORD_SEPARATOR = 0x1e };

struct reader {
    struct json_reader json;
    const struct geojson_options *options;
    struct arena *arena;
    struct error *err;
    struct geometry_buffer scratch;
    struct buffer features; /* of struct feature */
    struct buffer placings; /* one for each feature */
    struct geojson_features *out;
    bool *given_fields;
};

/* A `crs` member may follow the coordinates that it is about, so they are settled at the end. */
struct placing {
    const struct crs *named; /* NULL without such a member */
    double *xy;
};

/* A Feature or a FeatureCollection, as far as it has been read. */
struct object {
    struct slice type;
    struct feature feature;
    struct value *values;
    struct placing placing;
    const struct crs *crs;
    bool has_features;
};

static size_t feature_count(const struct reader *reader)
{
    return BUFFER_COUNT(&reader->features, struct feature);
}

static enum status blame_feature(struct reader *reader, const char *field)
{
    size_t number = feature_count(reader) + 1;
    if (field)
        return error_prefix(reader->err, "feature %zu, field '%.100s'", number, field);
    return error_prefix(reader->err, "feature %zu", number);
}

static bool kind_suits(enum json_kind kind, const struct field *field)
{
    if (kind == JSON_KIND_ARRAY || kind == JSON_KIND_OBJECT)
        return field->json;
    if (field->type == VALUE_BOOLEAN)
        return kind == JSON_KIND_BOOLEAN;
    bool numeric = field->type == VALUE_INTEGER || field->type == VALUE_REAL;
    return kind == (numeric ? JSON_KIND_NUMBER : JSON_KIND_STRING);
}

static enum status read_value(struct reader *reader, const struct field *field, struct value *out)
{
    enum json_kind kind = json_peek(&reader->json);
    struct slice text;
    if (kind == JSON_KIND_STRING)
        TRY(json_read_string(&reader->json, &text, reader->err));
    else
        TRY(json_read_raw(&reader->json, &text, reader->err));
    *out = (struct value){0};
    if (kind == JSON_KIND_NULL)
        return ST_OK;
    if (!kind_suits(kind, field))
        return fail(reader->err, ST_INVALID, "'%.*s' is %s, but the field's type is %s",
                    SLICE_ARGS(text), json_kind_name(kind), value_type_name(field->type));
    return text_to_field(text, field, out, reader->err);
}

static enum status read_properties(struct reader *reader, struct value *values)
{
    const struct schema *schema = reader->options->schema;
    struct slice name;
    if (json_peek(&reader->json) == JSON_KIND_NULL) {
        memset(reader->given_fields, true, schema->field_count);
        return json_read_raw(&reader->json, &name, reader->err);
    }
    enum status st = json_open(&reader->json, JSON_KIND_OBJECT, reader->err);
    if (st != ST_OK)
        return blame_feature(reader, NULL);
    for (int field = 0; (st = json_next_member(&reader->json, &name, reader->err)) == ST_MORE;
         field++) {
        /* Fields mostly come in the schema's order. */
        if ((size_t)field == schema->field_count ||
            !slice_equal(name, slice_of(schema->fields[field].name)))
            field = schema_find(schema, name);
        if (field == FIELD_NONE)
            return fail(reader->err, ST_INVALID, "feature %zu: the layer has no field '%.*s'",
                        feature_count(reader) + 1, SLICE_ARGS(name));
        if (read_value(reader, &schema->fields[field], &values[field]) != ST_OK)
            return blame_feature(reader, schema->fields[field].name);
        reader->given_fields[field] = true;
    }
    return st == ST_OK ? st : blame_feature(reader, NULL);
}

static enum status read_geometry(struct reader *reader, struct object *object)
{
    struct geometry *geometry = &object->feature.geometry;
    reader->out->given_geometry = true;
    if (geojson_read_geometry(&reader->json, &reader->scratch, geometry, &object->placing.named,
                              reader->err) != ST_OK)
        return blame_feature(reader, GEOMETRY_FIELD_NAME);
    if (geometry->part_count && !geometry_copy(geometry, reader->arena, geometry))
        return fail_memory(reader->err);
    object->placing.xy = (double *)geometry->xy;
    return ST_OK;
}

static enum status read_id(struct reader *reader, struct object *object)
{
    struct slice text;
    if (json_peek(&reader->json) == JSON_KIND_STRING)
        TRY(json_read_string(&reader->json, &text, reader->err));
    else
        TRY(json_read_raw(&reader->json, &text, reader->err));
    int64_t id;
    reader->out->given_id = number_parse_integer(text, &id) && id >= 0;
    object->feature.id = reader->out->given_id ? id : 0;
    return ST_OK;
}

static enum status read_object(struct reader *reader, bool in_collection);

static enum status read_collection(struct reader *reader)
{
    TRY(json_open(&reader->json, JSON_KIND_ARRAY, reader->err));
    enum status st;
    while ((st = json_next_item(&reader->json, reader->err)) == ST_MORE)
        TRY(read_object(reader, true));
    return st;
}

static enum status read_member(struct reader *reader, struct slice name, struct object *object,
                               bool in_collection)
{
    struct slice ignored;
    if (slice_equal(name, SLICE("type")))
        return json_read_string(&reader->json, &object->type, reader->err);
    /* On a collection these two are foreign members, which are passed over. */
    if (!object->has_features && !slice_equal(object->type, SLICE("FeatureCollection"))) {
        if (slice_equal(name, SLICE("geometry")))
            return read_geometry(reader, object);
        if (slice_equal(name, SLICE("properties")))
            return read_properties(reader, object->values);
    }
    if (slice_equal(name, SLICE("id")))
        return read_id(reader, object);
    if (slice_equal(name, SLICE("crs")))
        return geojson_read_crs(&reader->json, &object->crs, reader->err);
    if (!in_collection && slice_equal(name, SLICE("features"))) {
        object->has_features = true;
        return read_collection(reader);
    }
    return json_read_raw(&reader->json, &ignored, reader->err);
}

static enum status check_type(struct reader *reader, const struct object *object)
{
    if (object->has_features ? slice_equal(object->type, SLICE("FeatureCollection"))
                             : slice_equal(object->type, SLICE("Feature")))
        return ST_OK;
    if (!object->type.data && !object->has_features && reader->options->patch)
        return ST_OK;
    return fail(reader->err, ST_INVALID,
                "feature %zu: expected \"type\": \"Feature\", or \"FeatureCollection\" with its "
                "\"features\"; the type here is '%.*s'",
                feature_count(reader) + 1, SLICE_ARGS(object->type));
}

static enum status read_object(struct reader *reader, bool in_collection)
{
    size_t first = feature_count(reader);
    struct object object = {
        .values = ARENA_NEW(reader->arena, struct value, reader->options->schema->field_count)};
    if (!object.values)
        return fail_memory(reader->err);
    object.feature.values = object.values;

    TRY(json_open(&reader->json, JSON_KIND_OBJECT, reader->err));
    struct slice name;
    enum status st;
    while ((st = json_next_member(&reader->json, &name, reader->err)) == ST_MORE)
        TRY(read_member(reader, name, &object, in_collection));
    TRY(st);
    TRY(check_type(reader, &object));

    reader->out->single = !object.has_features && first == 0;
    if (!object.has_features) {
        buffer_append(&reader->features, &object.feature, sizeof object.feature);
        buffer_append(&reader->placings, &object.placing, sizeof object.placing);
        if (reader->features.failed || reader->placings.failed)
            return fail_memory(reader->err);
    }
    struct placing *placings = BUFFER_ITEMS(&reader->placings, struct placing);
    for (size_t i = first; object.crs && i < feature_count(reader); i++)
        if (!placings[i].named)
            placings[i].named = object.crs;
    return ST_OK;
}

static enum status read_sequence(struct reader *reader)
{
    struct json_reader *json = &reader->json;
    size_t objects = 0;
    while (json_peek(json) != JSON_KIND_END) {
        if (json->text.data[json->at] == RECORD_SEPARATOR) {
            json->at++;
            continue;
        }
        TRY(read_object(reader, false));
        objects++;
    }
    if (objects == 0)
        return fail(reader->err, ST_INVALID, "the text is empty: send a GeoJSON Feature");
    if (objects > 1)
        reader->out->single = false;
    if (reader->options->patch && !reader->out->single)
        return fail(reader->err, ST_INVALID, "a patch is about one feature");
    return ST_OK;
}

/* Brings every feature into the target CRS, east first. */
static enum status settle_coordinates(struct reader *reader)
{
    const struct geojson_options *options = reader->options;
    const struct feature *features = BUFFER_ITEMS(&reader->features, struct feature);
    const struct placing *placings = BUFFER_ITEMS(&reader->placings, struct placing);
    const struct crs *from = options->target;
    struct transform *transform = NULL;
    enum status st = ST_OK;
    for (size_t i = 0; st == ST_OK && i < feature_count(reader); i++) {
        size_t vertices = features[i].geometry.vertex_count;
        const struct crs *crs = placings[i].named ? placings[i].named : options->srs.crs;
        if (!placings[i].named && options->srs.north_first)
            geojson_swap_axes(placings[i].xy, vertices);
        if (!crs || !options->target)
            continue;
        if (crs != from) {
            transform_close(transform);
            transform = NULL;
            st = transform_open(from = crs, options->target, &transform, reader->err);
        }
        if (st == ST_OK && vertices && !transform_points(transform, placings[i].xy, vertices))
            st = fail(reader->err, ST_INVALID,
                      "feature %zu, field '" GEOMETRY_FIELD_NAME "': a vertex has no place in the "
                      "layer's CRS: check the CRS and the axis order",
                      i + 1);
    }
    transform_close(transform);
    return st;
}

static enum status read_all(struct reader *reader)
{
    struct geojson_features *out = reader->out;
    reader->given_fields = ARENA_NEW(reader->arena, bool, reader->options->schema->field_count);
    if (!reader->given_fields)
        return fail_memory(reader->err);
    TRY(read_sequence(reader));
    TRY(settle_coordinates(reader));
    out->given_fields = reader->given_fields;
    out->count = feature_count(reader);
    out->features = arena_copy(reader->arena, reader->features.data, reader->features.size);
    return out->features ? ST_OK : fail_memory(reader->err);
}

enum status geojson_read_features(struct slice text, const struct geojson_options *options,
                                  struct arena *arena, struct geojson_features *out,
                                  struct error *err)
{
    const struct limits *limits = options->limits ? options->limits : &default_limits;
    struct reader reader = {
        .json = json_reader_of(text, limits->json_depth, arena),
        .options = options,
        .arena = arena,
        .err = err,
        .out = out,
    };
    *out = (struct geojson_features){0};
    enum status st = read_all(&reader);
    geometry_buffer_free(&reader.scratch);
    buffer_free(&reader.features);
    buffer_free(&reader.placings);
    return st;
}
