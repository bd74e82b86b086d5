#include "service/render/anchor.h"

#include "service/spatial/clip.h"

#include <stdlib.h>

enum { MOST_CROSSINGS = 256, CUTS = 9 };

/* A line, or a polygon with its rings. */
struct member {
    const uint32_t *paths;
    size_t path_count;
    const double *xy;
    double size; /* its length or area */
};

/* Returns the area, and leaves the centroid in `middle` if there is one. */
static double ring_area(const double *xy, size_t count, double middle[2])
{
    double area = 0, moment_x = 0, moment_y = 0;
    for (size_t i = 2; i < count; i++) {
        double ax = xy[2 * i - 2] - xy[0], ay = xy[2 * i - 1] - xy[1];
        double bx = xy[2 * i] - xy[0], by = xy[2 * i + 1] - xy[1], cross = ax * by - ay * bx;
        area += cross;
        moment_x += (ax + bx) * cross;
        moment_y += (ay + by) * cross;
    }
    if (area != 0) {
        middle[0] = xy[0] + moment_x / (3 * area);
        middle[1] = xy[1] + moment_y / (3 * area);
    }
    return fabs(area) / 2;
}

static void line_middle(const struct member *line, double point[2])
{
    double left = line->size / 2;
    const double *at = line->xy;
    for (size_t i = 1; i < part_count(line->paths[0]); i++, at += 2) {
        double length = path_length(at, 2);
        if (length >= left && length > 0) {
            point[0] = at[0] + (at[2] - at[0]) * left / length;
            point[1] = at[1] + (at[3] - at[1]) * left / length;
            return;
        }
        left -= length;
    }
}

static int compare_reals(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* Where the polygon's rings cross a level line, from the west. None if they are too many. */
static size_t find_crossings(const struct member *polygon, double y, double xs[MOST_CROSSINGS])
{
    size_t count = 0;
    const double *xy = polygon->xy;
    for (size_t ring = 0; ring < polygon->path_count; ring++) {
        size_t size = part_count(polygon->paths[ring]);
        for (size_t i = 0; i < size; i++) {
            const double *a = xy + 2 * i, *b = i + 1 < size ? a + 2 : xy;
            if ((a[1] > y) == (b[1] > y))
                continue;
            if (count == MOST_CROSSINGS)
                return 0;
            xs[count++] = a[0] + (b[0] - a[0]) * (y - a[1]) / (b[1] - a[1]);
        }
        xy += 2 * size;
    }
    qsort(xs, count, sizeof *xs, compare_reals);
    return count;
}

/* The centroid if that is well inside; otherwise the middle of a wide level cut near it. */
static void polygon_middle(const struct member *polygon, double point[2])
{
    size_t outer = part_count(polygon->paths[0]);
    ring_area(polygon->xy, outer, point);
    struct box box = path_box(polygon->xy, outer);
    double xs[MOST_CROSSINGS], best = 0, centroid_y = point[1], height = box.max_y - box.min_y;
    size_t count = find_crossings(polygon, centroid_y, xs);
    for (size_t i = 0; i + 1 < count; i += 2)
        if (fabs(point[0] - (xs[i] + xs[i + 1]) / 2) < 0.4 * (xs[i + 1] - xs[i]))
            return;
    for (int cut = 1; cut <= CUTS; cut++) {
        double y = box.min_y + height * cut / (CUTS + 1);
        count = find_crossings(polygon, y, xs);
        for (size_t i = 0; i + 1 < count; i += 2) {
            double worth = (xs[i + 1] - xs[i]) * (1 - fabs(y - centroid_y) / height);
            if (worth > best) {
                best = worth;
                point[0] = (xs[i] + xs[i + 1]) / 2;
                point[1] = y;
            }
        }
    }
}

enum status anchor_find(const struct block *block, size_t row, struct geometry_buffer *scratch,
                        double point[2], struct error *err)
{
    struct box box = rtree_box(&block->index, 0, row);
    double detail = box_across(box) / 256;
    struct geometry geometry;
    TRY(block_outline(block, row, box, detail, scratch, &geometry, err));
    memcpy(point, geometry.xy, 2 * sizeof *point);

    struct member polygon = {0}, line = {0};
    const double *xy = geometry.xy;
    for (const uint32_t *part = geometry.parts; part < geometry.parts + geometry.part_count;
         part++) {
        if (part_type(*part) == GEOMETRY_POLYGON && part_count(*part)) {
            double area = ring_area(xy, part_count(part[1]), (double[2]){0});
            if (area > polygon.size)
                polygon = (struct member){part + 1, part_count(*part), xy, area};
        } else if (part_type(*part) == GEOMETRY_LINESTRING) {
            double length = path_length(xy, part_count(*part));
            if (length > line.size)
                line = (struct member){part, 1, xy, length};
        }
        if (part_is_path(*part))
            xy += (size_t)2 * part_count(*part);
    }
    if (polygon.paths)
        polygon_middle(&polygon, point);
    else if (line.paths)
        line_middle(&line, point);
    return ST_OK;
}
