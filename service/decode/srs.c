#include "service/decode/srs.h"

enum status srs_named(struct slice name, enum axis_rule rule, struct srs *out, struct error *err)
{
    enum crs_spelling spelling;
    TRY(crs_named(name, &out->crs, &spelling, err));
    bool formal = spelling == CRS_URN || spelling == CRS_URI;
    out->north_first = crs_north_first(out->crs) &&
                       (rule == AXES_BY_AUTHORITY || (rule == AXES_BY_SPELLING && formal));
    return ST_OK;
}

enum status srs_reproject(struct geometry *geometry, const struct crs *from, const struct crs *to,
                          struct arena *arena, struct error *err)
{
    if (!from || geometry->vertex_count == 0 || crs_equivalent(from, to))
        return ST_OK;
    double *xy = arena_copy(arena, geometry->xy, geometry->vertex_count * (2 * sizeof *xy));
    if (!xy)
        return fail_memory(err);
    struct transform *transform;
    TRY(transform_open(from, to, &transform, err));
    bool whole = transform_points(transform, xy, geometry->vertex_count);
    transform_close(transform);
    if (!whole)
        return fail(err, ST_INVALID,
                    "a vertex has no place in the layer's CRS: check the CRS and the axis order");
    geometry->xy = xy;
    return ST_OK;
}
