/* metric.h - how distance is measured: in the plane, or in metres on an ellipsoid.
 *
 * On the ellipsoid a segment is still straight in longitude and latitude, as it is for every other
 * test. Longitudes repeat every 360 degrees, and a latitude past a pole is at that pole. */
#pragma once

#include "service/crs.h"
#include "service/spatial/planar.h"
#include "storage/block/rtree.h"

#include <geodesic.h>

/* Zero is the plane. */
struct metric {
    bool geodesic;
    double least_radius, greatest_radius; /* of curvature */
    struct geod_geodesic ellipsoid;
};

void metric_init_geodesic(struct metric *metric, const struct crs *geographic);

/* Sets a zeroed metric for a distance in this CRS, and returns the distance as it measures. */
double metric_init_for(struct metric *metric, const struct crs *crs, double distance,
                       bool in_metres);

/* ST_INVALID for a request's geometry that winds round the globe, which would take hours. */
enum status metric_admit(const struct metric *metric, const struct geometry *geometry,
                         struct error *err);

/* No point of `a` is nearer to a point of `b` than the first, or farther than the second. */
double metric_at_least(const struct metric *metric, struct box a, struct box b);
double metric_at_most(const struct metric *metric, struct box a, struct box b);

/* metric_at_least() in the plane, from a point to each box of a node. Empty ones are far away. */
void metric_at_least_each(const double *point, const struct rtree_node *node,
                          double out[RTREE_FANOUT]);

/* A box that holds every point of `among` that is within `distance` of `box`. */
struct box metric_reach(const struct metric *metric, struct box box, double distance,
                        struct box among);

/* What a caller wants to know of a distance: above `limit` or up to `enough`, only that it is. */
struct interest {
    double enough, limit;
};

double metric_segments(const struct metric *metric, struct segment a, struct segment b,
                       struct interest interest);
