#include "service/import/geojson/geojson.h"

#include "base/files.h"
#include "base/number.h"
#include "service/decode/geojson_geometry.h"
#include "service/import/geojson/members.h"
#include "service/import/ogr/ogr.h"

#include <stdlib.h>

struct document {
    struct outline outline;
    const struct member_survey *survey;
    bool id_field;         /* the features' ids are the first field, before the properties */
    const struct crs *crs; /* what features may say that they are in; NULL if that is overruled */
};

struct feature_reader {
    const struct document *document;
    const struct schema *schema;
    struct value *values;
    struct geometry_buffer geometry;
    struct arena arena;
    const struct crs *crs;
    uint64_t *changes;
};

static enum status read_value(struct json_reader *json, const struct field *field,
                              struct value *out, struct error *err)
{
    enum member_kind kind;
    struct slice written;
    TRY(member_read(json, out, &kind, &written, err));
    if (!kind || out->type == field->type)
        return ST_OK;
    if (field->type == VALUE_TEXT)
        *out = (struct value){.type = VALUE_TEXT, .text = written};
    else if (field->type == VALUE_REAL && kind == MEMBER_INTEGER)
        *out = (struct value){.type = VALUE_REAL, .real = (double)out->integer};
    else if (field->type == VALUE_DATETIME && kind == MEMBER_DATE)
        *out = (struct value){.type = VALUE_DATETIME, .zone = ZONE_NONE, .integer = out->integer};
    return ST_OK;
}

static enum status read_property(void *context, struct slice name, struct json_reader *json,
                                 struct error *err)
{
    struct feature_reader *reader = context;
    const struct member_table *table = &reader->document->survey->table;
    const struct member *member = member_find(table, name);
    if (!member) /* the survey could not read its value, and nor will this */
        return json_read_raw(json, &name, err);
    size_t index = (size_t)(member - BUFFER_ITEMS(&table->members, struct member));
    index += reader->document->id_field;
    return read_value(json, &reader->schema->fields[index], &reader->values[index], err);
}

static enum status read_geometry(void *context, struct json_reader *json, struct error *err)
{
    struct feature_reader *reader = context;
    bool measured = false;
    TRY(geojson_read_coordinates(json, &reader->geometry, &reader->crs, &measured, err));
    reader->changes[CHANGE_MEASURE] += measured;
    return ST_OK;
}

static enum status read_feature(struct feature_reader *reader, struct slice item,
                                struct feature *out, struct error *err)
{
    const struct document *document = reader->document;
    struct item_visitor visitor = {read_property, read_geometry, .context = reader};
    item_arena_trim(&reader->arena);
    memset(reader->values, 0, reader->schema->field_count * sizeof *reader->values);
    geometry_buffer_clear(&reader->geometry);
    reader->crs = document->crs;
    TRY(item_walk(item, &reader->arena, &visitor, err));

    struct json_reader json = item_reader(visitor.crs, &reader->arena);
    if (visitor.crs.size && document->crs)
        TRY(geojson_read_crs(&json, &reader->crs, err));
    if (document->crs && !crs_equivalent(reader->crs, document->crs))
        return fail(err, ST_UNSUPPORTED,
                    "the feature says that it is in %.80s, unlike the file; if all are, give --crs",
                    crs_definition(reader->crs));
    json = item_reader(visitor.id, &reader->arena);
    if (document->id_field && visitor.id.size)
        TRY(read_value(&json, &reader->schema->fields[0], &reader->values[0], err));
    if (document->survey->ids_usable && !number_parse_integer(visitor.id, &out->id))
        return fail(err, ST_INVALID, "its \"id\" is not JSON");
    return geometry_buffer_finish(&reader->geometry, &out->geometry, err);
}

/* The JSON reader counts characters from the feature's start, which helps nobody to find one. */
static void drop_place(struct error *err)
{
    const char *rest = strstr(err->message, ": ");
    if (rest && strncmp(err->message, "character ", 10) == 0)
        error_set(err, err->status, "%s", rest + 2);
}

static enum status read_share(const struct source_layer *layer, size_t share, struct row_sink *sink,
                              struct error *err)
{
    const struct document *document = layer->state;
    struct item_share rest = document->outline.shares[share];
    struct feature_reader reader = {
        .document = document,
        .schema = &layer->spec.schema,
        .values = calloc(layer->spec.schema.field_count + 1, sizeof *reader.values),
        .changes = sink->changes};
    enum status status = reader.values ? ST_OK : fail_memory(err);
    struct slice item;
    for (uint64_t number = rest.first_number; status == ST_OK && item_next(&rest, &item);
         number++) {
        struct feature feature = {.id = (int64_t)number, .values = reader.values};
        status = read_feature(&reader, item, &feature, err);
        if (status != ST_OK)
            drop_place(err);
        status = row_deliver(layer, sink, number, status, &feature, err);
    }
    free(reader.values);
    geometry_buffer_free(&reader.geometry);
    arena_release(&reader.arena);
    file_forget(document->outline.shares[share].text);
    return status;
}

