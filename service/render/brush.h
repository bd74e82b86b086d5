/* brush.h - a symbolizer made ready for one canvas, with its lengths in pixels. */
#pragma once

#include "base/work.h"
#include "service/render/mark.h"
#include "service/render/scanline.h"
#include "service/render/survey.h"

/* In pixels: a larger width or size is drawn at this one. */
#define BRUSH_LARGEST 1024.0

struct brush {
    enum symbolizer_kind kind;
    bool draws[DIMENSION_COUNT];
    struct colour fill;
    struct stroke stroke;
    uint32_t fill_pixel, stroke_pixel; /* 0 for none */
    struct mark mark;
    cairo_pattern_t *pattern; /* made when first needed */
    bool plain;               /* draws all with cairo: what the fast ways are compared with */
};

/* The caller ends *out with brush_close(). */
void brush_open(const struct canvas *canvas, const struct symbolizer *symbolizer,
                struct brush *out);
void brush_close(struct brush *brush);

/* How far beyond a feature it can draw. */
double brush_reach(const struct brush *brush);

/* Whether its stroke makes even the smallest feature a visible disc. */
static inline bool brush_is_broad(const struct brush *brush)
{
    return brush->stroke_pixel && brush->stroke.width > SCANLINE_THIN_STROKE;
}

/* Fills and strokes the lines and polygons of a lens's outline. If the brush has dashes, the
 * outline may reach any distance outside the canvas, and they count from each path's start. */
void brush_fill(struct brush *brush, struct canvas *canvas, const struct geometry *outline);
/* Fails only as work_check() does. */
enum status brush_stroke(const struct brush *brush, struct canvas *canvas,
                         const struct geometry *outline, struct work *work, struct error *err);
