/* values.c - targets for the readers of geometries, features, times and numbers. */
#include "base/instant.h"
#include "base/number.h"
#include "service/decode/geojson.h"
#include "service/decode/gml.h"
#include "service/decode/text.h"
#include "service/filter/selection.h"
#include "storage/block/record.h"
#include "tests/fuzz/fuzz.h"

void fuzz_gml(struct slice input, struct arena *arena)
{
    struct error err = {0};
    const xmlNode *root;
    const struct crs *crs;
    struct geometry geometry;
    struct gml_options options = {{crs_4326(), true}, AXES_BY_SPELLING};
    if (!fuzz_accepted(xml_parse(input, NULL, arena, &root, &err), &err))
        return;
    if (fuzz_accepted(gml_read_geometry(root, &options, arena, &geometry, &crs, &err), &err))
        PROMISE(crs && geometry_check_paths(&geometry, &err) == ST_OK);
    fuzz_accepted(gml_read_envelope(root, &options, arena, &(struct box){0}, &crs, &err), &err);
}

/* Whatever is read can be stored. */
void fuzz_geojson(struct slice input, struct arena *arena)
{
    struct error err = {0};
    struct geojson_features read;
    const struct schema *schema = &fuzz_sheet(SHEET_MIXED)->layer.spec.schema;
    struct geojson_options options = {
        schema, {crs_4326(), true}, crs_84(), NULL, input.size % 4 == 0};
    if (!fuzz_accepted(geojson_read_features(input, &options, arena, &read, &err), &err))
        return;
    struct buffer records = {0};
    for (size_t i = 0; i < read.count; i++)
        PROMISE(record_write(schema, &read.features[i], &records, &err) == ST_OK);
    buffer_free(&records);
}

static struct slice print(const struct value *value, char *room)
{
    char *end = value->type == VALUE_REAL      ? number_print_real(room, value->real)
                : value->type <= VALUE_INTEGER ? number_print_integer(room, value->integer)
                                               : instant_print(room, value);
    return (struct slice){room, (size_t)(end - room)};
}

/* Whatever is read, as any type, is printed so that it reads the same again. */
void fuzz_times(struct slice input, struct arena *arena)
{
    static const enum value_type types[] = {VALUE_BOOLEAN, VALUE_INTEGER, VALUE_REAL,
                                            VALUE_DATE,    VALUE_TIME,    VALUE_DATETIME};
    struct error err = {0};
    char *room = ARENA_NEW(arena, char, INSTANT_MAX_CHARS + NUMBER_MAX_CHARS);
    for (size_t i = 0; i < COUNT(types); i++) {
        struct value value, again;
        if (fuzz_accepted(text_to_value(input, types[i], &value, &err), &err))
            PROMISE(text_to_value(print(&value, room), types[i], &again, &err) == ST_OK &&
                    value_compare(&value, &again) == 0);
    }
    int64_t from, to;
    if (fuzz_accepted(period_parse(input, &from, &to, &err), &err))
        PROMISE(from <= to);
}
