/* options.h - what an operator may tell an import about its files. Zero lets the files decide.
 * Each member is the flag of `meander import` that its comment names, as messages do. */
#pragma once

#include "base/status.h"
#include "base/value.h"

struct names {
    const char *const *items;
    size_t count;
};

enum date_order { DATE_ORDER_UNKNOWN, DATE_ORDER_DMY, DATE_ORDER_MDY, DATE_ORDER_YMD };

enum time_unit {
    TIME_UNIT_UNKNOWN,
    TIME_UNIT_SECONDS, /* these four count from 1970 in UTC */
    TIME_UNIT_MILLISECONDS,
    TIME_UNIT_MICROSECONDS,
    TIME_UNIT_NANOSECONDS,
    TIME_UNIT_SPREADSHEET, /* days from 30 December 1899 */
};

struct source_options {
    const char *layer;          /* --layer: the name for a source's only layer */
    struct names select;        /* --select: which of a source's layers to take */
    const char *crs;            /* --crs: what the coordinates are in, whatever the file says */
    const char *time_field;     /* --time */
    struct names indexes;       /* --index */
    struct names types;         /* --type: each "FIELD=TYPE" */
    struct names omit;          /* --omit: fields to leave out */
    const char *encoding;       /* --encoding */
    enum date_order date_order; /* --date-order */
    enum time_unit time_unit;   /* --time-unit */

    /* For tables: CSV and spreadsheets. */
    char delimiter;              /* --delimiter */
    char decimal;                /* --decimal: '.' or ',' */
    size_t header_line;          /* --header-line, from 1 */
    bool no_header;              /* --no-header */
    const char *x, *y, *z;       /* --x, --y, --z */
    const char *geometry_column; /* --geometry: WKT, hexadecimal WKB or GeoJSON */
    bool keep_position;          /* --keep-position: those columns stay as fields too */

    bool plain; /* read a shapefile through GDAL alone: what tests hold the fast reader equal to */
};

/* ST_INVALID for options that make no sense for any file. */
enum status source_options_check(const struct source_options *options, struct error *err);
