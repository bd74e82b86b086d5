/* package.h - query results in the formats that cannot be written front to back. */
#pragma once

#include "service/encode/format.h"

/* Openers of formats. The first pump writes the whole package to a file in $TMPDIR, so any error
 * comes before the first byte; the file is gone when the stream is closed. */
enum status package_geopackage(const struct result *results, size_t count,
                               const struct envelope *envelope, struct stream **out,
                               struct error *err);

/* A zip with a shapefile for each kind of geometry, and notes.txt if they could not hold all. */
enum status package_shapefile(const struct result *results, size_t count,
                              const struct envelope *envelope, struct stream **out,
                              struct error *err);
