/* nearest.h - the features nearest to a point, exactly. */
#pragma once

#include "service/query/query.h"

struct nearest {
    const struct layer *layer;
    const struct filter *filter; /* bound; NULL for all */
    double point[2];
    const struct crs *crs; /* of the point */
    size_t k;

    /* Metres on the ellipsoid; or else in the plane and the units of the layer's CRS. */
    bool geodesic;
    double max_distance; /* included; INFINITY for no bound */
};

/* Does the whole search. The cursor gives *count features with their distances, the nearest first
 * and equals by id. */
enum status nearest_open(const struct nearest *nearest, struct work *work, struct cursor **out,
                         size_t *count, struct error *err);
