/* probe.h - one spatial predicate, prepared for testing many features. */
#pragma once

#include "base/work.h"
#include "service/crs.h"
#include "storage/block/block.h"

/* Read as "the feature RELATION the geometry". */
enum relation {
    RELATION_INTERSECTS,
    RELATION_DISJOINT,
    RELATION_EQUALS,
    RELATION_TOUCHES,
    RELATION_CROSSES,
    RELATION_WITHIN,
    RELATION_CONTAINS,
    RELATION_OVERLAPS,
    RELATION_DWITHIN,
    RELATION_BEYOND,
};

/* What a summary of some rows says about a predicate. */
enum verdict { VERDICT_NONE, VERDICT_SOME, VERDICT_ALL };

struct spatial_test {
    enum relation relation;
    struct geometry geometry;
    const struct crs *crs; /* of the geometry; the probe brings it and the layer's together */

    /* If set, `box` stands for the geometry. It may be a line or a point, may lie far outside the
     * CRS, and in a geographic CRS crosses the antimeridian if min_x is above max_x. */
    bool is_box;
    struct box box;
    bool loose; /* for a box that intersects: features that only come near it may be kept too */

    double distance; /* for DWITHIN and BEYOND */
    bool in_metres;  /* on the ellipsoid if the layer is geographic; if false, layer units */
};

struct probe;

/* Borrows the test and the work. A probe has one user at a time. */
enum status probe_open(const struct spatial_test *test, const struct crs *layer_crs,
                       struct work *work, struct probe **out, struct error *err);
void probe_close(struct probe *probe); /* accepts NULL */

/* Turns a probe that is not for a box to another geometry, in the layer's CRS, and keeps its
 * memory. It borrows the geometry's arrays. */
enum status probe_aim(struct probe *probe, const struct geometry *geometry, struct error *err);

/* For any features with coordinates that lie inside this box, which is not empty. */
enum verdict probe_judge(struct probe *probe, struct box box);

/* Keeps the rows for which the test holds. The block is all_located. */
enum status probe_select(struct probe *probe, const struct block *block, struct rowset *rows,
                         struct error *err);
