#include "service/spatial/cover.h"

enum { VISITS_BEFORE_CUT = 12, MAX_LEVELS = 24, MAX_CELLS = 1 << 18 };

struct cell {
    uint32_t children; /* the index of the first of four, or 0 */
    uint16_t visits;
    uint16_t zone;
};

void cover_reset(struct cover *cover, struct box frame, cover_classifier *classify, void *context)
{
    cover->frame = frame;
    cover->classify = classify;
    cover->context = context;
    cover->cells.size = 0;
    buffer_append(&cover->cells, &(struct cell){.zone = ZONE_BORDER}, sizeof(struct cell));
}

void cover_free(struct cover *cover)
{
    buffer_free(&cover->cells);
}

static struct box quarter_of(struct box box, bool east, bool north)
{
    double x = (box.min_x + box.max_x) / 2, y = (box.min_y + box.max_y) / 2;
    return (struct box){east ? x : box.min_x, north ? y : box.min_y, east ? box.max_x : x,
                        north ? box.max_y : y};
}

/* Without memory the cell stays whole, which is slower and just as right. */
static bool cut_cell(struct cover *cover, size_t index, struct box bounds)
{
    size_t first = BUFFER_COUNT(&cover->cells, struct cell);
    struct cell *children =
        first < MAX_CELLS ? buffer_extend(&cover->cells, 4 * sizeof *children) : NULL;
    if (!children)
        return false;
    for (unsigned i = 0; i < 4; i++) {
        enum zone zone = cover->classify(cover->context, quarter_of(bounds, i & 1, i & 2));
        children[i] = (struct cell){.zone = (uint16_t)zone};
    }
    BUFFER_ITEMS(&cover->cells, struct cell)[index].children = (uint32_t)first;
    return true;
}

enum zone cover_look_up(struct cover *cover, struct box box)
{
    struct box bounds = cover->frame;
    if (cover->cells.size == 0 || !box_contains(bounds, box))
        return ZONE_BORDER;
    size_t index = 0;
    for (size_t level = 0; level < MAX_LEVELS; level++) {
        struct cell *cell = BUFFER_ITEMS(&cover->cells, struct cell) + index;
        if (cell->zone != ZONE_BORDER)
            return (enum zone)cell->zone;
        bool east = box.min_x >= (bounds.min_x + bounds.max_x) / 2;
        bool north = box.min_y >= (bounds.min_y + bounds.max_y) / 2;
        struct box quarter = quarter_of(bounds, east, north);
        if (box.max_x > quarter.max_x || box.max_y > quarter.max_y)
            break;
        if (!cell->children &&
            (++cell->visits < VISITS_BEFORE_CUT || !cut_cell(cover, index, bounds)))
            break;
        index = BUFFER_ITEMS(&cover->cells, struct cell)[index].children + east + 2U * north;
        bounds = quarter;
    }
    return ZONE_BORDER;
}
