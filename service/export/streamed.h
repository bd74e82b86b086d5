/* streamed.h - exports in the formats that Meander writes itself, which lose nothing to GDAL. */
#pragma once

#include "base/files.h"
#include "service/encode/format.h"
#include "service/import/notes.h"

/* By its name or an extension. NULL if it is one for GDAL. */
const struct format *streamed_format(const char *name);

/* Whether the format cannot say that it is in this CRS. */
bool streamed_needs_degrees(const struct format *format, const struct crs *crs);

/* Takes over the result's cursor, even on failure, and finishes the file. `crs` is the output's. */
enum status streamed_write(const struct format *format, const struct result *result,
                           const struct crs *crs, struct file_writer *file, struct error *err);

/* Writes the .csvt and the .prj that keep a CSV's types and CRS. */
enum status streamed_describe_csv(const char *path, const struct schema *schema,
                                  const struct crs *crs, struct arena *arena, struct error *err);
