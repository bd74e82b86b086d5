/* matrix.h - WebMercatorQuad, the tiling of web maps. Row 0 is the northernmost. */
#pragma once

#include "service/render/projection.h"

#include <stdint.h>

#define MATRIX_SET "WebMercatorQuad"
#define MATRIX_HALF_WORLD (CRS_MERCATOR_WIDTH / 2)

enum { MATRIX_MAX_ZOOM = 24, MATRIX_TILE_PIXELS = 256 };

struct tile_address {
    uint32_t zoom, column, row;
};

/* Tiles each way. */
static inline uint32_t matrix_width(uint32_t zoom)
{
    return UINT32_C(1) << zoom;
}

/* Metres in a pixel. */
static inline double matrix_cell_size(uint32_t zoom)
{
    return 2 * MATRIX_HALF_WORLD / MATRIX_TILE_PIXELS / matrix_width(zoom);
}

/* With the standards' pixel of 0.28 mm. */
static inline double matrix_scale_denominator(uint32_t zoom)
{
    return matrix_cell_size(zoom) / 0.00028;
}

/* The tile, laid on a grid of `units` each way. */
static inline struct view matrix_view(struct tile_address tile, unsigned units)
{
    const double half = MATRIX_HALF_WORLD, side = 2.0 / matrix_width(tile.zoom);
    struct box box = {(tile.column * side - 1) * half, (1 - (tile.row + 1) * side) * half,
                      ((tile.column + 1) * side - 1) * half, (1 - tile.row * side) * half};
    return (struct view){crs_web_mercator(), box, units, units};
}
