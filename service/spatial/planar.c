#include "service/spatial/planar.h"

/* A sum kept without rounding, as doubles that do not overlap, the smallest first. */
struct expansion {
    double terms[12];
    size_t count;
};

static void expansion_add(struct expansion *sum, double value)
{
    size_t kept = 0;
    for (size_t i = 0; i < sum->count; i++) {
        double total = value + sum->terms[i], taken = total - value;
        double lost = (value - (total - taken)) + (sum->terms[i] - taken);
        if (lost != 0)
            sum->terms[kept++] = lost;
        value = total;
    }
    if (value != 0)
        sum->terms[kept++] = value;
    sum->count = kept;
}

static void expansion_add_product(struct expansion *sum, double a, double b)
{
    double product = a * b;
    expansion_add(sum, fma(a, b, -product));
    expansion_add(sum, product);
}

int planar_side_exactly(const double *a, const double *b, const double *point)
{
    if ((a[0] == point[0] || b[1] == point[1]) && (a[1] == point[1] || b[0] == point[0]))
        return 0;
    const double *corners[] = {a, b, point, a};
    double scale = 1; /* a power of two that keeps the products finite */
    for (size_t i = 0; i < 3; i++)
        if (fabs(corners[i][0]) > 0x1p500 || fabs(corners[i][1]) > 0x1p500)
            scale = 0x1p-520;
    struct expansion area = {0};
    for (size_t i = 0; i < 3; i++) {
        expansion_add_product(&area, scale * corners[i][0], scale * corners[i + 1][1]);
        expansion_add_product(&area, -scale * corners[i][1], scale * corners[i + 1][0]);
    }
    if (area.count == 0)
        return 0;
    return area.terms[area.count - 1] > 0 ? 1 : -1;
}

enum zone planar_locate(const struct geometry *geometry, const double *point)
{
    bool odd = false, inside = false;
    uint32_t polygon = 0;
    for (struct path path = {0}; path_next(geometry, &path);) {
        if (path.polygon != polygon) {
            inside |= odd;
            odd = false;
            polygon = path.polygon;
        }
        for (size_t i = 0; i < path.segment_count; i++) {
            enum crossing crossing = segment_crossing(path_segment(&path, i), point);
            if (crossing == CROSSING_AT_POINT)
                return ZONE_BORDER;
            odd ^= polygon && crossing == CROSSING_EAST;
        }
    }
    return inside || odd ? ZONE_INSIDE : ZONE_OUTSIDE;
}

bool planar_meets_box(const struct geometry *geometry, struct box box)
{
    struct path path = {0};
    while (path_next(geometry, &path))
        for (size_t i = 0; i < path.segment_count; i++)
            if (segment_meets_box(path_segment(&path, i), box))
                return true;
    return path.polygons_seen &&
           planar_locate(geometry, (double[]){box.min_x, box.min_y}) != ZONE_OUTSIDE;
}

static double point_distance(const double *point, struct segment segment)
{
    double dx = segment.to[0] - segment.from[0], dy = segment.to[1] - segment.from[1];
    double px = point[0] - segment.from[0], py = point[1] - segment.from[1];
    double along = px * dx + py * dy, square = dx * dx + dy * dy;
    if (!(along > 0))
        return planar_length(px, py);
    if (along >= square)
        return planar_length(point[0] - segment.to[0], point[1] - segment.to[1]);
    if (dx == 0 || dy == 0)
        return fabs(dx == 0 ? px : py);
    return fabs(px * dy - py * dx) / sqrt(square);
}

double segments_distance(struct segment a, struct segment b)
{
    if (segments_meet(a, b))
        return 0;
    if (a.from == a.to)
        return point_distance(a.from, b);
    if (b.from == b.to)
        return point_distance(b.from, a);
    return fmin(fmin(point_distance(a.from, b), point_distance(a.to, b)),
                fmin(point_distance(b.from, a), point_distance(b.to, a)));
}

static enum geometry_type type_of_box(struct box box)
{
    bool wide = box.min_x < box.max_x, tall = box.min_y < box.max_y;
    if (wide && tall)
        return GEOMETRY_POLYGON;
    return wide || tall ? GEOMETRY_LINESTRING : GEOMETRY_POINT;
}

static void add_box(struct geometry_buffer *buffer, struct box box)
{
    enum geometry_type type = type_of_box(box);
    geometry_buffer_part(buffer, type, type == GEOMETRY_LINESTRING ? 2 : 1);
    geometry_buffer_vertex(buffer, box.min_x, box.min_y);
    if (type == GEOMETRY_LINESTRING)
        geometry_buffer_vertex(buffer, box.max_x, box.max_y);
    if (type != GEOMETRY_POLYGON)
        return;
    geometry_buffer_part(buffer, GEOMETRY_RING, 5);
    geometry_buffer_vertex(buffer, box.max_x, box.min_y);
    geometry_buffer_vertex(buffer, box.max_x, box.max_y);
    geometry_buffer_vertex(buffer, box.min_x, box.max_y);
    geometry_buffer_vertex(buffer, box.min_x, box.min_y);
}

enum status planar_from_boxes(const struct box *boxes, size_t count, struct geometry_buffer *buffer,
                              struct geometry *out, struct error *err)
{
    geometry_buffer_clear(buffer);
    bool polygons = true;
    for (size_t i = 0; i < count; i++)
        polygons &= type_of_box(boxes[i]) == GEOMETRY_POLYGON;
    if (count != 1)
        geometry_buffer_part(buffer, polygons ? GEOMETRY_MULTIPOLYGON : GEOMETRY_COLLECTION, count);
    for (size_t i = 0; i < count; i++)
        add_box(buffer, boxes[i]);
    return geometry_buffer_finish(buffer, out, err);
}
