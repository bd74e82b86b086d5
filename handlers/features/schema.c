#include "handlers/features/schema.h"

#include "handlers/features/document.h"
#include "handlers/features/handlers.h"
#include "handlers/features/parameters.h"
#include "handlers/features/reply.h"

#include <strings.h>

#define JSON_SCHEMA_DIALECT "https://json-schema.org/draft/2020-12/schema"
#define TYPE_BIT(type) (1U << GEOMETRY_##type)

/* For each JSON type, its first row is also what an unknown format or none means. */
static const struct field_kind {
    const char *type, *format;
    enum value_type value_type;
    bool narrow, json;
} field_kinds[] = {
    {"boolean", NULL, VALUE_BOOLEAN, false, false},
    {"integer", "int64", VALUE_INTEGER, false, false},
    {"integer", "int32", VALUE_INTEGER, true, false},
    {"number", "double", VALUE_REAL, false, false},
    {"string", NULL, VALUE_TEXT, false, false},
    {"string", "date", VALUE_DATE, false, false},
    {"string", "time", VALUE_TIME, false, false},
    {"string", "date-time", VALUE_DATETIME, false, false},
    {"object", NULL, VALUE_TEXT, false, true},
    {"array", NULL, VALUE_TEXT, false, true},
};

static const struct geometry_kind {
    const char *format;
    unsigned types;
} geometry_kinds[] = {
    {"geometry-any", TYPE_BIT(NONE)},
    {"geometry-point", TYPE_BIT(POINT)},
    {"geometry-linestring", TYPE_BIT(LINESTRING)},
    {"geometry-polygon", TYPE_BIT(POLYGON)},
    {"geometry-multipoint", TYPE_BIT(MULTIPOINT)},
    {"geometry-multilinestring", TYPE_BIT(MULTILINESTRING)},
    {"geometry-multipolygon", TYPE_BIT(MULTIPOLYGON)},
    {"geometry-geometrycollection", TYPE_BIT(COLLECTION)},
    {"geometry-point-or-multipoint", TYPE_BIT(POINT) | TYPE_BIT(MULTIPOINT)},
    {"geometry-linestring-or-multilinestring", TYPE_BIT(LINESTRING) | TYPE_BIT(MULTILINESTRING)},
    {"geometry-polygon-or-multipolygon", TYPE_BIT(POLYGON) | TYPE_BIT(MULTIPOLYGON)},
};

json_t *features_field_schema(const struct field *field)
{
    if (field->json)
        return json_pack("{s[ss]}", "type", "object", "array");
    bool narrow = field->narrow && field->type == VALUE_INTEGER;
    for (const struct field_kind *kind = field_kinds; kind < field_kinds + COUNT(field_kinds);
         kind++)
        if (kind->value_type == field->type && kind->narrow == narrow)
            return json_pack("{ss ss*}", "type", kind->type, "format", kind->format);
    return json_object();
}

bool features_field_type(const char *type, const char *format, struct field *field)
{
    const struct field_kind *found = NULL;
    for (const struct field_kind *kind = field_kinds; kind < field_kinds + COUNT(field_kinds);
         kind++)
        if (strcmp(kind->type, type) == 0 &&
            (!found || (format && kind->format && strcmp(kind->format, format) == 0)))
            found = kind;
    if (!found)
        return false;
    field->type = found->value_type;
    field->narrow = found->narrow;
    field->json = found->json;
    return true;
}

bool features_geometry_types(const char *format, unsigned *out)
{
    for (size_t i = 0; i < COUNT(geometry_kinds); i++) {
        if (strcasecmp(geometry_kinds[i].format, format) == 0) {
            *out = geometry_kinds[i].types;
            return true;
        }
    }
    return false;
}

static json_t *geometry_schema(const struct layer *layer)
{
    const struct geometry_kind *found = geometry_kinds;
    for (size_t i = 0; i < COUNT(geometry_kinds); i++)
        if (geometry_kinds[i].types == layer->spec.geometry_types)
            found = &geometry_kinds[i];
    return json_pack("{ss ss}", "format", found->format, ROLE_KEY, ROLE_GEOMETRY);
}

enum purpose { FOR_FEATURES, FOR_FILTERS, FOR_SORTING };

static json_t *properties_of(const struct layer *layer, enum purpose purpose)
{
    const struct schema *schema = &layer->spec.schema;
    json_t *properties = json_object();
    if (purpose != FOR_FEATURES && schema_find(schema, SLICE("id")) == FIELD_NONE)
        properties = document_set(
            properties, "id",
            json_pack("{ss ss ss}", "type", "integer", "format", "int64", ROLE_KEY, "id"));
    if (purpose != FOR_SORTING)
        properties = document_set(properties, GEOMETRY_FIELD_NAME, geometry_schema(layer));
    for (size_t i = 0; i < schema->field_count; i++) {
        struct field field = schema->fields[i];
        field.json = field.json && purpose == FOR_FEATURES; /* it compares as its text */
        json_t *property = features_field_schema(&field);
        if ((int)i == schema->time_field)
            property = document_set_text(property, ROLE_KEY, ROLE_TIME);
        if (field.indexed)
            property = document_set(property, INDEX_KEY, json_true());
        if (purpose == FOR_FEATURES)
            property = document_set(property, "x-ogc-propertySeq", json_integer((json_int_t)i));
        bool taken = json_object_get(properties, field.name);
        properties = document_set(properties, taken ? field.alias : field.name, property);
    }
    return properties;
}

static enum status send_schema(struct request *request, enum purpose purpose, struct error *err)
{
    static const char *const paths[] = {"/schema", "/queryables", "/sortables"};
    static const char *const titles[] = {"Schema of ", "Queryables of ", "Sortables of "};
    bool html;
    const struct layer *layer;
    TRY(document_form(request, &html, err));
    TRY(features_layer(request, RIGHT_READ, &layer, err));

    const char *title = settings_layer_title(request->settings, layer->spec.name);
    const char *url = links_layer(request, "/collections/", layer->spec.name, paths[purpose]);
    json_t *properties = properties_of(layer, purpose);
    if (html) {
        struct links links = {.request = request};
        links_add_own(&links, url, TYPE_SCHEMA, true);
        return document_page(&links, links_join(request, titles[purpose], title, NULL), properties,
                             err);
    }
    return document_reply(request, TYPE_SCHEMA,
                          json_pack("{ss ss ss ss so sb}", "$schema", JSON_SCHEMA_DIALECT, "$id",
                                    url, "type", "object", "title", title, "properties", properties,
                                    "additionalProperties", false),
                          err);
}

enum status features_get_schema(struct request *request, struct error *err)
{
    return send_schema(request, FOR_FEATURES, err);
}

enum status features_get_queryables(struct request *request, struct error *err)
{
    return send_schema(request, FOR_FILTERS, err);
}

enum status features_get_sortables(struct request *request, struct error *err)
{
    return send_schema(request, FOR_SORTING, err);
}
