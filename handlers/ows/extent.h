/* extent.h - a layer's extent as capabilities state it. */
#pragma once

#include "service/crs.h"
#include "storage/layer.h"

/* Where the square world of web maps ends. */
#define MERCATOR_LATITUDE 85.0511287798066

/* One box in `crs`, east then north, that holds the stored extent; no feature is read. It is
 * BOX_EMPTY if the layer has no coordinates, or none with an image there. */
enum status ows_extent(const struct layer *layer, const struct crs *crs, struct box *out,
                       struct error *err);

/* The same in CRS84, within ±180 and ±90, and the whole world in place of an empty box. */
enum status ows_extent_84(const struct layer *layer, struct box *out, struct error *err);
