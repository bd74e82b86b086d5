/* bind_operand.c - binds the expressions that give values, and checks their types. */
#include "base/instant.h"
#include "service/decode/text.h"
#include "service/filter/binder.h"
#include "service/filter/field.h"
#include "service/filter/function.h"
#include "service/filter/operate.h"

enum status bind_field(struct binder *binder, const struct filter *property, int *out)
{
    struct slice name = property->name;
    *out = FIELD_GEOMETRY;
    if (name.size == 0)
        return ST_OK;
    if (binder->alias)
        field_path_starts(name, binder->layer, binder->alias, &name);
    if (filter_find_field(binder->layer, name, out, binder->err) != ST_OK)
        return node_blame(binder->err, property);
    return ST_OK;
}

static enum status bind_property(struct binder *binder, const struct filter *parsed,
                                 struct operand *out)
{
    int field;
    TRY(bind_field(binder, parsed, &field));
    if (field == FIELD_GEOMETRY)
        return node_fail(binder->err, parsed,
                         "'%.*s' is the geometry, which only spatial operators take",
                         SLICE_ARGS(parsed->name));
    TRY(node_yield(arena_copy(binder->arena, parsed, sizeof *parsed), &out->node, binder->err));
    out->node->field = field;
    out->type = field < 0 ? VALUE_INTEGER : binder->layer->spec.schema.fields[field].type;
    return ST_OK;
}

static bool types_compare(enum value_type a, enum value_type b)
{
    return a == b || a == VALUE_NULL || b == VALUE_NULL ||
           (type_is_number(a) && type_is_number(b)) || (type_is_instant(a) && type_is_instant(b));
}

/* More lenient than storing: an integer field compares with 2.5, and a date with a timestamp. */
static enum status reread(struct slice text, enum value_type type, struct value *out,
                          struct error *err)
{
    if (type == VALUE_INTEGER && text_to_number(text_trim(text), out))
        return ST_OK;
    if (type_is_instant(type) && instant_parse(text_trim(text), out) && type_is_instant(out->type))
        return ST_OK;
    return text_to_value(text, type == VALUE_INTEGER ? VALUE_REAL : type, out, err);
}

static enum status refuse_type(struct binder *binder, const struct operand *operand,
                               enum value_type type)
{
    const char *found = value_type_name(operand->type), *wanted = value_type_name(type);
    if (type_is_number(type))
        wanted = "number";
    if (operand->node->op == FILTER_PROPERTY)
        return node_fail(binder->err, operand->node, "field '%.*s' has type %s, where %s is needed",
                         SLICE_ARGS(operand->node->name), found, wanted);
    return node_fail(binder->err, operand->node, "a value of type %s stands where %s is needed%s",
                     found, wanted, type == VALUE_TEXT ? ": put text in single quotes" : "");
}

enum status bind_coerce(struct binder *binder, struct operand *operand, enum value_type type)
{
    if (types_compare(operand->type, type))
        return ST_OK;
    const struct filter *node = operand->node;
    if (node->op != FILTER_LITERAL)
        return refuse_type(binder, operand, type);
    struct value value = node->literal;
    if (type == VALUE_BOOLEAN && value.type == VALUE_INTEGER && (uint64_t)value.integer <= 1)
        value.type = type;
    else if (value.type != VALUE_TEXT)
        return refuse_type(binder, operand, type);
    else if (reread(node->literal.text, type, &value, binder->err) != ST_OK)
        return node_blame(binder->err, node);
    operand->type = value.type;
    return node_yield(node_literal(binder->arena, value, node), &operand->node, binder->err);
}

static bool is_predicate(const struct filter *node)
{
    return node->op == FILTER_COMPARE || node->op == FILTER_LIKE || node->op == FILTER_IS_NULL;
}

