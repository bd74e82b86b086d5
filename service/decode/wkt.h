/* wkt.h - reads well-known text: the seven linear types, with Z, M (dropped) and EMPTY. */
#pragma once

#include "base/geometry.h"

/* The type that this word names, in any case, or GEOMETRY_NONE. */
enum geometry_type wkt_type_named(struct slice word);

/* Reads the geometry that starts at text.data[*at] into the arena, and moves *at past it; after an
 * error, to the fault. Lines and rings pass geometry_check_paths(). */
enum status wkt_read(struct slice text, size_t *at, bool north_first, struct arena *arena,
                     struct geometry *out, struct error *err);
