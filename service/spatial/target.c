#include "service/spatial/target.h"

enum status target_aim(struct target *target, const struct geometry *geometry, struct error *err)
{
    topology_close(target->topology);
    target->topology = NULL;
    return figure_set(&target->figure, geometry, err);
}

void target_free(struct target *target)
{
    topology_close(target->topology);
    figure_free(&target->figure);
}

struct box target_reach(const struct target *target, struct box among)
{
    if (target->relation != RELATION_DWITHIN || box_is_empty(target->figure.box))
        return target->figure.box;
    return metric_reach(target->metric, target->figure.box, target->distance, among);
}

/* No point of the box is nearer or farther than its middle by more than its radius. */
static enum zone classify_by_distance(const struct target *target, struct box box)
{
    const struct metric *metric = target->metric;
    if (box_is_empty(target->figure.box) ||
        metric_at_least(metric, target->figure.box, box) > target->distance)
        return ZONE_OUTSIDE;
    if (metric_at_most(metric, target->figure.box, box) <= target->distance)
        return ZONE_INSIDE;
    double middle[2] = {(box.min_x + box.max_x) / 2, (box.min_y + box.max_y) / 2};
    if (!isfinite(middle[0] + middle[1]))
        return ZONE_BORDER;
    if (target->figure.ring_count && figure_classify(&target->figure, box) == ZONE_INSIDE)
        return ZONE_INSIDE;
    double rounding =
        metric->geodesic ? 1e-3 : 1e-12 * (target->distance + fabs(middle[0]) + fabs(middle[1]));
    double radius = metric_at_most(metric, point_box(middle), box) + rounding;
    struct interest interest = {target->distance - radius, target->distance + radius};
    double distance = figure_point_distance(&target->figure, metric, middle, interest);
    if (distance > interest.limit)
        return ZONE_OUTSIDE;
    return distance <= interest.enough ? ZONE_INSIDE : ZONE_BORDER;
}

enum zone target_classify(const struct target *target, struct box box)
{
    return target->relation == RELATION_DWITHIN ? classify_by_distance(target, box)
                                                : figure_classify(&target->figure, box);
}

static bool boxes_allow(enum relation relation, struct box feature, struct box geometry)
{
    if ((relation == RELATION_WITHIN || relation == RELATION_EQUALS) &&
        !box_contains(geometry, feature))
        return false;
    return (relation != RELATION_CONTAINS && relation != RELATION_EQUALS) ||
           box_contains(feature, geometry);
}

static bool has_several_polygons(const struct geometry *geometry)
{
    return geometry_type(geometry) == GEOMETRY_MULTIPOLYGON && part_count(geometry->parts[0]) > 1;
}

static bool is_area(const struct geometry *geometry)
{
    return geometry_type(geometry) == GEOMETRY_POLYGON ||
           geometry_type(geometry) == GEOMETRY_MULTIPOLYGON;
}

static enum status have_topology(struct target *target, struct error *err)
{
    return target->topology ? ST_OK
                            : topology_open(&target->figure.geometry, &target->topology, err);
}

/* Crossing a ring leads out of a geometry, unless another of its polygons may go on there. */
static enum status crossing_leads_out(struct target *target, const struct geometry *feature,
                                      bool *out, struct error *err)
{
    const struct geometry *own = &target->figure.geometry;
    *out = geometry_type(own) != GEOMETRY_COLLECTION &&
           geometry_type(feature) != GEOMETRY_COLLECTION && !has_several_polygons(feature);
    if (*out && has_several_polygons(own)) {
        TRY(have_topology(target, err));
        *out = topology_is_valid(target->topology);
    }
    return ST_OK;
}

static enum status test_topology(struct target *target, const struct geometry *feature, bool *out,
                                 struct error *err)
{
    enum relation relation = target->relation;
    *out = false;
    if (!boxes_allow(relation, geometry_box(feature), target->figure.box))
        return ST_OK;
    enum contact contact = figure_contact(&target->figure, feature);
    bool settled = contact != CONTACT_MIXED;
    if (contact == CONTACT_CROSSING)
        TRY(crossing_leads_out(target, feature, &settled, err));
    if (!settled) {
        TRY(have_topology(target, err));
        return topology_test(target->topology, relation, feature, out, err);
    }
    bool areas = is_area(feature) && is_area(&target->figure.geometry);
    *out =
        (contact == CONTACT_INSIDE && relation == RELATION_WITHIN) ||
        (contact == CONTACT_AROUND && relation == RELATION_CONTAINS) ||
        (contact == CONTACT_CROSSING && relation == (areas ? RELATION_OVERLAPS : RELATION_CROSSES));
    return ST_OK;
}

enum status target_test(struct target *target, const struct geometry *feature, bool *out,
                        struct error *err)
{
    if (target->relation == RELATION_INTERSECTS) {
        *out = figure_intersects(&target->figure, feature);
        return ST_OK;
    }
    if (target->relation != RELATION_DWITHIN)
        return test_topology(target, feature, out, err);
    struct interest interest = {target->distance, target->distance};
    double distance;
    TRY(figure_distance(&target->figure, target->metric, feature, interest, &distance, err));
    *out = distance <= target->distance;
    return ST_OK;
}
