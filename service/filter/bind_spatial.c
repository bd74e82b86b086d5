/* bind_spatial.c - turns a spatial operator into a test of the layer's geometry. */
#include "service/filter/binder.h"
#include "service/filter/logic.h"
#include "service/spatial/foreign.h"
#include "service/spatial/rectangle.h"
#include "service/spatial/target.h"

enum relation relation_converse(enum relation relation)
{
    if (relation == RELATION_WITHIN)
        return RELATION_CONTAINS;
    return relation == RELATION_CONTAINS ? RELATION_WITHIN : relation;
}

enum status bind_distance(struct binder *binder, const struct filter *relate)
{
    if (!relate->in_degrees)
        return ST_OK;
    const struct crs *crs;
    TRY(crs_defined(binder->layer->spec.crs, &crs, binder->err));
    if (crs_is_geographic(crs))
        return ST_OK;
    return node_fail(binder->err, relate,
                     "layer '%s' is not in degrees: give the distance in metres",
                     binder->layer->spec.name);
}

static enum status check_operand(struct binder *binder, const struct filter *operand)
{
    if (operand->op == FILTER_SHAPE)
        return ST_OK;
    if (operand->op != FILTER_PROPERTY)
        return node_fail(binder->err, operand,
                         "a spatial operator takes '" GEOMETRY_FIELD_NAME "' and a geometry");
    int field;
    TRY(bind_field(binder, operand, &field));
    if (field == FIELD_GEOMETRY)
        return ST_OK;
    return node_fail(binder->err, operand,
                     "field '%.*s' is not a geometry: the layer's is '" GEOMETRY_FIELD_NAME "'",
                     SLICE_ARGS(operand->name));
}

/* The test for "a geometry RELATION the shape", with the distance of `relate`. */
static enum status make_test(struct binder *binder, const struct filter *relate,
                             enum relation relation, const struct filter *shape,
                             struct spatial_test *out)
{
    *out = shape->spatial;
    out->relation = relation;
    out->distance = relate->spatial.distance;
    out->in_metres = relate->spatial.in_metres;
    if (!out->crs)
        TRY(crs_defined(binder->layer->spec.crs, &out->crs, binder->err));
    if (out->is_box && out->box.min_x > out->box.max_x && !crs_is_geographic(out->crs))
        return node_fail(binder->err, shape, "the box's first corner is east of its second");
    return ST_OK;
}

static struct filter *relate_to_itself(struct arena *arena, enum relation relation)
{
    bool holds = relation == RELATION_INTERSECTS || relation == RELATION_EQUALS ||
                 relation == RELATION_WITHIN || relation == RELATION_CONTAINS ||
                 relation == RELATION_DWITHIN;
    struct filter *never =
        node_binary(arena, FILTER_AND, filter_missing(arena, FIELD_GEOMETRY), logic_unknown(arena));
    return holds ? logic_not(arena, never) : never;
}

/* A literal's geometry in `crs`. `room` has two buffers. */
static enum status geometry_of(const struct spatial_test *literal, const struct crs *crs,
                               struct geometry_buffer *room, struct geometry *out,
                               struct error *err)
{
    struct geometry own = literal->geometry;
    if (literal->is_box) {
        struct rectangles rectangles = rectangles_of(literal->crs, literal->box);
        TRY(planar_from_boxes(rectangles.boxes, rectangles.count, &room[0], &own, err));
    }
    *out = own;
    if (own.vertex_count == 0 || crs_equivalent(literal->crs, crs))
        return ST_OK;
    return foreign_bring(&own, literal->crs, crs, &room[1], out, err);
}

/* Whether the literal `subject` passes the test. */
static enum status test_literal(const struct spatial_test *subject, const struct spatial_test *test,
                                bool *out, struct error *err)
{
    bool apart = test->relation == RELATION_DISJOINT, beyond = test->relation == RELATION_BEYOND;
    struct metric metric = {0};
    struct target target = {.relation = beyond ? RELATION_DWITHIN : test->relation};
    if (apart)
        target.relation = RELATION_INTERSECTS;
    target.distance = metric_init_for(&metric, test->crs, test->distance, test->in_metres);
    target.metric = &metric;

    struct geometry_buffer room[4] = {0};
    struct geometry first = {0}, second = {0};
    *out = false;
    enum status st = geometry_of(subject, test->crs, room, &first, err);
    if (st == ST_OK)
        st = geometry_of(test, test->crs, room + 2, &second, err);
    if (st == ST_OK && target.relation == RELATION_DWITHIN &&
        (st = metric_admit(&metric, &first, err)) == ST_OK)
        st = metric_admit(&metric, &second, err);
    if (st == ST_OK && first.vertex_count && second.vertex_count &&
        (st = target_aim(&target, &second, err)) == ST_OK)
        st = target_test(&target, &first, out, err);
    *out ^= apart || beyond;
    target_free(&target);
    for (size_t i = 0; i < COUNT(room); i++)
        geometry_buffer_free(&room[i]);
    return st;
}

enum status bind_relate(struct binder *binder, const struct filter *parsed, struct filter **out)
{
    const struct filter *first = parsed->children[0], *second = parsed->children[1];
    enum relation relation = parsed->spatial.relation;
    TRY(check_operand(binder, first));
    TRY(check_operand(binder, second));
    TRY(bind_distance(binder, parsed));
    if (first->op == FILTER_PROPERTY && second->op == FILTER_PROPERTY)
        return node_yield(relate_to_itself(binder->arena, relation), out, binder->err);
    struct spatial_test tests[2];
    if (first->op == FILTER_SHAPE)
        TRY(make_test(binder, parsed, relation_converse(relation), first, &tests[0]));
    if (second->op == FILTER_SHAPE)
        TRY(make_test(binder, parsed, relation, second, &tests[1]));
    if (first->op != second->op)
        return node_yield(filter_spatial(binder->arena, &tests[second->op == FILTER_SHAPE]), out,
                          binder->err);
    bool holds;
    TRY(test_literal(&tests[0], &tests[1], &holds, binder->err));
    return node_yield(filter_constant(binder->arena, holds), out, binder->err);
}
