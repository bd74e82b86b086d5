/* features.h - reads the features of one of GDAL's layers. */
#pragma once

#include "service/import/input.h"

#include <gdal.h>

enum ogr_access {
    OGR_IN_TURN,  /* one share, from the dataset that is open */
    OGR_ALONE,    /* one share, from its own dataset that is told to skip the other layers */
    OGR_BY_ID,    /* each share is a range of the table's key */
    OGR_BY_INDEX, /* each share is a range of feature numbers */
};

/* A source layer's state. */
struct ogr_layer {
    const char *path, *encoding;
    const char *const *open_options;
    GDALDatasetH dataset;
    int index;
    size_t field_count; /* GDAL's: the layer's schema may end with one more, for the file's ids */

    enum ogr_access access;
    int64_t first, last; /* of the ids or numbers that the shares divide */
    enum { IDS_COUNTED, IDS_OWN, IDS_FROM_ZERO } ids;
    int64_t promised; /* the number of features that the file's header states, or -1 */
};

GDALDatasetH ogr_open_dataset(const char *path, const char *const *open_options);

/* Appends the name of a table or a column to SQL. */
void ogr_write_name(struct buffer *out, const char *name);

enum status ogr_read(const struct source_layer *layer, size_t share, struct row_sink *sink,
                     struct error *err);
