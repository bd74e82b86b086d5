#include "service/render/patch.h"

/* Places in the box, from -1 to 1. The first six decide the terms, and the rest check them. */
enum { MIDDLE, EAST, WEST, NORTH, SOUTH, CORNER };
static const double samples[][2] = {{0, 0},  {1, 0},  {-1, 0},  {0, 1},     {0, -1},     {1, 1},
                                    {-1, 1}, {1, -1}, {-1, -1}, {0.6, 0.6}, {-0.6, -0.6}};

static void fit_linear(struct patch *patch, const struct projection *projection,
                       const struct pane *pane)
{
    memcpy(patch->constant, patch->origin, sizeof patch->constant);
    projection_apply(projection, pane, patch->constant, 1);
    patch->u[0] = projection->scale_x;
    patch->v[1] = -projection->scale_y;
    patch->fits = true;
}

void patch_fit(struct patch *patch, const struct projection *projection, const struct pane *pane,
               struct box box, double tolerance)
{
    *patch = (struct patch){
        .box = box, .origin = {box.min_x / 2 + box.max_x / 2, box.min_y / 2 + box.max_y / 2}};
    if (!projection->transform) {
        fit_linear(patch, projection, pane);
        return;
    }
    /* A box with no width still needs two distinct samples across it. */
    double least = 1e-9 * (1 + fabs(patch->origin[0]) + fabs(patch->origin[1]));
    double half_x = fmax((box.max_x - box.min_x) / 2, least);
    double half_y = fmax((box.max_y - box.min_y) / 2, least);
    double places[COUNT(samples)][2], images[COUNT(samples)][2];
    for (size_t i = 0; i < COUNT(samples); i++) {
        places[i][0] = patch->origin[0] + samples[i][0] * half_x;
        places[i][1] = patch->origin[1] + samples[i][1] * half_y;
    }
    memcpy(images, places, sizeof images);
    projection_apply(projection, pane, &images[0][0], COUNT(samples));

    for (size_t i = 0; i < 2; i++) {
        double middle = images[MIDDLE][i];
        double uu = (images[EAST][i] + images[WEST][i]) / 2 - middle;
        double vv = (images[NORTH][i] + images[SOUTH][i]) / 2 - middle;
        double uv = images[CORNER][i] - images[EAST][i] - images[NORTH][i] + middle;
        patch->constant[i] = middle;
        patch->u[i] = (images[EAST][i] - images[WEST][i]) / (2 * half_x);
        patch->v[i] = (images[NORTH][i] - images[SOUTH][i]) / (2 * half_y);
        patch->uu[i] = uu / (half_x * half_x);
        patch->vv[i] = vv / (half_y * half_y);
        patch->uv[i] = uv / (half_x * half_y);
    }
    patch->fits = true;
    for (size_t i = CORNER + 1; i < COUNT(samples); i++) {
        patch_apply(patch, places[i]);
        patch->fits &= fabs(places[i][0] - images[i][0]) <= tolerance &&
                       fabs(places[i][1] - images[i][1]) <= tolerance;
    }
}
