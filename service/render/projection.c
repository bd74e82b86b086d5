#include "service/render/projection.h"

#include "service/spatial/clip.h"

#include <float.h>

#define EVERYWHERE ((struct box){-DBL_MAX, -DBL_MAX, DBL_MAX, DBL_MAX})

/* Mercator has no image of the poles themselves. */
#define LAST_LATITUDE 89.9999

enum { MOST_TURNS = 3 }; /* copies of the world drawn on each side of the real one */

enum status turn_of(const struct crs *crs, struct turn *out, struct error *err)
{
    *out = (struct turn){.period = crs_period(crs)};
    if (out->period)
        return ST_OK;
    struct transform *transform;
    enum status status = transform_open(crs_84(), crs, &transform, err);
    if (status != ST_OK) /* a CRS that is not tied to the Earth does not go round it */
        return status == ST_NO_MEMORY ? status : ST_OK;
    double xy[] = {-119.5, 0, 0.5, 0, 120.5, 0, 0.5, 50, 120.5, -50};
    bool whole = transform_points(transform, xy, COUNT(xy) / 2);
    transform_close(transform);

    /* Of three equal steps round the equator, one crosses the map's edge and two do not. */
    double steps[] = {xy[2] - xy[0], xy[4] - xy[2], xy[0] - xy[4]};
    double third = fmax(steps[0], fmax(steps[1], steps[2])), slack = third * 1e-3;
    double back = fmin(steps[0], fmin(steps[1], steps[2]));
    if (whole && fabs(back + 2 * third) < slack && fabs(xy[6] - xy[2]) < slack &&
        fabs(xy[8] - xy[4]) < slack)
        *out = (struct turn){3 * third, xy[2] - third / 240};
    return ST_OK;
}

static double turn_across(struct turn from, struct turn to, double x)
{
    return to.greenwich + (x - from.greenwich) * (to.period / from.period);
}

/* Between two systems that turn: x comes out as many turns from Greenwich as it went in. */
static void transform_unwrapped(struct transform *transform, struct turn from, struct turn to,
                                double *xy, size_t count)
{
    enum { BATCH = 64 };
    bool off_the_poles = from.period == 360 && to.period != 360;
    for (size_t done = 0; done < count; done += BATCH, xy += (size_t)2 * BATCH) {
        double expected[BATCH];
        size_t size = count - done < BATCH ? count - done : BATCH;
        for (size_t i = 0; i < size; i++) {
            expected[i] = turn_across(from, to, xy[2 * i]);
            xy[2 * i] = wrap_near(xy[2 * i], from.greenwich, from.period);
            if (off_the_poles && fabs(xy[2 * i + 1]) > LAST_LATITUDE)
                xy[2 * i + 1] = copysign(LAST_LATITUDE, xy[2 * i + 1]);
        }
        transform_points(transform, xy, size);
        for (size_t i = 0; i < size; i++)
            xy[2 * i] = wrap_near(xy[2 * i], expected[i], to.period);
    }
}

void projection_apply(const struct projection *projection, const struct pane *pane, double *xy,
                      size_t count)
{
    const struct turn source = projection->source, target = projection->target;
    for (size_t i = 0; pane->source_shift && i < count; i++)
        xy[2 * i] += pane->source_shift;
    if (projection->transform && source.period && target.period)
        transform_unwrapped(projection->transform, source, target, xy, count);
    else if (projection->transform)
        transform_points(projection->transform, xy, count);
    for (size_t i = 0; target.period && !source.period && i < count; i++)
        xy[2 * i] = wrap_near(xy[2 * i], projection->target_middle, target.period);

    double left = projection->view.box.min_x - pane->target_shift, top = projection->view.box.max_y;
    for (size_t i = 0; i < count; i++) {
        double y = (top - xy[2 * i + 1]) * projection->scale_y;
        xy[2 * i] = isfinite(y) ? (xy[2 * i] - left) * projection->scale_x : INFINITY;
        xy[2 * i + 1] = y;
    }
}

static struct box box_shift(struct box box, double dx)
{
    return (struct box){box.min_x + dx, box.min_y, box.max_x + dx, box.max_y};
}

/* What planning the panes works from. */
struct planning {
    struct projection *projection;
    struct transform *inverse;
    struct box extent; /* in the layer's CRS */
    struct box seen;   /* the view and its margin, in the view's CRS */
};

static void add_pane(const struct planning *planning, struct pane pane)
{
    struct projection *projection = planning->projection;
    if (!box_is_empty(pane.window) && box_intersects(pane.window, planning->extent) &&
        projection->pane_count < PROJECTION_MAX_PANES)
        projection->panes[projection->pane_count++] = pane;
}

/* Both systems turn: one pane for each copy of the world. */
static void plan_cylinders(const struct planning *planning)
{
    const struct turn source = planning->projection->source, target = planning->projection->target;
    double reach = (MOST_TURNS + 1) * target.period, height = target.period == 360 ? 90 : reach;
    struct box window = box_overlap(planning->seen, (struct box){-reach, -height, reach, height});
    if (box_is_empty(window))
        return;
    if (planning->inverse) {
        double xy[] = {window.min_x, window.min_y, window.max_x, window.min_y,
                       window.max_x, window.max_y, window.min_x, window.max_y};
        transform_unwrapped(planning->inverse, target, source, xy, 4);
        window = path_box(xy, 4);
        if (!isfinite(window.max_y - window.min_y)) /* the view goes past a pole */
            window = (struct box){turn_across(target, source, -reach), planning->extent.min_y,
                                  turn_across(target, source, reach), planning->extent.max_y};
    }
    for (int i = 0; i <= 2 * MOST_TURNS; i++) {
        int turns = i % 2 ? (i + 1) / 2 : -i / 2;
        add_pane(planning, (struct pane){.window = box_shift(window, -turns * source.period),
                                         .smooth = EVERYWHERE,
                                         .target_shift = turns * target.period});
    }
}

