#include "service/filter/cql2_operator.h"

#include "service/decode/text.h"

struct call {
    struct reading *reading;
    const struct cql2_options *options;
    struct slice name;
    struct filter *node;
    int variant;
};

static enum status check_count(const struct call *call, size_t least, size_t most)
{
    size_t count = call->node->child_count;
    if (count >= least && count <= most)
        return ST_OK;
    const char *bound = count < least ? "at least " : "at most ";
    return node_fail(call->reading->err, call->node, "%.*s takes %s%zu, not %zu arguments",
                     SLICE_ARGS(call->name), least == most ? "" : bound,
                     count < least ? least : most, count);
}

static bool is_text(const struct filter *node)
{
    return node->op == FILTER_LITERAL && node->literal.type == VALUE_TEXT;
}

static enum status number_at(const struct call *call, size_t index, double *out)
{
    const struct filter *argument = call->node->children[index];
    struct value value = argument->op == FILTER_LITERAL ? argument->literal : (struct value){0};
    if (value.type == VALUE_TEXT && !text_to_number(argument->literal.text, &value))
        value.type = VALUE_NULL;
    if (value.type != VALUE_INTEGER && value.type != VALUE_REAL)
        return node_fail(call->reading->err, argument, "%.*s takes a number here",
                         SLICE_ARGS(call->name));
    *out = value.type == VALUE_REAL ? value.real : (double)value.integer;
    return ST_OK;
}

static enum status make_relate(const struct call *call)
{
    call->node->op = FILTER_RELATE;
    call->node->spatial.relation = (enum relation)call->variant;
    return check_count(call, 2, 2);
}

/* The unit may be in quotes or bare, and then it has been read as a property. */
static enum status make_distance(const struct call *call)
{
    struct filter *node = call->node;
    TRY(check_count(call, 3, 4));
    double distance = 0;
    TRY(number_at(call, 2, &distance));
    struct slice unit = SLICE("");
    if (node->child_count == 4) {
        const struct filter *written = node->children[3];
        if (written->op != FILTER_PROPERTY && !is_text(written))
            return node_fail(call->reading->err, written, "expected a unit, such as meters");
        unit = is_text(written) ? written->literal.text : written->name;
    }
    node->child_count = 2;
    TRY(make_relate(call));
    return reading_distance(call->reading, node, distance, unit);
}

static enum status make_temporal(const struct call *call)
{
    call->node->op = FILTER_TEMPORAL;
    call->node->temporal = (enum temporal)call->variant;
    return check_count(call, 2, 2);
}

/* `at` has the places of min_x, min_y, max_x and max_y among the arguments. */
static enum status fill_box(const struct call *call, const size_t at[4], struct srs srs,
                            struct filter *shape)
{
    double corners[4] = {0};
    for (size_t i = 0; i < 4; i++)
        TRY(number_at(call, at[i], &corners[i ^ srs.north_first]));
    if (corners[1] > corners[3])
        return node_fail(call->reading->err, call->node,
                         "the box's first corner is north of its second: check the axis order");
    shape->op = FILTER_SHAPE;
    shape->child_count = 0;
    shape->spatial = (struct spatial_test){
        .crs = srs.crs, .is_box = true, .box = {corners[0], corners[1], corners[2], corners[3]}};
    return ST_OK;
}

/* ECQL's BBOX(geom, x, y, x, y [, 'crs']). */
static enum status make_box_test(const struct call *call)
{
    struct filter *node = call->node, *shape = NULL;
    if (node->child_count == 2)
        return make_relate(call);
    TRY(check_count(call, 5, 6));
    struct srs srs = call->options->srs;
    if (node->child_count == 6) {
        const struct filter *name = node->children[5];
        if (!is_text(name))
            return node_fail(call->reading->err, name, "expected a CRS, such as 'EPSG:4326'");
        if (srs_named(name->literal.text, AXES_BY_SPELLING, &srs, call->reading->err) != ST_OK)
            return node_blame(call->reading->err, name);
    }
    TRY(reading_node(call->reading, FILTER_SHAPE, node->place_unit, node->place, &shape));
    TRY(fill_box(call, (size_t[]){1, 2, 3, 4}, srs, shape));
    node->children[1] = shape;
    node->child_count = 2;
    return make_relate(call);
}

