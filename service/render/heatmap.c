#include "service/render/heatmap.h"

#include "service/render/survey.h"
#include "service/render/tour.h"

enum {
    BLUR_PASSES = 3, /* of a box filter, which together are close to a Gaussian */
    SHADES = 256,
    COLDEST_PEAK = 12, /* features under one kernel that it takes, at least, to be hottest */
};

/* In a style's pixels: the radius of one pass. */
#define BLUR_RADIUS 4.0

struct heating {
    struct arena arena;
    struct tour tour;
    int radius, margin;
    size_t width, height;
    float *counts; /* for the canvas and its margin */
    struct survey *survey;
};

struct colour heatmap_colour(double heat)
{
    static const struct colour stops[] = {
        {0.20F, 0.30F, 0.85F, 0},     {0.20F, 0.42F, 0.90F, 0.55F}, {0.10F, 0.72F, 0.78F, 0.72F},
        {0.55F, 0.85F, 0.30F, 0.80F}, {1.00F, 0.85F, 0.15F, 0.86F}, {0.98F, 0.48F, 0.10F, 0.90F},
        {0.78F, 0.06F, 0.15F, 0.94F}};
    const size_t last = COUNT(stops) - 1;
    double place = fmin(fmax(heat, 0), 1) * (double)last;
    size_t stop = place < (double)last ? (size_t)place : last - 1;
    struct colour a = stops[stop], b = stops[stop + 1];
    float t = (float)(place - (double)stop);
    return (struct colour){a.red + t * (b.red - a.red), a.green + t * (b.green - a.green),
                           a.blue + t * (b.blue - a.blue), a.alpha + t * (b.alpha - a.alpha)};
}

/* Shares the count among the four nearest pixels. */
static void add_heat(struct heating *heating, double x, double y, float count)
{
    x += heating->margin - 0.5;
    y += heating->margin - 0.5;
    if (!(x >= 0 && y >= 0 && x < (double)heating->width - 1 && y < (double)heating->height - 1))
        return;
    float *cell = heating->counts + (size_t)y * heating->width + (size_t)x;
    float right = (float)(x - (double)(size_t)x), down = (float)(y - (double)(size_t)y);
    cell[0] += count * (1 - right) * (1 - down);
    cell[1] += count * right * (1 - down);
    cell[heating->width] += count * (1 - right) * down;
    cell[heating->width + 1] += count * right * down;
}

static bool heat_entry(void *context, const struct entry *entry)
{
    struct heating *heating = context;
    const struct tour *tour = &heating->tour;
    struct speck speck;
    if (!survey_entry(tour->lens, tour->window, tour->source->layer, entry, &speck))
        return false;
    add_heat(heating, speck.x, speck.y, speck.count);
    return true;
}

static enum status heat_block(void *context, const struct match *match, struct error *err)
{
    (void)err;
    struct heating *heating = context;
    const struct tour *tour = &heating->tour;
    struct survey *survey = heating->survey;
    struct rowset rows = survey_narrow(match, lens_window(tour->lens, tour->window));
    survey_block(tour->lens, tour->window, match, &rows, survey);
    for (size_t i = 0; i < survey->speck_count; i++)
        add_heat(heating, survey->specks[i].x, survey->specks[i].y, survey->specks[i].count);
    uint16_t list[BLOCK_MAX_ROWS];
    for (size_t i = 0, count = rowset_list(&survey->large, list); i < count; i++) {
        struct box box = rtree_box(&match->block->index, 0, list[i]);
        double middle[] = {(box.min_x + box.max_x) / 2, (box.min_y + box.max_y) / 2};
        if (lens_point(tour->lens, tour->window, middle))
            add_heat(heating, middle[0], middle[1], 1);
    }
    return ST_OK;
}

/* Replaces `count` cells, `stride` apart, with their running means. `sums` is working memory. */
static void blur_line(float *cells, size_t count, size_t stride, size_t radius, double *sums)
{
    double share = 1 / (double)(2 * radius + 1);
    for (int pass = 0; pass < BLUR_PASSES; pass++) {
        sums[0] = 0;
        for (size_t i = 0; i < count; i++)
            sums[i + 1] = sums[i] + cells[i * stride];
        for (size_t i = 0; sums[count] > 0 && i < count; i++)
            cells[i * stride] = (float)(share * (sums[i + radius < count ? i + radius + 1 : count] -
                                                 sums[i > radius ? i - radius : 0]));
    }
}

