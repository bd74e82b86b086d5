/* A probe settles what it can from boxes: those of index entries, then of a block's R-tree nodes,
 * then of its rows. Only rows whose boxes lie on the border have their coordinates read. */
#include "service/spatial/probe.h"

#include "service/spatial/cover.h"
#include "service/spatial/foreign.h"
#include "service/spatial/rectangle.h"

#include <stdlib.h>

/* So many boxes are classified one by one before a cover is begun. */
enum { BOXES_BEFORE_COVER = 64 };

/* What a probe needs beyond rectangles. */
struct region {
    struct metric metric;
    struct target target;
    struct foreign *foreign; /* if set, it stands in for the target */
    struct cover cover;
    size_t boxes_classified;
    struct geometry_buffer from_box, brought;
};

struct probe {
    const struct spatial_test *test;
    struct work *work;
    enum relation relation; /* DISJOINT and BEYOND are their opposites, negated */
    bool negated;
    struct rectangles rectangles;
    struct region *region; /* NULL if the rectangles are the whole test */
    struct geometry_buffer scratch;
};

static enum zone classify_directly(void *context, struct box box)
{
    struct region *region = context;
    return region->foreign ? foreign_classify(region->foreign, box)
                           : target_classify(&region->target, box);
}

static struct box region_reach(const struct region *region, struct box among)
{
    return region->foreign ? foreign_reach(region->foreign) : target_reach(&region->target, among);
}

static void begin_cover(struct region *region)
{
    /* Longitudes and projected coordinates are nearly always in these ranges. */
    double far = region->metric.geodesic ? 360 : 1e8;
    struct box frame = region_reach(region, (struct box){-far / 2, -far, far / 2, far});
    frame = (struct box){fmax(frame.min_x, -far), fmax(frame.min_y, -far), fmin(frame.max_x, far),
                         fmin(frame.max_y, far)};
    cover_reset(&region->cover, frame, classify_directly, region);
}

static enum zone look_up_cover(struct region *region, struct box box)
{
    if (++region->boxes_classified < BOXES_BEFORE_COVER)
        return ZONE_BORDER;
    if (region->boxes_classified == BOXES_BEFORE_COVER)
        begin_cover(region);
    return cover_look_up(&region->cover, box);
}

static enum verdict judge_box(const struct probe *probe, struct box box, bool is_row)
{
    struct region *region = probe->region;
    enum relation relation = probe->relation;
    if ((relation == RELATION_CONTAINS || relation == RELATION_EQUALS) && !region->foreign &&
        !box_contains(box, region->target.figure.box))
        return VERDICT_NONE;
    enum zone zone = look_up_cover(region, box);
    if (zone == ZONE_BORDER && (!is_row || !region->foreign || foreign_has_image(region->foreign)))
        zone = classify_directly(region, box);
    if (zone == ZONE_BORDER)
        return VERDICT_SOME;
    bool holds_inside = relation == RELATION_INTERSECTS || relation == RELATION_WITHIN ||
                        relation == RELATION_DWITHIN;
    return zone == ZONE_INSIDE && holds_inside ? VERDICT_ALL : VERDICT_NONE;
}

static enum status open_region(struct probe *probe, const struct crs *crs,
                               const struct crs *layer_crs, struct error *err)
{
    struct region *region = probe->region = calloc(1, sizeof *region);
    if (!region)
        return fail_memory(err);
    region->target.relation = probe->relation;
    region->target.metric = &region->metric;
    struct geometry geometry = probe->test->geometry;
    if (probe->test->is_box)
        TRY(planar_from_boxes(probe->rectangles.boxes, probe->rectangles.count, &region->from_box,
                              &geometry, err));
    bool measures = probe->relation == RELATION_DWITHIN;
    if (measures)
        region->target.distance = metric_init_for(&region->metric, layer_crs, probe->test->distance,
                                                  probe->test->in_metres);
    bool foreign = !crs_equivalent(crs, layer_crs);
    if (foreign && !measures)
        return foreign_open(probe->relation, &geometry, crs, layer_crs, &region->foreign, err);
    if (foreign)
        TRY(foreign_bring(&geometry, crs, layer_crs, &region->brought, &geometry, err));
    TRY(metric_admit(&region->metric, &geometry, err));
    return target_aim(&region->target, &geometry, err);
}

/* Takes the rectangles into the layer's CRS if they stay rectangles there, and updates *crs. */
static enum status bring_rectangles(struct probe *probe, const struct crs **crs,
                                    const struct crs *layer_crs, struct error *err)
{
    struct transform *outward;
    TRY(transform_open(layer_crs, *crs, &outward, err));
    if (transform_keeps_boxes(outward)) {
        if (outward)
            probe->rectangles = rectangles_before(outward, &probe->rectangles);
        *crs = layer_crs;
    }
    transform_close(outward);
    return ST_OK;
}

static enum status prepare(struct probe *probe, const struct crs *layer_crs, struct error *err)
{
    const struct spatial_test *test = probe->test;
    const struct crs *crs = test->crs ? test->crs : layer_crs;
    if (probe->relation == RELATION_DWITHIN && !(test->distance >= 0))
        return fail(err, ST_INVALID, "a distance must be a number that is not negative");
    if (test->is_box) {
        probe->rectangles = rectangles_of(crs, test->box);
        if (probe->relation == RELATION_INTERSECTS) {
            TRY(bring_rectangles(probe, &crs, layer_crs, err));
            if (crs == layer_crs)
                return ST_OK;
        }
    }
    return open_region(probe, crs, layer_crs, err);
}

