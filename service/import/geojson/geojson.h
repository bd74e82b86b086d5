/* geojson.h - a FeatureCollection, one feature or geometry, or a sequence of them, read in place on
 * all cores. GDAL's reader rounds times to milliseconds and renumbers repeated ids; it takes over
 * for TopoJSON and Esri's JSON. */
#pragma once

#include "service/import/input.h"

/* `text` is the input's, mapped and in UTF-8. */
enum status geojson_open(struct input *input, struct slice text, struct source_layer **out,
                         struct error *err);