enum status bind_finish(struct binder *binder, struct filter *node, struct filter **out)
{
    TRY(node_yield(node, out, binder->err));
    size_t varying = 0;
    for (size_t i = 0; i < node->child_count; i++) {
        const struct filter *child = node->children[i];
        if (child->op != FILTER_LITERAL)
            node->field = varying++ == 0 || child->field == node->field ? child->field : FIELD_NONE;
    }
    if (varying)
        return ST_OK;
    struct value value;
    TRY(filter_value(node, NULL, 0, binder->arena, &value, binder->err));
    if (is_predicate(node) && value.type != VALUE_NULL)
        return node_yield(filter_constant(binder->arena, value.integer), out, binder->err);
    return node_yield(node_literal(binder->arena, value, node), out, binder->err);
}

static bool divides_by_zero(const struct filter *node)
{
    if (node->op != FILTER_ARITHMETIC || node->children[1]->op != FILTER_LITERAL)
        return false;
    const struct value *divisor = &node->children[1]->literal, zero = {.type = VALUE_INTEGER};
    bool divides = node->arithmetic == ARITHMETIC_DIVIDE ||
                   node->arithmetic == ARITHMETIC_QUOTIENT ||
                   node->arithmetic == ARITHMETIC_REMAINDER;
    return divides && !value_is_unknown(divisor) && operate_order(divisor, &zero) == COMPARE_EQUAL;
}

/* Arithmetic, or a call. */
static enum status bind_operation(struct binder *binder, const struct filter *parsed,
                                  struct operand *out)
{
    const struct function *function = parsed->op == FILTER_CALL ? parsed->function : NULL;
    if (function && parsed->child_count != function->argument_count)
        return node_fail(binder->err, parsed, "%s takes %zu argument%s, not %zu", function->name,
                         function->argument_count, function->argument_count == 1 ? "" : "s",
                         parsed->child_count);
    struct filter *node = node_new(binder->arena, parsed->op, parsed->child_count, parsed);
    if (!node)
        return fail_memory(binder->err);
    if (function)
        node->function = function;
    else
        node->arithmetic = parsed->arithmetic;
    for (size_t i = 0; i < parsed->child_count; i++) {
        TRY(bind_operand(binder, parsed->children[i], out));
        TRY(bind_coerce(binder, out, function ? function->arguments[i] : VALUE_INTEGER));
        node->children[i] = out->node;
    }
    if (divides_by_zero(node))
        return node_fail(binder->err, node->children[1], "division by zero");
    TRY(bind_finish(binder, node, &out->node));
    out->type = function ? function->result : VALUE_REAL;
    if (out->node->op == FILTER_LITERAL)
        out->type = out->node->literal.type;
    return ST_OK;
}

enum status bind_operand(struct binder *binder, const struct filter *parsed, struct operand *out)
{
    switch (parsed->op) {
    case FILTER_LITERAL:
        out->type = parsed->literal.type;
        out->node = (struct filter *)parsed; /* a bound tree is never written to */
        return ST_OK;
    case FILTER_PROPERTY:
        return bind_property(binder, parsed, out);
    case FILTER_ARITHMETIC:
    case FILTER_CALL:
        TRY(binder_enter(binder));
        TRY(bind_operation(binder, parsed, out));
        binder->depth--;
        return ST_OK;
    case FILTER_SHAPE:
        return node_fail(binder->err, parsed, "only spatial operators take a geometry");
    case FILTER_INTERVAL:
        return node_fail(binder->err, parsed, "only temporal operators take an interval");
    default:
        return node_fail(binder->err, parsed, "expected a value, not a condition");
    }
}

enum status filter_bind_value(const struct filter *parsed, const struct layer *layer,
                              struct arena *arena, struct filter **out, enum value_type *type,
                              struct error *err)
{
    struct binder binder = {.layer = layer, .arena = arena, .err = err};
    struct operand operand;
    TRY(bind_operand(&binder, parsed, &operand));
    *out = operand.node;
    if (type)
        *type = operand.type;
    return ST_OK;
}
