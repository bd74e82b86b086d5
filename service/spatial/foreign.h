/* foreign.h - a topological test whose geometry was drawn in another CRS than the layer's.
 *
 * The geometry's edges are straight where it was drawn. Its rough image in the layer's CRS settles
 * the boxes that keep clear of its outline. What remains is moved into the geometry's CRS, so that
 * coordinates which a client has read there test as the client sees them. A feature that the move
 * would bend is tested against a fine image instead, and one across the antimeridian in pieces. A
 * geometry with no faithful image, such as the world on a local grid, has features and boxes moved
 * to it throughout. */
#pragma once

#include "service/spatial/target.h"

struct foreign;

/* Borrows the geometry's arrays. The relation is one that a target takes, and not DWITHIN. */
enum status foreign_open(enum relation relation, const struct geometry *geometry,
                         const struct crs *crs, const struct crs *layer_crs, struct foreign **out,
                         struct error *err);
void foreign_close(struct foreign *foreign); /* accepts NULL */

/* These work in the layer's CRS, as those of a target do. */
struct box foreign_reach(const struct foreign *foreign);
enum zone foreign_classify(struct foreign *foreign, struct box box);
enum status foreign_test(struct foreign *foreign, const struct geometry *feature, bool *out,
                         struct error *err);

/* Whether classifying a box is quicker than testing a feature. */
bool foreign_has_image(const struct foreign *foreign);

/* The image alone, built in `buffer`, for measuring distances. ST_INVALID if there is none. */
enum status foreign_bring(const struct geometry *geometry, const struct crs *crs,
                          const struct crs *layer_crs, struct geometry_buffer *buffer,
                          struct geometry *out, struct error *err);
