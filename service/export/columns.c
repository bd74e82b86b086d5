#include "service/export/columns.h"

#include "base/files.h"
#include "base/instant.h"
#include "base/value_text.h"
#include "service/export/dataset.h"
#include "service/import/input.h"

#include <inttypes.h>
#include <ogr_api.h>
#include <stdlib.h>
#include <strings.h>

/* A .dbf holds reals as text of a fixed size. This is exact from 1e-6 to 1e18. */
enum { DBF_REAL_WIDTH = 44, DBF_REAL_DECIMALS = 23, FLAG_UTC = 100 };

static bool driver_has(GDALDriverH driver, const char *item, const char *word)
{
    const char *list = GDALGetMetadataItem(driver, item, NULL);
    size_t size = strlen(word);
    for (const char *at = list; at && (at = strstr(at, word)); at++)
        if ((at == list || at[-1] == ' ') && (at[size] == ' ' || !at[size]))
            return true;
    return false;
}

static OGRFieldType type_for(GDALDriverH driver, const struct field *field, bool shapefile)
{
    static const OGRFieldType types[] = {
        [VALUE_BOOLEAN] = OFTInteger,   [VALUE_INTEGER] = OFTInteger64, [VALUE_REAL] = OFTReal,
        [VALUE_TEXT] = OFTString,       [VALUE_DATE] = OFTDate,         [VALUE_TIME] = OFTTime,
        [VALUE_DATETIME] = OFTDateTime, [VALUE_BLOB] = OFTString};
    OGRFieldType type = field->narrow ? OFTInteger : types[field->type];
    /* The shapefile driver claims timestamps, and keeps only their dates. */
    bool held = driver_has(driver, GDAL_DMD_CREATIONFIELDDATATYPES, OGR_GetFieldTypeName(type)) &&
                !(shapefile && type == OFTDateTime);
    return held ? type : OFTString;
}

const char *columns_free_name(const struct schema *schema, const char *wish, struct arena *arena)
{
    const char *name = wish;
    for (size_t number = 2; name && field_named(schema, name) != FIELD_NONE; number++)
        name = path_numbered(arena, wish, number);
    return name;
}

static enum status create_field(GDALDriverH driver, OGRLayerH layer, const struct columns *columns,
                                size_t index, struct notes *notes, struct error *err)
{
    const struct field *field = &columns->schema->fields[index];
    OGRFeatureDefnH all = OGR_L_GetLayerDefn(layer);
    const char *name = field->name;
    for (size_t i = 0; i < index && name == field->name; i++) /* few formats tell a from A */
        if (strcasecmp(columns->schema->fields[i].name, name) == 0)
            name = columns_free_name(columns->schema, name, notes->arena);
    if (!name)
        return fail_memory(err);
    OGRFieldDefnH definition = OGR_Fld_Create(name, type_for(driver, field, columns->shapefile));
    OGRFieldType type = OGR_Fld_GetType(definition);
    bool subtyped = driver_has(driver, GDAL_DMD_CREATIONFIELDDATASUBTYPES, "Boolean");
    if (subtyped && field->type == VALUE_BOOLEAN && type == OFTInteger)
        OGR_Fld_SetSubType(definition, OFSTBoolean);
    if (subtyped && field->json)
        OGR_Fld_SetSubType(definition, OFSTJSON);
    if (columns->shapefile && type == OFTReal) {
        OGR_Fld_SetWidth(definition, DBF_REAL_WIDTH);
        OGR_Fld_SetPrecision(definition, DBF_REAL_DECIMALS);
    }
    int before = OGR_FD_GetFieldCount(all);
    CPLPushErrorHandler(CPLQuietErrorHandler);
    OGRErr result = OGR_L_CreateField(layer, definition, true);
    CPLPopErrorHandler();
    OGR_Fld_Destroy(definition);

    /* Some drivers have fields of their own, such as KML's Name, and use those. */
    int place = OGR_FD_GetFieldCount(all) > before ? before : OGR_FD_GetFieldIndex(all, name);
    columns->places[index] = result == OGRERR_NONE ? place : FIELD_NONE;
    if (columns->places[index] == FIELD_NONE) {
        notes_add(notes, "the format cannot hold the field '%s'", field->name);
        return ST_OK;
    }
    name = OGR_Fld_GetNameRef(OGR_FD_GetFieldDefn(all, place));
    if (strcmp(name, field->name) != 0)
        notes_add(notes, "'%s' is named '%s'", field->name, name);
    if ((type == OFTString && field->type != VALUE_TEXT) ||
        (field->type == VALUE_BOOLEAN && !subtyped))
        notes_add(notes, "'%s' is written as %s", name, type == OFTString ? "text" : "0 and 1");
    return ST_OK;
}

