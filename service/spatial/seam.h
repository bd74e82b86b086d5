/* seam.h - a geometry in a CRS that goes round the world, cut open where that map is. */
#pragma once

#include "service/spatial/reproject.h"

/* As reproject_closely(), where `how` has a period. The image is a collection of the pieces of
 * every turn that lie in `world`, a box from pole to pole that is about one period wide. A ring
 * round a pole holds that pole. */
enum status seam_reproject(const struct reprojection *how, struct box world,
                           const struct geometry *geometry, struct geometry_buffer *buffer,
                           struct geometry *out, bool *whole, struct error *err);
