/* tile.h - answers with one tile, whichever protocol asked for it. */
#pragma once

#include "handlers/http/request.h"
#include "service/tile/matrix.h"

enum tile_format { TILE_PNG, TILE_JPEG, TILE_MVT, TILE_FORMAT_COUNT };

struct tile_request {
    const struct layer *layer;
    struct tile_address address;
    enum tile_format format;
    const char *style; /* NULL for the layer's first */
    bool dense;        /* a picture with twice the pixels each way */
};

/* The tile cache. */
extern const struct shared tile_shared;

const char *tile_media_type(enum tile_format format);
const char *tile_extension(enum tile_format format);

/* By an extension, such as "png", or a media type. */
enum status tile_format_named(const char *name, enum tile_format *out, struct error *err);

/* A raster layer has pictures only. */
static inline bool tile_format_suits(enum tile_format format, const struct layer *layer)
{
    return format != TILE_MVT || layer->spec.kind == LAYER_VECTOR;
}

/* Reads the end of a path, "12.png" or "12@2x.png", into the format and the density. *number is
 * what comes before them. */
enum status tile_read_file_name(const char *name, struct tile_request *tile, struct slice *number,
                                struct error *err);

/* ST_INVALID for what is no number, and ST_NOT_FOUND for a tile outside the matrix. The locator is
 * WMTS's name for the part at fault. */
enum status tile_read_address(struct slice zoom, struct slice column, struct slice row,
                              struct tile_address *out, struct error *err);

/* The filter that the request's parameters make, bound; NULL for all. */
enum status tile_filter(struct request *request, const struct layer *layer, struct filter **out,
                        struct error *err);

enum status tile_reply(struct request *request, const struct tile_request *tile, struct error *err);
