/* ogr.h - every format that GDAL reads and that has no reader of its own here. */
#pragma once

#include "service/import/input.h"

input_reader ogr_open;

/* Whether GDAL has a vector driver for the file. */
bool ogr_recognises(const char *path);
