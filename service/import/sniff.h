/* sniff.h - what kind of file this is, by its first bytes and then by its name. */
#pragma once

#include "base/slice.h"

enum file_kind {
    FILE_GZIP,
    FILE_ZIP,
    FILE_TAR,
    FILE_SHAPEFILE,
    FILE_JSON,
    FILE_MARKUP,
    FILE_TABLE,
    FILE_OTHER, /* for GDAL to try */
};

enum file_kind sniff_kind(const char *path, struct slice bytes);

/* How likely a file in a folder or an archive is to be data. */
enum likelihood {
    LIKELY_DATA,
    LIKELY_ANYTHING,  /* tried only if nothing is likelier */
    LIKELY_COMPANION, /* part of another file, or the system's own */
    LIKELY_NOT,
};

enum likelihood sniff_name(const char *path);

/* For a file whose name says too little. */
bool sniff_is_geojson(struct slice bytes);
