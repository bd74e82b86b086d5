/* heatmap.h - draws how densely a layer's features lie. The colours of a density depend on the
 * layer and the scale alone, so neighbouring pictures match. */
#pragma once

#include "service/render/canvas.h"
#include "service/render/render.h"

enum status heatmap_draw(struct canvas *canvas, const struct view *view,
                         const struct map_layer *source, struct work *work, struct error *err);

/* The colour of a heat from 0 to 1. */
struct colour heatmap_colour(double heat);
