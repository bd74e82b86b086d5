/* package.h - query results in the formats that cannot be written front to back. */
#pragma once

#include "service/encode/sink.h"

enum package_format {
    PACKAGE_GEOPACKAGE, /* application/geopackage+sqlite3, NAME.gpkg */
    PACKAGE_SHAPEFILE,  /* application/zip, NAME.zip; a shapefile for each kind of geometry */
};

/* One layer of a package. The output's north_first is ignored: files are east, then north. */
struct package_layer {
    const struct layer *layer;
    struct output output;
    struct cursor *cursor;
};

/* The first pump writes the whole package to a file in $TMPDIR, so any error comes before the first
 * byte; the file is gone when the stream is closed. Takes over the cursors, even on failure, and
 * borrows what they borrow. */
enum status stream_package(enum package_format format, const struct package_layer *layers,
                           size_t count, struct stream **out, struct error *err);
