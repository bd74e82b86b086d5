/* scene.h - a georeferenced raster file, seen as Web Mercator pixels. GDAL's warper is behind this
 * module. Threads may share a scene. */
#pragma once

#include "service/import/input.h"
#include "service/raster/pyramid.h"

struct scene {
    const char *path;
    const char *crs;     /* the operator's, or NULL for the file's */
    struct box boxes[2]; /* that hold it: two across the antimeridian, and otherwise one is empty */
    unsigned zoom;       /* the coarsest that loses no detail */
    bool lossy;          /* its pixels have been through JPEG */

    /* How its bands become colours. */
    bool paletted, wide; /* wide: they are not bytes */
    int bands[4];        /* red, green and blue, or grey; then alpha if it has one */
    int colour_count, band_count;
    double low, high; /* the values of black and white */
};

/* Notes what is changed or left out. */
enum status scene_open(struct input *input, struct scene *out, struct error *err);

/* Fills the image with this box of Web Mercator. With `coarse`, it is far below the scene's zoom.
 */
enum status scene_paint(const struct scene *scene, struct box box, bool coarse,
                        const struct image *image, struct error *err);
