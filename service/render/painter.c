/* Features with outlines are drawn as they come. Specks become dust, and points wait to be drawn
 * last, from the top of the picture down and at most one to a pixel for each rule: so their cost
 * follows the pixels, and their order is the same in every picture that has them. */
#include "service/render/painter.h"

#include "service/render/anchor.h"
#include "service/render/dust.h"
#include "service/render/selector.h"
#include "service/render/tour.h"
#include "service/style/shapes.h"

enum {
    DRIVEN_REACH = 64,        /* in a style's pixels: how far a feature's own size can be seen */
    LONGEST_DASHED = 1 << 15, /* vertices; the dashes of a longer path restart in each picture */
};

struct tool {
    const struct bound_symbolizer *bound;
    struct brush brush;
    struct stamps stamps;
    struct plane discs; /* for a broad stroke: 1 where a speck has been drawn */
};

/* A rule's tools. */
struct kit {
    struct bound_rule *rule;
    struct tool *tools;
    size_t tool_count;
    bool driven;                 /* each feature has to be read */
    bool marks[DIMENSION_COUNT]; /* it has a mark for such features */
    struct plane points;         /* 0, or 1 + the step within the pixel of a point to mark */
};

struct painter {
    struct canvas *canvas;
    struct arena arena, scratch;
    struct tour tour;
    struct selector selector;
    struct kit *kits; /* one for each of the selector's rules */
    int margin;
    struct plane dust;
    struct survey *survey;
    struct geometry_buffer anchoring;
    bool failed; /* the arena was full */
};

static struct plane byte_plane(struct painter *painter)
{
    const struct image *image = &painter->canvas->image;
    return (struct plane){.arena = &painter->arena,
                          .cell_bytes = 1,
                          .width = image->width + 2 * (unsigned)painter->margin,
                          .height = image->height + 2 * (unsigned)painter->margin};
}

static void release_brush(void *brush)
{
    brush_close(brush);
}

static bool open_kit(struct painter *painter, struct bound_rule *rule, struct kit *kit)
{
    kit->rule = rule;
    kit->tools = ARENA_NEW(&painter->arena, struct tool, rule->rule->symbolizer_count);
    for (size_t i = 0; kit->tools && i < rule->rule->symbolizer_count; i++) {
        const struct symbolizer *symbolizer = rule->symbolizers[i].symbolizer;
        if (symbolizer->kind == SYMBOLIZER_TEXT)
            continue;
        struct tool *tool = &kit->tools[kit->tool_count++];
        tool->bound = &rule->symbolizers[i];
        brush_open(painter->canvas, symbolizer, &tool->brush);
        if (!arena_defer(&painter->arena, release_brush, &tool->brush))
            return false;
        kit->driven |= symbolizer->driven_count > 0;
        for (size_t j = 0; symbolizer->kind == SYMBOLIZER_POINT && j < DIMENSION_COUNT; j++)
            kit->marks[j] |= tool->brush.draws[j];
        double reach = brush_reach(&tool->brush) + SPECK_SIZE + 1;
        if (symbolizer->driven_count)
            reach += DRIVEN_REACH * painter->canvas->ratio;
        painter->margin = (int)fmax(painter->margin, ceil(reach));
    }
    return kit->tools != NULL;
}

static void note_point(struct painter *painter, struct kit *kit, double x, double y)
{
    unsigned step_x = (unsigned)stamp_step(x + painter->margin);
    unsigned step_y = (unsigned)stamp_step(y + painter->margin);
    uint8_t *cell = plane_cell(&kit->points, step_x / STAMP_STEPS, step_y / STAMP_STEPS);
    uint8_t code = (uint8_t)(1 + step_y % STAMP_STEPS * STAMP_STEPS + step_x % STAMP_STEPS);
    if (cell && code > *cell)
        *cell = code;
}

static void press_marks(struct painter *painter, const struct kit *kit, int x, int y)
{
    for (struct tool *tool = kit->tools; tool < kit->tools + kit->tool_count; tool++)
        if (tool->brush.kind == SYMBOLIZER_POINT)
            painter->failed |= !stamps_press(&tool->stamps, &tool->brush.mark, &painter->arena,
                                             painter->canvas, x, y);
}

static enum status draw_points(struct painter *painter, const struct kit *kit, struct error *err)
{
    const struct plane *points = &kit->points;
    for (unsigned y = 0; points->tiles && y < points->height; y++) {
        for (unsigned left = 0; left < points->width; left += PLANE_TILE) {
            const char *tile = plane_tile(points, left, y);
            for (unsigned i = 0; tile && i < PLANE_TILE; i++) {
                int step = tile[y % PLANE_TILE * PLANE_TILE + i] - 1;
                if (step >= 0)
                    press_marks(painter, kit,
                                ((int)(left + i) - painter->margin) * STAMP_STEPS +
                                    step % STAMP_STEPS,
                                ((int)y - painter->margin) * STAMP_STEPS + step / STAMP_STEPS);
            }
        }
        TRY(work_check(painter->tour.work, err));
    }
    return ST_OK;
}

