#include "service/render/passage.h"

#include "service/spatial/clip.h"

enum {
    SHORT_EDGE = 4,   /* in the view's units: too short to bend visibly */
    MOST_SPLITS = 14, /* of one edge, one inside another */
    POLAR_TURNS = 4,  /* a ring round a pole is unrolled this far each way */
};

/* A vertex and its image. */
struct station {
    double source[2], view[2];
};

static void project_passing(const struct passage *passage, double *xy, size_t count)
{
    const struct projection *projection = passage->projection;
    if (!passage->patch)
        projection_apply(projection, &projection->panes[passage->window], xy, count);
    for (size_t i = 0; passage->patch && i < count; i++)
        patch_apply(passage->patch, xy + 2 * i);
}

/* Whether the edge's image strays from the straight line; if so *middle is a point on it. That is
 * off centre, since an edge across the equator can cross its chord half way. */
static bool edge_bends(const struct passage *passage, const struct station *from,
                       const struct station *to, struct station *middle)
{
    double dx = to->view[0] - from->view[0], dy = to->view[1] - from->view[1];
    bool may_be_a_loop =
        !passage->patch && from->source[0] != to->source[0] &&
        fabs(to->source[0] - from->source[0]) * 2 >= passage->projection->source.period &&
        passage->projection->source.period > 0;
    if (fabs(dx) + fabs(dy) <= SHORT_EDGE && !may_be_a_loop)
        return false;
    for (size_t i = 0; i < 2; i++)
        middle->view[i] = middle->source[i] =
            from->source[i] + 0.4375 * (to->source[i] - from->source[i]);
    project_passing(passage, middle->view, 1);
    if (!isfinite(middle->view[0]))
        return false;
    if (passage->jump)
        middle->view[0] = wrap_near(middle->view[0], from->view[0], passage->jump);
    double area = dx * (middle->view[1] - from->view[1]) - dy * (middle->view[0] - from->view[0]);
    double tolerance = passage->tolerance;
    return may_be_a_loop || area * area > tolerance * tolerance * (dx * dx + dy * dy);
}

/* Adds the image of an edge, but for its start. */
static void trace_edge(const struct passage *passage, struct station from, const struct station *to)
{
    struct station pending[MOST_SPLITS + 1];
    unsigned depths[MOST_SPLITS + 1];
    size_t count = 1;
    pending[0] = *to;
    depths[0] = 0;
    while (count) {
        size_t top = count - 1;
        if (depths[top] < MOST_SPLITS &&
            edge_bends(passage, &from, &pending[top], &pending[count])) {
            depths[count++] = ++depths[top];
            continue;
        }
        from = pending[--count];
        path_add(&passage->memory->traced, from.view[0], from.view[1]);
    }
}

/* Leaves the path's image in memory->traced, without the vertices that have none. */
static void trace(const struct passage *passage, const double *xy, size_t count)
{
    struct passage_memory *memory = passage->memory;
    bool straight = passage->straight;
    struct buffer *images = straight ? &memory->traced : &memory->images;
    memory->traced.size = images->size = 0;
    buffer_append(images, xy, 2 * count * sizeof *xy);
    if (images->failed)
        return;
    double *image = BUFFER_ITEMS(images, double);
    project_passing(passage, image, count);

    struct station last = {.view = {passage->near_x}};
    for (size_t i = 0; !straight && i < count; i++) {
        struct station next = {{xy[2 * i], xy[2 * i + 1]}, {image[2 * i], image[2 * i + 1]}};
        if (!isfinite(next.view[0]))
            continue;
        if (passage->jump && !isnan(last.view[0]))
            next.view[0] = wrap_near(next.view[0], last.view[0], passage->jump);
        if (memory->traced.size)
            trace_edge(passage, last, &next);
        else
            path_add(&memory->traced, next.view[0], next.view[1]);
        last = next;
    }
}

static void emit(struct passage_memory *memory, enum geometry_type type, const struct buffer *path)
{
    geometry_buffer_part(&memory->result, type, path_count(path));
    buffer_append(&memory->result.xy, path->data, path->size);
}

static void pass_point(const struct passage *passage, const double *xy)
{
    if (!box_holds(passage->source_clip, xy))
        return;
    double point[] = {xy[0], xy[1]};
    project_passing(passage, point, 1);
    if (!isfinite(point[0]) || !box_holds(passage->view_clip, point))
        return;
    geometry_buffer_part(&passage->memory->result, GEOMETRY_POINT, 1);
    geometry_buffer_vertex(&passage->memory->result, point[0], point[1]);
}

static void pass_unbroken_line(const struct passage *passage, const double *xy, size_t count)
{
    struct passage_memory *memory = passage->memory;
    trace(passage, xy, count);
    struct line_clipper clipper = {.xy = BUFFER_ITEMS(&memory->traced, double),
                                   .count = path_count(&memory->traced),
                                   .box = passage->view_clip};
    if (clipper.count >= 2 && box_contains(clipper.box, path_box(clipper.xy, clipper.count))) {
        emit(memory, GEOMETRY_LINESTRING, &memory->traced);
        return;
    }
    while (clip_line_next(&clipper, &memory->piece))
        emit(memory, GEOMETRY_LINESTRING, &memory->piece);
}

