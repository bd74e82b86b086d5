/* kml.h - KML, turned into a line of GeoJSON for each placemark, with a layer for each folder.
 *
 * Layers and their standard fields are named as by GDAL. Its driver is not used, since it drops
 * untyped data beside typed, reads "true" as 0, and takes a mistyped coordinate for 0. */
#pragma once

#include "service/import/input.h"

/* The input's path is a file in UTF-8. */
input_reader kml_open;
