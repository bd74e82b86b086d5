/* canvas.h - the picture being drawn. It has one user at a time. */
#pragma once

#include "service/render/pixel.h"
#include "service/render/projection.h"
#include "service/style/style.h"

#include <cairo.h>

struct canvas {
    struct image image;
    bool smooth; /* a photograph or a gradient has been drawn on it */

    double ratio;            /* pixels in one of a style's */
    double metres_per_pixel; /* by the scale, so along the equator in a geographic CRS */
    double scale;            /* the denominator that rules go by */
    /* The top left corner, in pixels from the CRS's origin. What is laid out from there lines up
     * between neighbouring pictures. */
    double origin_x, origin_y;

    cairo_t *cairo;      /* see canvas_cairo() */
    struct buffer cells; /* working memory for one shape at a time */
    struct buffer spans, path;
};

/* A transparent canvas. `dpi` may be 0 for the standard. The caller ends *out with canvas_close(),
 * whatever happens. */
enum status canvas_open(const struct view *view, double dpi, struct canvas *out, struct error *err);
void canvas_close(struct canvas *canvas);

/* The members from `ratio` to `origin_y` alone, for those who measure but do not draw. */
struct canvas canvas_measure(const struct view *view, double dpi);

/* Makes every pixel this opaque 0xRRGGBB. */
void canvas_fill(struct canvas *canvas, uint32_t colour);

/* Made when first asked for. Calls on it cannot fail; canvas_status() tells how they went. */
cairo_t *canvas_cairo(struct canvas *canvas);
enum status canvas_status(const struct canvas *canvas, struct error *err);

/* A context that draws on the image; the caller ends it with cairo_destroy(). */
cairo_t *image_cairo(const struct image *image);

/* Draws the image over the canvas with its top left corner at x, y. */
void canvas_paste(struct canvas *canvas, const struct image *image, int x, int y);

/* Pixels in one unit of the symbolizer's lengths. */
static inline double canvas_unit(const struct canvas *canvas, const struct symbolizer *symbolizer)
{
    double metres = symbolizer->metres_per_unit;
    return metres ? metres / canvas->metres_per_pixel : canvas->ratio;
}

static inline uint32_t pixel_of(struct colour colour)
{
    return pixel_make((uint32_t)(colour.red * 255 + 0.5F), (uint32_t)(colour.green * 255 + 0.5F),
                      (uint32_t)(colour.blue * 255 + 0.5F), (uint32_t)(colour.alpha * 255 + 0.5F));
}

static inline void colour_use(cairo_t *cairo, struct colour colour)
{
    cairo_set_source_rgba(cairo, colour.red, colour.green, colour.blue, colour.alpha);
}
