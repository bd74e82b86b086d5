/* rectangle.h - the test of a window query: whether features meet a box of the layer's CRS. */
#pragma once

#include "service/spatial/probe.h"

/* One box, or two across the antimeridian. They are finite and do not meet. */
struct rectangles {
    struct box boxes[2];
    size_t count;
};

/* The box as it stands in `crs`. */
struct rectangles rectangles_of(const struct crs *crs, struct box box);

/* What a transform that keeps boxes takes into the rectangles, to the last bit. */
struct rectangles rectangles_before(struct transform *transform, const struct rectangles *image);

enum verdict rectangles_judge(const struct rectangles *rectangles, struct box box);

/* Sets *out to those of `rows` that meet the rectangles. With no `scratch`, their index boxes
 * decide. */
enum status rectangles_select(const struct rectangles *rectangles, const struct block *block,
                              const struct rowset *rows, struct geometry_buffer *scratch,
                              struct work *work, struct rowset *out, struct error *err);

/* A row's geometry, true inside `view`; a long path may be cut short outside it. */
enum status rectangle_read_row(const struct block *block, size_t row, struct box view,
                               struct geometry_buffer *scratch, struct geometry *out,
                               struct error *err);
