/* builder.h - makes a pyramid's tiles from finer pixels, and hands them to an import. */
#pragma once

#include "service/import/source.h"
#include "service/raster/pyramid.h"

/* Start with all but `encoded` set. It has one user at a time. */
struct builder {
    struct row_sink *sink;
    struct box extent; /* of the raster, in Web Mercator */
    bool lossy;        /* opaque tiles become JPEG */

    unsigned base_zoom; /* the zoom at which `paint` gives pixels */
    unsigned depth;     /* it paints a tile up to this many zooms coarser in one go */
    bool base_stored;   /* the tiles of that zoom are stored by other means */

    /* Whether the tile may have anything in it. */
    enum status (*covers)(void *context, struct tile_place place, bool *out, struct error *err);

    /* Fills an image that is transparent so far with all of the tile, at base_zoom. */
    enum status (*paint)(void *context, struct tile_place place, const struct image *image,
                         struct error *err);
    void *context;

    struct buffer encoded;
};

/* Stores the tile and all below it, down to base_zoom. */
enum status builder_run(struct builder *builder, struct tile_place root, struct error *err);

/* Stores one tile that is encoded already. */
enum status builder_store(const struct builder *builder, struct tile_place place,
                          struct slice bytes, struct error *err);
