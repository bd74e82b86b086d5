/* lens.h - how one layer appears in one view: its outlines reprojected, clipped and scaled.
 *
 * Edges are straight in the layer's CRS, and bend as the projection bends them. Nothing streaks
 * across a pole or the antimeridian, and where the view's CRS goes round the world, a view that
 * reaches past its edge sees the other side. A lens has one user at a time. */
#pragma once

#include "service/crs.h"
#include "storage/layer.h"

/* A box of a CRS, laid on a grid of pixels or tile units whose x goes right and y goes down. */
struct view {
    const struct crs *crs;
    struct box box; /* east then north; wider and higher than 0 */
    unsigned width, height;
};

struct lens;

/* In the view's units: outlines are cut `margin` beyond its edges, and may lose what is smaller
 * than `detail`. */
enum status lens_open(const struct layer *layer, const struct view *view, double margin,
                      double detail, struct lens **out, struct error *err);
void lens_close(struct lens *lens); /* accepts NULL */

enum { LENS_MAX_WINDOWS = 8 };

/* Boxes in the layer's CRS that hold all that can show: none if nothing can, and several where
 * the view has the antimeridian or more than one world in it. They may overlap. */
size_t lens_window_count(const struct lens *lens);
struct box lens_window(const struct lens *lens, size_t window);

/* A row's geometry in the view's units, valid until the next call.
 *
 * *out is a flat list, with no multi part or collection around it: each part is a point, a line of
 * two vertices or more, or a polygon followed by its closed rings. It has no parts if nothing
 * shows. Rings keep their winding, but for the flip of y, and where they leave the view they run
 * along the margin, so a ring may touch itself there. */
enum status lens_outline(struct lens *lens, const struct block *block, size_t row,
                         struct geometry *out, struct error *err);

/* The middle of a box in the layer's CRS, and about its size, in the view's units: for what is too
 * small to need its outline. False if the middle does not show through this window. */
bool lens_box(struct lens *lens, size_t window, struct box box, struct box *out);
