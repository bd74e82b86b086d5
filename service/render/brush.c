#include "service/render/brush.h"

#include "service/spatial/clip.h"

/* The most that cairo strokes in one call: of a solid path, and of dashes one pixel wide. */
enum { PIXELS_AT_ONCE = 1 << 17, DASHES_AT_ONCE = 2048 };

static double dash_period(const struct stroke *stroke)
{
    double period = 0;
    for (size_t i = 0; i < stroke->dash_count; i++)
        period += stroke->dashes[i];
    return stroke->dash_count % 2 ? 2 * period : period;
}

static struct stroke scale_stroke(struct stroke stroke, double unit)
{
    const double longest = 1e6;
    stroke.width = fmin(stroke.width * unit, BRUSH_LARGEST);
    stroke.dash_offset = fmax(fmin(stroke.dash_offset * unit, longest), -longest);
    for (size_t i = 0; i < stroke.dash_count; i++)
        stroke.dashes[i] = fmin(stroke.dashes[i] * unit, longest);
    if (dash_period(&stroke) < 1) /* too fine to see, and endless to draw */
        stroke.dash_count = 0;
    if (stroke.width <= 0)
        stroke.colour.alpha = 0;
    return stroke;
}

static struct mark scale_mark(struct mark mark, double unit)
{
    mark.size = fmin(mark.size * unit, BRUSH_LARGEST);
    mark.dx = fmax(fmin(mark.dx * unit + mark.shift_x * mark.size, BRUSH_LARGEST), -BRUSH_LARGEST);
    mark.dy = fmax(fmin(mark.dy * unit + mark.shift_y * mark.size, BRUSH_LARGEST), -BRUSH_LARGEST);
    mark.fill.alpha *= (float)(1 - mark.fading);
    mark.stroke.colour.alpha *= (float)(1 - mark.fading);
    mark.stroke = scale_stroke(mark.stroke, unit);
    return mark;
}

void brush_open(const struct canvas *canvas, const struct symbolizer *symbolizer, struct brush *out)
{
    double unit = canvas_unit(canvas, symbolizer);
    enum symbolizer_kind kind = symbolizer->kind;
    bool any = !symbolizer->own_kind_only && kind != SYMBOLIZER_TEXT;
    *out = (struct brush){.kind = kind,
                          .draws = {[DIMENSION_POINT] = kind == SYMBOLIZER_POINT,
                                    [DIMENSION_LINE] = any || kind == SYMBOLIZER_LINE,
                                    [DIMENSION_AREA] = any || kind == SYMBOLIZER_POLYGON},
                          .fill = symbolizer->fill,
                          .stroke = scale_stroke(symbolizer->stroke, unit),
                          .mark = scale_mark(symbolizer->mark, unit)};
    out->fill_pixel = pixel_of(out->fill);
    out->stroke_pixel = pixel_of(out->stroke.colour);
}

void brush_close(struct brush *brush)
{
    if (brush->pattern)
        cairo_pattern_destroy(brush->pattern);
    brush->pattern = NULL;
}

double brush_reach(const struct brush *brush)
{
    if (brush->kind == SYMBOLIZER_POINT)
        return mark_reach(&brush->mark);
    return brush->stroke_pixel ? brush->stroke.width * (brush->stroke.join == JOIN_MITRE ? 2 : 1)
                               : 0;
}

static void trace_path(cairo_t *cairo, const double *xy, size_t count, bool closed)
{
    cairo_new_sub_path(cairo);
    for (size_t i = 0; i + closed < count; i++)
        cairo_line_to(cairo, xy[2 * i], xy[2 * i + 1]);
    if (closed)
        cairo_close_path(cairo);
}

static void fill_rings(struct brush *brush, struct canvas *canvas, const uint32_t *rings,
                       size_t count, const double *xy)
{
    if (!brush->mark.shape && !brush->plain &&
        scanline_fill(canvas, rings, count, xy, brush->fill_pixel))
        return;
    cairo_t *cairo = canvas_cairo(canvas);
    for (size_t i = 0; i < count; xy += (size_t)2 * part_count(rings[i++]))
        trace_path(cairo, xy, part_count(rings[i]), false);
    if (brush->mark.shape && !brush->pattern)
        brush->pattern = mark_pattern(canvas, &brush->mark);
    if (brush->pattern)
        cairo_set_source(cairo, brush->pattern);
    else
        colour_use(cairo, brush->fill);
    cairo_fill(cairo);
}

