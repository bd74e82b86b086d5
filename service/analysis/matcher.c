#include "service/analysis/matcher.h"

#include <stdlib.h>

enum { LARGE_VERTICES = 512, KEPT_FEATURES = 64, BYTES_PER_VERTEX = 100 };

/* A probe with the memory of the feature that it is aimed at. */
struct aimed {
    struct probe *probe;
    struct spatial_test test;
    struct geometry_buffer geometry;
    int64_t id;
    bool is_left;
    size_t bytes;
    uint64_t used_at; /* 0 if it is aimed at nothing */
};

struct matcher {
    struct work *work;
    const struct crs *crs;
    struct spatial_test tests[2]; /* by whether the driver is on the left */
    struct aimed small[2], large[KEPT_FEATURES];
    size_t budget, bytes;
    uint64_t clock;
};

static enum relation converse_of(enum relation relation)
{
    if (relation == RELATION_WITHIN)
        return RELATION_CONTAINS;
    return relation == RELATION_CONTAINS ? RELATION_WITHIN : relation;
}

enum status matcher_open(const struct join *join, size_t budget, struct work *work,
                         struct matcher **out, struct error *err)
{
    const struct crs *crs;
    TRY(crs_defined(join->left.layer->spec.crs, &crs, err));
    struct matcher *matcher = *out = calloc(1, sizeof *matcher);
    if (!matcher)
        return fail_memory(err);
    matcher->work = work;
    matcher->crs = crs;
    matcher->budget = budget;
    for (size_t is_left = 0; is_left < 2; is_left++)
        matcher->tests[is_left] = (struct spatial_test){
            .relation = is_left ? converse_of(join->relation) : join->relation,
            .distance = join->distance,
            .in_metres = join->in_metres,
        };
    return ST_OK;
}

static void drop(struct matcher *matcher, struct aimed *aimed)
{
    probe_close(aimed->probe);
    geometry_buffer_free(&aimed->geometry);
    matcher->bytes -= aimed->bytes;
    *aimed = (struct aimed){0};
}

void matcher_close(struct matcher *matcher)
{
    if (!matcher)
        return;
    for (size_t i = 0; i < COUNT(matcher->small); i++)
        drop(matcher, &matcher->small[i]);
    for (size_t i = 0; i < KEPT_FEATURES; i++)
        drop(matcher, &matcher->large[i]);
    free(matcher);
}

static enum status aim(struct matcher *matcher, struct aimed *aimed, struct driver driver,
                       struct error *err)
{
    struct geometry geometry;
    TRY(block_geometry(driver.block, driver.row, &aimed->geometry, &geometry, err));
    if (aimed->probe)
        return probe_aim(aimed->probe, &geometry, err);
    aimed->test = matcher->tests[driver.is_left];
    aimed->test.crs = driver.crs;
    if (driver.crs)
        aimed->test.geometry = geometry;
    TRY(probe_open(&aimed->test, matcher->crs, matcher->work, &aimed->probe, err));
    return driver.crs ? ST_OK : probe_aim(aimed->probe, &geometry, err);
}

static struct aimed *least_recent(struct matcher *matcher, bool in_use)
{
    struct aimed *oldest = NULL;
    for (struct aimed *kept = matcher->large; kept < matcher->large + KEPT_FEATURES; kept++)
        if ((kept->used_at || !in_use) && (!oldest || kept->used_at < oldest->used_at))
            oldest = kept;
    return oldest;
}

/* A large feature, or one in another CRS, meets many blocks, and takes far longer to prepare than
 * to test one with. */
static enum status aim_at_large(struct matcher *matcher, struct driver driver, size_t vertex_count,
                                struct aimed **out, struct error *err)
{
    int64_t id = block_id(driver.block, driver.row);
    for (*out = matcher->large; *out < matcher->large + KEPT_FEATURES; ++*out)
        if ((*out)->used_at && (*out)->id == id && (*out)->is_left == driver.is_left)
            return ST_OK;
    size_t bytes = vertex_count * BYTES_PER_VERTEX;
    while (matcher->bytes && matcher->bytes + bytes > matcher->budget)
        drop(matcher, least_recent(matcher, true));
    struct aimed *aimed = *out = least_recent(matcher, false);
    drop(matcher, aimed);
    TRY(aim(matcher, aimed, driver, err));
    aimed->id = id;
    aimed->is_left = driver.is_left;
    aimed->bytes = bytes;
    matcher->bytes += bytes;
    return ST_OK;
}

enum status matcher_select(struct matcher *matcher, struct driver driver, const struct block *other,
                           struct rowset *rows, struct error *err)
{
    struct shape shape;
    block_shape(driver.block, driver.row, &shape);
    struct aimed *aimed = &matcher->small[driver.is_left];
    TRY(shape.vertex_count < LARGE_VERTICES && !driver.crs
            ? aim(matcher, aimed, driver, err)
            : aim_at_large(matcher, driver, shape.vertex_count, &aimed, err));
    aimed->used_at = ++matcher->clock;
    return probe_select(aimed->probe, other, rows, err);
}
