/* The distance from a figure, by branch and bound over its index. */
#include "service/spatial/figure.h"

struct approach {
    const struct figure *figure;
    const struct metric *metric;
    struct interest interest; /* its limit falls to the least distance found */
    double least;
    struct segment segment;
    struct box box; /* of the segment */
    struct window reach;
};

static bool is_settled(const struct approach *approach)
{
    return approach->least <= approach->interest.enough || approach->least == 0;
}

static void measure_edge(struct approach *approach, size_t index)
{
    double distance = metric_segments(approach->metric, approach->figure->edges[index].segment,
                                      approach->segment, approach->interest);
    if (distance <= approach->interest.limit)
        approach->least = approach->interest.limit = distance;
}

static void visit_node(struct approach *approach, size_t level, size_t node)
{
    const struct rtree *tree = &approach->figure->index;
    struct candidate {
        double bound;
        size_t item;
    } nearest_first[RTREE_FANOUT];
    size_t count = 0;
    for (unsigned slots = rtree_node_meets(&tree->levels[level][node], &approach->reach); slots;
         slots &= slots - 1) {
        size_t item = node * RTREE_FANOUT + (size_t)__builtin_ctz(slots), at = count++;
        double bound =
            metric_at_least(approach->metric, rtree_box(tree, level, item), approach->box);
        for (; at > 0 && nearest_first[at - 1].bound > bound; at--)
            nearest_first[at] = nearest_first[at - 1];
        nearest_first[at] = (struct candidate){bound, item};
    }
    for (size_t i = 0; i < count; i++) {
        if (nearest_first[i].bound > approach->interest.limit || is_settled(approach))
            return;
        if (level == 0)
            measure_edge(approach, nearest_first[i].item);
        else
            visit_node(approach, level - 1, nearest_first[i].item);
    }
}

static void measure_segment(struct approach *approach, struct segment segment)
{
    const struct figure *figure = approach->figure;
    approach->segment = segment;
    if (figure->geometry.vertex_count == 1) {
        measure_edge(approach, 0);
        return;
    }
    approach->box = segment_box(segment);
    struct box reach =
        metric_reach(approach->metric, approach->box, approach->interest.limit, figure->box);
    if (box_is_empty(figure->box) || !box_intersects(reach, figure->box))
        return;
    approach->reach = window_of(reach);
    visit_node(approach, figure->index.level_count - 1, 0);
}

/* On the globe a geometry also lies one turn to the east and to the west. */
static const double turns[] = {0, 360, -360};

static size_t turn_count(const struct metric *metric)
{
    return metric->geodesic ? COUNT(turns) : 1;
}

double figure_point_distance(const struct figure *figure, const struct metric *metric,
                             const double *point, struct interest interest)
{
    for (size_t i = 0; i < turn_count(metric); i++)
        if (figure_locate(figure, (double[]){point[0] + turns[i], point[1]}) != ZONE_OUTSIDE)
            return 0;
    struct approach approach = {
        .figure = figure, .metric = metric, .interest = interest, .least = INFINITY};
    measure_segment(&approach, (struct segment){point, point});
    return approach.least;
}

static enum status intersects_on_any_turn(struct figure *figure, const struct metric *metric,
                                          const struct geometry *other, bool *out,
                                          struct error *err)
{
    *out = figure_intersects(figure, other);
    for (size_t i = 1; i < turn_count(metric) && !*out; i++) {
        struct box box = geometry_box(other);
        box.min_x += turns[i];
        box.max_x += turns[i];
        if (!box_intersects(box, figure->box))
            continue;
        size_t count = 2 * (size_t)other->vertex_count;
        double *xy = (void *)buffer_reserve(&figure->shifted, count * sizeof *xy);
        if (!xy)
            return fail_memory(err);
        for (size_t j = 0; j < count; j++)
            xy[j] = other->xy[j] + (j % 2 ? 0 : turns[i]);
        struct geometry shifted = *other;
        shifted.xy = xy;
        *out = figure_intersects(figure, &shifted);
    }
    return ST_OK;
}

enum status figure_distance(struct figure *figure, const struct metric *metric,
                            const struct geometry *other, struct interest interest, double *out,
                            struct error *err)
{
    if (other->vertex_count == 1) {
        *out = figure_point_distance(figure, metric, other->xy, interest);
        return ST_OK;
    }
    bool meet;
    TRY(intersects_on_any_turn(figure, metric, other, &meet, err));
    struct approach approach = {
        .figure = figure, .metric = metric, .interest = interest, .least = meet ? 0 : INFINITY};
    struct box reach = metric_reach(metric, figure->box, interest.limit, geometry_box(other));
    for (struct path path = {0}; path_next(other, &path);)
        for (size_t i = 0; i < path.segment_count && !is_settled(&approach); i++)
            if (box_intersects(reach, segment_box(path_segment(&path, i))))
                measure_segment(&approach, path_segment(&path, i));
    *out = approach.least;
    return ST_OK;
}
