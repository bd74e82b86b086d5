/* density.h - the number of features in each cell of a grid.
 *
 * Every match with coordinates counts once, in the cell that holds the middle of its box, or in the
 * nearest cell if that lies off the grid. A cell holds its west and north edges. */
#pragma once

#include "service/filter/filter.h"

struct density_query {
    const struct layer *layer;
    const struct filter *filter; /* bound; NULL for all. It should keep to the box. */
    struct box box;              /* in a geographic CRS it may cross the antimeridian */
    const struct crs *crs;       /* of the box */
    size_t width, height;        /* at least 1 */
};

/* *out is in the arena: the rows from north to south, each from west to east. */
enum status density_compute(const struct density_query *query, struct work *work,
                            struct arena *arena, const _Atomic uint64_t **out, struct error *err);
