#include "service/import/ogr/ogr.h"

#include "base/files.h"
#include "service/gdal/geometry.h"
#include "service/gdal/library.h"
#include "service/import/ogr/features.h"
#include "service/import/ogr/fields.h"
#include "service/import/table/cells.h"
#include "service/import/table/table.h"

#include <cpl_conv.h>

/* Each share opens the file again, which takes as long as reading a few thousand features. */
enum { SHARE_FEATURES = 50000 };

struct opening {
    struct input *input;
    GDALDatasetH dataset;
    const char *driver;
    const char *const *open_options;
    bool untyped;
};

static bool driver_is(const struct opening *o, const char *list)
{
    const char *at = *o->driver ? strstr(list, o->driver) : NULL;
    return at && at[-1] == '|' && at[strlen(o->driver)] == '|';
}

static const char *driver_of(const char *path)
{
    gdal_start();
    GDALDriverH driver = GDALIdentifyDriverEx(path, GDAL_OF_VECTOR, NULL, NULL);
    return driver ? GDALGetDriverShortName(driver) : "";
}

bool ogr_recognises(const char *path)
{
    struct gdal_watch watch;
    gdal_watch_begin(&watch);
    bool known = *driver_of(path);
    gdal_watch_end();
    return known;
}

/* The range of a table's key. False if it has no rows, or cannot be asked. */
static bool find_id_range(const struct opening *o, OGRLayerH handle, struct ogr_layer *state)
{
    struct buffer query = {0};
    for (int end = 0; end < 2; end++) {
        buffer_text(&query, end ? "), (SELECT MAX(" : "SELECT (SELECT MIN(");
        ogr_write_name(&query, OGR_L_GetFIDColumn(handle));
        buffer_text(&query, ") FROM ");
        ogr_write_name(&query, OGR_L_GetName(handle));
    }
    buffer_char(&query, ')');
    const char *text = buffer_string(&query);
    OGRLayerH result = text ? GDALDatasetExecuteSQL(o->dataset, text, NULL, NULL) : NULL;
    OGRFeatureH row = result ? OGR_L_GetNextFeature(result) : NULL;
    bool found = row && OGR_F_GetFieldCount(row) == 2 && OGR_F_IsFieldSetAndNotNull(row, 0);
    if (found) {
        state->first = strtoll(OGR_F_GetFieldAsString(row, 0), NULL, 10);
        state->last = strtoll(OGR_F_GetFieldAsString(row, 1), NULL, 10);
    }
    OGR_F_Destroy(row);
    if (result)
        GDALDatasetReleaseResultSet(o->dataset, result);
    buffer_free(&query);
    return found;
}

static enum status find_negative_ids(OGRLayerH handle, bool *found, struct error *err)
{
    struct buffer condition = {0};
    ogr_write_name(&condition, OGR_L_GetFIDColumn(handle));
    buffer_text(&condition, " < 0");
    const char *text = buffer_string(&condition);
    bool asked = text && OGR_L_SetAttributeFilter(handle, text) == OGRERR_NONE;
    *found = !asked || OGR_L_GetFeatureCount(handle, true) != 0;
    OGR_L_SetAttributeFilter(handle, NULL);
    buffer_free(&condition);
    return text ? ST_OK : fail_memory(err);
}

/* Decides what the ids are, and how the layer is divided. */
static enum status plan_reading(const struct opening *o, OGRLayerH handle, struct ogr_layer *state,
                                struct source_layer *layer, struct error *err)
{
    bool keyed = *OGR_L_GetFIDColumn(handle), negative = false;
    bool numbered = driver_is(o, "|FlatGeobuf|ESRI Shapefile|");
    if (keyed && driver_is(o, "|GPKG|SQLite|PostgreSQL|MySQL|MSSQLSpatial|"))
        TRY(find_negative_ids(handle, &negative, err));
    state->ids = numbered ? IDS_FROM_ZERO : keyed && !negative ? IDS_OWN : IDS_COUNTED;
    if (driver_is(o, "|OSM|"))
        state->access = OGR_ALONE;
    bool divisible = state->ids == IDS_OWN ? driver_is(o, "|GPKG|") : driver_is(o, "|FlatGeobuf|");
    int64_t count = divisible ? OGR_L_GetFeatureCount(handle, false) : -1;
    state->promised = numbered && count > 0 ? count : -1;
    if (count < 2 * (int64_t)SHARE_FEATURES)
        return ST_OK;
    state->last = count - 1;
    if (numbered ? OGR_L_TestCapability(handle, OLCRandomRead)
                 : find_id_range(o, handle, state) && state->last - state->first >= count - 1) {
        state->access = numbered ? OGR_BY_INDEX : OGR_BY_ID;
        layer->share_count = (size_t)(count / SHARE_FEATURES);
    }
    return ST_OK;
}

