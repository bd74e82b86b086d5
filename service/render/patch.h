/* patch.h - a projection over one small box, as a polynomial: many times faster than the real
 * thing, and used only where it has been checked to agree. */
#pragma once

#include "service/render/projection.h"

struct patch {
    struct box box; /* in the layer's CRS */
    bool fits;      /* if not, the members below mean nothing */
    double origin[2];
    double constant[2], u[2], v[2], uu[2], uv[2], vv[2]; /* terms for x and y, about the origin */
};

/* Fits to within `tolerance` of the view's units, if that can be done. */
void patch_fit(struct patch *patch, const struct projection *projection, const struct pane *pane,
               struct box box, double tolerance);

static inline void patch_apply(const struct patch *patch, double *point)
{
    double u = point[0] - patch->origin[0], v = point[1] - patch->origin[1];
    for (size_t i = 0; i < 2; i++)
        point[i] = patch->constant[i] + u * (patch->u[i] + u * patch->uu[i] + v * patch->uv[i]) +
                   v * (patch->v[i] + v * patch->vv[i]);
}

/* About the most that a straight line inside this part of the patch bends, in the view's units. */
static inline double patch_bend(const struct patch *patch, struct box part)
{
    double u = (part.max_x - part.min_x) / 2, v = (part.max_y - part.min_y) / 2, bend = 0;
    for (size_t i = 0; i < 2; i++)
        bend +=
            fabs(patch->uu[i]) * u * u + fabs(patch->uv[i]) * u * v + fabs(patch->vv[i]) * v * v;
    return bend;
}