static void draw_discs(struct painter *painter, struct tool *tool, const struct speck *specks,
                       size_t count)
{
    const struct brush *brush = &tool->brush;
    const struct mark disc = {.shape = mark_shape_named("circle"),
                              .fill = brush->stroke.colour,
                              .size = brush->stroke.width};
    for (const struct speck *speck = specks; speck < specks + count; speck++) {
        if (speck->dimension == DIMENSION_POINT || !brush->draws[speck->dimension])
            continue;
        int x = stamp_step(speck->x), y = stamp_step(speck->y),
            shift = painter->margin * STAMP_STEPS;
        uint8_t *drawn = plane_cell(&tool->discs, (unsigned)(x + shift) / STAMP_STEPS,
                                    (unsigned)(y + shift) / STAMP_STEPS);
        if (drawn && !*drawn) {
            *drawn = 1;
            painter->failed |=
                !stamps_press(&tool->stamps, &disc, &painter->arena, painter->canvas, x, y);
        }
    }
}

static void draw_specks(struct painter *painter, struct kit *kit, const struct speck *specks,
                        size_t count)
{
    for (struct tool *tool = kit->tools; count && tool < kit->tools + kit->tool_count; tool++) {
        if (brush_is_broad(&tool->brush))
            draw_discs(painter, tool, specks, count);
        else if (tool->brush.kind != SYMBOLIZER_POINT)
            dust_add(&painter->dust, &tool->brush, specks, count);
    }
    for (size_t i = 0; kit->marks[DIMENSION_POINT] && i < count; i++)
        if (kit->marks[specks[i].dimension])
            note_point(painter, kit, specks[i].x, specks[i].y);
}

/* One feature being drawn. */
struct sitter {
    const struct block *block;
    size_t row;
    struct geometry outline;
    bool outlined; /* `outline` is valid */
};

static enum status outline_sitter(struct painter *painter, struct sitter *sitter, struct error *err)
{
    if (!sitter->outlined)
        TRY(lens_outline_through(painter->tour.lens, painter->tour.window, sitter->block,
                                 sitter->row, &sitter->outline, err));
    sitter->outlined = true;
    return ST_OK;
}

static enum status draw_paths(struct painter *painter, struct brush *brush, struct sitter *sitter,
                              struct error *err)
{
    TRY(outline_sitter(painter, sitter, err));
    brush_fill(brush, painter->canvas, &sitter->outline);
    struct shape shape;
    block_shape(sitter->block, sitter->row, &shape);
    if (brush->stroke.dash_count && sitter->outline.part_count &&
        shape.vertex_count <= LONGEST_DASHED) {
        sitter->outlined = false;
        TRY(lens_whole_outline(painter->tour.lens, painter->tour.window, sitter->block, sitter->row,
                               &sitter->outline, err));
    }
    return brush_stroke(brush, painter->canvas, &sitter->outline, painter->tour.work, err);
}

static void put_mark(struct painter *painter, struct kit *kit, const struct brush *brush,
                     const double *point)
{
    if (kit->driven)
        mark_draw(canvas_cairo(painter->canvas), &brush->mark, point[0], point[1]);
    else
        note_point(painter, kit, point[0], point[1]);
}

static enum status draw_marks(struct painter *painter, struct kit *kit, const struct brush *brush,
                              struct sitter *sitter, struct error *err)
{
    enum dimension dimension = survey_dimension(sitter->block, sitter->row);
    if (dimension != DIMENSION_POINT && brush->draws[dimension]) {
        double point[2];
        TRY(anchor_find(sitter->block, sitter->row, &painter->anchoring, point, err));
        if (lens_point(painter->tour.lens, painter->tour.window, point))
            put_mark(painter, kit, brush, point);
        return ST_OK;
    }
    TRY(outline_sitter(painter, sitter, err));
    const double *xy = sitter->outline.xy;
    for (size_t i = 0; i < sitter->outline.part_count; i++) {
        uint32_t part = sitter->outline.parts[i];
        if (part_type(part) == GEOMETRY_POINT)
            put_mark(painter, kit, brush, xy);
        if (part_is_path(part))
            xy += (size_t)2 * part_count(part);
    }
    return ST_OK;
}

static enum status use_brush(struct painter *painter, struct kit *kit, struct brush *brush,
                             struct sitter *sitter, struct error *err)
{
    if (brush->kind == SYMBOLIZER_POINT)
        return draw_marks(painter, kit, brush, sitter, err);
    return draw_paths(painter, brush, sitter, err);
}

