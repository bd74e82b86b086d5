#include "service/render/lens.h"

#include "service/render/clip.h"

#include <stdlib.h>

enum {
    FEW_ROWS = 32,    /* too few to repay fitting a patch */
    SHORT_EDGE = 4,   /* in the view's units: too short to bend visibly */
    MOST_SPLITS = 14, /* of one edge, one inside another */
    POLAR_TURNS = 4,  /* a ring round a pole is unrolled this far each way */
};

struct lens {
    struct projection projection;
    struct patch patches[PROJECTION_MAX_PANES];
    double source_details[PROJECTION_MAX_PANES]; /* `detail` in the layer's units; 0 until needed */
    struct box extent;                           /* of the layer */
    struct box clip;                             /* the view and its margin, in its units */
    double detail;

    struct geometry_buffer source, result;
    struct buffer path, images, traced, piece, scratch;
};

/* One geometry on its way through one window. */
struct passage {
    struct lens *lens;
    size_t window;
    const struct patch *patch; /* NULL if none fits */
    struct box source_clip, view_clip;
    bool straight; /* none of its edges bends visibly */
    bool inside;   /* source_clip holds all of it */
    double jump;   /* see projection_jump() */
    double near_x; /* with a jump, where a hole is to start; NAN for anywhere */
};

static double patch_tolerance(const struct lens *lens)
{
    return (lens->detail > 0.25 ? lens->detail : 0.25) / 64;
}

enum status lens_open(const struct layer *layer, const struct view *view, double margin,
                      double detail, struct lens **out, struct error *err)
{
    const struct crs *crs;
    *out = NULL;
    TRY(crs_defined(layer->spec.crs, &crs, err));
    struct lens *lens = calloc(1, sizeof *lens);
    if (!lens)
        return fail_memory(err);
    enum status status = projection_open(crs, layer->extent, view, margin, &lens->projection, err);
    if (status != ST_OK) {
        lens_close(lens);
        return status;
    }
    lens->extent = layer->extent;
    lens->clip = box_grow((struct box){0, 0, view->width, view->height}, margin, margin);
    lens->detail = detail;
    for (size_t i = 0; i < PROJECTION_MAX_PANES; i++)
        lens->patches[i].box = BOX_EMPTY;
    *out = lens;
    return ST_OK;
}

void lens_close(struct lens *lens)
{
    if (!lens)
        return;
    projection_close(&lens->projection);
    geometry_buffer_free(&lens->source);
    geometry_buffer_free(&lens->result);
    buffer_free(&lens->path);
    buffer_free(&lens->images);
    buffer_free(&lens->traced);
    buffer_free(&lens->piece);
    buffer_free(&lens->scratch);
    free(lens);
}

size_t lens_window_count(const struct lens *lens)
{
    return lens->projection.pane_count;
}

struct box lens_window(const struct lens *lens, size_t window)
{
    return lens->projection.panes[window].window;
}

const struct patch *lens_focus(struct lens *lens, size_t window, struct box box)
{
    const struct pane *pane = &lens->projection.panes[window];
    struct patch *patch = &lens->patches[window];
    box = box_overlap(box, pane->window);
    if (!box_is_empty(box) && !(patch->fits && box_contains(patch->box, box)))
        patch_fit(patch, &lens->projection, pane, box, patch_tolerance(lens));
    return patch;
}

/* The points lie inside `box`. */
static void project(struct lens *lens, size_t window, struct box box, double *xy, size_t count)
{
    const struct patch *patch = &lens->patches[window];
    if (!patch->fits || !box_contains(patch->box, box)) {
        projection_apply(&lens->projection, &lens->projection.panes[window], xy, count);
        return;
    }
    for (size_t i = 0; i < count; i++)
        patch_apply(patch, xy + 2 * i);
}

static bool box_holds(struct box box, const double *point)
{
    return point[0] >= box.min_x && point[0] <= box.max_x && point[1] >= box.min_y &&
           point[1] <= box.max_y;
}

