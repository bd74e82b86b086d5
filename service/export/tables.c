#include "service/export/tables.h"

#include "base/files.h"
#include "service/export/columns.h"
#include "service/export/dataset.h"
#include "service/gdal/geometry.h"

#include <cpl_string.h>
#include <inttypes.h>
#include <stdlib.h>

/* A shapefile holds one of these; any other format puts all in the first table. */
enum family { FAMILY_POINT, FAMILY_MULTIPOINT, FAMILY_LINE, FAMILY_POLYGON, FAMILIES };

struct table {
    OGRLayerH handle;
    struct columns columns;
};

struct writer {
    const struct open_dataset *dataset;
    const struct result *result;
    const char *name, *id_column, *geometry_column;
    bool by_family, keeps_ids, as_wkt;
    unsigned families; /* a bit for each that the layer may have */
    OGRSpatialReferenceH system;
    struct transform *transform;
    struct table tables[FAMILIES];
    struct column_losses losses;
    uint64_t collections;
    struct geometry_buffer geometry;
    struct value *values;
};

static enum family family_of(enum geometry_type type)
{
    return type == GEOMETRY_POINT                                            ? FAMILY_POINT
           : type == GEOMETRY_MULTIPOINT                                     ? FAMILY_MULTIPOINT
           : type == GEOMETRY_LINESTRING || type == GEOMETRY_MULTILINESTRING ? FAMILY_LINE
                                                                             : FAMILY_POLYGON;
}

/* A type is declared only if every feature has it, so that none needs converting. */
static OGRwkbGeometryType declared_type(const struct writer *w, enum family family)
{
    static const OGRwkbGeometryType of_family[] = {wkbPoint, wkbMultiPoint, wkbLineString,
                                                   wkbPolygon};
    const struct layer_spec *spec = &w->result->layer->spec;
    unsigned types = spec->geometry_types & ~1U;
    if (w->as_wkt || (!w->by_family && (w->result->output.no_geometry || !types)))
        return wkbNone;
    OGRwkbGeometryType type = w->by_family          ? of_family[family]
                              : types & (types - 1) ? wkbUnknown
                                                    : (OGRwkbGeometryType)__builtin_ctz(types);
    return spec->has_z && type != wkbUnknown ? OGR_GT_SetZ(type) : type;
}

static char **layer_options(const struct writer *w)
{
    char **options = NULL;
    if (w->by_family)
        options = CSLSetNameValue(CSLSetNameValue(options, "ENCODING", "UTF-8"), "RESIZE", "YES");
    if (w->keeps_ids) {
        options = CSLSetNameValue(options, "FID", w->id_column);
        options = CSLSetNameValue(options, "GEOMETRY_NAME", w->geometry_column);
    }
    if (strcmp(w->dataset->driver_name, "SQLite") == 0)
        options = CSLSetNameValue(options, "LAUNDER", "NO");
    return CSLMerge(options, w->dataset->layer_options);
}

static enum status open_table(struct writer *w, enum family family, struct error *err)
{
    static const char *const endings[] = {"_points", "_multipoints", "_lines", "_polygons"};
    const struct open_dataset *dataset = w->dataset;
    const struct schema *schema = &w->result->layer->spec.schema;
    struct table *table = &w->tables[family];
    struct notes repeated = {.arena = dataset->notes->arena}, *notes = dataset->notes;
    for (size_t i = 0; i < FAMILIES; i++)
        notes = w->tables[i].handle ? &repeated : notes;
    bool alone = !(w->families & ~(1U << family));
    const char *name = path_concat(notes->arena, w->name, alone ? "" : endings[family], NULL);
    if (!name)
        return fail_memory(err);
    char **options = layer_options(w);
    table->handle =
        GDALDatasetCreateLayer(dataset->handle, name, w->system, declared_type(w, family), options);
    CSLDestroy(options);
    if (!table->handle)
        return fail(err, ST_UNSUPPORTED, "%s",
                    gdal_reason(dataset->watch, "the format cannot hold this layer"));
    if (w->as_wkt) {
        OGRFieldDefnH definition = OGR_Fld_Create(w->geometry_column, OFTString);
        OGR_L_CreateField(table->handle, definition, true);
        OGR_Fld_Destroy(definition);
    }
    table->columns.losses = &w->losses;
    return columns_create(dataset->driver, table->handle, schema, &w->result->output, notes,
                          &table->columns, err);
}

/* Takes over the geometry. */
static enum status write_feature(struct writer *w, enum family family, int64_t id,
                                 OGRGeometryH geometry, struct error *err)
{
    struct table *table = &w->tables[family];
    enum status status = table->handle ? ST_OK : open_table(w, family, err);
    OGRFeatureH feature = status == ST_OK ? OGR_F_Create(OGR_L_GetLayerDefn(table->handle)) : NULL;
    if (!feature) {
        OGR_G_DestroyGeometry(geometry);
        return status == ST_OK ? fail_memory(err) : status;
    }
    char *text = NULL;
    if (w->as_wkt && geometry && OGR_G_ExportToIsoWkt(geometry, &text) == OGRERR_NONE)
        OGR_F_SetFieldString(feature, 0, text);
    CPLFree(text);
    OGR_F_SetGeometryDirectly(feature, geometry);
    if (w->keeps_ids)
        OGR_F_SetFID(feature, id);
    status = columns_fill(&table->columns, w->values, feature, err);
    if (status == ST_OK && OGR_L_CreateFeature(table->handle, feature) != OGRERR_NONE)
        status = fail(err, ST_IO, "cannot write feature %" PRId64 ": %s", id,
                      gdal_reason(w->dataset->watch, "the format cannot hold it"));
    OGR_F_Destroy(feature);
    return status;
}

