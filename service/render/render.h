/* render.h - draws layers as one picture. Its cost follows the pixels, not the features. */
#pragma once

#include "service/filter/filter.h"
#include "service/render/lens.h"

struct style;

enum image_format { IMAGE_PNG, IMAGE_JPEG };

enum { PICTURE_MAX_SIDE = 32767 }; /* in pixels, whatever the limits */

/* The resolution at which a style's pixel, 0.28 mm, is one pixel of the picture. */
#define STANDARD_DPI (25.4 / 0.28)

struct map_layer {
    const struct layer *layer;   /* vector or raster */
    const struct filter *filter; /* bound; NULL for all */
    const struct style *style;   /* NULL for the built-in one, in the layer's own colour */
};

struct map {
    struct view view;
    double dpi; /* 0 for STANDARD_DPI; more makes symbols larger, as for a dense screen */
    const struct map_layer *layers; /* the first is at the bottom */
    size_t layer_count;
    enum image_format format;
    bool transparent;    /* a JPEG never is */
    uint32_t background; /* 0xRRGGBB, unless transparent */
};

/* Appends the encoded picture. ST_LIMIT if it has more pixels than the work's limits allow. */
enum status render_map(const struct map *map, struct work *work, struct buffer *out,
                       struct error *err);

/* "image/png" or "image/jpeg". */
const char *image_media_type(enum image_format format);

/* ST_LIMIT, as render_map() would give it, for a picture that is too large. */
enum status render_check_size(uint64_t width, uint64_t height, const struct work *work,
                              struct error *err);

/* A picture of the map's size, background and format that shows only the text, or with NULL
 * nothing. */
enum status render_notice(const struct map *map, const char *text, const struct work *work,
                          struct buffer *out, struct error *err);
