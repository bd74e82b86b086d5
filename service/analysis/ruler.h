/* ruler.h - measures from one point to a layer's boxes and features. One user at a time. */
#pragma once

#include "service/spatial/figure.h"
#include "storage/block/block.h"

struct ruler {
    struct metric metric;
    double point[2];
    struct transform *to_globe; /* for geodesic distances on a projected layer */
    struct geometry_buffer scratch, moved;
    struct figure figure;
};

/* The caller ends *out with ruler_close(), whatever happens. */
enum status ruler_open(const double point[2], const struct crs *crs, const struct crs *layer_crs,
                       bool geodesic, struct ruler *out, struct error *err);
void ruler_close(struct ruler *ruler);

/* No feature inside the box is nearer than this. */
double ruler_to_box(struct ruler *ruler, struct box box);

/* The same for the boxes of a node whose bits are set in `slots`; the others get any number. */
void ruler_to_node(struct ruler *ruler, const struct rtree_node *node, unsigned slots,
                   double out[RTREE_FANOUT]);

/* Exact if it is no more than `limit`. */
enum status ruler_to_row(struct ruler *ruler, const struct block *block, size_t row, double limit,
                         double *out, struct error *err);
