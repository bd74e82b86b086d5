/* dataset.h - writes query results through one of GDAL's drivers. */
#pragma once

#include "service/encode/sink.h"
#include "service/import/notes.h"

#define DRIVER_SHAPEFILE "ESRI Shapefile"

struct dataset_target {
    const char *driver;
    const char *path;     /* for shapefiles, a folder that exists */
    const char *name;     /* of the only layer; NULL to name each after its result's */
    struct names options; /* the driver's, for the dataset or for its layers */
    struct notes *notes;  /* gains what the format could not hold */
};

/* Reads the cursors to their ends, and leaves them open. */
enum status dataset_write(const struct dataset_target *target, const struct result *results,
                          size_t count, struct error *err);

/* The driver that has this name or extension and writes vectors, or NULL. */
const char *dataset_driver(const char *name);

/* Whether the format holds nothing but longitudes and latitudes. */
bool dataset_needs_degrees(const char *driver);

/* Writes the results as shapefiles in a zip at `path`. The target's driver and path are ignored. */
enum status dataset_write_zipped(const struct dataset_target *target, const char *path,
                                 const struct result *results, size_t count, struct error *err);
