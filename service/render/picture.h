/* picture.h - the start and the end that maps, legends and notices share. */
#pragma once

#include "service/render/canvas.h"
#include "service/render/render.h"

/* A canvas with the map's size and background. The caller ends *out with canvas_close(), whatever
 * happens. */
enum status picture_begin(const struct map *map, const struct work *work, struct canvas *out,
                          struct error *err);

/* Appends it in the map's format. */
enum status picture_finish(const struct map *map, const struct canvas *canvas, struct buffer *out,
                           struct error *err);
