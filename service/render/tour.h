/* tour.h - visits the blocks of a layer that a lens can see, one window after another. */
#pragma once

#include "service/query/scan.h"
#include "service/render/render.h"

struct tour {
    const struct map_layer *source;
    struct lens *lens;
    struct work *work;

    /* Each is given `context`. `absorb` may be NULL, and is as in struct scan_options. */
    enum status (*visit)(void *context, const struct match *match, struct error *err);
    bool (*absorb)(void *context, const struct entry *entry);
    void *context;

    size_t window; /* the one being looked through */
};

/* Opens tour->lens, which then lasts as long as the arena. `margin` is in pixels. */
enum status tour_prepare(struct tour *tour, const struct view *view, double margin,
                         struct arena *arena, struct error *err);

enum status tour_run(struct tour *tour, struct error *err);

/* work_check(), now and then, for a visitor that has done this many of a block's outlines. */
static inline enum status tour_check(const struct tour *tour, size_t done, struct error *err)
{
    return done % 32 == 31 ? work_check(tour->work, err) : ST_OK;
}
