#include "service/render/brush.h"

#include "service/render/clip.h"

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
    mark.dx = fmax(fmin(mark.dx * unit, BRUSH_LARGEST), -BRUSH_LARGEST);
    mark.dy = fmax(fmin(mark.dy * unit, BRUSH_LARGEST), -BRUSH_LARGEST);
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

static void stroke_dashed(const struct brush *brush, struct canvas *canvas, const double *xy,
                          size_t count)
{
    double reach = brush_reach(brush) + 1;
    struct box seen = {0, 0, canvas->image.width, canvas->image.height};
    struct line_clipper clipper = {.xy = xy, .count = count, .box = box_grow(seen, reach, reach)};
    cairo_t *cairo = canvas_cairo(canvas);
    struct stroke stroke = brush->stroke;
    while (clip_line_next(&clipper, &canvas->path)) {
        const double *piece = BUFFER_ITEMS(&canvas->path, double);
        double offset = brush->stroke.dash_offset + clip_line_distance(&clipper, &canvas->path);
        stroke.dash_offset = offset - floor(offset / dash_period(&stroke)) * dash_period(&stroke);
        stroke_use(cairo, &stroke);
        trace_path(cairo, piece, path_count(&canvas->path), false);
        cairo_stroke(cairo);
    }
}

static void stroke_path(const struct brush *brush, struct canvas *canvas, const double *xy,
                        size_t count, bool closed)
{
    if (brush->stroke.dash_count) {
        stroke_dashed(brush, canvas, xy, count);
    } else if (brush->plain ||
               !scanline_stroke(canvas, xy, count, closed, &brush->stroke, brush->stroke_pixel)) {
        cairo_t *cairo = canvas_cairo(canvas);
        stroke_use(cairo, &brush->stroke);
        trace_path(cairo, xy, count, closed);
        cairo_stroke(cairo);
    }
}

void brush_stroke(const struct brush *brush, struct canvas *canvas, const struct geometry *outline)
{
    const double *xy = outline->xy;
    for (size_t i = 0; brush->stroke_pixel && i < outline->part_count; i++) {
        enum geometry_type type = part_type(outline->parts[i]);
        size_t count = part_count(outline->parts[i]);
        if ((type == GEOMETRY_RING && brush->draws[DIMENSION_AREA]) ||
            (type == GEOMETRY_LINESTRING && brush->draws[DIMENSION_LINE]))
            stroke_path(brush, canvas, xy, count, type == GEOMETRY_RING);
        if (type != GEOMETRY_POLYGON)
            xy += 2 * count;
    }
}
