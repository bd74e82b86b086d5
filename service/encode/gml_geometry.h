/* gml_geometry.h - one geometry as GML: the part of gml.c that knows the shapes. */
#pragma once

#include "service/encode/gml.h"
#include "service/encode/positions.h"
#include "service/encode/snippet.h"

/* Zero may be closed. */
struct gml_geometry {
    struct positions positions; /* load a row into this before the calls below */
    enum gml_version version;
    enum geometry_type declared;
    struct snippet label;   /* srsName="..." */
    struct snippet id_stem; /* gml:id="layer. */
};

/* The caller ends *out with gml_geometry_close(), whatever happens. */
enum status gml_geometry_open(const struct layer *layer, const struct output *output,
                              const struct gml_style *style, struct arena *arena,
                              struct gml_geometry *out, struct error *err);
void gml_geometry_close(struct gml_geometry *geometry);

/* Bytes enough for gml_geometry_print(), scribbling included. */
size_t gml_geometry_room(const struct gml_geometry *geometry);

/* Writes the loaded shape, which has a vertex, and returns the end. `id` is the feature's. */
char *gml_geometry_print(struct gml_geometry *geometry, struct snippet id, char *at);
