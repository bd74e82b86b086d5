#include "service/spatial/reproject.h"

#include "service/spatial/planar.h"

/* An edge that still bends after so many halvings is torn. */
enum { MAX_HALVINGS = 24, MAX_ADDED_VERTICES = 1 << 20 };

/* A torn edge leaps this far or more: less than half the equator, since many maps narrow. */
#define LEAP_METRES 1.3e7

struct vertex {
    double source[2], image[2];
};

struct tracer {
    const struct reprojection *how;
    struct geometry_buffer *buffer;
    size_t added;
};

static bool project(const struct reprojection *how, double x, double y, struct vertex *out)
{
    *out = (struct vertex){{x, y}, {x, y}};
    return how->back ? transform_points_back(how->transform, out->image, 1)
                     : transform_points(how->transform, out->image, 1);
}

static void unwrap(const struct reprojection *how, const struct vertex *before,
                   struct vertex *vertex)
{
    if (how->period)
        vertex->image[0] -=
            how->period * round((vertex->image[0] - before->image[0]) / how->period);
}

static bool project_between(const struct reprojection *how, const struct vertex *from,
                            const struct vertex *to, double share, struct vertex *out)
{
    if (!project(how, from->source[0] + share * (to->source[0] - from->source[0]),
                 from->source[1] + share * (to->source[1] - from->source[1]), out))
        return false;
    unwrap(how, from, out);
    return true;
}

/* Across a tear the point lies at one end of the chord, which is why it must be near the middle. */
static bool keeps_to_chord(const struct reprojection *how, const struct vertex *from,
                           const struct vertex *to, const double *point)
{
    double near[2], far[2];
    for (size_t i = 0; i < 2; i++) {
        near[i] = from->image[i] + 0.1 * (to->image[i] - from->image[i]);
        far[i] = from->image[i] + 0.9 * (to->image[i] - from->image[i]);
    }
    return segments_distance((struct segment){point, point}, (struct segment){near, far}) <=
           how->tolerance;
}

/* Adds the vertices after `from`, up to and including `to`. */
static bool trace_edge(struct tracer *tracer, const struct vertex *from, struct vertex *to,
                       unsigned halvings)
{
    const struct reprojection *how = tracer->how;
    struct vertex middle, quarter;
    if (!project_between(how, from, to, 0.5, &middle))
        return false;
    unwrap(how, &middle, to);
    /* An edge bent like an S has its middle on the chord. One through a pole jumps there. */
    if ((keeps_to_chord(how, from, to, middle.image) &&
         project_between(how, from, to, 0.25, &quarter) &&
         keeps_to_chord(how, from, to, quarter.image)) ||
        (how->period && halvings == MAX_HALVINGS)) {
        geometry_buffer_vertex(tracer->buffer, to->image[0], to->image[1]);
        return true;
    }
    return halvings < MAX_HALVINGS && ++tracer->added < MAX_ADDED_VERTICES &&
           trace_edge(tracer, from, &middle, halvings + 1) &&
           trace_edge(tracer, &middle, to, halvings + 1);
}

static bool trace_path(struct tracer *tracer, const double *xy, size_t count)
{
    struct vertex before, next;
    for (size_t i = 0; i < count; i++) {
        if (!project(tracer->how, xy[2 * i], xy[2 * i + 1], &next))
            return false;
        if (i == 0)
            geometry_buffer_vertex(tracer->buffer, next.image[0], next.image[1]);
        else if (!trace_edge(tracer, &before, &next, 0))
            return false;
        before = next;
    }
    return true;
}

enum status reproject_closely(const struct reprojection *how, const struct geometry *geometry,
                              struct geometry_buffer *buffer, struct geometry *out, bool *whole,
                              struct error *err)
{
    struct tracer tracer = {.how = how, .buffer = buffer};
    const double *xy = geometry->xy;
    geometry_buffer_clear(buffer);
    *whole = true;
    for (size_t i = 0; i < geometry->part_count && *whole; i++) {
        uint32_t part = geometry->parts[i];
        size_t index = geometry_buffer_part(buffer, part_type(part), part_count(part));
        if (!part_is_path(part) || part_count(part) == 0)
            continue;
        size_t start = buffer->xy.size;
        *whole = trace_path(&tracer, xy, part_count(part));
        geometry_buffer_set_count(buffer, index, (buffer->xy.size - start) / (2 * sizeof *xy));
        xy += 2 * (size_t)part_count(part);
    }
    return geometry_buffer_finish(buffer, out, err);
}

size_t reproject_vertices(struct transform *transform, double *xy, size_t count)
{
    if (transform_points(transform, xy, count))
        return count;
    size_t first = 0, moved = 0;
    while (first < count && isinf(xy[2 * first]))
        first++;
    for (size_t i = 0; i < count && first < count; i++) {
        if (isinf(xy[2 * i]))
            memcpy(xy + 2 * i, xy + 2 * (i < first ? first : i - 1), 2 * sizeof *xy);
        else
            moved++;
    }
    return moved;
}

bool reproject_tears(const struct geometry *geometry, const struct crs *from, const double *image,
                     const struct crs *to)
{
    const double unit = crs_metres_per_unit(from), image_unit = crs_metres_per_unit(to);
    for (struct path path = {0}; path_next(geometry, &path);) {
        for (size_t i = 0; i < path.segment_count; i++) {
            const double *a = path_segment(&path, i).from, *b = path_segment(&path, i).to;
            double leap = fabs(image[b - geometry->xy] - image[a - geometry->xy]) * image_unit;
            if (leap > LEAP_METRES && leap > 2 * unit * planar_length(b[0] - a[0], b[1] - a[1]))
                return true;
        }
    }
    return false;
}
