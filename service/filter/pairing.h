/* pairing.h - takes apart the filter of a query on two layers. */
#pragma once

#include "service/filter/filter.h"

/* A property belongs to the side that its path starts with: "roads/geom", or "a/geom". */
struct pairing_side {
    const struct layer *layer;
    const char *alias; /* may be NULL */
};

struct pairing {
    /* Read as "the first side's feature RELATION the second's". */
    enum relation relation;
    double distance;
    bool in_metres;

    struct filter *filters[2]; /* bound: what each side must pass by itself; NULL for all */
};

/* `parsed` must be one spatial operator between both geometries, alone or under an AND whose other
 * terms each concern one side. Anything else is ST_UNSUPPORTED, and says so. */
enum status pairing_split(const struct filter *parsed, const struct pairing_side sides[2],
                          struct arena *arena, struct pairing *out, struct error *err);
