#include "service/render/mark.h"

#include "service/style/shapes.h"

enum { LARGEST_STAMP_REACH = 48 };

void stroke_use(cairo_t *cairo, const struct stroke *stroke)
{
    static const cairo_line_cap_t caps[] = {[CAP_BUTT] = CAIRO_LINE_CAP_BUTT,
                                            [CAP_ROUND] = CAIRO_LINE_CAP_ROUND,
                                            [CAP_SQUARE] = CAIRO_LINE_CAP_SQUARE};
    static const cairo_line_join_t joins[] = {[JOIN_MITRE] = CAIRO_LINE_JOIN_MITER,
                                              [JOIN_ROUND] = CAIRO_LINE_JOIN_ROUND,
                                              [JOIN_BEVEL] = CAIRO_LINE_JOIN_BEVEL};
    colour_use(cairo, stroke->colour);
    cairo_set_line_width(cairo, stroke->width);
    cairo_set_line_cap(cairo, caps[stroke->cap]);
    cairo_set_line_join(cairo, joins[stroke->join]);
    cairo_set_miter_limit(cairo, 4);
    cairo_set_dash(cairo, stroke->dashes, (int)stroke->dash_count, stroke->dash_offset);
}

double mark_reach(const struct mark *mark)
{
    bool round = mark->shape->kind == SHAPE_CIRCLE;
    double corner = round || mark->rotation == 0 ? 1 : M_SQRT2;
    double pen = mark->stroke.colour.alpha > 0 ? mark->stroke.width * (round ? 0.5 : 2) : 0;
    return mark->size / 2 * corner + pen + fmax(fabs(mark->dx), fabs(mark->dy)) + 0.5;
}

static void trace_shape(cairo_t *cairo, const struct mark_shape *shape, double radius)
{
    cairo_new_path(cairo);
    if (shape->kind == SHAPE_CIRCLE)
        cairo_arc(cairo, 0, 0, radius, 0, 2 * M_PI);
    for (size_t i = 0; i < shape->point_count; i++) {
        if (shape->kind == SHAPE_STROKES && i % 2 == 0)
            cairo_new_sub_path(cairo);
        cairo_line_to(cairo, shape->points[2 * i] * radius, shape->points[2 * i + 1] * radius);
    }
    if (shape->kind != SHAPE_STROKES)
        cairo_close_path(cairo);
}

void mark_draw(cairo_t *cairo, const struct mark *mark, double x, double y)
{
    if (mark->size <= 0)
        return;
    cairo_save(cairo);
    cairo_set_tolerance(cairo, 0.02);
    cairo_translate(cairo, x + mark->dx, y - mark->dy);
    cairo_rotate(cairo, fmod(mark->rotation, 360) * M_PI / 180);
    trace_shape(cairo, mark->shape, mark->size / 2);
    colour_use(cairo, mark->fill);
    cairo_fill_preserve(cairo);
    stroke_use(cairo, &mark->stroke);
    cairo_stroke(cairo);
    cairo_restore(cairo);
}

cairo_pattern_t *mark_pattern(const struct canvas *canvas, const struct mark *mark)
{
    /* Hatching turns as a whole, so that its lines still meet. */
    bool hatching = mark->shape->kind == SHAPE_STROKES;
    struct mark repeated = *mark;
    double side = fmax(round(mark->size), 2);
    if (hatching) {
        repeated.size = side;
        repeated.rotation = 0;
    }
    cairo_surface_t *tile = cairo_image_surface_create(CAIRO_FORMAT_ARGB32, (int)side, (int)side);
    cairo_t *cairo = cairo_create(tile);
    for (int row = -1; row <= 1; row++)
        for (int column = -1; column <= 1; column++)
            mark_draw(cairo, &repeated, (column + 0.5) * side, (row + 0.5) * side);
    cairo_destroy(cairo);

    cairo_pattern_t *pattern = cairo_pattern_create_for_surface(tile);
    cairo_surface_destroy(tile);
    cairo_pattern_set_extend(pattern, CAIRO_EXTEND_REPEAT);
    cairo_matrix_t matrix;
    cairo_matrix_init_rotate(&matrix, hatching ? -fmod(mark->rotation, 360) * M_PI / 180 : 0);
    cairo_matrix_translate(&matrix, floor(canvas->origin_x + 0.37), floor(canvas->origin_y + 0.37));
    matrix.x0 = fmod(matrix.x0, side);
    matrix.y0 = fmod(matrix.y0, side);
    cairo_pattern_set_matrix(pattern, &matrix);
    return pattern;
}

/* `x` and `y` are the mark's place within the middle pixel. */
static bool make_stamp(const struct mark *mark, struct arena *arena, double x, double y,
                       struct image *out)
{
    double reach = ceil(mark_reach(mark));
    unsigned side = 2 * (unsigned)reach + 1;
    struct image image = {ARENA_NEW(arena, uint32_t, (size_t)side * side), side, side};
    if (!image.pixels)
        return false;
    cairo_t *cairo = image_cairo(&image);
    mark_draw(cairo, mark, reach + x, reach + y);
    bool drawn = cairo_status(cairo) == CAIRO_STATUS_SUCCESS;
    cairo_destroy(cairo);
    *out = image;
    return drawn;
}

bool stamps_press(struct stamps *stamps, const struct mark *mark, struct arena *arena,
                  struct canvas *canvas, int x, int y)
{
    int step_x = (int)((unsigned)x % STAMP_STEPS), step_y = (int)((unsigned)y % STAMP_STEPS);
    struct image *image = &stamps->images[step_y][step_x];
    if (!image->pixels && mark_reach(mark) > LARGEST_STAMP_REACH) {
        mark_draw(canvas_cairo(canvas), mark, (double)x / STAMP_STEPS, (double)y / STAMP_STEPS);
        return true;
    }
    if (!image->pixels &&
        !make_stamp(mark, arena, (double)step_x / STAMP_STEPS, (double)step_y / STAMP_STEPS, image))
        return false;
    int reach = (int)image->width / 2;
    canvas_paste(canvas, image, (x - step_x) / STAMP_STEPS - reach,
                 (y - step_y) / STAMP_STEPS - reach);
    return true;
}