static enum status make_box(const struct call *call)
{
    struct filter *node = call->node;
    if (node->child_count && node->children[0]->op == FILTER_PROPERTY)
        return make_box_test(call);
    if (node->child_count != 6) {
        TRY(check_count(call, 4, 4));
        return fill_box(call, (size_t[]){0, 1, 2, 3}, call->options->srs, node);
    }
    double height;
    TRY(number_at(call, 2, &height));
    TRY(number_at(call, 5, &height));
    return fill_box(call, (size_t[]){0, 1, 3, 4}, call->options->srs, node);
}

/* ECQL's ENVELOPE(x, x, y, y), whose last two come in either order. */
static enum status make_envelope(const struct call *call)
{
    double third = 0, fourth = 0;
    TRY(check_count(call, 4, 4));
    TRY(number_at(call, 2, &third));
    TRY(number_at(call, 3, &fourth));
    size_t low = third < fourth ? 2 : 3;
    return fill_box(call, (size_t[]){0, low, 1, 5 - low}, call->options->srs, call->node);
}

static enum status make_instant(const struct call *call)
{
    struct filter *node = call->node;
    TRY(check_count(call, 1, 1));
    const struct filter *text = node->children[0];
    if (!is_text(text))
        return node_fail(call->reading->err, text, "%.*s takes a string", SLICE_ARGS(call->name));
    node->op = FILTER_LITERAL;
    node->child_count = 0;
    if (text_to_value(text->literal.text, (enum value_type)call->variant, &node->literal,
                      call->reading->err) != ST_OK)
        return node_blame(call->reading->err, text);
    return ST_OK;
}

static enum status make_interval(const struct call *call)
{
    TRY(check_count(call, 2, 2));
    call->node->op = FILTER_INTERVAL;
    for (struct filter **end = call->node->children; end < call->node->children + 2; end++)
        if (is_text(*end) && slice_equal((*end)->literal.text, SLICE("..")))
            *end = NULL;
    return ST_OK;
}

/* A spatial operator may also be written without its prefix, as in ECQL. */
static const struct {
    const char *name;
    enum status (*make)(const struct call *call);
    int variant;
} operators[] = {
    {"s_intersects", make_relate, RELATION_INTERSECTS},
    {"bbox", make_box, RELATION_INTERSECTS},
    {"s_disjoint", make_relate, RELATION_DISJOINT},
    {"s_equals", make_relate, RELATION_EQUALS},
    {"s_touches", make_relate, RELATION_TOUCHES},
    {"s_crosses", make_relate, RELATION_CROSSES},
    {"s_within", make_relate, RELATION_WITHIN},
    {"s_contains", make_relate, RELATION_CONTAINS},
    {"s_overlaps", make_relate, RELATION_OVERLAPS},
    {"s_dwithin", make_distance, RELATION_DWITHIN},
    {"s_beyond", make_distance, RELATION_BEYOND},
    {"envelope", make_envelope, 0},
    {"date", make_instant, VALUE_DATE},
    {"timestamp", make_instant, VALUE_DATETIME},
    {"interval", make_interval, 0},
    {"t_after", make_temporal, TEMPORAL_AFTER},
    {"t_before", make_temporal, TEMPORAL_BEFORE},
    {"t_contains", make_temporal, TEMPORAL_CONTAINS},
    {"t_disjoint", make_temporal, TEMPORAL_DISJOINT},
    {"t_during", make_temporal, TEMPORAL_DURING},
    {"t_equals", make_temporal, TEMPORAL_EQUALS},
    {"t_finishedby", make_temporal, TEMPORAL_FINISHED_BY},
    {"t_finishes", make_temporal, TEMPORAL_FINISHES},
    {"t_intersects", make_temporal, TEMPORAL_INTERSECTS},
    {"t_meets", make_temporal, TEMPORAL_MEETS},
    {"t_metby", make_temporal, TEMPORAL_MET_BY},
    {"t_overlappedby", make_temporal, TEMPORAL_OVERLAPPED_BY},
    {"t_overlaps", make_temporal, TEMPORAL_OVERLAPS},
    {"t_startedby", make_temporal, TEMPORAL_STARTED_BY},
    {"t_starts", make_temporal, TEMPORAL_STARTS},
};

enum status cql2_apply(struct reading *reading, const struct cql2_options *options,
                       struct slice name, struct filter *node)
{
    for (size_t i = 0; i < COUNT(operators); i++) {
        const char *known = operators[i].name;
        if (text_is(name, known) || (strncmp(known, "s_", 2) == 0 && text_is(name, known + 2)))
            return operators[i].make(
                &(struct call){reading, options, name, node, operators[i].variant});
    }
    return reading_call(reading, name, node);
}
