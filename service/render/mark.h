/* mark.h - draws marks, whose lengths are in pixels here. */
#pragma once

#include "service/render/canvas.h"

/* Makes it the context's stroke, dashes included. */
void stroke_use(cairo_t *cairo, const struct stroke *stroke);

/* How far from its point the mark can reach. */
double mark_reach(const struct mark *mark);

void mark_draw(cairo_t *cairo, const struct mark *mark, double x, double y);

/* The mark repeated, in step with neighbouring pictures. The caller destroys it. */
cairo_pattern_t *mark_pattern(const struct canvas *canvas, const struct mark *mark);

enum { STAMP_STEPS = 4 }; /* places within a pixel, each way */

/* A mark drawn once for each place within a pixel, to be copied from then on. Zero is empty. */
struct stamps {
    struct image images[STAMP_STEPS][STAMP_STEPS];
};

/* The nearest step to a coordinate, for stamps_press(). */
static inline int stamp_step(double coordinate)
{
    return (int)floor(coordinate * STAMP_STEPS + 0.5);
}

/* Draws the mark at x and y, which count steps. False when the arena is full. */
bool stamps_press(struct stamps *stamps, const struct mark *mark, struct arena *arena,
                  struct canvas *canvas, int x, int y);