/* One box that holds the image of another. Across the antimeridian it goes on eastward. */
static struct box image_of(struct transform *transform, struct box box, double period)
{
    struct box boxes[2];
    size_t count = transform ? transform_box(transform, box, boxes) : 0;
    if (count < 2)
        return !transform ? box : count ? boxes[0] : BOX_EMPTY;
    size_t west = boxes[0].min_x > boxes[1].min_x;
    return box_union(boxes[1 - west], box_shift(boxes[west], period));
}

/* How far apart the images of two points on one parallel are. */
static double gap_between(struct transform *transform, double west, double east, double y)
{
    double xy[] = {west, y, east, y};
    return transform_points(transform, xy, 2) ? hypot(xy[2] - xy[0], xy[3] - xy[1]) : 0;
}

/* The x inside the window at which the target's map is cut open, or NAN. */
static double find_cut(struct transform *transform, struct box window)
{
    enum { STEPS = 8, HALVINGS = 40 };
    double y = (window.min_y + window.max_y) / 2, step = (window.max_x - window.min_x) / STEPS;
    for (int i = 0; i < STEPS; i++) {
        double west = window.min_x + i * step, east = west + step;
        double gap = gap_between(transform, west, east, y);
        int halvings = 0;
        for (double least = gap * 0.6; least > 0 && halvings < HALVINGS; halvings++) {
            double middle = (west + east) / 2;
            if (gap_between(transform, west, middle, y) > least)
                east = middle;
            else if (gap_between(transform, middle, east, y) > least)
                west = middle;
            else
                break;
        }
        if (halvings == HALVINGS)
            return west;
    }
    return NAN;
}

/* Only the layer's CRS turns: a pane on each side of the meridian where the map is cut. */
static void plan_from_cylinder(const struct planning *planning)
{
    double period = planning->projection->source.period, slack = period * 1e-8;
    struct box window = image_of(planning->inverse, planning->seen, period);
    if (box_is_empty(window))
        return;
    struct box sides[] = {EVERYWHERE, BOX_EMPTY};
    double cut = find_cut(planning->projection->transform, window);
    if (!isnan(cut)) {
        sides[1] = sides[0];
        sides[0].max_x = cut - slack;
        sides[1].min_x = cut + slack;
    }
    for (int i = 0; i < 3; i++) {
        double shift = period * (i == 2 ? -1 : i);
        for (size_t side = 0; side < COUNT(sides); side++) {
            struct box part = box_shift(box_overlap(window, sides[side]), -shift);
            if (i == 0 || box_intersects(box_grow(part, -slack, 0), planning->extent))
                add_pane(planning, (struct pane){.window = part,
                                                 .smooth = box_shift(sides[side], -shift),
                                                 .source_shift = shift});
        }
    }
}

/* Only the view's CRS turns: the layer shows again in each copy of the world. */
static void plan_to_cylinder(const struct planning *planning)
{
    struct projection *projection = planning->projection;
    double period = projection->target.period;
    struct box reach = image_of(projection->transform, planning->extent, period);
    if (box_is_empty(reach))
        return;
    projection->target_middle = (reach.min_x + reach.max_x) / 2;
    if (reach.max_x - reach.min_x > 0.9 * period) /* a path may then go on past either end */
        reach = box_grow(reach, period / 2, 0);

    struct box window = BOX_EMPTY;
    for (int turns = -MOST_TURNS; turns <= MOST_TURNS; turns++) {
        struct box part = box_overlap(box_shift(planning->seen, -turns * period),
                                      (struct box){-period / 2, -DBL_MAX, period / 2, DBL_MAX});
        if (!box_is_empty(part))
            window = box_union(window, image_of(planning->inverse, part, 0));
    }
    for (int turns = -MOST_TURNS; turns <= MOST_TURNS; turns++)
        if (box_intersects(box_shift(reach, turns * period), planning->seen))
            add_pane(planning, (struct pane){.window = window,
                                             .smooth = EVERYWHERE,
                                             .target_shift = turns * period});
}

static void plan_panes(const struct planning *planning)
{
    const struct projection *projection = planning->projection;
    if (projection->source.period && projection->target.period)
        plan_cylinders(planning);
    else if (projection->source.period)
        plan_from_cylinder(planning);
    else if (projection->target.period)
        plan_to_cylinder(planning);
    else
        add_pane(planning, (struct pane){.window = image_of(planning->inverse, planning->seen, 0),
                                         .smooth = EVERYWHERE});
}

enum status projection_open(const struct crs *crs, struct box extent, const struct view *view,
                            double margin, struct projection *out, struct error *err)
{
    *out = (struct projection){.view = *view,
                               .scale_x = view->width / (view->box.max_x - view->box.min_x),
                               .scale_y = view->height / (view->box.max_y - view->box.min_y)};
    if (box_is_empty(extent))
        return ST_OK;
    TRY(transform_open(crs, view->crs, &out->transform, err));
    TRY(turn_of(crs, &out->source, err));
    out->target = out->source;
    if (out->transform)
        TRY(turn_of(view->crs, &out->target, err));

    struct planning planning = {
        .projection = out,
        .extent = extent,
        .seen = box_grow(view->box, margin / out->scale_x, margin / out->scale_y)};
    TRY(transform_open(view->crs, crs, &planning.inverse, err));
    plan_panes(&planning);
    transform_close(planning.inverse);
    return ST_OK;
}

void projection_close(struct projection *projection)
{
    transform_close(projection->transform);
    projection->transform = NULL;
}
