/* painter.h - draws one coat of a style on a vector layer: all but its labels. */
#pragma once

#include "service/render/canvas.h"
#include "service/render/render.h"

enum status painter_draw(struct canvas *canvas, const struct view *view,
                         const struct map_layer *source, const struct coat *coat, struct work *work,
                         struct error *err);
