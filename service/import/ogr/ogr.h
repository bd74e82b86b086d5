/* ogr.h - every format that GDAL reads and that has no reader of its own here. */
#pragma once

#include "service/import/input.h"

input_reader ogr_open;

/* For XML, which is first brought into UTF-8: `text` is the mapped input. */
enum status markup_source_open(struct input *input, struct slice text, struct source_layer **first,
                               struct error *err);

/* Whether GDAL has a vector driver for the file. */
bool ogr_recognises(const char *path);
