#include "service/render/legend.h"

#include "service/render/brush.h"
#include "service/render/heatmap.h"
#include "service/render/picture.h"
#include "service/render/typesetter.h"

/* In a style's pixels. */
enum { DEFAULT_SWATCH = 20, GAP = 4, WIDEST_TITLE = 400 };

struct line {
    const struct rule *rule; /* NULL for a swatch of one colour */
    struct colour colour;
    const char *title;
    double top, height;
};

struct layout {
    const struct legend *legend;
    struct arena arena;
    struct typesetter *typesetter;
    struct lettering lettering;
    double ratio, swatch_width, swatch_height;
    struct buffer lines;
    double width, height;
};

static void add_line(struct layout *layout, struct line line)
{
    double width = layout->swatch_width;
    line.top = layout->height;
    line.height = layout->swatch_height;
    if (layout->legend->rule) {
        line.title = NULL;
    } else {
        struct text_size size =
            typesetter_measure(layout->typesetter, &layout->lettering, slice_of(line.title));
        width += ceil(size.width + 2 * GAP * layout->ratio);
        line.height = fmax(line.height, ceil(size.height));
    }
    layout->width = fmax(layout->width, width);
    layout->height += line.height;
    buffer_append(&layout->lines, &line, sizeof line);
}

static bool is_listed(const struct legend *legend, const struct rule *rule)
{
    if (legend->rule)
        return (rule->name && strcmp(rule->name, legend->rule) == 0) ||
               (rule->title && strcmp(rule->title, legend->rule) == 0);
    return rule_draws(rule) && (legend->scale == 0 || rule_applies(rule, legend->scale));
}

static void add_lines(struct layout *layout)
{
    static const char *const heats[] = {"Densest", "", "", "", "Sparse"};
    const struct legend *legend = layout->legend;
    const struct style *style = legend->style;
    for (size_t i = 0; style->heatmap && !legend->rule && i < COUNT(heats); i++)
        add_line(layout,
                 (struct line){.colour = heatmap_colour(1 - 0.2 * (double)i), .title = heats[i]});
    if (legend->layer->spec.kind == LAYER_RASTER) {
        add_line(layout, (struct line){.colour = {0.6F, 0.65F, 0.6F, 1}, .title = legend->title});
        return;
    }
    for (const struct coat *coat = style->coats; coat && coat < style->coats + style->coat_count;
         coat++)
        for (const struct rule *rule = coat->rules; rule && rule < coat->rules + coat->rule_count;
             rule++)
            if (is_listed(legend, rule) && !(legend->rule && layout->lines.size))
                add_line(layout, (struct line){.rule = rule,
                                               .title = rule->title ? rule->title : legend->title});
}

/* The caller ends *out with layout_close(), whatever happens. */
static enum status layout_open(const struct legend *legend, double ratio, struct layout *out,
                               struct error *err)
{
    *out = (struct layout){
        .legend = legend,
        .lettering = lettering_plain(ratio, WIDEST_TITLE * ratio),
        .ratio = ratio,
        .swatch_width = ceil((legend->width ? legend->width : DEFAULT_SWATCH) * ratio),
        .swatch_height = ceil((legend->height ? legend->height : DEFAULT_SWATCH) * ratio)};
    TRY(typesetter_borrow(&out->arena, &out->typesetter, err));
    add_lines(out);
    if (legend->rule && !out->lines.size && !out->lines.failed)
        return fail(err, ST_INVALID, "the style has no rule named '%.80s'", legend->rule);
    out->width = fmax(out->width, 1);
    out->height = fmax(out->height, 1);
    return buffer_status(&out->lines, err);
}

static void layout_close(struct layout *layout)
{
    buffer_free(&layout->lines);
    arena_release(&layout->arena);
}

static bool layer_has(const struct layer *layer, enum symbolizer_kind kind)
{
    static const unsigned types[] = {
        [SYMBOLIZER_POLYGON] = 1U << GEOMETRY_POLYGON | 1U << GEOMETRY_MULTIPOLYGON,
        [SYMBOLIZER_LINE] = 1U << GEOMETRY_LINESTRING | 1U << GEOMETRY_MULTILINESTRING,
        [SYMBOLIZER_POINT] = 1U << GEOMETRY_POINT | 1U << GEOMETRY_MULTIPOINT,
        [SYMBOLIZER_TEXT] = 0};
    unsigned known = types[SYMBOLIZER_POLYGON] | types[SYMBOLIZER_LINE] | types[SYMBOLIZER_POINT];
    return (layer->spec.geometry_types & types[kind]) || !(layer->spec.geometry_types & known);
}