enum status columns_create(GDALDriverH driver, OGRLayerH layer, const struct schema *schema,
                           const struct output *output, struct notes *notes, struct columns *out,
                           struct error *err)
{
    const char *name = GDALGetDriverShortName(driver);
    out->schema = schema;
    out->shapefile = strcmp(name, DRIVER_SHAPEFILE) == 0;
    out->workbook = strcmp(name, "XLSX") == 0;
    out->finite_only = strcmp(name, "GPKG") != 0 && strcmp(name, "SQLite") != 0;
    if (!(out->places = calloc(schema->field_count + 1, sizeof *out->places)))
        return fail_memory(err);
    for (size_t i = 0; i < schema->field_count; i++) {
        out->places[i] = FIELD_NONE;
        if (!output->fields || output->fields[i])
            TRY(create_field(driver, layer, out, i, notes, err));
    }
    return ST_OK;
}

void columns_close(struct columns *columns)
{
    free(columns->places);
    buffer_free(&columns->text);
}

static void set_moment(const struct columns *columns, OGRFeatureH feature, int place,
                       const struct value *value)
{
    /* GDAL knows only zones of whole quarter hours; any other becomes UTC. */
    bool zoned = value->type == VALUE_DATETIME && value->zone != ZONE_NONE;
    int quarters = zoned && value->zone % 15 == 0 ? value->zone / 15 : 0, year = 0, month = 0,
        day = 0;
    int64_t local = value->integer + MICROS_PER_SECOND * 900 * quarters;
    int64_t clock = (local % MICROS_PER_DAY + MICROS_PER_DAY) % MICROS_PER_DAY;
    if (value->type != VALUE_TIME)
        instant_civil((local - clock) / MICROS_PER_DAY, &year, &month, &day);
    columns->losses->early_dates += columns->workbook && value->type != VALUE_TIME && year < 1900;
    columns->losses->microseconds += clock % 1000 != 0;
    int millis = (int)(clock / 1000);
    OGR_F_SetFieldDateTimeEx(feature, place, year, month, day, millis / 3600000,
                             millis / 60000 % 60, (float)(millis % 60000) / 1000,
                             zoned ? FLAG_UTC + quarters : 0);
}

static void set_real(const struct columns *columns, OGRFeatureH feature, int place, double real)
{
    if (isnan(real) || (isinf(real) && columns->finite_only)) {
        columns->losses->not_finite++;
        OGR_F_SetFieldNull(feature, place);
        return;
    }
    columns->losses->digits += columns->shapefile && real != 0 && fabs(real) < 1e-6;
    OGR_F_SetFieldDouble(feature, place, real);
}

static enum status set_text(struct columns *columns, OGRFeatureH feature, int place,
                            const struct value *value, struct error *err)
{
    char room[VALUE_TEXT_CHARS];
    struct slice text = value_as_text(value, room);
    columns->text.size = 0;
    buffer_append(&columns->text, text.data, text.size);
    const char *string = buffer_string(&columns->text);
    if (!string)
        return fail_memory(err);
    columns->losses->nuls += strlen(string) < text.size;
    columns->losses->empty_texts += columns->shapefile && !text.size;
    OGR_F_SetFieldString(feature, place, string);
    return ST_OK;
}

enum status columns_fill(struct columns *columns, const struct value *values, OGRFeatureH feature,
                         struct error *err)
{
    for (size_t i = 0; i < columns->schema->field_count; i++) {
        int place = columns->places[i];
        const struct value *value = &values[i];
        if (place == FIELD_NONE)
            continue;
        if (!value->type)
            OGR_F_SetFieldNull(feature, place);
        else if (value_type_has_bytes(value->type) ||
                 OGR_Fld_GetType(OGR_F_GetFieldDefnRef(feature, place)) == OFTString)
            TRY(set_text(columns, feature, place, value, err));
        else if (value->type == VALUE_REAL)
            set_real(columns, feature, place, value->real);
        else if (value->type == VALUE_INTEGER || value->type == VALUE_BOOLEAN)
            OGR_F_SetFieldInteger64(feature, place, value->integer);
        else
            set_moment(columns, feature, place, value);
    }
    return ST_OK;
}

void column_losses_note(const struct column_losses *losses, struct notes *notes)
{
    const struct {
        uint64_t count;
        const char *sentence;
    } kinds[] = {
        {losses->microseconds, "times were cut to milliseconds"},
        {losses->not_finite, "numbers that are not finite became null"},
        {losses->early_dates, "a workbook has no dates before 1900, so those may be a day out"},
        {losses->nuls, "text was cut at a NUL character"},
        {losses->digits, "numbers below a millionth may have lost digits"},
        {losses->empty_texts, "empty text became null"}};
    for (size_t i = 0; i < COUNT(kinds); i++)
        if (kinds[i].count)
            notes_add(notes, "%s (%" PRIu64 " in all)", kinds[i].sentence, kinds[i].count);
}
