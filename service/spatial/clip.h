/* clip.h - paths cut to a box, or thinned. A path is a buffer of doubles: x, y, x, y ... */
#pragma once

#include "base/geometry.h"

static inline size_t path_count(const struct buffer *path)
{
    return path->size / (2 * sizeof(double));
}

static inline void path_add(struct buffer *path, double x, double y)
{
    buffer_append(path, (double[]){x, y}, 2 * sizeof(double));
}

static inline struct box path_box(const double *xy, size_t count)
{
    struct box box = BOX_EMPTY;
    for (size_t i = 0; i < count; i++)
        box = box_add_point(box, xy[2 * i], xy[2 * i + 1]);
    return box;
}

static inline double path_length(const double *xy, size_t count)
{
    double length = 0;
    for (size_t i = 1; i < count; i++, xy += 2)
        length += sqrt((xy[2] - xy[0]) * (xy[2] - xy[0]) + (xy[3] - xy[1]) * (xy[3] - xy[1]));
    return length;
}

static inline bool box_holds(struct box box, const double *point)
{
    return point[0] >= box.min_x && point[0] <= box.max_x && point[1] >= box.min_y &&
           point[1] <= box.max_y;
}

/* The longer of its sides. */
static inline double box_across(struct box box)
{
    return fmax(box.max_x - box.min_x, box.max_y - box.min_y);
}

static inline struct box box_overlap(struct box a, struct box b)
{
    return (struct box){
        a.min_x > b.min_x ? a.min_x : b.min_x, a.min_y > b.min_y ? a.min_y : b.min_y,
        a.max_x < b.max_x ? a.max_x : b.max_x, a.max_y < b.max_y ? a.max_y : b.max_y};
}

/* Replaces a ring with its part inside the box, closed, or with nothing. Where it was outside, it
 * runs along the box. Running out of memory marks `ring` as failed. */
void clip_ring(struct buffer *ring, struct buffer *scratch, struct box box);

/* Start with the first three members set and the rest zero. */
struct line_clipper {
    const double *xy;
    size_t count;
    struct box box;
    size_t next;     /* the segment to look at next */
    size_t first;    /* the segment on which the last piece began */
    size_t measured; /* the segments that make up `travelled` */
    double travelled;
};

/* Replaces `piece` with the line's next stretch inside the box. False after the last. */
bool clip_line_next(struct line_clipper *clipper, struct buffer *piece);

/* How far along the line that piece starts. */
double clip_line_distance(struct line_clipper *clipper, const struct buffer *piece);

/* Of the vertices that a long path has in a row within one cell of a grid, keeps the first. The
 * path's last vertex stays too. The geometry has no heights. */
void paths_thin(struct geometry_buffer *geometry, double cell);
