/* target.h - a geometry and a relation to it, with features in the same CRS.
 * The relation is neither DISJOINT nor BEYOND. A target has one user at a time. */
#pragma once

#include "service/spatial/figure.h"
#include "service/spatial/topology.h"

/* Set the first three members and zero the rest, then call target_aim(). */
struct target {
    enum relation relation;
    double distance;
    const struct metric *metric;

    struct figure figure;
    struct topology *topology; /* made when first needed */
};

/* Borrows the geometry's arrays. */
enum status target_aim(struct target *target, const struct geometry *geometry, struct error *err);
void target_free(struct target *target);

/* A box that holds the part of `among` that is not ZONE_OUTSIDE. */
struct box target_reach(const struct target *target, struct box among);

/* In relation to the geometry, or for DWITHIN to all that is within the distance of it. */
enum zone target_classify(const struct target *target, struct box box);

enum status target_test(struct target *target, const struct geometry *feature, bool *out,
                        struct error *err);
