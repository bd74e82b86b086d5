/* lens.h - how one layer appears in one view: its outlines reprojected, clipped and scaled.
 *
 * Edges are straight in the layer's CRS, and bend as the projection bends them. Nothing streaks
 * across a pole or the antimeridian, and where the view's CRS goes round the world, a view that
 * reaches past its edge sees the other side. A lens has one user at a time. */
#pragma once

#include "service/render/patch.h"
#include "storage/layer.h"

struct lens;

/* In the view's units: outlines are cut `margin` beyond its edges, and may lose what is smaller
 * than `detail`. */
enum status lens_open(const struct layer *layer, const struct view *view, double margin,
                      double detail, struct lens **out, struct error *err);
void lens_close(struct lens *lens); /* accepts NULL */

enum { LENS_MAX_WINDOWS = PROJECTION_MAX_PANES };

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
 * small to need its outline. False if the middle does not show through this window; *out is set
 * all the same, if the middle lies in it. */
bool lens_box(struct lens *lens, size_t window, struct box box, struct box *out);

/* The rest is for callers that take the windows one at a time. */

/* lens_outline(), for one window. */
enum status lens_outline_through(struct lens *lens, size_t window, const struct block *block,
                                 size_t row, struct geometry *out, struct error *err);

/* The same with nothing cut off or left out, so that a distance along a path is the same in every
 * view. Its cost follows the vertices. */
enum status lens_whole_outline(struct lens *lens, size_t window, const struct block *block,
                               size_t row, struct geometry *out, struct error *err);

/* Says that the next calls are about this box in the layer's CRS, which makes them faster. The
 * result is valid until the next call with this window; see its `fits`. */
const struct patch *lens_focus(struct lens *lens, size_t window, struct box box);

/* Moves a point into the view's units. False if it does not show through this window. */
bool lens_point(struct lens *lens, size_t window, double *point);

/* About how many of the layer's units make one of the view's, at the middle of the layer: the same
 * for all views at one scale. */
double lens_resolution(struct lens *lens);
