/* vector_tile.h - one layer's features in one tile, as a Mapbox Vector Tile of bounded size. */
#pragma once

#include "service/filter/filter.h"
#include "service/tile/matrix.h"

enum {
    TILE_WHOLE_BYTES = 1536 << 10, /* a tile that would be larger is thinned */
    TILE_THINNED_BYTES = 1 << 20,  /* until it is no larger than this */
};

struct vector_tile {
    const struct layer *layer;
    const struct filter *filter; /* bound; NULL for all */
    const bool *fields;          /* one for each field; NULL for all */
    struct tile_address address;
};

/* Appends the tile, which has no bytes if no feature shows. *thinned is 0 if every feature is in
 * it, and otherwise the side, in the tile's units, of the cells that each keep a few. */
enum status vector_tile_write(const struct vector_tile *tile, struct work *work, struct buffer *out,
                              unsigned *thinned, struct error *err);
