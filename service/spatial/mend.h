/* mend.h - makes polygons on a grid of whole numbers valid, with GEOS. */
#pragma once

#include "base/geometry.h"

/* It has one user at a time. */
struct mender;

/* NULL when out of memory. */
struct mender *mender_open(void);
void mender_close(struct mender *mender); /* accepts NULL */

/* `polygons` lists polygons, with no multi part around them, whose rings are closed and have four
 * vertices or more. If together they are not valid, it becomes a list that is, covers the same
 * ground and is still on the grid; that lasts until the next call, and may be empty. A scribble
 * that would take many seconds becomes its convex hull. */
enum status mender_mend(struct mender *mender, struct geometry *polygons, struct error *err);
