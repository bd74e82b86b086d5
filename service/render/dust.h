/* dust.h - the ink of specks, summed for each pixel and laid on the canvas at the end. A sum keeps
 * what blending would round away: ten thousand parcels in one pixel still cover it. */
#pragma once

#include "service/render/brush.h"
#include "service/render/plane.h"
#include "service/render/survey.h"

/* An empty plane for the canvas's dust. */
struct plane dust_plane(const struct canvas *canvas, struct arena *arena);

/* Adds about what the brush would draw for each speck that is a line or an area. */
void dust_add(struct plane *dust, const struct brush *brush, const struct speck *specks,
              size_t count);

void dust_settle(const struct plane *dust, struct canvas *canvas);
