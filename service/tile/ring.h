/* ring.h - checks and parts the short rings that most of a tile's polygons are, without GEOS. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Whole numbers of a tile's size, so that their products are exact. */
struct vertex {
    double x, y;
};

static inline bool vertex_equal(struct vertex a, struct vertex b)
{
    return a.x == b.x && a.y == b.y;
}

/* Twice the triangle's signed area. */
static inline double vertex_turn(struct vertex a, struct vertex b, struct vertex c)
{
    return (b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x);
}

/* Rings here are checked edge against edge, and so have this many vertices at most. */
enum { RING_MAX_VERTICES = 64 };

/* Its last vertex repeats its first. */
struct ring {
    struct vertex vertices[RING_MAX_VERTICES + 2];
    size_t count;
};

/* For a closed ring that has no vertex twice in a row, and is not all on one line. */
bool ring_is_simple(const struct vertex *ring, size_t count);

/* Clipping leaves a concave ring with spikes, or as two lobes joined along the cut. Returns how
 * many simple, separate rings cover the same ground: 1 or 2, or 0 if it is not that easy. */
size_t ring_part(const struct vertex *ring, size_t count, struct ring out[2]);
