/* coverage.h - how much of each pixel one shape covers, summed from its edges in any order.
 * It borrows the canvas's working memory, so one shape is in hand at a time. */
#pragma once

#include "service/render/canvas.h"

/* The cells of one row that edges have touched. */
struct coverage_span {
    int first, end;
};

/* The pixels around one shape. */
struct coverage {
    float *cells;
    struct coverage_span *spans;
    int left, top, width, height;
};

struct spot {
    float x, y;
};

/* For edges inside the box. False if that has more cells, or memory has run out. */
bool coverage_begin(struct canvas *canvas, struct box box, double most_cells, struct coverage *out);

/* Where a point of the canvas is among the cells. */
static inline struct spot coverage_spot(const struct coverage *grid, const double *point)
{
    return (struct spot){(float)(point[0] - grid->left), (float)(point[1] - grid->top)};
}

void coverage_add_edge(const struct coverage *grid, struct spot from, struct spot to);

/* Ends the shape. With `even_odd`, what it covers twice is not painted. */
void coverage_paint(const struct coverage *grid, const struct image *image, uint32_t pixel,
                    bool even_odd);
