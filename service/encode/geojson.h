/* geojson.h - features as GeoJSON. Each opener is a format's, as format.h describes.
 * A batch with distances gives each feature a `distance` member. */
#pragma once

#include "service/encode/format.h"

/* A FeatureCollection, or with a `single` envelope a Feature. */
enum status geojson_stream(const struct result *results, size_t count,
                           const struct envelope *envelope, struct stream **out, struct error *err);

/* A feature on each line. */
enum status geojson_stream_lines(const struct result *results, size_t count,
                                 const struct envelope *envelope, struct stream **out,
                                 struct error *err);

/* The same with RFC 8142's record separator before each. */
enum status geojson_stream_sequence(const struct result *results, size_t count,
                                    const struct envelope *envelope, struct stream **out,
                                    struct error *err);

/* Writes one layer's features for those who make their own document. One user at a time. */
struct geojson_writer;

/* Borrows the layer. The caller ends *out with geojson_writer_close(), whatever happens. */
enum status geojson_writer_open(const struct layer *layer, const struct output *output,
                                bool qualified_ids, struct geojson_writer **out, struct error *err);
void geojson_writer_close(struct geojson_writer *writer); /* accepts NULL */

/* Call it whenever the block may have changed. */
void geojson_writer_bind(struct geojson_writer *writer, const struct block *block);

/* Appends a Feature up to its last property. The caller may add properties, then closes them with
 * a brace, may add members, and closes the feature with another. */
enum status geojson_writer_feature(struct geojson_writer *writer, size_t row, struct buffer *out,
                                   struct error *err);
