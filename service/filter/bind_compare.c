/* bind_compare.c - binds comparisons, BETWEEN, IN and LIKE, as ranges wherever it can. */
#include "base/instant.h"
#include "service/decode/text.h"
#include "service/filter/binder.h"
#include "service/filter/field.h"
#include "service/filter/function.h"
#include "service/filter/logic.h"
#include "service/filter/operate.h"

enum { COMPARE_ANY = COMPARE_LESS | COMPARE_EQUAL | COMPARE_GREATER };

static enum comparison mirrored(enum comparison compare)
{
    return (compare & COMPARE_EQUAL) | (compare & COMPARE_LESS ? COMPARE_GREATER : 0) |
           (compare & COMPARE_GREATER ? COMPARE_LESS : 0);
}

/* A value of the type with no other between it and the literal. */
static struct value nearest_of_type(const struct value *literal, enum value_type type)
{
    struct value near = *literal;
    near.type = type;
    if (type == VALUE_REAL && literal->type == VALUE_INTEGER)
        near.real = (double)literal->integer;
    else if (type == VALUE_INTEGER && literal->type == VALUE_REAL && fabs(literal->real) < 0x1p63)
        near.integer = (int64_t)literal->real;
    else if (type == VALUE_INTEGER && literal->type == VALUE_REAL)
        near.integer = literal->real > 0 ? INT64_MAX : INT64_MIN;
    else if (type == VALUE_DATE)
        near.integer -= near.integer % MICROS_PER_DAY;
    return near;
}

static struct filter *lower_to_range(struct arena *arena, struct operand property, unsigned orders,
                                     const struct value *literal)
{
    /* Being equal to the pivot counts as lying on the pivot's side of the literal. */
    struct value pivot = nearest_of_type(literal, property.type);
    bool takes_pivot = orders & operate_order(&pivot, literal);
    orders = (orders & COMPARE_NOT_EQUAL) | (takes_pivot ? COMPARE_EQUAL : 0);

    int field = property.node->field;
    if (orders == 0 || orders == COMPARE_ANY)
        return logic_if_known(arena, field, orders);
    struct filter *range = logic_if_known(arena, field, true);
    if (!range)
        return NULL;
    bool negated = orders == COMPARE_NOT_EQUAL;
    if (negated)
        orders = COMPARE_EQUAL;
    if (!(orders & COMPARE_LESS)) {
        range->range.low = pivot;
        range->range.low_excluded = !(orders & COMPARE_EQUAL);
    }
    if (!(orders & COMPARE_GREATER)) {
        range->range.high = pivot;
        range->range.high_excluded = !(orders & COMPARE_EQUAL);
    }
    return negated ? logic_not(arena, range) : range;
}

/* The feature's id equals a number, or a text such as "roads.7". */
static struct filter *lower_to_id(struct binder *binder, const struct value *literal)
{
    struct value id = nearest_of_type(literal, VALUE_INTEGER);
    bool exists = literal->type == VALUE_TEXT
                      ? field_parse_id(binder->layer, literal->text, &id.integer)
                      : operate_order(&id, literal) == COMPARE_EQUAL;
    return filter_ids(binder->arena, &id.integer, exists);
}

static enum status fold_case(struct binder *binder, struct operand *operand)
{
    struct filter *call = node_unary(binder->arena, FILTER_CALL, operand->node);
    if (call)
        call->function = function_named(SLICE("casei"));
    return bind_finish(binder, call, &operand->node);
}

static bool is_literal(struct operand operand)
{
    return operand.node->op == FILTER_LITERAL;
}

static bool reads_as_number(struct operand operand)
{
    struct value number;
    return is_literal(operand) && operand.node->untyped &&
           text_to_number(text_trim(operand.node->literal.text), &number);
}

/* A literal, if there is one, is on the right. */
static enum status unify(struct binder *binder, struct operand *left, struct operand *right)
{
    if (reads_as_number(*left) && reads_as_number(*right))
        TRY(bind_coerce(binder, left, VALUE_INTEGER));
    if (is_literal(*left) && left->type == VALUE_TEXT && right->type != VALUE_TEXT)
        return bind_coerce(binder, left, right->type);
    /* Only a field of reals rounds the text that it is compared with, as it did its own. */
    bool computed = left->node->op != FILTER_PROPERTY && left->type == VALUE_REAL;
    if (bind_coerce(binder, right, computed ? VALUE_INTEGER : left->type) == ST_OK)
        return ST_OK;
    if (left->node->op != FILTER_PROPERTY)
        return binder->err->status;
    return error_prefix(binder->err, "in a comparison with field '%.*s' (%s)",
                        SLICE_ARGS(left->node->name), value_type_name(left->type));
}

