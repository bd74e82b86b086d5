/* draw.h - a raster layer on a map, in any CRS. */
#pragma once

#include "service/render/canvas.h"
#include "service/render/render.h"

enum status raster_draw(struct canvas *canvas, const struct view *view,
                        const struct map_layer *source, struct work *work, struct error *err);

/* If the map is exactly one stored tile, in the format that it is stored in, appends that and sets
 * *copied. */
enum status raster_copy_tile(const struct map *map, struct work *work, struct buffer *out,
                             bool *copied, struct error *err);
