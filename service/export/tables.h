/* tables.h - one result as the layer, or for shapefiles the layers, of an open dataset. */
#pragma once

#include "service/encode/sink.h"
#include "service/gdal/library.h"
#include "service/import/notes.h"

#include <gdal.h>

struct open_dataset {
    GDALDatasetH handle;
    GDALDriverH driver;
    const char *driver_name;
    char **layer_options; /* the operator's */
    struct gdal_watch *watch;
    struct notes *notes;
};

enum status tables_write(const struct open_dataset *dataset, const char *name,
                         const struct result *result, struct error *err);
