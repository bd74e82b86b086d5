#include "service/render/canvas.h"

#include "service/render/render.h"

#include <stdlib.h>

#define METRES_PER_INCH 0.0254

struct canvas canvas_measure(const struct view *view, double dpi)
{
    double step_x = (view->box.max_x - view->box.min_x) / view->width;
    double step_y = (view->box.max_y - view->box.min_y) / view->height;
    double metres = step_x * crs_metres_per_unit(view->crs);
    dpi = dpi ? dpi : STANDARD_DPI;
    return (struct canvas){.ratio = dpi / STANDARD_DPI,
                           .metres_per_pixel = metres,
                           .scale = metres * dpi / METRES_PER_INCH,
                           .origin_x = view->box.min_x / step_x,
                           .origin_y = -view->box.max_y / step_y};
}

enum status canvas_open(const struct view *view, double dpi, struct canvas *out, struct error *err)
{
    *out = canvas_measure(view, dpi);
    out->image = (struct image){calloc((size_t)view->width * view->height, sizeof(uint32_t)),
                                view->width, view->height};
    return out->image.pixels ? ST_OK : fail_memory(err);
}

void canvas_close(struct canvas *canvas)
{
    if (canvas->cairo)
        cairo_destroy(canvas->cairo);
    free(canvas->image.pixels);
    buffer_free(&canvas->cells);
    buffer_free(&canvas->spans);
    buffer_free(&canvas->path);
}

void canvas_fill(struct canvas *canvas, uint32_t colour)
{
    const struct image image = canvas->image;
    for (size_t x = 0; x < image.width; x++)
        image.pixels[x] = 0xff000000 | colour;
    for (size_t y = 1; y < image.height; y++)
        memcpy(image.pixels + y * image.width, image.pixels, image.width * sizeof *image.pixels);
}

cairo_t *image_cairo(const struct image *image)
{
    cairo_surface_t *surface = cairo_image_surface_create_for_data(
        (unsigned char *)image->pixels, CAIRO_FORMAT_ARGB32, (int)image->width, (int)image->height,
        (int)(image->width * sizeof *image->pixels));
    cairo_t *cairo = cairo_create(surface);
    cairo_surface_destroy(surface);
    cairo_set_fill_rule(cairo, CAIRO_FILL_RULE_EVEN_ODD);
    return cairo;
}

cairo_t *canvas_cairo(struct canvas *canvas)
{
    if (!canvas->cairo)
        canvas->cairo = image_cairo(&canvas->image);
    return canvas->cairo;
}

enum status canvas_status(const struct canvas *canvas, struct error *err)
{
    cairo_status_t status = canvas->cairo ? cairo_status(canvas->cairo) : CAIRO_STATUS_SUCCESS;
    if (canvas->cells.failed || canvas->spans.failed || canvas->path.failed ||
        status == CAIRO_STATUS_NO_MEMORY)
        return fail_memory(err);
    if (status != CAIRO_STATUS_SUCCESS)
        return fail(err, ST_INTERNAL, "cannot draw: %s", cairo_status_to_string(status));
    return ST_OK;
}

void canvas_paste(struct canvas *canvas, const struct image *image, int x, int y)
{
    const struct image target = canvas->image;
    int first = x < 0 ? -x : 0, end = (int)target.width - x, bottom = (int)target.height - y;
    end = end < (int)image->width ? end : (int)image->width;
    bottom = bottom < (int)image->height ? bottom : (int)image->height;
    for (int row = y < 0 ? -y : 0; row < bottom; row++) {
        const uint32_t *from = image->pixels + (size_t)row * image->width;
        uint32_t *to = target.pixels + (size_t)(y + row) * target.width;
        for (int i = first; i < end; i++)
            if (from[i])
                to[x + i] = from[i] >= 0xff000000 ? from[i] : pixel_over(from[i], to[x + i]);
    }
}
