/* identify.h - the features that a map shows at one of its pixels. */
#pragma once

#include "service/render/render.h"

struct hit {
    const struct block *block;
    uint16_t row;
    double distance; /* in pixels, from what is drawn of it; 0 inside an area */
    bool area;
};

/* Finds up to `most` features of the layer near x, y in the map's view, nearest first, among those
 * that its style draws at that scale. The hits and their blocks last as long as the arena. */
enum status identify_features(const struct map *map, const struct map_layer *source, double x,
                              double y, size_t most, struct work *work, struct arena *arena,
                              const struct hit **out, size_t *count, struct error *err);