static struct field field_for(const struct input *input, const struct source_layer *layer,
                              const char *name, unsigned kinds)
{
    static const struct {
        unsigned kinds;
        enum value_type type;
    } types[] = {
        {MEMBER_BOOLEAN, VALUE_BOOLEAN},
        {MEMBER_INTEGER | MEMBER_WIDE, VALUE_INTEGER},
        {MEMBER_INTEGER | MEMBER_REAL, VALUE_REAL},
        {MEMBER_DATE, VALUE_DATE},
        {MEMBER_TIME, VALUE_TIME},
        {MEMBER_DATE | MEMBER_DATETIME, VALUE_DATETIME},
        {MEMBER_TEXT | MEMBER_LOOSE_DATE | MEMBER_DATE | MEMBER_TIME | MEMBER_DATETIME, VALUE_TEXT},
        {MEMBER_NESTED, VALUE_TEXT}};
    struct field field = {.name = name, .type = VALUE_TEXT, .json = kinds == MEMBER_NESTED};
    struct wanted wanted = input_wanted(input, layer, name);
    if (!kinds || wanted.type == VALUE_TEXT)
        return field;
    if (kinds == MEMBER_LOOSE_DATE && !wanted.type && !wanted.temporal)
        notes_add(layer->notes, "'%s' stays text; --type '%s=datetime' reads its dates", name,
                  name);
    for (size_t i = 0; i < COUNT(types); i++) {
        if (!(kinds & ~types[i].kinds)) {
            field.type = types[i].type;
            return field;
        }
    }
    bool numbers = !(kinds & ~(MEMBER_INTEGER | MEMBER_WIDE | MEMBER_REAL | MEMBER_HUGE));
    notes_add(layer->notes, "'%s' became text, since %s", name,
              numbers ? "no type of number holds all its digits"
                      : "it holds values of mixed types");
    return field;
}

static enum status describe_fields(const struct input *input, struct document *document,
                                   struct source_layer *layer, struct error *err)
{
    const struct member_survey *survey = document->survey;
    const struct member *members = BUFFER_ITEMS(&survey->table.members, struct member);
    size_t count = BUFFER_COUNT(&survey->table.members, struct member);
    struct field *fields = ARENA_NEW(input->arena, struct field, count + 1), *next = fields;
    if (!fields)
        return fail_memory(err);
    const char *id_name = member_find(&survey->table, SLICE("id")) ? "feature_id" : "id";
    document->id_field = survey->id.kinds && !survey->ids_repeated && !survey->ids_usable;
    if (layer->into && survey->id.kinds && !survey->ids_repeated)
        document->id_field = field_named(&layer->into->schema, id_name) != FIELD_NONE;
    if (document->id_field)
        *next++ = field_for(input, layer, id_name, survey->id.kinds);
    if (document->id_field && !layer->into)
        notes_add(layer->notes,
                  "the features' ids are not all distinct whole numbers, so they were kept as the "
                  "field '%s'",
                  id_name);
    for (size_t i = 0; i < count; i++)
        *next++ = field_for(input, layer, members[i].name.data, members[i].kinds);
    layer->spec.schema.fields = fields;
    layer->spec.schema.field_count = (size_t)(next - fields);
    return ST_OK;
}

static enum status find_crs(const struct input *input, struct document *document,
                            struct source_layer *layer, struct error *err)
{
    struct json_reader json = item_reader(document->outline.crs, input->arena);
    if (input->options->crs)
        return ST_OK;
    if (document->outline.crs.size && geojson_read_crs(&json, &document->crs, err) != ST_OK)
        return error_prefix(err, "its \"crs\" cannot be used, so give --crs");
    if (!document->crs || document->crs == crs_84()) {
        document->crs = crs_4326();
        layer->crs_basis = CRS_BY_FORMAT;
    }
    layer->spec.crs = crs_definition(document->crs);
    return ST_OK;
}

enum status geojson_open(struct input *input, struct slice text, struct source_layer **out,
                         struct error *err)
{
    struct document *document = ARENA_NEW(input->arena, struct document, 1);
    if (!document)
        return fail_memory(err);
    TRY(outline_find(text, input->arena, &document->outline, err));
    if (document->outline.foreign)
        return ogr_open(input, out, err);
    if (!input_selects(input, input->stem))
        return ST_OK;
    struct source_layer *layer = *out = input_layer(input, input->stem);
    struct member_survey *survey = NULL;
    if (!layer)
        return fail_memory(err);
    TRY(members_survey(&document->outline, input->arena, &survey, err));
    document->survey = survey;
    layer->state = document;
    layer->read = read_share;
    layer->share_count = document->outline.share_count;
    TRY(describe_fields(input, document, layer, err));
    return find_crs(input, document, layer, err);
}
