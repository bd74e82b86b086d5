/* bind_temporal.c - turns the temporal relations into comparisons of ends. An instant is an
 * interval with equal ends. */
#include "base/instant.h"
#include "service/filter/binder.h"
#include "service/filter/logic.h"
#include "service/filter/operate.h"

enum { START, END };
enum { LT = COMPARE_LESS, EQ = COMPARE_EQUAL, GT = COMPARE_GREATER };

/* How each end of the first interval compares with each of the second; 0 where it is free. */
static const unsigned char relations[][2][2] = {
    [TEMPORAL_AFTER] = {{0, GT}, {0, 0}},
    [TEMPORAL_BEFORE] = {{0, 0}, {LT, 0}},
    [TEMPORAL_CONTAINS] = {{LT, 0}, {0, GT}},
    [TEMPORAL_DURING] = {{GT, 0}, {0, LT}},
    [TEMPORAL_EQUALS] = {{EQ, 0}, {0, EQ}},
    [TEMPORAL_FINISHED_BY] = {{LT, 0}, {0, EQ}},
    [TEMPORAL_FINISHES] = {{GT, 0}, {0, EQ}},
    [TEMPORAL_MEETS] = {{0, 0}, {EQ, 0}},
    [TEMPORAL_MET_BY] = {{0, EQ}, {0, 0}},
    [TEMPORAL_OVERLAPPED_BY] = {{GT, LT}, {0, GT}},
    [TEMPORAL_OVERLAPS] = {{LT, 0}, {GT, LT}},
    [TEMPORAL_STARTED_BY] = {{EQ, 0}, {0, GT}},
    [TEMPORAL_STARTS] = {{EQ, 0}, {0, LT}},
    [TEMPORAL_DISJOINT] = {{0, LT | EQ}, {GT | EQ, 0}}, /* negated */
    [TEMPORAL_INTERSECTS] = {{0, LT | EQ}, {GT | EQ, 0}},
};

static enum status set_instant(struct binder *binder, int64_t micros, struct operand *out)
{
    struct value value = {VALUE_DATETIME, .integer = micros};
    out->type = value.type;
    return node_yield(node_literal(binder->arena, value, NULL), &out->node, binder->err);
}

static enum status bind_ends(struct binder *binder, const struct filter *parsed,
                             struct operand ends[2])
{
    for (int end = START; end <= END; end++) {
        const struct filter *written =
            parsed->op == FILTER_INTERVAL ? parsed->children[end] : parsed;
        if (!written) {
            TRY(set_instant(binder, end == START ? INT64_MIN : INT64_MAX, &ends[end]));
            continue;
        }
        TRY(bind_operand(binder, written, &ends[end]));
        TRY(bind_coerce(binder, &ends[end], VALUE_DATETIME));
    }
    return ST_OK;
}

static bool is_instant_literal(struct operand operand)
{
    return operand.node->op == FILTER_LITERAL && type_is_instant(operand.type);
}

static bool has_timestamp_field(const struct operand ends[2])
{
    return (ends[START].type == VALUE_DATETIME && !is_instant_literal(ends[START])) ||
           (ends[END].type == VALUE_DATETIME && !is_instant_literal(ends[END]));
}

/* Beside timestamps a date stands for its whole day. */
static enum status settle_ends(struct binder *binder, const struct filter *parsed,
                               struct operand ends[2], const struct operand others[2])
{
    if (!is_instant_literal(ends[END]))
        return ST_OK;
    int64_t end = ends[END].node->literal.integer;
    int64_t last = ends[END].type == VALUE_DATE ? end + MICROS_PER_DAY - 1 : end;
    if (is_instant_literal(ends[START]) && ends[START].node->literal.integer > last)
        return node_fail(binder->err, parsed, "the interval ends before it starts");
    return has_timestamp_field(others) ? set_instant(binder, last, &ends[END]) : ST_OK;
}

enum status bind_temporal(struct binder *binder, const struct filter *parsed, struct filter **out)
{
    struct operand sides[2][2];
    for (int side = 0; side < 2; side++)
        TRY(bind_ends(binder, parsed->children[side], sides[side]));
    for (int side = 0; side < 2; side++)
        TRY(settle_ends(binder, parsed->children[side], sides[side], sides[!side]));

    struct filter *terms = node_new(binder->arena, FILTER_AND, 0, NULL);
    for (int pair = 0; terms && pair < 4; pair++) {
        int first = pair / 2, second = pair % 2;
        enum comparison compare = relations[parsed->temporal][first][second];
        if (!compare)
            continue;
        TRY(bind_comparison(binder, parsed, compare, sides[0][first], sides[1][second], out));
        if (!node_append(binder->arena, terms, *out))
            return fail_memory(binder->err);
    }
    struct filter *all = logic_join(binder->arena, terms);
    return node_yield(parsed->temporal == TEMPORAL_DISJOINT ? logic_not(binder->arena, all) : all,
                      out, binder->err);
}
