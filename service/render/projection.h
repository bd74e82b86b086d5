/* projection.h - the way from a layer's coordinates to a view's, and what of the layer it shows.
 *
 * A projection is smooth within each of its panes: the breaks that would draw streaks, such as
 * the antimeridian, lie between them. It has one user at a time. */
#pragma once

#include "service/crs.h"

/* A box of a CRS, laid on a grid of pixels or tile units whose x goes right and y goes down. */
struct view {
    const struct crs *crs;
    struct box box; /* east then north; wider and higher than 0 */
    unsigned width, height;
};

/* For a picture that is not a map. */
static inline struct view view_plain(unsigned width, unsigned height)
{
    return (struct view){crs_web_mercator(), {0, 0, width, height}, width, height};
}

/* How x goes round the world in a geographic or cylindrical CRS. In others the period is 0. */
struct turn {
    double period, greenwich;
};

enum status turn_of(const struct crs *crs, struct turn *out, struct error *err);

/* x, moved by whole periods to be near another. */
static inline double wrap_near(double x, double near, double period)
{
    return fabs(x - near) <= period / 2 ? x : x + period * round((near - x) / period);
}

enum { PROJECTION_MAX_PANES = 8 };

struct pane {
    struct box window;   /* in the layer's CRS: what can show */
    struct box smooth;   /* holds the window, and no break, whatever the view */
    double source_shift; /* whole turns, added to x before it is transformed */
    double target_shift; /* whole turns, added after */
};

struct projection {
    struct view view;
    double scale_x, scale_y;     /* the view's units in one of its CRS's */
    struct transform *transform; /* NULL between equivalent systems */
    struct turn source, target;
    double target_middle; /* where only the target turns: the x that the layer lies around */
    struct pane panes[PROJECTION_MAX_PANES];
    size_t pane_count;
};

/* For data inside `extent`, and the view with `margin` units around it. The caller ends *out with
 * projection_close(), whatever happens. */
enum status projection_open(const struct crs *crs, struct box extent, const struct view *view,
                            double margin, struct projection *out, struct error *err);
void projection_close(struct projection *projection);

/* In place, into the view's units. A point with no image is left with an x that is not finite. */
void projection_apply(const struct projection *projection, const struct pane *pane, double *xy,
                      size_t count);

/* If a path can jump by a whole turn even within a pane, as one in a polar layer does on a world
 * map, that turn in the view's units; otherwise 0. */
static inline double projection_jump(const struct projection *projection)
{
    return projection->source.period ? 0 : projection->target.period * projection->scale_x;
}
