/* topology.h - the relations finer than intersection, by their full definitions; GEOS is behind
 * this module. */
#pragma once

#include "service/spatial/probe.h"

/* One geometry, prepared. It has one user at a time. */
struct topology;

enum status topology_open(const struct geometry *geometry, struct topology **out,
                          struct error *err);
void topology_close(struct topology *topology); /* accepts NULL */

bool topology_is_valid(const struct topology *topology);

/* Whether "feature RELATION geometry" holds. An invalid geometry on either side is taken as its
 * repaired form, and a collection as the union of its members. Like topology_open(), it gives
 * ST_LIMIT for a scribble. */
enum status topology_test(struct topology *topology, enum relation relation,
                          const struct geometry *feature, bool *out, struct error *err);