static enum status describe_fields(const struct opening *o, OGRLayerH handle,
                                   const struct ogr_layer *state, struct source_layer *layer,
                                   struct error *err)
{
    OGRFeatureDefnH definition = OGR_L_GetLayerDefn(handle);
    size_t count = state->field_count;
    struct field *fields = ARENA_NEW(o->input->arena, struct field, count + 1);
    if (!fields)
        return fail_memory(err);
    for (size_t i = 0; i < count; i++)
        fields[i] = ogr_field(OGR_FD_GetFieldDefn(definition, (int)i), layer->notes);
    if (state->ids == IDS_COUNTED && *OGR_L_GetFIDColumn(handle)) {
        fields[count] = (struct field){.name = OGR_L_GetFIDColumn(handle), .type = VALUE_INTEGER};
        notes_add(layer->notes, "some ids are negative, so they were kept as the field '%s'",
                  fields[count++].name);
    }
    for (int i = 1; i < OGR_FD_GetGeomFieldCount(definition); i++)
        notes_add(layer->notes, "a feature has one geometry, so '%s' was dropped",
                  OGR_GFld_GetNameRef(OGR_FD_GetGeomFieldDefn(definition, i)));
    layer->spec.schema.fields = fields;
    layer->spec.schema.field_count = count;
    return ST_OK;
}

static enum status open_layer(const struct opening *o, int index, struct source_layer **out,
                              struct error *err)
{
    OGRLayerH handle = GDALDatasetGetLayer(o->dataset, index);
    struct ogr_layer *state = ARENA_NEW(o->input->arena, struct ogr_layer, 1);
    struct source_layer *layer = *out = input_layer(o->input, OGR_L_GetName(handle));
    if (!state || !layer)
        return fail_memory(err);
    *state = (struct ogr_layer){
        o->input->path,  o->input->options->encoding,
        o->open_options, o->dataset,
        index,           .field_count = (size_t)OGR_FD_GetFieldCount(OGR_L_GetLayerDefn(handle))};
    layer->state = state;
    layer->read = ogr_read;
    layer->untyped = o->untyped;
    layer->optional = driver_is(o, "|OSM|");
    TRY(plan_reading(o, handle, state, layer, err));

    OGRwkbGeometryType declared = OGR_L_GetGeomType(handle);
    enum geometry_type type = gdal_geometry_type(declared);
    layer->spec.geometry_types = type ? 1U << type : 0;
    layer->spec.has_z = OGR_GT_HasZ(declared);
    TRY(describe_fields(o, handle, state, layer, err));
    TRY(gdal_crs_definition(OGR_L_GetSpatialRef(handle), o->input->arena, &layer->spec.crs, err));
    layer->crs_basis = layer->spec.crs ? CRS_STATED : CRS_BY_RANGE;
    return ST_OK;
}

/* GPX always has all its layers, and QGIS keeps its styles in a table beside the data. */
static bool is_clutter(const struct opening *o, OGRLayerH handle)
{
    if (o->input->options->select.count || GDALDatasetGetLayerCount(o->dataset) == 1)
        return false;
    if (driver_is(o, "|GPX|"))
        return OGR_L_GetFeatureCount(handle, true) == 0;
    return strcmp(OGR_L_GetName(handle), "layer_styles") == 0;
}

static enum status open_layers(const struct opening *o, struct source_layer **first,
                               struct error *err)
{
    for (int i = 0; i < GDALDatasetGetLayerCount(o->dataset); i++) {
        OGRLayerH handle = GDALDatasetGetLayer(o->dataset, i);
        struct source_layer *layer = NULL;
        if (!handle || !input_selects(o->input, OGR_L_GetName(handle)) || is_clutter(o, handle))
            continue;
        TRY(open_layer(o, i, &layer, err));
        layers_append(first, layer);
    }
    return ST_OK;
}

static enum status write_sheet(OGRLayerH handle, struct file_writer *file, struct error *err)
{
    for (OGRFeatureH row; (row = OGR_L_GetNextFeature(handle));) {
        for (int i = 0; i < OGR_F_GetFieldCount(row); i++) {
            buffer_text(&file->pending, i ? "," : "");
            if (*OGR_F_GetFieldAsString(row, i))
                cell_write(&file->pending, slice_of(OGR_F_GetFieldAsString(row, i)));
        }
        buffer_char(&file->pending, '\n');
        OGR_F_Destroy(row);
        TRY(file_writer_flush(file, err));
    }
    return file_writer_finish(file, err);
}