bool lens_point(struct lens *lens, size_t window, double *point)
{
    if (!box_holds(lens_window(lens, window), point))
        return false;
    project(lens, window, (struct box){point[0], point[1], point[0], point[1]}, point, 1);
    return box_holds(lens->clip, point);
}

bool lens_box(struct lens *lens, size_t window, struct box box, struct box *out)
{
    double x = (box.min_x + box.max_x) / 2, y = (box.min_y + box.max_y) / 2;
    double xy[] = {x, y, box.min_x, box.min_y, box.min_x, box.max_y};
    if (!box_holds(lens_window(lens, window), xy))
        return false;
    project(lens, window, box, xy, COUNT(xy) / 2);
    double half_width = fmax(fabs(xy[2] - xy[0]), fabs(xy[4] - xy[0]));
    double half_height = fmax(fabs(xy[3] - xy[1]), fabs(xy[5] - xy[1]));
    *out = box_grow((struct box){xy[0], xy[1], xy[0], xy[1]}, half_width, half_height);
    return box_holds(lens->clip, xy);
}

/* The layer's units in one of the view's, at a point and in the direction that is most enlarged.
 * 0 if the point has no image. */
static double resolution_at(struct lens *lens, const struct pane *pane, double x, double y)
{
    double step = 1e-7 * (1 + fabs(x) + fabs(y));
    double xy[] = {x, y, x - copysign(step, x), y, x, y - copysign(step, y)};
    projection_apply(&lens->projection, pane, xy, COUNT(xy) / 2);
    double length = fmax(hypot(xy[2] - xy[0], xy[3] - xy[1]), hypot(xy[4] - xy[0], xy[5] - xy[1]));
    return length > 0 && isfinite(length) ? step / length : 0;
}

double lens_resolution(struct lens *lens)
{
    struct box extent = lens->extent;
    return resolution_at(lens, &(struct pane){0}, (extent.min_x + extent.max_x) / 2,
                         (extent.min_y + extent.max_y) / 2);
}

/* A power of two, so that neighbouring views nearly always drop the same vertices. */
static double source_detail(struct lens *lens, size_t window)
{
    if (lens->source_details[window] > 0 || lens->detail <= 0)
        return lens->source_details[window];
    const struct pane *pane = &lens->projection.panes[window];
    struct box box = box_overlap(pane->window, lens->extent);
    double finest = INFINITY;
    for (int i = 1; i < 8; i += 2) {
        double resolution = resolution_at(lens, pane, box.min_x + (box.max_x - box.min_x) * i / 8,
                                          box.min_y + (box.max_y - box.min_y) * i / 8);
        if (resolution > 0)
            finest = fmin(finest, resolution);
    }
    if (isfinite(finest))
        lens->source_details[window] = exp2(round(log2(finest * lens->detail)));
    return lens->source_details[window];
}

/* A vertex and its image. */
struct station {
    double source[2], view[2];
};

static void project_passing(const struct passage *passage, double *xy, size_t count)
{
    const struct projection *projection = &passage->lens->projection;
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
        fabs(to->source[0] - from->source[0]) * 2 >= passage->lens->projection.source.period &&
        passage->lens->projection.source.period > 0;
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
    double tolerance = 3 * patch_tolerance(passage->lens);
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
        path_add(&passage->lens->traced, from.view[0], from.view[1]);
    }
}

/* Leaves the path's image in lens->traced, without the vertices that have none. */
static void trace(const struct passage *passage, const double *xy, size_t count)
{
    struct lens *lens = passage->lens;
    bool straight = passage->straight;
    struct buffer *images = straight ? &lens->traced : &lens->images;
    lens->traced.size = images->size = 0;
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
        if (lens->traced.size)
            trace_edge(passage, last, &next);
        else
            path_add(&lens->traced, next.view[0], next.view[1]);
        last = next;
    }
}

