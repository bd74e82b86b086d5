#include "service/spatial/cover.h"

enum { VISITS_BEFORE_CUT = 12, LEVELS = 24, STEPS = 1 << LEVELS, MAX_CELLS = 1 << 18 };

struct cell {
    uint32_t children; /* the index of the first of four, or 0 */
    uint16_t visits;
    uint16_t zone;
};

void cover_reset(struct cover *cover, struct box frame, cover_classifier *classify, void *context)
{
    cover->frame = frame;
    cover->steps_x = (STEPS - 1) / (frame.max_x - frame.min_x);
    cover->steps_y = (STEPS - 1) / (frame.max_y - frame.min_y);
    cover->classify = classify;
    cover->context = context;
    cover->cells.size = 0;
    if (isnormal(cover->steps_x) && isnormal(cover->steps_y))
        buffer_append(&cover->cells, &(struct cell){.zone = ZONE_BORDER}, sizeof(struct cell));
}

void cover_free(struct cover *cover)
{
    buffer_free(&cover->cells);
}

/* The square of `size` steps from this corner, with a margin for the rounding of steps. */
static struct box cell_box(const struct cover *cover, uint32_t column, uint32_t row, uint32_t size)
{
    const struct box *frame = &cover->frame;
    struct box box = {frame->min_x + column / cover->steps_x, frame->min_y + row / cover->steps_y,
                      frame->min_x + (column + size) / cover->steps_x,
                      frame->min_y + (row + size) / cover->steps_y};
    return box_grow(box, 1e-14 * (fabs(frame->min_x) + fabs(frame->max_x)),
                    1e-14 * (fabs(frame->min_y) + fabs(frame->max_y)));
}

/* Without memory the cell stays whole, which is slower and just as right. */
static bool cut_cell(struct cover *cover, size_t index, uint32_t column, uint32_t row,
                     uint32_t half)
{
    size_t first = BUFFER_COUNT(&cover->cells, struct cell);
    struct cell *children =
        first < MAX_CELLS ? buffer_extend(&cover->cells, 4 * sizeof *children) : NULL;
    if (!children)
        return false;
    for (unsigned i = 0; i < 4; i++) {
        struct box box = cell_box(cover, column + i % 2 * half, row + i / 2 * half, half);
        enum zone zone = cover->classify(cover->context, box);
        children[i] = (struct cell){.zone = (uint16_t)zone};
    }
    BUFFER_ITEMS(&cover->cells, struct cell)[index].children = (uint32_t)first;
    return true;
}

enum zone cover_look_up(struct cover *cover, struct box box)
{
    if (cover->cells.size == 0 || !box_contains(cover->frame, box))
        return ZONE_BORDER;
    uint32_t column = (uint32_t)((box.min_x - cover->frame.min_x) * cover->steps_x);
    uint32_t row = (uint32_t)((box.min_y - cover->frame.min_y) * cover->steps_y);
    /* The box lies in one cell at each level above the highest bit in which its corners differ. */
    uint32_t differing = (column ^ (uint32_t)((box.max_x - cover->frame.min_x) * cover->steps_x)) |
                         (row ^ (uint32_t)((box.max_y - cover->frame.min_y) * cover->steps_y));
    size_t index = 0;
    for (uint32_t half = STEPS / 2;; half /= 2) {
        struct cell *cell = BUFFER_ITEMS(&cover->cells, struct cell) + index;
        if (cell->zone != ZONE_BORDER || half <= differing)
            return (enum zone)cell->zone;
        uint32_t corner = ~(2 * half - 1);
        if (!cell->children && (++cell->visits < VISITS_BEFORE_CUT ||
                                !cut_cell(cover, index, column & corner, row & corner, half)))
            return ZONE_BORDER;
        index = BUFFER_ITEMS(&cover->cells, struct cell)[index].children + !!(column & half) +
                2U * !!(row & half);
    }
}
