#include "service/render/identify.h"

#include "service/render/brush.h"
#include "service/render/selector.h"
#include "service/render/tour.h"
#include "service/spatial/planar.h"

/* In a style's pixels: how far a click may miss what is drawn. */
#define TOLERANCE 3.0

struct search {
    struct tour tour;
    struct selector *selectors; /* one for each coat */
    size_t selector_count;
    struct canvas measures;
    struct arena *arena;
    struct hit *hits; /* nearest first */
    size_t count, most;
    const struct block *retained; /* the last block that was */
};

/* From the origin, which is where the click is. */
static struct hit measure_outline(const struct geometry *outline)
{
    static const double origin[2];
    struct hit hit = {.distance = planar_locate(outline, origin) == ZONE_OUTSIDE ? INFINITY : 0};
    for (struct path path = {0}; path_next(outline, &path);) {
        hit.area |= path.polygon != 0;
        for (size_t i = 0; i < path.segment_count && hit.distance > 0; i++)
            hit.distance = fmin(hit.distance, segments_distance((struct segment){origin, origin},
                                                                path_segment(&path, i)));
    }
    return hit;
}

static bool hit_precedes(const struct hit *a, const struct hit *b)
{
    if (a->distance != b->distance)
        return a->distance < b->distance;
    return block_id(a->block, a->row) < block_id(b->block, b->row);
}

static void release_block(void *block)
{
    block_release(block);
}

static enum status keep_hit(struct search *search, struct hit hit, struct error *err)
{
    size_t place = search->count;
    while (place && hit_precedes(&hit, &search->hits[place - 1]))
        place--;
    if (place == search->most)
        return ST_OK;
    /* A feature across the antimeridian can be met through two windows. */
    for (size_t i = 0; search->tour.window && i < search->count; i++)
        if (block_id(search->hits[i].block, search->hits[i].row) == block_id(hit.block, hit.row))
            return ST_OK;
    if (search->retained != hit.block) {
        block_retain(search->retained = hit.block);
        if (!arena_defer(search->arena, release_block, (void *)hit.block))
            return fail_memory(err);
    }
    search->count += search->count < search->most;
    memmove(search->hits + place + 1, search->hits + place,
            (search->count - 1 - place) * sizeof hit);
    search->hits[place] = hit;
    return ST_OK;
}

/* How far from a feature a click still counts, by the size of what the rule draws. */
static double rule_tolerance(const struct canvas *measures, const struct rule *rule)
{
    double reach = 0;
    for (size_t i = 0; rule && i < rule->symbolizer_count; i++) {
        struct brush brush;
        brush_open(measures, &rule->symbolizers[i], &brush);
        reach = fmax(reach, brush.kind == SYMBOLIZER_POINT ? brush.mark.size : brush.stroke.width);
        brush_close(&brush);
    }
    return reach / 2 + TOLERANCE * measures->ratio;
}

static enum status search_rows(struct search *search, const struct block *block,
                               const struct rowset *rows, double tolerance, struct rowset *found,
                               struct error *err)
{
    uint16_t list[BLOCK_MAX_ROWS];
    for (size_t i = 0, count = rowset_list(rows, list); i < count; i++) {
        if (rowset_has(found, list[i]))
            continue;
        struct geometry outline;
        TRY(lens_outline_through(search->tour.lens, search->tour.window, block, list[i], &outline,
                                 err));
        struct hit hit = measure_outline(&outline);
        hit.block = block;
        hit.row = list[i];
        if (hit.distance <= tolerance) {
            rowset_add(found, hit.row);
            TRY(keep_hit(search, hit, err));
        }
    }
    return ST_OK;
}

static enum status search_block(void *context, const struct match *match, struct error *err)
{
    struct search *search = context;
    struct box window = lens_window(search->tour.lens, search->tour.window);
    struct rowset found = {0};
    if (!search->selector_count) {
        struct rowset rows = survey_narrow(match, window);
        return search_rows(search, match->block, &rows, 2 * rule_tolerance(&search->measures, NULL),
                           &found, err);
    }
    for (size_t i = 0; i < search->selector_count; i++) {
        struct selector *selector = &search->selectors[i];
        TRY(selector_select(selector, match, window, err));
        for (size_t j = 0; j < selector->rule_count; j++)
            if (selector->rules[j].rule->symbolizer_count)
                TRY(search_rows(search, match->block, &selector->rules[j].rows,
                                rule_tolerance(&search->measures, selector->rules[j].rule), &found,
                                err));
    }
    return ST_OK;
}

/* A click inside an area is not also a near miss of its neighbours. */
static void drop_near_misses(struct search *search)
{
    bool inside = false;
    size_t kept = 0;
    for (const struct hit *hit = search->hits; hit < search->hits + search->count; hit++) {
        inside |= hit->area && hit->distance == 0;
        if (!(inside && hit->area && hit->distance > 0))
            search->hits[kept++] = *hit;
    }
    search->count = kept;
}

/* One pixel of the view, with its top left corner at x, y. */
static struct view view_at(const struct view *view, double x, double y)
{
    double step_x = (view->box.max_x - view->box.min_x) / view->width;
    double step_y = (view->box.max_y - view->box.min_y) / view->height;
    double left = view->box.min_x + x * step_x, top = view->box.max_y - y * step_y;
    return (struct view){view->crs, {left, top - step_y, left + step_x, top}, 1, 1};
}

enum status identify_features(const struct map *map, const struct map_layer *source, double x,
                              double y, size_t most, struct work *work, struct arena *arena,
                              const struct hit **out, size_t *count, struct error *err)
{
    const struct style *style = source->style ? source->style : style_default(source->layer, arena);
    struct search search = {.measures = canvas_measure(&map->view, map->dpi),
                            .arena = arena,
                            .hits = ARENA_NEW(arena, struct hit, most),
                            .most = most};
    if (!style || !search.hits ||
        !(search.selectors = ARENA_NEW(arena, struct selector, style->coat_count)))
        return fail_memory(err);
    double margin = 2 * rule_tolerance(&search.measures, NULL);
    for (; search.selector_count < style->coat_count; search.selector_count++) {
        struct selector *selector = &search.selectors[search.selector_count];
        TRY(selector_open(source->layer, &style->coats[search.selector_count],
                          search.measures.scale, work, arena, selector, err));
        for (size_t i = 0; i < selector->rule_count; i++)
            margin = fmax(margin, rule_tolerance(&search.measures, selector->rules[i].rule));
    }
    struct view view = view_at(&map->view, x, y);
    search.tour =
        (struct tour){.source = source, .work = work, .visit = search_block, .context = &search};
    TRY(tour_prepare(&search.tour, &view, margin + 1, arena, err));
    TRY(tour_run(&search.tour, err));
    drop_near_misses(&search);
    *out = search.hits;
    *count = search.count;
    return ST_OK;
}