void brush_fill(struct brush *brush, struct canvas *canvas, const struct geometry *outline)
{
    if (brush->kind != SYMBOLIZER_POLYGON || !(brush->fill_pixel || brush->mark.shape))
        return;
    const double *xy = outline->xy;
    for (const uint32_t *part = outline->parts; part < outline->parts + outline->part_count;
         part++) {
        if (part_type(*part) == GEOMETRY_POLYGON)
            fill_rings(brush, canvas, part + 1, part_count(*part), xy);
        else
            xy += (size_t)2 * part_count(*part);
    }
}

static double stretch_of(const struct stroke *stroke)
{
    if (!stroke->dash_count)
        return PIXELS_AT_ONCE;
    return dash_period(stroke) *
           ceil(DASHES_AT_ONCE / fmax(stroke->width, 1) / (double)stroke->dash_count);
}

/* Cairo's time grows with the square of what overlaps in one stroke, and it cannot be stopped. So
 * it gets a stretch of a long path at a time, cut where any dashes start again. */
static enum status stroke_in_stretches(cairo_t *cairo, struct stroke stroke, const double *xy,
                                       size_t count, struct work *work, struct error *err)
{
    const double stretch = stretch_of(&stroke);
    double room = stretch - (stroke.dash_count ? stroke.dash_offset : 0), x = xy[0], y = xy[1];
    stroke_use(cairo, &stroke);
    cairo_move_to(cairo, x, y);
    stroke.dash_offset = 0;
    for (const double *to = xy + 2; to < xy + 2 * count;) {
        double length = hypot(to[0] - x, to[1] - y);
        bool reached = !(length > room);
        x = reached ? to[0] : x + (to[0] - x) * room / length;
        y = reached ? to[1] : y + (to[1] - y) * room / length;
        cairo_line_to(cairo, x, y);
        if (reached) {
            room -= length;
            to += 2;
            continue;
        }
        cairo_stroke(cairo);
        TRY(work_check(work, err));
        stroke_use(cairo, &stroke);
        cairo_move_to(cairo, x, y);
        room = stretch;
    }
    cairo_stroke(cairo);
    return ST_OK;
}

static enum status stroke_dashed(const struct brush *brush, struct canvas *canvas, const double *xy,
                                 size_t count, struct work *work, struct error *err)
{
    double reach = brush_reach(brush) + 1;
    struct box seen = {0, 0, canvas->image.width, canvas->image.height};
    struct line_clipper clipper = {.xy = xy, .count = count, .box = box_grow(seen, reach, reach)};
    struct stroke stroke = brush->stroke;
    while (clip_line_next(&clipper, &canvas->path)) {
        const double *piece = BUFFER_ITEMS(&canvas->path, double), period = dash_period(&stroke);
        double offset = brush->stroke.dash_offset + clip_line_distance(&clipper, &canvas->path);
        if (!isfinite(offset + path_length(piece, path_count(&canvas->path))))
            continue;
        stroke.dash_offset = fmod(offset, period) + (offset < 0 ? period : 0);
        TRY(stroke_in_stretches(canvas_cairo(canvas), stroke, piece, path_count(&canvas->path),
                                work, err));
        TRY(work_check(work, err));
    }
    return ST_OK;
}

static enum status stroke_path(const struct brush *brush, struct canvas *canvas, const double *xy,
                               size_t count, bool closed, struct work *work, struct error *err)
{
    if (brush->stroke.dash_count)
        return stroke_dashed(brush, canvas, xy, count, work, err);
    if (!brush->plain &&
        scanline_stroke(canvas, xy, count, closed, &brush->stroke, brush->stroke_pixel))
        return ST_OK;
    cairo_t *cairo = canvas_cairo(canvas);
    if (path_length(xy, count) > PIXELS_AT_ONCE)
        return stroke_in_stretches(cairo, brush->stroke, xy, count, work, err);
    stroke_use(cairo, &brush->stroke);
    trace_path(cairo, xy, count, closed);
    cairo_stroke(cairo);
    return ST_OK;
}

enum status brush_stroke(const struct brush *brush, struct canvas *canvas,
                         const struct geometry *outline, struct work *work, struct error *err)
{
    const double *xy = outline->xy;
    for (size_t i = 0; brush->stroke_pixel && i < outline->part_count; i++) {
        enum geometry_type type = part_type(outline->parts[i]);
        size_t count = part_count(outline->parts[i]);
        if ((type == GEOMETRY_RING && brush->draws[DIMENSION_AREA]) ||
            (type == GEOMETRY_LINESTRING && brush->draws[DIMENSION_LINE]))
            TRY(stroke_path(brush, canvas, xy, count, type == GEOMETRY_RING, work, err));
        if (type != GEOMETRY_POLYGON)
            xy += 2 * count;
    }
    return ST_OK;
}
