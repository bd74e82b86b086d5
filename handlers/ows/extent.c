#include "handlers/ows/extent.h"

enum status ows_extent(const struct layer *layer, const struct crs *crs, struct box *out,
                       struct error *err)
{
    *out = layer->extent;
    if (box_is_empty(*out))
        return ST_OK;
    const struct crs *stored;
    struct transform *transform;
    TRY(crs_defined(layer->spec.crs, &stored, err));
    TRY(transform_open(stored, crs, &transform, err));
    if (!transform)
        return ST_OK;
    struct box images[2];
    size_t count = transform_box(transform, layer->extent, images);
    transform_close(transform);
    *out = BOX_EMPTY;
    for (size_t i = 0; i < count; i++)
        *out = box_union(*out, images[i]);
    return ST_OK;
}

static double clamp(double value, double bound)
{
    return fmax(-bound, fmin(bound, value));
}

enum status ows_extent_84(const struct layer *layer, struct box *out, struct error *err)
{
    struct box box;
    enum status status = ows_extent(layer, crs_84(), &box, err);
    if (status == ST_NO_MEMORY)
        return status;
    /* A layer whose CRS has no way to WGS 84, such as a site grid, must not hide the others. */
    if (status != ST_OK || box_is_empty(box))
        box = (struct box){-180, -90, 180, 90};
    *out = (struct box){clamp(box.min_x, 180), clamp(box.min_y, 90), clamp(box.max_x, 180),
                        clamp(box.max_y, 90)};
    return ST_OK;
}
