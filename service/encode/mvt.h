/* mvt.h - writes one layer of a Mapbox Vector Tile, version 2.1. */
#pragma once

#include "storage/layer.h"

enum { MVT_EXTENT = 4096, MVT_BUFFER = 64 };

/* Set the first two members and zero the rest. Running out of memory is sticky. */
struct mvt {
    const struct layer *layer;
    const bool *fields; /* one for each field; NULL for all */

    size_t feature_count;
    struct buffer features, values;
    struct mvt_slot *slots; /* a hash table over the values, each of which is written once */
    size_t slot_count, value_count;
};

/* Adds the row's id and values with this geometry: a flat list of points, of lines or of valid
 * polygons, in whole numbers. Rings are wound here. */
void mvt_add(struct mvt *mvt, const struct block *block, size_t row,
             const struct geometry *geometry);

/* So far, without the fields' names. */
static inline size_t mvt_size(const struct mvt *mvt)
{
    return mvt->features.size + mvt->values.size;
}

/* Appends the tile: nothing if it has no feature. */
enum status mvt_finish(const struct mvt *mvt, struct buffer *out, struct error *err);
void mvt_free(struct mvt *mvt);