static void pass_line(const struct passage *passage, const double *xy, size_t count)
{
    struct buffer *path = &passage->memory->path;
    struct line_clipper clipper = {.xy = xy, .count = count, .box = passage->source_clip};
    if (passage->inside)
        pass_unbroken_line(passage, xy, count);
    while (!passage->inside && clip_line_next(&clipper, path))
        pass_unbroken_line(passage, BUFFER_ITEMS(path, double), path_count(path));
}

/* A ring round a pole ends a whole turn from its start. Repeats it until it spans any view, and
 * closes it along the pole. Only the first window gets it, since it covers all the others. */
static void unroll_polar_ring(const struct passage *passage)
{
    struct passage_memory *memory = passage->memory;
    const double *xy = BUFFER_ITEMS(&memory->traced, double);
    size_t count = path_count(&memory->traced);
    double turn = count ? xy[2 * count - 2] - xy[0] : 0;
    if (fabs(turn) < passage->jump / 2)
        return;
    const struct projection *projection = passage->projection;
    double equator = projection->view.box.max_y * projection->scale_y;
    double to_pole = (projection->target.period == 360 ? 90 : 1e9) * projection->scale_y;
    struct box box = path_box(xy, count);
    double pole = equator + copysign(to_pole, box.min_y + box.max_y - 2 * equator);
    double start = wrap_near(xy[0], 0, passage->jump) - xy[0];

    struct buffer unrolled = memory->piece;
    unrolled.size = 0;
    for (int turns = -POLAR_TURNS; passage->window == 0 && turns < POLAR_TURNS; turns++)
        for (size_t i = turns > -POLAR_TURNS; i < count; i++)
            path_add(&unrolled, xy[2 * i] + start + turns * turn, xy[2 * i + 1]);
    path_add(&unrolled, xy[0] + start + POLAR_TURNS * turn, pole);
    path_add(&unrolled, xy[0] + start - POLAR_TURNS * turn, pole);
    memory->piece = memory->traced;
    memory->traced = unrolled;
}

/* Leaves the ring's visible part in memory->traced, and tells whether there is one. */
static bool trace_ring(const struct passage *passage, const double *xy, size_t count)
{
    struct passage_memory *memory = passage->memory;
    if (!passage->inside) {
        memory->path.size = 0;
        buffer_append(&memory->path, xy, 2 * count * sizeof *xy);
        clip_ring(&memory->path, &memory->scratch, passage->source_clip);
        xy = BUFFER_ITEMS(&memory->path, double);
        count = path_count(&memory->path);
    }
    trace(passage, xy, count);
    if (passage->jump)
        unroll_polar_ring(passage);
    clip_ring(&memory->traced, &memory->scratch, passage->view_clip);
    return memory->traced.size > 0;
}

static void pass_polygon(struct passage passage, const uint32_t *rings, size_t ring_count,
                         const double *xy)
{
    struct passage_memory *memory = passage.memory;
    size_t polygon = 0, kept = 0;
    for (size_t i = 0; i < ring_count; xy += (size_t)2 * part_count(rings[i++])) {
        if (!trace_ring(&passage, xy, part_count(rings[i]))) {
            if (i == 0)
                return;
            continue;
        }
        if (i == 0) {
            polygon = geometry_buffer_part(&memory->result, GEOMETRY_POLYGON, 1);
            passage.near_x = BUFFER_ITEMS(&memory->traced, double)[0];
        }
        emit(memory, GEOMETRY_RING, &memory->traced);
        kept++;
    }
    if (kept > 1)
        geometry_buffer_set_count(&memory->result, polygon, kept);
}

void passage_add(const struct passage *passage, const struct geometry *geometry)
{
    const double *xy = geometry->xy;
    for (size_t i = 0; i < geometry->part_count; i++) {
        uint32_t part = geometry->parts[i];
        if (part_type(part) == GEOMETRY_POLYGON)
            pass_polygon(*passage, geometry->parts + i + 1, part_count(part), xy);
        else if (part_type(part) == GEOMETRY_LINESTRING)
            pass_line(passage, xy, part_count(part));
        else if (part_type(part) == GEOMETRY_POINT && part_count(part))
            pass_point(passage, xy);
        if (part_is_path(part))
            xy += (size_t)2 * part_count(part);
    }
}

enum status passage_finish(struct passage_memory *memory, struct geometry *out, struct error *err)
{
    if (memory->path.failed || memory->images.failed || memory->traced.failed ||
        memory->piece.failed)
        return fail_memory(err);
    return geometry_buffer_finish(&memory->result, out, err);
}

void passage_memory_free(struct passage_memory *memory)
{
    geometry_buffer_free(&memory->result);
    buffer_free(&memory->path);
    buffer_free(&memory->images);
    buffer_free(&memory->traced);
    buffer_free(&memory->piece);
    buffer_free(&memory->scratch);
}