enum status probe_open(const struct spatial_test *test, const struct crs *layer_crs,
                       struct work *work, struct probe **out, struct error *err)
{
    struct probe *probe = malloc(sizeof *probe);
    if (!probe)
        return fail_memory(err);
    *probe = (struct probe){.test = test, .work = work, .relation = test->relation};
    probe->negated = test->relation == RELATION_DISJOINT || test->relation == RELATION_BEYOND;
    if (probe->negated)
        probe->relation =
            test->relation == RELATION_BEYOND ? RELATION_DWITHIN : RELATION_INTERSECTS;
    enum status status = prepare(probe, layer_crs, err);
    if (status != ST_OK) {
        probe_close(probe);
        return status;
    }
    *out = probe;
    return ST_OK;
}

void probe_close(struct probe *probe)
{
    if (!probe)
        return;
    struct region *region = probe->region;
    if (region) {
        target_free(&region->target);
        foreign_close(region->foreign);
        cover_free(&region->cover);
        geometry_buffer_free(&region->from_box);
        geometry_buffer_free(&region->brought);
        free(region);
    }
    geometry_buffer_free(&probe->scratch);
    free(probe);
}

enum status probe_aim(struct probe *probe, const struct geometry *geometry, struct error *err)
{
    probe->region->boxes_classified = 0;
    return target_aim(&probe->region->target, geometry, err);
}

enum verdict probe_judge(struct probe *probe, struct box box)
{
    enum verdict verdict =
        probe->region ? judge_box(probe, box, false) : rectangles_judge(&probe->rectangles, box);
    if (!probe->negated || verdict == VERDICT_SOME)
        return verdict;
    return verdict == VERDICT_ALL ? VERDICT_NONE : VERDICT_ALL;
}

/* One block's R-tree on its way through a probe. */
struct descent {
    struct probe *probe;
    const struct block *block;
    const struct rowset *rows;
    struct box reach;
    double width, height; /* of the reach */
    struct window window;
    struct rowset *held; /* may get rows that are not among `rows` */
    uint64_t exact_tests;
};

static enum status test_row(struct descent *descent, size_t row, struct error *err)
{
    struct probe *probe = descent->probe;
    struct region *region = probe->region;
    struct geometry feature;
    bool holds;
    if (probe->relation == RELATION_INTERSECTS && !region->foreign)
        TRY(rectangle_read_row(descent->block, row, descent->reach, &probe->scratch, &feature,
                               err));
    else
        TRY(block_geometry(descent->block, row, &probe->scratch, &feature, err));
    if (probe->relation != RELATION_INTERSECTS)
        TRY(work_check(probe->work, err));
    TRY(region->foreign ? foreign_test(region->foreign, &feature, &holds, err)
                        : target_test(&region->target, &feature, &holds, err));
    descent->exact_tests++;
    if (holds)
        rowset_add(descent->held, row);
    return ST_OK;
}

static void hold_all_below(struct descent *descent, size_t level, size_t item)
{
    if (level == 0) {
        rowset_add(descent->held, item);
        return;
    }
    size_t groups = (size_t)1 << 4 * (level - 1);
    for (size_t group = item * groups; group < (item + 1) * groups; group++)
        rowset_add_group(descent->held, group, 0xffff);
}

static enum status descend(struct descent *descent, size_t level, size_t node, struct error *err)
{
    const struct rtree *tree = &descent->block->index;
    unsigned slots = rtree_node_meets(&tree->levels[level][node], &descent->window), border = 0;
    if (level == 0)
        slots &= rowset_group(descent->rows, node);
    for (; slots; slots &= slots - 1) {
        size_t item = node * RTREE_FANOUT + (size_t)__builtin_ctz(slots);
        if (level == 1 && !rowset_group(descent->rows, item))
            continue;
        struct box box = rtree_box(tree, level, item);
        /* Only a box that is smaller than the target stands much chance of being settled. */
        bool large =
            box.max_x - box.min_x > descent->width && box.max_y - box.min_y > descent->height;
        enum verdict verdict =
            level && large ? VERDICT_SOME : judge_box(descent->probe, box, level == 0);
        if (verdict == VERDICT_ALL)
            hold_all_below(descent, level, item);
        if (verdict == VERDICT_SOME) {
            border |= slots & -slots;
            rtree_prefetch(tree, level, node, slots & -slots);
        }
    }
    for (; border; border &= border - 1) {
        size_t item = node * RTREE_FANOUT + (size_t)__builtin_ctz(border);
        TRY(level ? descend(descent, level - 1, item, err) : test_row(descent, item, err));
    }
    return ST_OK;
}

static enum status select_in_region(struct probe *probe, const struct block *block,
                                    const struct rowset *rows, struct rowset *out,
                                    struct error *err)
{
    *out = (struct rowset){0};
    struct descent descent = {.probe = probe, .block = block, .rows = rows, .held = out};
    descent.reach = region_reach(
        probe->region, probe->region->metric.geodesic ? rtree_extent(&block->index) : BOX_EMPTY);
    if (box_is_empty(descent.reach))
        return ST_OK;
    descent.width = descent.reach.max_x - descent.reach.min_x;
    descent.height = descent.reach.max_y - descent.reach.min_y;
    descent.window = window_of(descent.reach);
    enum status status = descend(&descent, block->index.level_count - 1, 0, err);
    if (descent.exact_tests)
        work_add(&probe->work->exact_tests, descent.exact_tests);
    return status;
}

enum status probe_select(struct probe *probe, const struct block *block, struct rowset *rows,
                         struct error *err)
{
    struct rowset held;
    bool loose = probe->test->loose && !probe->negated;
    TRY(probe->region ? select_in_region(probe, block, rows, &held, err)
                      : rectangles_select(&probe->rectangles, block, rows,
                                          loose ? NULL : &probe->scratch, probe->work, &held, err));
    if (probe->negated)
        rowset_subtract(rows, &held);
    else
        rowset_intersect(rows, &held);
    return ST_OK;
}