/* A shapefile has no collections, so each member becomes a record. Borrows the geometry. */
static enum status write_members(struct writer *w, int64_t id, OGRGeometryH geometry,
                                 struct error *err)
{
    enum geometry_type type = gdal_geometry_type(OGR_G_GetGeometryType(geometry));
    if (type != GEOMETRY_COLLECTION)
        return write_feature(w, family_of(type), id, OGR_G_Clone(geometry), err);
    for (int i = 0; i < OGR_G_GetGeometryCount(geometry); i++)
        TRY(write_members(w, id, OGR_G_GetGeometryRef(geometry, i), err));
    return ST_OK;
}

static enum family first_family(const struct writer *w)
{
    return w->families ? (enum family)__builtin_ctz(w->families) : FAMILY_POINT;
}

static enum status write_row(struct writer *w, const struct block *block, size_t row,
                             struct error *err)
{
    struct feature feature;
    struct geometry *geometry = &feature.geometry;
    TRY(block_feature(block, row, &w->geometry, w->values, &feature, err));
    if (w->result->output.no_geometry || (w->by_family && !geometry->vertex_count))
        *geometry = (struct geometry){0};
    if (!transform_points(w->transform, (double *)geometry->xy, geometry->vertex_count))
        return fail(err, ST_INVALID, "feature %" PRId64 " has no place in that CRS", feature.id);
    OGRGeometryH made = NULL;
    TRY(gdal_geometry_make(geometry, &made, err));
    enum geometry_type type = geometry_type(geometry);
    if (!w->by_family || type != GEOMETRY_COLLECTION)
        return write_feature(w, w->by_family && made ? family_of(type) : first_family(w),
                             feature.id, made, err);
    w->collections++;
    enum status status = write_members(w, feature.id, made, err);
    OGR_G_DestroyGeometry(made);
    return status;
}

static enum status prepare(struct writer *w, struct error *err)
{
    const struct layer_spec *spec = &w->result->layer->spec;
    const char *driver = w->dataset->driver_name;
    w->by_family = strcmp(driver, DRIVER_SHAPEFILE) == 0;
    w->keeps_ids = strcmp(driver, "GPKG") == 0 || strcmp(driver, "SQLite") == 0;
    w->as_wkt = (strcmp(driver, "XLSX") == 0 || strcmp(driver, "ODS") == 0) && spec->geometry_types;
    for (enum geometry_type type = GEOMETRY_POINT; w->by_family && type <= GEOMETRY_COLLECTION;
         type++)
        if (spec->geometry_types & (1U << type))
            w->families |=
                type == GEOMETRY_COLLECTION ? (1U << FAMILIES) - 1 : 1U << family_of(type);

    const struct crs *own = NULL;
    TRY(crs_defined(spec->crs, &own, err));
    const struct crs *crs = w->result->output.crs ? w->result->output.crs : own;
    TRY(transform_open(own, crs, &w->transform, err));
    struct arena *arena = w->dataset->notes->arena;
    w->id_column = columns_free_name(&spec->schema, "fid", arena);
    w->geometry_column = columns_free_name(&spec->schema, w->as_wkt ? "WKT" : "geom", arena);
    w->values = calloc(spec->schema.field_count + 1, sizeof *w->values);
    if (!w->id_column || !w->geometry_column || !w->values)
        return fail_memory(err);
    return gdal_crs_make(crs_definition(crs == crs_84() ? crs_4326() : crs), &w->system, err);
}

static enum status write_all(struct writer *w, struct error *err)
{
    struct cursor *cursor = w->result->cursor;
    TRY(prepare(w, err));
    bool any = false;
    for (struct batch batch = {.count = 1}; batch.count; any |= batch.count != 0) {
        TRY(cursor->next(cursor, &batch, err));
        for (size_t i = 0; i < batch.count; i++)
            TRY(write_row(w, batch.block, batch.rows[i], err));
    }
    if (!any)
        TRY(open_table(w, first_family(w), err));
    column_losses_note(&w->losses, w->dataset->notes);
    if (w->collections)
        notes_add(w->dataset->notes,
                  "each member of a geometry collection became a record (%" PRIu64 " collections)",
                  w->collections);
    return ST_OK;
}

enum status tables_write(const struct open_dataset *dataset, const char *name,
                         const struct result *result, struct error *err)
{
    struct writer writer = {.dataset = dataset, .result = result, .name = name};
    enum status status = write_all(&writer, err);
    for (size_t i = 0; i < FAMILIES; i++)
        columns_close(&writer.tables[i].columns);
    if (writer.system)
        OSRRelease(writer.system);
    transform_close(writer.transform);
    geometry_buffer_free(&writer.geometry);
    free(writer.values);
    return status;
}
