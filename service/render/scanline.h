/* scanline.h - plain fills and solid strokes, by the exact area of each pixel that they cover.
 *
 * It draws what cairo draws, but without cairo's cost for each path, which is many times the work
 * in a small shape. A function that returns false has drawn nothing: the shape is one for cairo. */
#pragma once

#include "service/render/canvas.h"

/* Up to this width, in pixels, no one can tell one kind of join from another. */
#define SCANLINE_THIN_STROKE 2.5
#define SCANLINE_WIDEST_STROKE 32.0

/* `rings` are parts that count the vertices in `xy`. What an odd number enclose is filled. */
bool scanline_fill(struct canvas *canvas, const uint32_t *rings, size_t ring_count,
                   const double *xy, uint32_t pixel);

/* The stroke's width is in pixels, and `pixel` stands for its colour. */
bool scanline_stroke(struct canvas *canvas, const double *xy, size_t count, bool closed,
                     const struct stroke *stroke, uint32_t pixel);
