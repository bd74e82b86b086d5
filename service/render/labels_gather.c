/* Of the captions in one small cell of the world only the highest is kept, since the others would
 * collide with it. So their number follows the pixels. */
#include "service/render/labels.h"

#include "base/value_text.h"
#include "service/render/anchor.h"
#include "service/render/plane.h"
#include "service/render/selector.h"
#include "service/render/survey.h"
#include "service/render/tour.h"
#include "service/spatial/clip.h"

#include <xxhash.h>

enum {
    CELL = 10,                 /* in a style's pixels */
    REPEAT = 420,              /* in a style's pixels: between the labels of a long line */
    MOST_PER_RULE = 4,         /* labels of one rule that are thinned apart from each other */
    LONGEST_TEXT = 1000,       /* bytes */
    LONGEST_FOLLOWED = 1 << 15 /* vertices; a longer line has one level label */
};

struct gathering {
    struct labels *labels;
    const struct canvas *canvas;
    struct arena arena, scratch;
    struct tour tour;
    struct selector selector;
    double margin, cell;
    struct plane cells[MOST_PER_RULE]; /* 0, or 1 + the index of the cell's caption */
    struct survey *survey;
    struct geometry_buffer anchoring;
    struct buffer text, piece;
};

/* One feature and one of its labels. */
struct subject {
    const struct block *block;
    size_t row;
    const struct bound_symbolizer *bound;
    struct plane *cells;
    struct symbolizer driven; /* valid if the symbolizer is driven */
    struct caption caption;   /* its text has no data until spell() */
};

static enum status subject_begin(struct gathering *gathering, struct subject *subject, size_t row,
                                 struct error *err)
{
    const struct symbolizer *symbolizer = subject->bound->symbolizer;
    if (symbolizer->driven_count) {
        TRY(symbolizer_for_row(subject->bound, subject->block, row, &gathering->scratch,
                               &subject->driven, err));
        symbolizer = &subject->driven;
    }
    struct box box = rtree_box(&subject->block->index, 0, row);
    bool on_point = survey_dimension(subject->block, row) == DIMENSION_POINT;
    int64_t id = block_id(subject->block, row);
    subject->row = row;
    subject->caption = (struct caption){
        .on_point = on_point,
        .label = &symbolizer->label,
        .unit = canvas_unit(gathering->canvas, symbolizer),
        .priority = symbolizer->label.priority,
        .layer = gathering->labels->layer_count,
        .extent = on_point ? 0 : box.max_x - box.min_x + box.max_y - box.min_y,
        .lot = XXH3_64bits(&id, sizeof id) - (uint64_t)(subject->cells - gathering->cells)};
    return ST_OK;
}

/* Gives the caption its text, which lasts until the next call. */
static enum status spell(struct gathering *gathering, struct subject *subject, struct error *err)
{
    struct buffer *text = &gathering->text;
    if (subject->caption.text.data)
        return ST_OK;
    text->size = 0;
    for (size_t i = 0; i < subject->caption.label->piece_count; i++) {
        struct value value;
        TRY(filter_value(subject->bound->pieces[i], subject->block, subject->row,
                         &gathering->scratch, &value, err));
        buffer_value(text, &value);
    }
    const char *string = buffer_string(text);
    if (!string)
        return fail_memory(err);
    bool blank = !string[strspn(string, " \t\r\n")];
    subject->caption.text =
        (struct slice){string, blank || text->size > LONGEST_TEXT ? 0 : text->size};
    return ST_OK;
}

static unsigned cell_index(const struct gathering *gathering, double coordinate, double origin)
{
    /* The odd offset keeps round coordinates off the borders, where rounding would decide. */
    double first = floor((origin - gathering->margin) / gathering->cell);
    double index = floor((origin + coordinate + 0.37) / gathering->cell) - first;
    return index >= 0 && index < 1e9 ? (unsigned)index : UINT32_MAX;
}

/* Keeps the subject's caption at this spot, unless its cell has a higher one. */
static enum status offer(struct gathering *gathering, struct subject *subject, double x, double y,
                         struct error *err)
{
    struct labels *labels = gathering->labels;
    uint32_t *cell =
        plane_cell(subject->cells, cell_index(gathering, x, gathering->canvas->origin_x),
                   cell_index(gathering, y, gathering->canvas->origin_y));
    if (!cell)
        return subject->cells->failed ? fail_memory(err) : ST_OK;
    struct caption *place =
        *cell ? BUFFER_ITEMS(&labels->captions, struct caption) + *cell - 1 : NULL;
    if (place && !caption_outranks(&subject->caption, place))
        return ST_OK;
    TRY(spell(gathering, subject, err));
    if (!subject->caption.text.size)
        return ST_OK;

