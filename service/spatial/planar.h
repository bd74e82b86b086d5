/* planar.h - exact tests in the plane. Every set is closed, and no geometry is too broken for
 * them: a polygon holds what an odd number of its rings surround, and an open ring is closed. */
#pragma once

#include "base/geometry.h"

/* Where a point or a whole box lies in relation to some set. */
enum zone { ZONE_OUTSIDE, ZONE_BORDER, ZONE_INSIDE };

/* Each end is an x followed by a y. A point is a segment from itself to itself. */
struct segment {
    const double *from, *to;
};

static inline struct box point_box(const double *point)
{
    return (struct box){point[0], point[1], point[0], point[1]};
}

static inline struct box segment_box(struct segment segment)
{
    return box_union(point_box(segment.from), point_box(segment.to));
}

int planar_side_exactly(const double *a, const double *b, const double *point);

/* 1 if the point is left of the line from a to b, -1 if it is right of it, and 0 if on it. */
static inline int planar_side(const double *a, const double *b, const double *point)
{
    double left = (a[0] - point[0]) * (b[1] - point[1]);
    double right = (a[1] - point[1]) * (b[0] - point[0]);
    /* Just above Shewchuk's bound on the rounding error of the difference. */
    if (fabs(left - right) > 3.4e-16 * (fabs(left) + fabs(right)))
        return left > right ? 1 : -1;
    return planar_side_exactly(a, b, point);
}

static inline bool segments_meet(struct segment a, struct segment b)
{
    return box_intersects(segment_box(a), segment_box(b)) &&
           planar_side(a.from, a.to, b.from) * planar_side(a.from, a.to, b.to) <= 0 &&
           planar_side(b.from, b.to, a.from) * planar_side(b.from, b.to, a.to) <= 0;
}

/* Whether they meet at one point, which is an end of neither. */
static inline bool segments_cross(struct segment a, struct segment b)
{
    return planar_side(a.from, a.to, b.from) * planar_side(a.from, a.to, b.to) < 0 &&
           planar_side(b.from, b.to, a.from) * planar_side(b.from, b.to, a.to) < 0;
}

static inline bool segment_meets_box(struct segment segment, struct box box)
{
    if (!box_intersects(segment_box(segment), box))
        return false;
    /* It misses only if the two corners farthest from its line are on the same side. */
    bool rising = (segment.to[0] > segment.from[0]) == (segment.to[1] > segment.from[1]);
    double west[2] = {box.min_x, rising ? box.max_y : box.min_y};
    double east[2] = {box.max_x, rising ? box.min_y : box.max_y};
    return planar_side(segment.from, segment.to, west) *
               planar_side(segment.from, segment.to, east) <=
           0;
}

enum crossing { CROSSING_NONE, CROSSING_EAST, CROSSING_AT_POINT };

/* How the segment meets the ray that leads east from the point. An end on the ray counts as below
 * it, so that a ring crosses an odd number of times exactly when it surrounds the point. */
static inline enum crossing segment_crossing(struct segment segment, const double *point)
{
    struct box box = segment_box(segment);
    if (point[1] < box.min_y || point[1] > box.max_y || point[0] > box.max_x)
        return CROSSING_NONE;
    bool straddles = point[1] < box.max_y;
    if (point[0] < box.min_x)
        return straddles ? CROSSING_EAST : CROSSING_NONE;
    int side = planar_side(segment.from, segment.to, point);
    if (side == 0)
        return CROSSING_AT_POINT;
    return straddles && (side > 0) == (segment.to[1] > segment.from[1]) ? CROSSING_EAST
                                                                        : CROSSING_NONE;
}

/* Steps through the points, lines and rings of a geometry. Start from zero. */
struct path {
    const double *xy;
    uint32_t vertex_count, segment_count; /* both at least 1 */
    uint32_t polygon;                     /* the number of a ring's polygon, from 1; else 0 */
    uint32_t next_part, next_vertex, polygons_seen;
};

static inline bool path_next(const struct geometry *geometry, struct path *path)
{
    while (path->next_part < geometry->part_count) {
        uint32_t part = geometry->parts[path->next_part++], count = part_count(part);
        path->polygons_seen += part_type(part) == GEOMETRY_POLYGON;
        if (!part_is_path(part) || count == 0)
            continue;
        path->xy = geometry->xy + 2 * (size_t)path->next_vertex;
        path->next_vertex += count;
        path->vertex_count = count;
        path->polygon = part_type(part) == GEOMETRY_RING ? path->polygons_seen : 0;
        const double *last = path->xy + 2 * (size_t)(count - 1);
        bool open_ring = path->polygon && (last[0] != path->xy[0] || last[1] != path->xy[1]);
        path->segment_count = count == 1 || open_ring ? count : count - 1;
        return true;
    }
    return false;
}

static inline struct segment path_segment(const struct path *path, size_t index)
{
    const double *from = path->xy + 2 * index;
    return (struct segment){from, index + 1 < path->vertex_count ? from + 2 : path->xy};
}

/* ZONE_INSIDE is the interior of a polygon; ZONE_BORDER is any point, line or ring. */
enum zone planar_locate(const struct geometry *geometry, const double *point);

bool planar_meets_box(const struct geometry *geometry, struct box box);

static inline double planar_length(double dx, double dy)
{
    double square = dx * dx + dy * dy;
    return isfinite(square) ? sqrt(square) : hypot(dx, dy);
}

/* Rounded, unlike the tests above, but 0 only where they meet or all but meet. */
double segments_distance(struct segment a, struct segment b);

/* Builds the union of boxes that do not meet; each may be a line or a point. */
enum status planar_from_boxes(const struct box *boxes, size_t count, struct geometry_buffer *buffer,
                              struct geometry *out, struct error *err);
