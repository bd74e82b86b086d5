#include "service/render/clip.h"

/* One side of a box: it keeps the points whose coordinate `axis`, times `sign`, is not less. */
struct side {
    size_t axis;
    double sign, limit;
};

static bool side_keeps(const struct side *side, const double *point)
{
    return side->sign * point[side->axis] >= side->sign * side->limit;
}

/* Measured from the end that is kept, so that rings which share an edge share the crossing. */
static void side_cross(const struct side *side, const double *kept, const double *lost, double *out)
{
    size_t axis = side->axis, other = 1 - axis;
    double share = (side->limit - kept[axis]) / (lost[axis] - kept[axis]);
    out[other] = kept[other] + share * (lost[other] - kept[other]);
    out[axis] = side->limit;
}

static void box_sides(struct box box, struct side sides[4])
{
    sides[0] = (struct side){0, 1, box.min_x};
    sides[1] = (struct side){0, -1, box.max_x};
    sides[2] = (struct side){1, 1, box.min_y};
    sides[3] = (struct side){1, -1, box.max_y};
}

static void clip_ring_to_side(const struct buffer *ring, const struct side *side,
                              struct buffer *out)
{
    const double *xy = BUFFER_ITEMS(ring, double);
    size_t count = path_count(ring);
    out->size = 0;
    for (size_t i = 0; i < count; i++) {
        const double *from = xy + 2 * i, *to = i + 1 < count ? from + 2 : xy;
        bool from_kept = side_keeps(side, from);
        if (from_kept)
            path_add(out, from[0], from[1]);
        if (from_kept != side_keeps(side, to)) {
            double crossing[2];
            side_cross(side, from_kept ? from : to, from_kept ? to : from, crossing);
            path_add(out, crossing[0], crossing[1]);
        }
    }
}

void clip_ring(struct buffer *ring, struct buffer *scratch, struct box box)
{
    struct box extent = path_box(BUFFER_ITEMS(ring, double), path_count(ring));
    struct side sides[4];
    box_sides(box, sides);
    for (size_t i = 0; i < COUNT(sides); i++) {
        if (side_keeps(&sides[i], (double[]){extent.min_x, extent.min_y}) &&
            side_keeps(&sides[i], (double[]){extent.max_x, extent.max_y}))
            continue;
        clip_ring_to_side(ring, &sides[i], scratch);
        struct buffer clipped = *scratch;
        clipped.failed |= ring->failed;
        *scratch = *ring;
        *ring = clipped;
    }
    const double *xy = BUFFER_ITEMS(ring, double);
    size_t count = path_count(ring);
    if (count && (xy[0] != xy[2 * count - 2] || xy[1] != xy[2 * count - 1]))
        path_add(ring, xy[0], xy[1]);
    if (path_count(ring) < 4)
        ring->size = 0;
}

/* Moves the ends onto the box. False if the segment misses it. */
static bool clip_segment(const struct side sides[4], double *from, double *to, bool *left)
{
    for (size_t i = 0; i < 4; i++) {
        bool from_kept = side_keeps(&sides[i], from), to_kept = side_keeps(&sides[i], to);
        if (!from_kept && !to_kept)
            return false;
        if (!from_kept)
            side_cross(&sides[i], to, from, from);
        if (!to_kept) {
            side_cross(&sides[i], from, to, to);
            *left = true;
        }
    }
    return true;
}

bool clip_line_next(struct line_clipper *clipper, struct buffer *piece)
{
    struct side sides[4];
    box_sides(clipper->box, sides);
    piece->size = 0;
    while (clipper->next + 1 < clipper->count) {
        double ends[4];
        bool left = false;
        memcpy(ends, clipper->xy + 2 * clipper->next++, sizeof ends);
        if (!clip_segment(sides, ends, ends + 2, &left))
            continue;
        if (!piece->size) {
            clipper->first = clipper->next - 1;
            path_add(piece, ends[0], ends[1]);
        }
        path_add(piece, ends[2], ends[3]);
        if (left)
            break;
    }
    return path_count(piece) >= 2;
}

double clip_line_distance(struct line_clipper *clipper, const struct buffer *piece)
{
    const double *start = BUFFER_ITEMS(piece, double), *corner = clipper->xy + 2 * clipper->first;
    clipper->travelled +=
        path_length(clipper->xy + 2 * clipper->measured, clipper->first - clipper->measured + 1);
    clipper->measured = clipper->first;
    return clipper->travelled + hypot(start[0] - corner[0], start[1] - corner[1]);
}
