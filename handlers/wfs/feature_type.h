/* feature_type.h - layers as WFS sees them. Raster layers are not feature types. */
#pragma once

#include "handlers/ows/markup.h"
#include "handlers/wfs/call.h"

/* A system, with the label that tells a client its axis order. */
struct wfs_srs {
    struct srs srs;
    const char *name;
};

/* `name` may have any prefix, since clients bind their own. */
enum status wfs_find_type(const struct wfs_call *call, const char *name, enum right right,
                          const struct layer **out, struct error *err);

/* All that the caller may read, in order of name. */
enum status wfs_list_types(struct request *request, const struct layer ***out, size_t *count,
                           struct error *err);

/* The feature type that "layer.N" names; NULL if there is none. */
enum status wfs_layer_of_id(struct request *request, const char *id, const struct layer **out,
                            struct error *err);

/* The layer's own system in the version's spelling; EPSG:4326 for one that has no code. */
enum status wfs_default_srs(const struct wfs_version *version, const struct layer *layer,
                            struct wfs_srs *out, struct error *err);

/* A field, FIELD_GEOMETRY or FIELD_FEATURE_ID. An error is located at `locator`. */
enum status wfs_find_property(const struct layer *layer, const char *name, const char *locator,
                              int *out, struct error *err);

/* Opens FeatureType in capabilities, and writes its name, title, abstract and keywords. */
void wfs_open_feature_type(struct markup *xml, const struct wfs_call *call,
                           const struct layer *layer);

/* An element that holds the layer's prefixed name. */
void wfs_write_type_name(struct markup *xml, const char *element, const struct layer *layer);