static bool blur(struct heating *heating)
{
    double *sums = ARENA_NEW(&heating->arena, double, heating->width + heating->height);
    size_t radius = (size_t)heating->radius;
    for (size_t y = 0; sums && y < heating->height; y++)
        blur_line(heating->counts + y * heating->width, heating->width, 1, radius, sums);
    for (size_t x = (size_t)heating->margin; sums && x + (size_t)heating->margin < heating->width;
         x++)
        blur_line(heating->counts + x, heating->height, heating->width, radius, sums);
    return sums != NULL;
}

/* How many of the entry's features a square of this side would hold, were they spread evenly. */
static double crowding(const struct entry *entry, double side)
{
    if (box_is_empty(entry->box))
        return 0;
    return (double)entry->count * side / (entry->box.max_x - entry->box.min_x + side) * side /
           (entry->box.max_y - entry->box.min_y + side);
}

/* Follows the most crowded entries down from the root, and raises *peak to what it finds. */
static enum status find_peak(const struct layer *layer, const struct entry *root, double side,
                             struct work *work, double *peak, struct error *err)
{
    const struct page *pages[PAGE_MAX_DEPTH];
    size_t depth = 0;
    enum status status = ST_OK;
    for (const struct entry *entry = root; entry;) {
        *peak = fmax(*peak, crowding(entry, side));
        if (!entry->height || depth == PAGE_MAX_DEPTH ||
            (status = page_load(layer, entry, work, &pages[depth], err)) != ST_OK)
            break;
        const struct page *page = pages[depth++];
        entry = NULL;
        for (size_t i = 0; i < page->entry_count; i++)
            if (!entry || crowding(&page->entries[i], side) > crowding(entry, side))
                entry = &page->entries[i];
    }
    while (depth)
        page_release(pages[--depth]);
    return status;
}

static void colour_in(const struct heating *heating, double kernel_area, double peak,
                      const struct image *image)
{
    uint32_t shades[SHADES];
    for (size_t i = 0; i < SHADES; i++)
        shades[i] = pixel_of(heatmap_colour((double)i / (SHADES - 1)));
    const float scale = (float)((SHADES - 1) / log1p(peak));
    for (size_t y = 0; y < image->height; y++) {
        const float *counts =
            heating->counts + (y + (size_t)heating->margin) * heating->width + heating->margin;
        uint32_t *pixels = image->pixels + y * image->width;
        for (size_t x = 0; x < image->width; x++) {
            float near = counts[x] * (float)kernel_area;
            if (near > 1e-3F)
                pixels[x] = pixel_over(shades[(size_t)fminf(logf(1 + near) * scale, SHADES - 1)],
                                       pixels[x]);
        }
    }
}

static enum status heat(struct heating *heating, struct canvas *canvas, const struct view *view,
                        struct error *err)
{
    const struct layer *layer = heating->tour.source->layer;
    heating->counts = ARENA_NEW(&heating->arena, float, heating->width * heating->height);
    if (!heating->counts)
        return fail_memory(err);
    TRY(tour_prepare(&heating->tour, view, heating->margin, &heating->arena, err));
    if (!lens_window_count(heating->tour.lens))
        return ST_OK;
    TRY(tour_run(&heating->tour, err));
    if (!blur(heating))
        return fail_memory(err);

    /* The blur spreads a feature as thinly as a square of this side would. */
    double side = (2 * heating->radius + 1) * 4.0 / 3, peak = 0;
    for (size_t i = 0; i < layer->run_count; i++)
        TRY(find_peak(layer, &layer->runs[i].root, side * lens_resolution(heating->tour.lens),
                      heating->tour.work, &peak, err));
    /* Features bunch up within a block, which its box and count do not show. */
    colour_in(heating, side * side, COLDEST_PEAK + 3 * peak, &canvas->image);
    return ST_OK;
}

enum status heatmap_draw(struct canvas *canvas, const struct view *view,
                         const struct map_layer *source, struct work *work, struct error *err)
{
    struct survey survey;
    struct heating heating = {.radius = (int)fmax(round(BLUR_RADIUS * canvas->ratio), 1),
                              .survey = &survey};
    heating.margin = BLUR_PASSES * heating.radius + 3;
    heating.width = view->width + 2 * (size_t)heating.margin;
    heating.height = view->height + 2 * (size_t)heating.margin;
    heating.tour = (struct tour){.source = source,
                                 .work = work,
                                 .visit = heat_block,
                                 .absorb = heat_entry,
                                 .context = &heating};
    enum status status = heat(&heating, canvas, view, err);
    arena_release(&heating.arena);
    return status;
}
