/* import.h - raster files as sources for an import. */
#pragma once

#include "service/import/input.h"

/* Whether the file is a raster, and has no vector layers. */
bool raster_recognises(const char *path);

input_reader raster_open;

/* Its part for MBTiles files of PNG or JPEG tiles. *first is NULL for any other file. */
input_reader mbtiles_open;
