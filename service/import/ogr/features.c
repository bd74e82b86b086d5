#include "service/import/ogr/features.h"

#include "base/number.h"
#include "service/gdal/geometry.h"
#include "service/gdal/library.h"
#include "service/import/ogr/fields.h"
#include "service/import/table/cells.h"

#include <cpl_string.h>
#include <inttypes.h>

struct feature_reader {
    const struct source_layer *layer;
    const struct ogr_layer *state;
    struct row_sink *sink;
    struct gdal_watch watch;
    struct ogr_values values;
    struct geometry_buffer geometry;
    OGRLayerH handle;
    int64_t next, last; /* of the share's range */
    uint64_t count;     /* read so far */
};

GDALDatasetH ogr_open_dataset(const char *path, const char *const *open_options)
{
    gdal_start();
    return GDALOpenEx(path, GDAL_OF_VECTOR | GDAL_OF_READONLY | GDAL_OF_VERBOSE_ERROR, NULL,
                      open_options, NULL);
}

void ogr_write_name(struct buffer *out, const char *name)
{
    cell_write(out, slice_of(name)); /* SQL quotes a name as CSV quotes a cell */
}

static enum status convert(struct feature_reader *r, OGRFeatureH feature, struct feature *out,
                           struct error *err)
{
    /* OSM's driver reads ahead, so its failures are about the file and not about this feature. */
    if (r->watch.failure[0] && r->state->access == OGR_ALONE)
        return fail(err, ST_UNSUPPORTED, "the file is damaged or cut short: %s", r->watch.failure);
    if (r->watch.failure[0])
        return fail(err, ST_INVALID, "%s", r->watch.failure);
    size_t count = r->state->field_count;
    TRY(ogr_values_read(&r->values, feature, count, err));
    r->values.values[count] =
        (struct value){.type = VALUE_INTEGER, .integer = OGR_F_GetFID(feature)};
    unsigned losses = 0;
    geometry_buffer_clear(&r->geometry);
    TRY(gdal_geometry_read(OGR_F_GetGeometryRef(feature), &r->geometry, &losses, err));
    changes_add_losses(r->sink->changes, losses);
    return geometry_buffer_finish(&r->geometry, &out->geometry, err);
}

static OGRFeatureH next_feature(struct feature_reader *r)
{
    r->watch.failure[0] = '\0';
    if (r->state->access != OGR_BY_INDEX)
        return OGR_L_GetNextFeature(r->handle);
    return r->next <= r->last ? OGR_L_GetFeature(r->handle, r->next++) : NULL;
}

static enum status read_features(struct feature_reader *r, struct error *err)
{
    const struct ogr_layer *state = r->state;
    int64_t promised = state->access == OGR_BY_INDEX ? r->last - r->next + 1 : state->promised;
    for (OGRFeatureH feature; (feature = next_feature(r));) {
        struct feature out = {.id = (int64_t)++r->count, .values = r->values.values};
        if (state->ids != IDS_COUNTED)
            out.id = OGR_F_GetFID(feature) + (state->ids == IDS_FROM_ZERO);
        enum status status = convert(r, feature, &out, err);
        status = row_deliver(r->layer, r->sink, (uint64_t)out.id, status, &out, err);
        OGR_F_Destroy(feature);
        TRY(status);
    }
    if (r->watch.failure[0] || (promised >= 0 && r->count != (uint64_t)promised))
        return fail(err, ST_INVALID, "%s is damaged or cut short: %s", r->layer->path,
                    gdal_reason(&r->watch, "it has fewer features than its header says"));
    return ST_OK;
}

static enum status restrict_to_range(struct feature_reader *r, struct error *err)
{
    struct buffer condition = {0};
    ogr_write_name(&condition, OGR_L_GetFIDColumn(r->handle));
    buffer_text(&condition, " BETWEEN ");
    buffer_integer(&condition, r->next);
    buffer_text(&condition, " AND ");
    buffer_integer(&condition, r->last);
    const char *text = buffer_string(&condition);
    bool done = text && OGR_L_SetAttributeFilter(r->handle, text) == OGRERR_NONE;
    buffer_free(&condition);
    return done ? ST_OK : fail(err, ST_IO, "%s", gdal_reason(&r->watch, "out of memory"));
}

static enum status read_share(struct feature_reader *r, GDALDatasetH dataset, size_t share,
                              struct error *err)
{
    const struct ogr_layer *state = r->state;
    r->handle = dataset ? GDALDatasetGetLayer(dataset, state->index) : NULL;
    if (!r->handle)
        return fail(err, ST_IO, "cannot open %s again: %s", r->layer->path,
                    gdal_reason(&r->watch, "it has changed"));
    int64_t step = (state->last - state->first) / (int64_t)r->layer->share_count;
    r->next = state->first + step * (int64_t)share;
    r->last = share + 1 == r->layer->share_count ? state->last : r->next + step - 1;
    if (state->access == OGR_BY_ID)
        TRY(restrict_to_range(r, err));
    if (state->access == OGR_ALONE)
        GDALDatasetExecuteSQL(dataset, CPLSPrintf("SET interest_layers = %s", r->layer->own_name),
                              NULL, NULL);
    else
        OGR_L_ResetReading(r->handle);
    TRY(ogr_values_open(state->field_count, state->encoding, r->sink->changes, &r->values, err));
    r->watch.warnings = 0;
    r->watch.warning[0] = '\0';
    return read_features(r, err);
}

enum status ogr_read(const struct source_layer *layer, size_t share, struct row_sink *sink,
                     struct error *err)
{
    const struct ogr_layer *state = layer->state;
    struct feature_reader reader = {.layer = layer, .state = state, .sink = sink};
    gdal_watch_begin(&reader.watch);
    GDALDatasetH dataset = state->access == OGR_IN_TURN
                               ? state->dataset
                               : ogr_open_dataset(state->path, state->open_options);
    enum status status = read_share(&reader, dataset, share, err);
    sink->changes[CHANGE_WARNING] += reader.watch.warnings;
    if (!sink->warning[0])
        CPLStrlcpy(sink->warning, reader.watch.warning, sizeof sink->warning);
    if (dataset && dataset != state->dataset)
        GDALClose(dataset);
    gdal_watch_end();
    ogr_values_close(&reader.values);
    geometry_buffer_free(&reader.geometry);
    return status;
}
