#include "service/render/lens.h"

#include "service/render/passage.h"
#include "service/spatial/clip.h"

#include <stdlib.h>

enum { FEW_ROWS = 32 }; /* too few to repay fitting a patch */

struct lens {
    struct projection projection;
    struct patch patches[PROJECTION_MAX_PANES];
    double source_details[PROJECTION_MAX_PANES]; /* `detail` in the layer's units; 0 until needed */
    struct box extent;                           /* of the layer */
    struct box clip;                             /* the view and its margin, in its units */
    double detail;

    struct geometry_buffer source;
    struct passage_memory memory;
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
    passage_memory_free(&lens->memory);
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

static struct passage passage_begin(struct lens *lens, size_t window, struct box source_clip,
                                    struct box row_box)
{
    const struct patch *patch = &lens->patches[window];
    struct box seen = box_overlap(row_box, source_clip);
    bool fits = patch->fits && box_contains(patch->box, seen);
    return (struct passage){.projection = &lens->projection,
                            .memory = &lens->memory,
                            .tolerance = 3 * patch_tolerance(lens),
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

static enum status pass_row(struct lens *lens, size_t window, const struct block *block, size_t row,
                            struct error *err)
{
    struct box box = rtree_box(&block->index, 0, row), source_clip = lens_window(lens, window);
    if (!box_intersects(box, source_clip))
        return ST_OK;
    if (!box_contains(lens->patches[window].box, box_overlap(box, source_clip)) &&
        (block->row_count >= FEW_ROWS || block->vertex_count >= 16 * FEW_ROWS))
        lens_focus(lens, window, rtree_extent(&block->index));

    struct geometry geometry;
    double detail = block->spans.level_count ? source_detail(lens, window) : 0;
    TRY(block_outline(block, row, source_clip, detail, &lens->source, &geometry, err));
    if (detail > 0) {
        paths_thin(&lens->source, detail);
        TRY(geometry_buffer_finish(&lens->source, &geometry, err));
    }
    struct passage passage = passage_begin(lens, window, source_clip, box);
    passage_add(&passage, &geometry);
    return ST_OK;
}

enum status lens_outline(struct lens *lens, const struct block *block, size_t row,
                         struct geometry *out, struct error *err)
{
    geometry_buffer_clear(&lens->memory.result);
    for (size_t window = 0; window < lens_window_count(lens); window++)
        TRY(pass_row(lens, window, block, row, err));
    return passage_finish(&lens->memory, out, err);
}

enum status lens_outline_through(struct lens *lens, size_t window, const struct block *block,
                                 size_t row, struct geometry *out, struct error *err)
{
    geometry_buffer_clear(&lens->memory.result);
    TRY(pass_row(lens, window, block, row, err));
    return passage_finish(&lens->memory, out, err);
}

enum status lens_whole_outline(struct lens *lens, size_t window, const struct block *block,
                               size_t row, struct geometry *out, struct error *err)
{
    const double far = 1e15;
    struct geometry geometry;
    geometry_buffer_clear(&lens->memory.result);
    TRY(block_geometry(block, row, &lens->source, &geometry, err));
    struct passage passage = passage_begin(lens, window, lens->projection.panes[window].smooth,
                                           rtree_box(&block->index, 0, row));
    passage.view_clip = (struct box){-far, -far, far, far};
    passage_add(&passage, &geometry);
    return passage_finish(&lens->memory, out, err);
}