static void emit(struct lens *lens, enum geometry_type type, const struct buffer *path)
{
    geometry_buffer_part(&lens->result, type, path_count(path));
    buffer_append(&lens->result.xy, path->data, path->size);
}

static void pass_point(const struct passage *passage, const double *xy)
{
    if (!box_holds(passage->source_clip, xy))
        return;
    double point[] = {xy[0], xy[1]};
    project_passing(passage, point, 1);
    if (!isfinite(point[0]) || !box_holds(passage->view_clip, point))
        return;
    geometry_buffer_part(&passage->lens->result, GEOMETRY_POINT, 1);
    geometry_buffer_vertex(&passage->lens->result, point[0], point[1]);
}

static void pass_unbroken_line(const struct passage *passage, const double *xy, size_t count)
{
    struct lens *lens = passage->lens;
    trace(passage, xy, count);
    struct line_clipper clipper = {.xy = BUFFER_ITEMS(&lens->traced, double),
                                   .count = path_count(&lens->traced),
                                   .box = passage->view_clip};
    if (clipper.count >= 2 && box_contains(clipper.box, path_box(clipper.xy, clipper.count))) {
        emit(lens, GEOMETRY_LINESTRING, &lens->traced);
        return;
    }
    while (clip_line_next(&clipper, &lens->piece))
        emit(lens, GEOMETRY_LINESTRING, &lens->piece);
}

static void pass_line(const struct passage *passage, const double *xy, size_t count)
{
    struct buffer *path = &passage->lens->path;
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
    struct lens *lens = passage->lens;
    const double *xy = BUFFER_ITEMS(&lens->traced, double);
    size_t count = path_count(&lens->traced);
    double turn = count ? xy[2 * count - 2] - xy[0] : 0;
    if (fabs(turn) < passage->jump / 2)
        return;
    const struct projection *projection = &lens->projection;
    double equator = projection->view.box.max_y * projection->scale_y;
    double to_pole = (projection->target.period == 360 ? 90 : 1e9) * projection->scale_y;
    struct box box = path_box(xy, count);
    double pole = equator + copysign(to_pole, box.min_y + box.max_y - 2 * equator);
    double start = wrap_near(xy[0], 0, passage->jump) - xy[0];

    struct buffer unrolled = lens->piece;
    unrolled.size = 0;
    for (int turns = -POLAR_TURNS; passage->window == 0 && turns < POLAR_TURNS; turns++)
        for (size_t i = turns > -POLAR_TURNS; i < count; i++)
            path_add(&unrolled, xy[2 * i] + start + turns * turn, xy[2 * i + 1]);
    path_add(&unrolled, xy[0] + start + POLAR_TURNS * turn, pole);
    path_add(&unrolled, xy[0] + start - POLAR_TURNS * turn, pole);
    lens->piece = lens->traced;
    lens->traced = unrolled;
}

/* Leaves the ring's visible part in lens->traced, and tells whether there is one. */
static bool trace_ring(const struct passage *passage, const double *xy, size_t count)
{
    struct lens *lens = passage->lens;
    if (!passage->inside) {
        lens->path.size = 0;
        buffer_append(&lens->path, xy, 2 * count * sizeof *xy);
        clip_ring(&lens->path, &lens->scratch, passage->source_clip);
        xy = BUFFER_ITEMS(&lens->path, double);
        count = path_count(&lens->path);
    }
    trace(passage, xy, count);
    if (passage->jump)
        unroll_polar_ring(passage);
    clip_ring(&lens->traced, &lens->scratch, passage->view_clip);
    return lens->traced.size > 0;
}