static enum status use_tool(struct painter *painter, struct kit *kit, struct tool *tool,
                            struct sitter *sitter, struct error *err)
{
    if (!tool->bound->symbolizer->driven_count)
        return use_brush(painter, kit, &tool->brush, sitter, err);
    struct symbolizer symbolizer;
    struct brush brush;
    TRY(symbolizer_for_row(tool->bound, sitter->block, sitter->row, &painter->scratch, &symbolizer,
                           err));
    brush_open(painter->canvas, &symbolizer, &brush);
    enum status status = use_brush(painter, kit, &brush, sitter, err);
    brush_close(&brush);
    return status;
}

static enum status draw_row(struct painter *painter, const struct block *block, size_t row,
                            struct error *err)
{
    struct sitter sitter = {.block = block, .row = row};
    for (struct kit *kit = painter->kits; kit < painter->kits + painter->selector.rule_count; kit++)
        for (size_t i = 0; i < kit->tool_count && rowset_has(&kit->rule->rows, row); i++)
            TRY(use_tool(painter, kit, &kit->tools[i], &sitter, err));
    return ST_OK;
}

static enum status draw_block(void *context, const struct match *match, struct error *err)
{
    struct painter *painter = context;
    const struct tour *tour = &painter->tour;
    struct survey *survey = painter->survey;
    TRY(selector_select(&painter->selector, match, lens_window(tour->lens, tour->window), err));

    struct rowset large = {0};
    for (size_t i = 0; i < painter->selector.rule_count; i++) {
        struct kit *kit = &painter->kits[i];
        if (!kit->tool_count || rowset_is_empty(&kit->rule->rows))
            continue;
        if (!kit->driven) {
            survey_block(tour->lens, tour->window, match, &kit->rule->rows, survey);
            draw_specks(painter, kit, survey->specks, survey->speck_count);
            kit->rule->rows = survey->large;
        }
        rowset_unite(&large, &kit->rule->rows);
    }
    uint16_t rows[BLOCK_MAX_ROWS];
    for (size_t i = 0, count = rowset_list(&large, rows); i < count; i++) {
        TRY(tour_check(tour, i, err));
        TRY(draw_row(painter, match->block, rows[i], err));
    }
    arena_release(&painter->scratch);
    return ST_OK;
}

static bool absorb_entry(void *context, const struct entry *entry)
{
    struct painter *painter = context;
    const struct tour *tour = &painter->tour;
    struct kit *end = painter->kits + painter->selector.rule_count;
    struct speck speck;
    if (!survey_entry(tour->lens, tour->window, tour->source->layer, entry, &speck) ||
        !selector_judge(&painter->selector, entry))
        return false;
    for (const struct kit *kit = painter->kits; kit < end; kit++)
        if (kit->rule->takes_entry && kit->driven)
            return false;
    for (struct kit *kit = painter->kits; kit < end; kit++)
        if (kit->rule->takes_entry)
            draw_specks(painter, kit, &speck, speck.count > 0);
    return true;
}

static enum status paint(struct painter *painter, const struct view *view, struct error *err)
{
    size_t count = painter->selector.rule_count;
    painter->kits = ARENA_NEW(&painter->arena, struct kit, count);
    if (!painter->kits)
        return fail_memory(err);
    for (size_t i = 0; i < count; i++)
        if (!open_kit(painter, &painter->selector.rules[i], &painter->kits[i]))
            return fail_memory(err);
    if (!painter->margin) /* no rule draws anything at this scale */
        return ST_OK;
    for (struct kit *kit = painter->kits; kit < painter->kits + count; kit++) {
        kit->points = byte_plane(painter);
        for (size_t i = 0; i < kit->tool_count; i++)
            kit->tools[i].discs = byte_plane(painter);
    }

    TRY(tour_prepare(&painter->tour, view, painter->margin, &painter->arena, err));
    TRY(tour_run(&painter->tour, err));
    dust_settle(&painter->dust, painter->canvas);
    for (const struct kit *kit = painter->kits; kit < painter->kits + count; kit++) {
        TRY(draw_points(painter, kit, err));
        painter->failed |= kit->points.failed;
        for (size_t i = 0; i < kit->tool_count; i++)
            painter->failed |= kit->tools[i].discs.failed;
    }
    return painter->failed || painter->dust.failed ? fail_memory(err) : ST_OK;
}

enum status painter_draw(struct canvas *canvas, const struct view *view,
                         const struct map_layer *source, const struct coat *coat, struct work *work,
                         struct error *err)
{
    struct survey survey;
    struct painter painter = {.canvas = canvas, .survey = &survey};
    painter.dust = dust_plane(canvas, &painter.arena);
    painter.tour = (struct tour){.source = source,
                                 .work = work,
                                 .visit = draw_block,
                                 .absorb = absorb_entry,
                                 .context = &painter};
    enum status status = selector_open(source->layer, coat, canvas->scale, work, &painter.arena,
                                       &painter.selector, err);
    if (status == ST_OK)
        status = paint(&painter, view, err);
    geometry_buffer_free(&painter.anchoring);
    arena_release(&painter.scratch);
    arena_release(&painter.arena);
    return status;
}
