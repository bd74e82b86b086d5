/* cover.h - a multi-level grid over a set, whose cells are inside it, outside it or on its border.
 *
 * A border cell is cut in four once it has been asked about often enough to repay that, so the
 * grid is fine only where features are dense, and costs nothing where there are none. */
#pragma once

#include "service/spatial/planar.h"

typedef enum zone cover_classifier(void *context, struct box box);

/* Zero is empty. */
struct cover {
    struct box frame;
    double steps_x, steps_y; /* of the finest grid, in one unit */
    cover_classifier *classify;
    void *context;
    struct buffer cells;
};

/* Starts again with one cell, the frame. */
void cover_reset(struct cover *cover, struct box frame, cover_classifier *classify, void *context);
void cover_free(struct cover *cover);

/* The zone of the cell that holds the box; ZONE_BORDER also if there is none. */
enum zone cover_look_up(struct cover *cover, struct box box);