static void pass_polygon(struct passage passage, const uint32_t *rings, size_t ring_count,
                         const double *xy)
{
    struct lens *lens = passage.lens;
    size_t polygon = 0, kept = 0;
    for (size_t i = 0; i < ring_count; xy += (size_t)2 * part_count(rings[i++])) {
        if (!trace_ring(&passage, xy, part_count(rings[i]))) {
            if (i == 0)
                return;
            continue;
        }
        if (i == 0) {
            polygon = geometry_buffer_part(&lens->result, GEOMETRY_POLYGON, 1);
            passage.near_x = BUFFER_ITEMS(&lens->traced, double)[0];
        }
        emit(lens, GEOMETRY_RING, &lens->traced);
        kept++;
    }
    if (kept > 1)
        geometry_buffer_set_count(&lens->result, polygon, kept);
}

static void pass_geometry(const struct passage *passage, const struct geometry *geometry)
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

static struct passage passage_begin(struct lens *lens, size_t window, struct box source_clip,
                                    struct box row_box)
{
    const struct patch *patch = &lens->patches[window];
    struct box seen = box_overlap(row_box, source_clip);
    bool fits = patch->fits && box_contains(patch->box, seen);
    return (struct passage){.lens = lens,
                            .window = window,
                            .patch = fits ? patch : NULL,
                            .straight =
                                fits && patch_bend(patch, seen) <= 4 * patch_tolerance(lens),
                            .source_clip = source_clip,
                            .view_clip = lens->clip,
                            .inside = box_contains(source_clip, row_box),
                            .jump = projection_jump(&lens->projection),
                            .near_x = NAN};
}

static struct box block_box(const struct block *block)
{
    struct box box = BOX_EMPTY;
    for (size_t i = 0; i < RTREE_FANOUT; i++)
        box = box_union(box, rtree_box(&block->index, block->index.level_count - 1, i));
    return box;
}

static enum status pass_row(struct lens *lens, size_t window, const struct block *block, size_t row,
                            struct error *err)
{
    struct box box = rtree_box(&block->index, 0, row), source_clip = lens_window(lens, window);
    if (!box_intersects(box, source_clip))
        return ST_OK;
    if (!box_contains(lens->patches[window].box, box_overlap(box, source_clip)) &&
        (block->row_count >= FEW_ROWS || block->vertex_count >= 16 * FEW_ROWS))
        lens_focus(lens, window, block_box(block));

    struct geometry geometry;
    double detail = block->spans.level_count ? source_detail(lens, window) : 0;
    TRY(block_outline(block, row, source_clip, detail, &lens->source, &geometry, err));
    struct passage passage = passage_begin(lens, window, source_clip, box);
    pass_geometry(&passage, &geometry);
    return ST_OK;
}

static enum status finish(struct lens *lens, struct geometry *out, struct error *err)
{
    if (lens->path.failed || lens->images.failed || lens->traced.failed || lens->piece.failed)
        return fail_memory(err);
    return geometry_buffer_finish(&lens->result, out, err);
}

enum status lens_outline(struct lens *lens, const struct block *block, size_t row,
                         struct geometry *out, struct error *err)
{
    geometry_buffer_clear(&lens->result);
    for (size_t window = 0; window < lens_window_count(lens); window++)
        TRY(pass_row(lens, window, block, row, err));
    return finish(lens, out, err);
}

enum status lens_outline_through(struct lens *lens, size_t window, const struct block *block,
                                 size_t row, struct geometry *out, struct error *err)
{
    geometry_buffer_clear(&lens->result);
    TRY(pass_row(lens, window, block, row, err));
    return finish(lens, out, err);
}

enum status lens_whole_outline(struct lens *lens, size_t window, const struct block *block,
                               size_t row, struct geometry *out, struct error *err)
{
    const double far = 1e15;
    struct geometry geometry;
    geometry_buffer_clear(&lens->result);
    TRY(block_geometry(block, row, &lens->source, &geometry, err));
    struct passage passage = passage_begin(lens, window, lens->projection.panes[window].smooth,
                                           rtree_box(&block->index, 0, row));
    passage.view_clip = (struct box){-far, -far, far, far};
    pass_geometry(&passage, &geometry);
    return finish(lens, out, err);
}
