#include "service/spatial/clip.h"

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
    if (!box_intersects(extent, box)) {
        ring->size = 0;
        return;
    }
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

/* `to` is not past `from`. Returns how many vertices it has then. */
static size_t path_thin(const double *from, size_t count, double scale, double *to)
{
    const double rounder = 0x1.8p52; /* adding it leaves no fraction */
    double last_x = NAN, last_y = NAN;
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        double x = from[2 * i], y = from[2 * i + 1];
        double cell_x = x * scale + rounder, cell_y = y * scale + rounder;
        to[2 * kept] = x;
        to[2 * kept + 1] = y;
        kept += (size_t)((cell_x != last_x) | (cell_y != last_y) | (i + 1 == count));
        last_x = cell_x;
        last_y = cell_y;
    }
    return kept;
}

void paths_thin(struct geometry_buffer *geometry, double cell)
{
    enum { LONG_PATH = 64 };
    uint32_t *parts = BUFFER_ITEMS(&geometry->parts, uint32_t);
    double *xy = BUFFER_ITEMS(&geometry->xy, double);
    size_t read = 0, written = 0;
    for (size_t i = 0; i < BUFFER_COUNT(&geometry->parts, uint32_t); i++) {
        size_t count = part_is_path(parts[i]) ? part_count(parts[i]) : 0, kept = count;
        if (count >= LONG_PATH) {
            kept = path_thin(xy + 2 * read, count, 1 / cell, xy + 2 * written);
            geometry_buffer_set_count(geometry, i, kept);
        } else if (count && written < read) {
            memmove(xy + 2 * written, xy + 2 * read, 2 * count * sizeof *xy);
        }
        read += count;
        written += kept;
    }
    geometry->xy.size = 2 * written * sizeof *xy;
}
