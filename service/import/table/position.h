/* position.h - which columns of a table say where its rows are, and what they say. */
#pragma once

#include "base/geometry.h"
#include "service/import/table/cells.h"
#include "service/import/text/column.h"

enum position_kind {
    POSITION_NONE,
    POSITION_AXES,     /* x and y, and perhaps z */
    POSITION_PAIR,     /* x holds "longitude, latitude" or the reverse */
    POSITION_GEOMETRY, /* x holds WKT, hexadecimal WKB or GeoJSON */
};

struct position {
    enum position_kind kind;
    int x, y, z;         /* columns, or FIELD_NONE */
    int rival_x;         /* a column with as good a claim as x, or FIELD_NONE */
    bool degrees;        /* the names say longitude and latitude */
    bool latitude_first; /* in a pair */
    int srid; /* what extended WKT or WKB says; 0 for nothing, and -1 if that is overruled */
    struct reading readings[3]; /* of x, y and z where they are not degrees */
};

/* Looks for the columns that the options name, or else for the usual names. */
struct position position_by_names(const struct cell *names, size_t count,
                                  const struct source_options *options);

static inline bool position_uses(const struct position *position, size_t column)
{
    return (int)column == position->x || (int)column == position->y || (int)column == position->z;
}

/* Whether a column of this name is meant for geometries. */
bool name_is_geometry(struct slice name);

/* Whether a cell starts as WKT, hexadecimal WKB or a GeoJSON geometry does. */
bool cell_is_geometry(struct slice cell);

/* Reads a geometry cell, with its quotes made single, into `scratch`, which is empty. */
enum status position_read_geometry(struct slice text, struct geometry_buffer *scratch, int *srid,
                                   uint64_t *changes, struct error *err);

/* The same for any kind of position. `texts` has an item for each column. */
enum status position_read(const struct position *position, const struct slice *texts,
                          struct geometry_buffer *scratch, uint64_t *changes, struct error *err);
