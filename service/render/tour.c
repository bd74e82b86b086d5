#include "service/render/tour.h"

/* In pixels: what an outline may lose. */
#define OUTLINE_DETAIL 0.5

static void release_lens(void *lens)
{
    lens_close(lens);
}

enum status tour_prepare(struct tour *tour, const struct view *view, double margin,
                         struct arena *arena, struct error *err)
{
    TRY(lens_open(tour->source->layer, view, margin, OUTLINE_DETAIL, &tour->lens, err));
    return arena_defer(arena, release_lens, tour->lens) ? ST_OK : fail_memory(err);
}

static enum status tour_window(const struct tour *tour, struct error *err)
{
    struct box window = lens_window(tour->lens, tour->window);
    struct scan_options options = {
        .absorb = tour->absorb, .context = tour->context, .window = &window};
    struct scan *scan;
    TRY(scan_open(tour->source->layer, tour->source->filter, &options, tour->work, &scan, err));
    const struct match *match;
    enum status status;
    while ((status = scan_next(scan, &match, err)) == ST_OK && match->block) {
        status = tour->visit(tour->context, match, err);
        if (status == ST_OK)
            status = work_check(tour->work, err);
        if (status != ST_OK)
            break;
    }
    scan_close(scan);
    return status;
}

enum status tour_run(struct tour *tour, struct error *err)
{
    for (tour->window = 0; tour->window < lens_window_count(tour->lens); tour->window++)
        TRY(tour_window(tour, err));
    return ST_OK;
}