enum status bind_comparison(struct binder *binder, const struct filter *origin,
                            enum comparison compare, struct operand left, struct operand right,
                            struct filter **out)
{
    struct arena *arena = binder->arena;
    if (is_literal(left) && !is_literal(right))
        return bind_comparison(binder, origin, mirrored(compare), right, left, out);
    bool on_id = left.node->op == FILTER_PROPERTY && left.node->field == FIELD_FEATURE_ID &&
                 is_literal(right) && (compare == COMPARE_EQUAL || compare == COMPARE_NOT_EQUAL);
    if (!on_id || right.type != VALUE_TEXT)
        TRY(unify(binder, &left, &right));
    if (origin->ignore_case && left.type == VALUE_TEXT && right.type == VALUE_TEXT) {
        TRY(fold_case(binder, &left));
        TRY(fold_case(binder, &right));
    }
    const struct value *literal = is_literal(right) ? &right.node->literal : NULL;
    if (literal && value_is_unknown(literal))
        return node_yield(logic_unknown(arena), out, binder->err);
    if (literal && on_id) {
        struct filter *same = lower_to_id(binder, literal);
        return node_yield(compare == COMPARE_EQUAL ? same : logic_not(arena, same), out,
                          binder->err);
    }
    if (literal && left.node->op == FILTER_PROPERTY && left.node->field >= 0)
        return node_yield(lower_to_range(arena, left, compare, literal), out, binder->err);
    return bind_finish(binder, node_compare(arena, compare, left.node, right.node), out);
}

enum status bind_compare(struct binder *binder, const struct filter *parsed, struct filter **out)
{
    struct operand left, right;
    TRY(bind_operand(binder, parsed->children[0], &left));
    TRY(bind_operand(binder, parsed->children[1], &right));
    return bind_comparison(binder, parsed, parsed->compare, left, right, out);
}

/* Compares the first child with each of the others, by `first` and then by `later`. */
static enum status compare_with_each(struct binder *binder, const struct filter *parsed,
                                     enum filter_op joint, enum comparison first,
                                     enum comparison later, struct filter **out)
{
    struct filter *terms = node_new(binder->arena, joint, parsed->child_count - 1, NULL);
    struct operand subject, other;
    TRY(bind_operand(binder, parsed->children[0], &subject));
    for (size_t i = 1; terms && i < parsed->child_count; i++) {
        TRY(bind_operand(binder, parsed->children[i], &other));
        TRY(bind_comparison(binder, parsed, i == 1 ? first : later, subject, other,
                            &terms->children[i - 1]));
    }
    return node_yield(logic_join(binder->arena, terms), out, binder->err);
}

enum status bind_between(struct binder *binder, const struct filter *parsed, struct filter **out)
{
    return compare_with_each(binder, parsed, FILTER_AND, COMPARE_GREATER_EQUAL, COMPARE_LESS_EQUAL,
                             out);
}

enum status bind_in(struct binder *binder, const struct filter *parsed, struct filter **out)
{
    return compare_with_each(binder, parsed, FILTER_OR, COMPARE_EQUAL, COMPARE_EQUAL, out);
}

/* Bounds a bound LIKE on a field by its pattern's prefix, or replaces it if that is all. */
static struct filter *lower_like(struct arena *arena, struct filter *like)
{
    struct slice pattern = like->children[1]->literal.text;
    struct filter *range = logic_if_known(arena, like->field, true);
    char *low = ARENA_NEW(arena, char, 2 * pattern.size);
    if (!range || !low)
        return NULL;
    size_t size;
    enum like_rest rest = like_prefix(pattern, like->like, low, &size);
    if (size == 0 && rest != LIKE_NOTHING)
        return rest == LIKE_ANYTHING ? range : like;
    range->range.low = range->range.high = (struct value){VALUE_TEXT, .text = {low, size}};
    if (rest == LIKE_NOTHING)
        return range;

    /* UTF-8 has no byte 0xff, so the last one has a successor. */
    unsigned char *high = memcpy(low + size, low, size);
    high[size - 1]++;
    range->range.high.text.data = (const char *)high;
    range->range.high_excluded = true;
    return rest == LIKE_ANYTHING ? range : node_binary(arena, FILTER_AND, range, like);
}

enum status bind_like(struct binder *binder, const struct filter *parsed, struct filter **out)
{
    struct operand text, pattern;
    TRY(bind_operand(binder, parsed->children[0], &text));
    TRY(bind_operand(binder, parsed->children[1], &pattern));
    TRY(bind_coerce(binder, &text, VALUE_TEXT));
    TRY(bind_coerce(binder, &pattern, VALUE_TEXT));
    struct filter *like = node_binary(binder->arena, FILTER_LIKE, text.node, pattern.node);
    if (!like)
        return fail_memory(binder->err);
    like->like = parsed->like;
    like->ignore_case = parsed->ignore_case;
    TRY(bind_finish(binder, like, out));
    if (text.node->op != FILTER_PROPERTY || !is_literal(pattern) || pattern.type != VALUE_TEXT ||
        parsed->ignore_case)
        return ST_OK;
    return node_yield(lower_like(binder->arena, like), out, binder->err);
}