static enum status open_sheets(const struct opening *o, struct source_layer **first,
                               struct error *err)
{
    struct workbook book = {.input = o->input, .left_out.arena = o->input->arena};
    for (int i = 0; i < GDALDatasetGetLayerCount(o->dataset); i++) {
        OGRLayerH handle = GDALDatasetGetLayer(o->dataset, i);
        struct file_writer *file = NULL;
        size_t width = (size_t)OGR_FD_GetFieldCount(OGR_L_GetLayerDefn(handle));
        if (!width || !input_selects(o->input, OGR_L_GetName(handle)))
            continue;
        TRY(workroom_file(o->input->workroom, "sheet.csv", &file, err));
        TRY(write_sheet(handle, file, err));
        TRY(workbook_add(&book, OGR_L_GetName(handle), file->path, width, err));
    }
    return workbook_finish(&book, first, err);
}

/* Reading must not write beside the file, or fetch what it points to. */
static enum status choose_options(struct opening *o, struct error *err)
{
    const char **options = ARENA_NEW(o->input->arena, const char *, 4), *schema = NULL;
    if (!options)
        return fail_memory(err);
    o->open_options = options;
    o->driver = driver_of(o->input->path);
    if (!driver_is(o, "|GML|"))
        return ST_OK;
    options[0] = "WRITE_GFS=NO";
    options[1] = "DOWNLOAD_SCHEMA=NO";
    TRY(path_sibling(o->input->arena, o->input->origin, ".xsd", &schema, err));
    if (schema && !(options[2] = path_concat(o->input->arena, "XSD=", schema, NULL)))
        return fail_memory(err);
    if (!schema)
        TRY(path_sibling(o->input->arena, o->input->path, ".gfs", &schema, err));
    o->untyped = o->input->has_codes && !schema;
    return ST_OK;
}

static void close_dataset(void *dataset)
{
    struct gdal_watch watch;
    gdal_watch_begin(&watch);
    GDALClose(dataset);
    gdal_watch_end();
}

static enum status open_watched(struct opening *o, struct gdal_watch *watch,
                                struct source_layer **first, struct error *err)
{
    TRY(choose_options(o, err));
    watch->failure[0] = '\0';
    CPLSetThreadLocalConfigOption("GML_FIELDTYPES", o->untyped ? "ALWAYS_STRING" : NULL);
    o->dataset = ogr_open_dataset(o->input->path, o->open_options);
    CPLSetThreadLocalConfigOption("GML_FIELDTYPES", NULL);
    if (!o->dataset && strstr(watch->failure, "not recognized as"))
        return fail(err, ST_UNSUPPORTED,
                    "this is not a vector format that Meander reads, or the "
                    "file is damaged");
    if (!o->dataset)
        return fail(err, ST_INVALID, "%s", gdal_reason(watch, "the file is damaged"));
    if (!arena_defer(o->input->arena, close_dataset, o->dataset))
        return fail_memory(err);
    o->driver = GDALGetDriverShortName(GDALGetDatasetDriver(o->dataset));
    TRY(driver_is(o, "|ODS|XLS|") ? open_sheets(o, first, err) : open_layers(o, first, err));
    /* A parser that gave up half way has still made layers of what came before. */
    if (watch->failure[0] && driver_is(o, "|GML|GPX|ODS|"))
        return fail(err, ST_INVALID, "the file is damaged or cut short: %s", watch->failure);
    /* GPX has been read to count its features, and will give the same warnings again. */
    if (*first && (watch->failure[0] || watch->warnings) && !driver_is(o, "|GPX|"))
        notes_add((*first)->notes, "GDAL warned: %s", gdal_reason(watch, watch->warning));
    return ST_OK;
}

enum status ogr_open(struct input *input, struct source_layer **first, struct error *err)
{
    /* Sheets are read as text, so that the table reader decides headers and types. */
    static const char *const settings[][2] = {{"OGR_ODS_HEADERS", "DISABLE"},
                                              {"OGR_ODS_FIELD_TYPES", "STRING"},
                                              {"OGR_XLS_HEADERS", "DISABLE"},
                                              {"OGR_XLS_FIELD_TYPES", "STRING"}};
    struct opening opening = {.input = input};
    struct gdal_watch watch;
    gdal_watch_begin(&watch);
    for (size_t i = 0; i < COUNT(settings); i++)
        CPLSetThreadLocalConfigOption(settings[i][0], settings[i][1]);
    enum status status = open_watched(&opening, &watch, first, err);
    for (size_t i = 0; i < COUNT(settings); i++)
        CPLSetThreadLocalConfigOption(settings[i][0], NULL);
    gdal_watch_end();
    return status;
}
