/* pyramid.h - a raster layer: Web Mercator tiles at every zoom from 0 to its finest.
 *
 * Each tile is a feature whose one field holds a PNG or a JPEG. Its id is its place on the Hilbert
 * curve of its zoom, after all the tiles of coarser zooms, and its geometry is the part of its box
 * that the raster covers. Tiles with nothing in them are left out. */
#pragma once

#include "service/crs.h"
#include "service/render/pixel.h"
#include "storage/layer.h"

enum { TILE_SIDE = 256, TILE_PIXELS = TILE_SIDE * TILE_SIDE, PYRAMID_MAX_ZOOM = 26 };

/* The width of the world, in metres. */
#define PYRAMID_WORLD CRS_MERCATOR_WIDTH

/* Rows count from the north. */
struct tile_place {
    unsigned zoom;
    uint32_t column, row;
};

int64_t pyramid_tile_id(struct tile_place place);
struct box pyramid_tile_box(struct tile_place place);

struct pyramid {
    unsigned max_zoom;
    bool sparse; /* where a tile is missing, a coarser one stands in for it */
};

/* Makes the spec a raster layer's, but for its name. False when the arena is full. */
bool pyramid_specify(struct pyramid pyramid, struct arena *arena, struct layer_spec *spec);

/* What pyramid_specify() was given. */
enum status pyramid_of(const struct layer *layer, struct pyramid *out, struct error *err);

/* Appends the tile as it is stored, or nothing if there is no such tile. */
enum status pyramid_read(const struct layer *layer, struct tile_place place, struct work *work,
                         struct buffer *out, struct error *err);

bool tile_is_png(struct slice bytes);
bool tile_is_jpeg(struct slice bytes);

/* Fills TILE_PIXELS pixels. ST_CORRUPT unless the bytes are a PNG or a JPEG of a tile's size. */
enum status tile_decode(struct slice bytes, uint32_t *pixels, struct error *err);