    struct caption caption = subject->caption;
    caption.x = x;
    caption.y = y;
    caption.text.data = arena_copy(&labels->arena, caption.text.data, caption.text.size);
    if (subject->bound->symbolizer->driven_count)
        caption.label = arena_copy(&labels->arena, caption.label, sizeof *caption.label);
    if (!place && (place = buffer_extend(&labels->captions, sizeof caption)))
        *cell = (uint32_t)BUFFER_COUNT(&labels->captions, struct caption);
    if (!place || !caption.text.data || !caption.label)
        return fail_memory(err);
    *place = caption;
    return ST_OK;
}

/* A place that moves along a path, forward only. */
struct walker {
    const double *xy, *last;
    double travelled; /* to `xy` */
};

static bool walk_to(struct walker *walker, double distance, double out[2])
{
    for (; walker->xy < walker->last; walker->xy += 2) {
        const double *from = walker->xy;
        double length = path_length(from, 2), left = distance - walker->travelled;
        if (left <= length && length > 0) {
            out[0] = from[0] + (from[2] - from[0]) * left / length;
            out[1] = from[1] + (from[3] - from[1]) * left / length;
            return true;
        }
        walker->travelled += length;
    }
    return false;
}

/* Offers a caption every `step` along the visible piece of a line, where that is nearly straight
 * for the text's `width`. */
static enum status offer_along(struct gathering *gathering, struct subject *subject, double start,
                               double step, double width, struct error *err)
{
    const double *xy = BUFFER_ITEMS(&gathering->piece, double);
    struct walker head = {xy, xy + 2 * (path_count(&gathering->piece) - 1), start};
    struct walker middle = head, tail = head;
    double first = ceil((start + width / 2) / step - 0.5 - 1e-9), from[2], at[2], to[2];
    for (size_t i = 0;; i++) {
        double distance = (first + (double)i + 0.5) * step;
        if (!walk_to(&head, distance + width / 2, to) || !walk_to(&middle, distance, at) ||
            !walk_to(&tail, distance - width / 2, from))
            return ST_OK;
        double dx = to[0] - from[0], dy = to[1] - from[1];
        if (hypot(dx, dy) < 0.7 * width)
            continue;
        subject->caption.angle = dx < 0 ? atan2(-dy, -dx) : atan2(dy, dx);
        subject->caption.lot = XXH3_64bits(&(double){first + (double)i}, sizeof(double)) ^
                               (uint64_t)block_id(subject->block, subject->row);
        TRY(offer(gathering, subject, (from[0] + 2 * at[0] + to[0]) / 4,
                  (from[1] + 2 * at[1] + to[1]) / 4, err));
    }
}

/* A guess, which saves shaping the text of every line. */
static double likely_width(const struct caption *caption)
{
    size_t letters = 0;
    for (size_t i = 0; i < caption->text.size; i++)
        letters += (caption->text.data[i] & 0xc0) != 0x80;
    return fmax((double)letters * 0.5 * caption->label->size * caption->unit, 4);
}

static enum status offer_on_lines(struct gathering *gathering, struct subject *subject,
                                  struct error *err)
{
    TRY(spell(gathering, subject, err));
    if (!subject->caption.text.size)
        return ST_OK;
    struct geometry outline;
    TRY(lens_whole_outline(gathering->tour.lens, gathering->tour.window, subject->block,
                           subject->row, &outline, err));
    const struct image *image = &gathering->canvas->image;
    struct box seen = box_grow((struct box){0, 0, image->width, image->height}, gathering->margin,
                               gathering->margin);
    double width = likely_width(&subject->caption);
    const double *xy = outline.xy;
    for (size_t i = 0; i < outline.part_count; i++) {
        size_t count = part_is_path(outline.parts[i]) ? part_count(outline.parts[i]) : 0;
        double length = path_length(xy, count);
        double step = length / fmax(floor(length / (REPEAT * gathering->canvas->ratio + width)), 1);
        struct line_clipper clipper = {.xy = xy, .count = count, .box = seen};
        while (length > width && clip_line_next(&clipper, &gathering->piece))
            TRY(offer_along(gathering, subject, clip_line_distance(&clipper, &gathering->piece),
                            step, width, err));
        xy += 2 * count;
    }
    return buffer_status(&gathering->piece, err);
}

static enum status offer_row(struct gathering *gathering, struct subject *subject, size_t row,
                             struct error *err)
{
    TRY(subject_begin(gathering, subject, row, err));
    struct shape shape;
    block_shape(subject->block, row, &shape);
    if (subject->caption.label->along_line && !subject->caption.on_point &&
        shape.vertex_count <= LONGEST_FOLLOWED)
        return offer_on_lines(gathering, subject, err);
    double point[2];
    TRY(anchor_find(subject->block, row, &gathering->anchoring, point, err));
    if (!lens_point(gathering->tour.lens, gathering->tour.window, point))
        return ST_OK;
    return offer(gathering, subject, point[0], point[1], err);
}

