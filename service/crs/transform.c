/* Moves points between systems: in closed form for web Mercator, and otherwise through PROJ. */
#include "service/crs/system.h"

#include <pthread.h>
#include <stdlib.h>

#define METRES_PER_DEGREE (WGS84_RADIUS * RADIANS_PER_DEGREE)

enum { POOL_SIZE = 64 };

/* Process-wide, because PROJ takes milliseconds to choose an operation, and threads do not live
 * long enough to keep their own. The most recently used is last. */
static struct {
    pthread_mutex_t lock;
    struct transform *idle[POOL_SIZE];
    size_t count;
} pool = {.lock = PTHREAD_MUTEX_INITIALIZER};

static struct transform *pool_remove(size_t index)
{
    struct transform *transform = pool.idle[index];
    pool.count--;
    for (size_t i = index; i < pool.count; i++)
        pool.idle[i] = pool.idle[i + 1];
    return transform;
}

static struct transform *pool_take(const struct crs *from, const struct crs *to)
{
    struct transform *found = NULL;
    pthread_mutex_lock(&pool.lock);
    for (size_t i = pool.count; i-- > 0 && !found;)
        if (pool.idle[i]->from == from && pool.idle[i]->to == to)
            found = pool_remove(i);
    pthread_mutex_unlock(&pool.lock);
    return found;
}

static void destroy(struct transform *transform)
{
    if (!transform)
        return;
    proj_destroy(transform->operation);
    if (transform->context)
        proj_context_destroy(transform->context);
    free(transform);
}

static PJ *create_operation(PJ_CONTEXT *context, const struct crs *from, const struct crs *to)
{
    PJ *source = crs_create_horizontal(context, from->definition);
    PJ *target = crs_create_horizontal(context, to->definition);
    PJ *found = source && target
                    ? proj_create_crs_to_crs_from_pj(context, source, target, NULL, NULL)
                    : NULL;
    PJ *east_first = found ? proj_normalize_for_visualization(context, found) : NULL;
    proj_destroy(found);
    proj_destroy(target);
    proj_destroy(source);
    return east_first;
}

static const char *short_label(const struct crs *crs)
{
    return crs->names[CRS_SHORT] ? crs->names[CRS_SHORT] : "a CRS without a code";
}

enum status transform_open(const struct crs *from, const struct crs *to, struct transform **out,
                           struct error *err)
{
    *out = NULL;
    if (crs_equivalent(from, to))
        return ST_OK;
    bool closed_form = from->same_as && to->same_as;
    if (!closed_form && (*out = pool_take(from, to)))
        return ST_OK;
    struct transform *transform = malloc(sizeof *transform);
    if (!transform)
        return fail_memory(err);
    *transform = (struct transform){.from = from, .to = to};
    if (!closed_form && (transform->context = crs_context_create()))
        transform->operation = create_operation(transform->context, from, to);
    if (!closed_form && !transform->operation) {
        destroy(transform);
        return fail(err, ST_INVALID,
                    "no transformation leads from %s to %s: use the layer's own CRS",
                    short_label(from), short_label(to));
    }
    *out = transform;
    return ST_OK;
}

void transform_close(struct transform *transform)
{
    if (transform && transform->operation) {
        pthread_mutex_lock(&pool.lock);
        struct transform *oldest = pool.count == POOL_SIZE ? pool_remove(0) : NULL;
        pool.idle[pool.count++] = transform;
        pthread_mutex_unlock(&pool.lock);
        transform = oldest;
    }
    destroy(transform);
}

bool transform_keeps_boxes(const struct transform *transform)
{
    return !transform || !transform->operation;
}

/* The first form is twice as fast; the second keeps its precision near the poles. */
static double mercator_northing(double latitude)
{
    double angle = latitude * RADIANS_PER_DEGREE;
    if (fabs(latitude) > 80)
        return WGS84_RADIUS * asinh(tan(angle));
    double sine = sin(angle);
    return WGS84_RADIUS / 2 * log((1 + sine) / (1 - sine));
}

static void to_mercator(double *xy, size_t count)
{
    for (size_t i = 0; i < 2 * count; i += 2) {
        xy[i] *= METRES_PER_DEGREE;
        xy[i + 1] = fabs(xy[i + 1]) <= 90 ? mercator_northing(xy[i + 1]) : INFINITY;
    }
}

static void from_mercator(double *xy, size_t count)
{
    for (size_t i = 0; i < 2 * count; i += 2) {
        xy[i] /= METRES_PER_DEGREE;
        xy[i + 1] = atan(sinh(xy[i + 1] / WGS84_RADIUS)) / RADIANS_PER_DEGREE;
    }
}

static bool move_points(struct transform *transform, PJ_DIRECTION direction, double *xy,
                        size_t count)
{
    if (!transform || count == 0)
        return true;
    if (transform->operation) {
        const size_t stride = 2 * sizeof *xy;
        proj_trans_generic(transform->operation, direction, xy, stride, count, xy + 1, stride,
                           count, NULL, 0, 0, NULL, 0, 0);
        proj_errno_reset(transform->operation);
    } else if (transform->from->geographic == (direction == PJ_FWD)) {
        to_mercator(xy, count);
    } else {
        from_mercator(xy, count);
    }
    bool all = true;
    for (size_t i = 0; i < 2 * count; i += 2) {
        if (!isfinite(xy[i]) || !isfinite(xy[i + 1])) {
            xy[i] = xy[i + 1] = INFINITY;
            all = false;
        }
    }
    return all;
}

bool transform_points(struct transform *transform, double *xy, size_t count)
{
    return move_points(transform, PJ_FWD, xy, count);
}

bool transform_points_back(struct transform *transform, double *xy, size_t count)
{
    return move_points(transform, PJ_INV, xy, count);
}