static void draw_symbolizer(struct canvas *canvas, struct symbolizer symbolizer, struct box box)
{
    struct brush brush;
    struct work endless = {0}; /* a swatch is too short to need stopping */
    struct error never;
    symbolizer.metres_per_unit = 0;
    brush_open(canvas, &symbolizer, &brush);
    double room = fmin(box.max_x - box.min_x, box.max_y - box.min_y);
    double middle = (box.min_y + box.max_y) / 2;
    brush.stroke.width = fmin(brush.stroke.width, room / 2);
    if (brush.kind == SYMBOLIZER_POINT) {
        brush.mark.size = fmin(brush.mark.size, room);
        brush.mark.dx = brush.mark.dy = 0;
        mark_draw(canvas_cairo(canvas), &brush.mark, (box.min_x + box.max_x) / 2, middle);
    } else if (brush.kind == SYMBOLIZER_LINE) {
        const uint32_t parts[] = {part_make(GEOMETRY_LINESTRING, 2)};
        const double xy[] = {box.min_x, middle, box.max_x, middle};
        brush_stroke(&brush, canvas, &(struct geometry){parts, xy, NULL, 1, 2}, &endless, &never);
    } else if (brush.kind == SYMBOLIZER_POLYGON) {
        const uint32_t parts[] = {part_make(GEOMETRY_POLYGON, 1), part_make(GEOMETRY_RING, 5)};
        const double xy[] = {box.min_x, box.min_y, box.max_x, box.min_y, box.max_x,
                             box.max_y, box.min_x, box.max_y, box.min_x, box.min_y};
        const struct geometry square = {parts, xy, NULL, 2, 5};
        brush_fill(&brush, canvas, &square);
        brush_stroke(&brush, canvas, &square, &endless, &never);
    }
    brush_close(&brush);
}

static void draw_line(const struct layout *layout, const struct line *line, struct canvas *canvas)
{
    cairo_t *cairo = canvas_cairo(canvas);
    double top = line->top + floor((line->height - layout->swatch_height) / 2);
    double inset = fmin(2.5 * layout->ratio, fmin(layout->swatch_width, layout->swatch_height) / 4);
    struct box box = {inset, top + inset, layout->swatch_width - inset,
                      top + layout->swatch_height - inset};
    for (size_t i = 0; line->rule && i < line->rule->symbolizer_count; i++) {
        const struct symbolizer *symbolizer = &line->rule->symbolizers[i];
        if (!symbolizer->own_kind_only || layer_has(layout->legend->layer, symbolizer->kind))
            draw_symbolizer(canvas, *symbolizer, box);
    }
    if (!line->rule) {
        colour_use(cairo, line->colour);
        cairo_rectangle(cairo, 0, line->top, layout->swatch_width, line->height);
        cairo_fill(cairo);
    }
    if (!line->title)
        return;
    struct slice title = slice_of(line->title);
    struct text_size size = typesetter_measure(layout->typesetter, &layout->lettering, title);
    cairo_save(cairo);
    cairo_translate(cairo, round(layout->swatch_width + GAP * layout->ratio),
                    round(line->top + (line->height - size.height) / 2));
    typesetter_draw(layout->typesetter, &layout->lettering, title, cairo);
    cairo_restore(cairo);
}

static enum status draw_layout(const struct layout *layout, struct map map, const struct work *work,
                               struct buffer *out, struct error *err)
{
    TRY(render_check_size((uint64_t)layout->width, (uint64_t)layout->height, work, err));
    map.view = view_plain((unsigned)layout->width, (unsigned)layout->height);
    struct canvas canvas;
    enum status status = picture_begin(&map, work, &canvas, err);
    for (size_t i = 0; status == ST_OK && i < BUFFER_COUNT(&layout->lines, struct line); i++)
        draw_line(layout, BUFFER_ITEMS(&layout->lines, struct line) + i, &canvas);
    if (status == ST_OK)
        status = picture_finish(&map, &canvas, out, err);
    canvas_close(&canvas);
    return status;
}

enum status legend_draw(const struct legend *legend, const struct map *look,
                        const struct work *work, struct buffer *out, struct error *err)
{
    struct layout layout;
    enum status status =
        layout_open(legend, look->dpi ? look->dpi / STANDARD_DPI : 1, &layout, err);
    if (status == ST_OK)
        status = draw_layout(&layout, *look, work, out, err);
    layout_close(&layout);
    return status;
}

enum status legend_measure(const struct legend *legend, unsigned *width, unsigned *height,
                           struct error *err)
{
    struct layout layout;
    enum status status = layout_open(legend, 1, &layout, err);
    *width = (unsigned)layout.width;
    *height = (unsigned)layout.height;
    layout_close(&layout);
    return status;
}