static enum status offer_rows(struct gathering *gathering, struct subject *subject,
                              const struct match *match, const struct rowset *rows,
                              struct error *err)
{
    const struct symbolizer *symbolizer = subject->bound->symbolizer;
    struct survey *survey = gathering->survey;
    survey_block_singly(gathering->tour.lens, gathering->tour.window, match, rows, survey);
    for (const struct speck *speck = survey->specks; speck < survey->specks + survey->speck_count;
         speck++) {
        if (symbolizer->label.along_line && speck->dimension != DIMENSION_POINT)
            continue;
        TRY(subject_begin(gathering, subject, speck->row, err));
        TRY(offer(gathering, subject, speck->x, speck->y, err));
    }
    uint16_t list[BLOCK_MAX_ROWS];
    for (size_t i = 0, count = rowset_list(&survey->large, list); i < count; i++) {
        TRY(tour_check(&gathering->tour, i, err));
        TRY(offer_row(gathering, subject, list[i], err));
    }
    return ST_OK;
}

static enum status gather_block(void *context, const struct match *match, struct error *err)
{
    struct gathering *gathering = context;
    struct selector *selector = &gathering->selector;
    TRY(selector_select(selector, match, lens_window(gathering->tour.lens, gathering->tour.window),
                        err));
    for (struct bound_rule *rule = selector->rules; rule < selector->rules + selector->rule_count;
         rule++) {
        size_t label_count = 0;
        for (size_t i = 0; i < rule->rule->symbolizer_count; i++) {
            if (rule->rule->symbolizers[i].kind != SYMBOLIZER_TEXT || rowset_is_empty(&rule->rows))
                continue;
            struct subject subject = {.block = match->block,
                                      .bound = &rule->symbolizers[i],
                                      .cells = &gathering->cells[label_count++ % MOST_PER_RULE]};
            TRY(offer_rows(gathering, &subject, match, &rule->rows, err));
        }
    }
    arena_release(&gathering->scratch);
    return ST_OK;
}

/* How far beyond the picture the coat's labels matter; 0 if it has none at this scale. */
static double coat_margin(const struct canvas *canvas, const struct coat *coat)
{
    double margin = 0;
    for (const struct rule *rule = coat->rules; rule < coat->rules + coat->rule_count; rule++)
        for (size_t i = 0; rule_applies(rule, canvas->scale) && i < rule->symbolizer_count; i++)
            if (rule->symbolizers[i].kind == SYMBOLIZER_TEXT)
                margin =
                    fmax(margin, 1.5 * label_reach(&rule->symbolizers[i].label,
                                                   canvas_unit(canvas, &rule->symbolizers[i])));
    return margin;
}

static enum status gather(struct gathering *gathering, const struct view *view,
                          const struct coat *coat, struct error *err)
{
    for (size_t i = 0; i < MOST_PER_RULE; i++)
        gathering->cells[i] = (struct plane){
            .arena = &gathering->arena,
            .cell_bytes = sizeof(uint32_t),
            .width = (unsigned)((view->width + 2 * gathering->margin) / gathering->cell) + 3,
            .height = (unsigned)((view->height + 2 * gathering->margin) / gathering->cell) + 3};
    TRY(selector_open(gathering->tour.source->layer, coat, gathering->canvas->scale,
                      gathering->tour.work, &gathering->arena, &gathering->selector, err));
    TRY(tour_prepare(&gathering->tour, view, gathering->margin, &gathering->arena, err));
    return tour_run(&gathering->tour, err);
}

enum status labels_gather(struct labels *labels, const struct canvas *canvas,
                          const struct view *view, const struct map_layer *source,
                          const struct coat *coat, struct work *work, struct error *err)
{
    double margin = coat_margin(canvas, coat);
    if (margin == 0)
        return ST_OK;
    labels->layer_count++;
    struct survey survey;
    struct gathering gathering = {.labels = labels,
                                  .canvas = canvas,
                                  .margin = margin,
                                  .cell = fmax(CELL * canvas->ratio, 4),
                                  .survey = &survey};
    gathering.tour =
        (struct tour){.source = source, .work = work, .visit = gather_block, .context = &gathering};
    enum status status = gather(&gathering, view, coat, err);
    geometry_buffer_free(&gathering.anchoring);
    buffer_free(&gathering.text);
    buffer_free(&gathering.piece);
    arena_release(&gathering.scratch);
    arena_release(&gathering.arena);
    return status;
}
