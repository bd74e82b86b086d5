/* shapefile.h - Esri shapefiles, read in place on all cores. GDAL's reader is the plain way: tests
 * hold this one equal to it, and it takes over for multipatches. */
#pragma once

#include "service/import/input.h"

/* `shapes` is the mapped .shp. */
enum status shapefile_open(struct input *input, struct slice shapes, struct source_layer **out,
                           struct error *err);
