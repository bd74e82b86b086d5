/* bind.c - binds logic and ids, and hands each other kind of predicate to its own file. */
#include "service/filter/binder.h"
#include "service/filter/field.h"
#include "service/filter/logic.h"

enum status binder_enter(struct binder *binder)
{
    /* Handlers put a few nodes of their own above a parsed tree. */
    if (++binder->depth <= LIMITS_MAX_NESTING + 16)
        return ST_OK;
    return fail(binder->err, ST_LIMIT, "the filter nests past the limit filter-depth");
}

/* Binds the terms of a whole nest of one operator first, so that they are merged only once. */
static enum status gather_terms(struct binder *binder, const struct filter *parsed,
                                struct filter *terms)
{
    for (size_t i = 0; i < parsed->child_count; i++) {
        const struct filter *child = parsed->children[i];
        if (child->op == terms->op) {
            TRY(binder_enter(binder));
            TRY(gather_terms(binder, child, terms));
            binder->depth--;
            continue;
        }
        struct filter *term = NULL;
        TRY(bind_predicate(binder, child, &term));
        if (!node_append(binder->arena, terms, term))
            return fail_memory(binder->err);
    }
    return ST_OK;
}

static enum status bind_logic(struct binder *binder, const struct filter *parsed,
                              struct filter **out)
{
    if (parsed->op == FILTER_NOT) {
        TRY(bind_predicate(binder, parsed->children[0], out));
        return node_yield(logic_not(binder->arena, *out), out, binder->err);
    }
    struct filter *terms = node_new(binder->arena, parsed->op, 0, NULL);
    if (terms)
        TRY(gather_terms(binder, parsed, terms));
    return node_yield(logic_join(binder->arena, terms), out, binder->err);
}

static enum status bind_named(struct binder *binder, const struct filter *parsed,
                              struct filter **out)
{
    int64_t *ids = ARENA_NEW(binder->arena, int64_t, parsed->child_count);
    if (!ids)
        return fail_memory(binder->err);
    size_t count = 0;
    for (size_t i = 0; i < parsed->child_count; i++) {
        const struct filter *id = parsed->children[i];
        if (id->op != FILTER_LITERAL || id->literal.type != VALUE_TEXT)
            return node_fail(binder->err, id, "expected a feature's id, such as '%s.1'",
                             binder->layer->spec.name);
        count += field_parse_id(binder->layer, id->literal.text, &ids[count]);
    }
    return node_yield(filter_ids(binder->arena, ids, count), out, binder->err);
}

static enum status bind_is_null(struct binder *binder, const struct filter *parsed,
                                struct filter **out)
{
    const struct filter *subject = parsed->children[0];
    if (subject->op == FILTER_SHAPE || subject->op == FILTER_INTERVAL)
        return node_yield(filter_constant(binder->arena, false), out, binder->err);
    if (subject->op == FILTER_PROPERTY) {
        int field;
        TRY(bind_field(binder, subject, &field));
        return node_yield(field == FIELD_FEATURE_ID ? filter_constant(binder->arena, false)
                                                    : filter_missing(binder->arena, field),
                          out, binder->err);
    }
    struct operand operand;
    TRY(bind_operand(binder, subject, &operand));
    return bind_finish(binder, node_unary(binder->arena, FILTER_IS_NULL, operand.node), out);
}

/* A value where a condition belongs, as in `active AND height > 3`. */
static enum status bind_truth(struct binder *binder, const struct filter *parsed,
                              struct filter **out)
{
    struct operand operand;
    TRY(bind_operand(binder, parsed, &operand));
    if (operand.type != VALUE_BOOLEAN && operand.type != VALUE_NULL)
        return node_fail(binder->err, parsed,
                         "expected a condition, not a value of type %s: compare it with something",
                         value_type_name(operand.type));
    struct operand truth = {.type = VALUE_BOOLEAN};
    struct value value = {VALUE_BOOLEAN, .integer = 1};
    TRY(node_yield(node_literal(binder->arena, value, NULL), &truth.node, binder->err));
    return bind_comparison(binder, parsed, COMPARE_EQUAL, operand, truth, out);
}

static enum status keep_bound(struct binder *binder, const struct filter *parsed,
                              struct filter **out)
{
    return node_yield(arena_copy(binder->arena, parsed, sizeof *parsed), out, binder->err);
}

enum status bind_predicate(struct binder *binder, const struct filter *parsed, struct filter **out)
{
    static enum status (*const binders[])(struct binder *, const struct filter *,
                                          struct filter **) = {
        [FILTER_TRUE] = keep_bound,    [FILTER_FALSE] = keep_bound,
        [FILTER_AND] = bind_logic,     [FILTER_OR] = bind_logic,
        [FILTER_NOT] = bind_logic,     [FILTER_RANGE] = keep_bound,
        [FILTER_SET] = keep_bound,     [FILTER_MISSING] = keep_bound,
        [FILTER_IDS] = keep_bound,     [FILTER_SPATIAL] = keep_bound,
        [FILTER_LITERAL] = bind_truth, [FILTER_PROPERTY] = bind_truth,
        [FILTER_CALL] = bind_truth,    [FILTER_ARITHMETIC] = bind_truth,
        [FILTER_SHAPE] = bind_truth,   [FILTER_INTERVAL] = bind_truth,
        [FILTER_LIKE] = bind_like,     [FILTER_COMPARE] = bind_compare,
        [FILTER_IN] = bind_in,         [FILTER_IS_NULL] = bind_is_null,
        [FILTER_NAMED] = bind_named,   [FILTER_BETWEEN] = bind_between,
        [FILTER_RELATE] = bind_relate, [FILTER_TEMPORAL] = bind_temporal,
    };
    TRY(binder_enter(binder));
    enum status st = binders[parsed->op](binder, parsed, out);
    binder->depth--;
    return st;
}

enum status filter_bind(const struct filter *parsed, const struct layer *layer, struct arena *arena,
                        struct filter **out, struct error *err)
{
    struct binder binder = {.layer = layer, .arena = arena, .err = err};
    struct filter *bound = NULL;
    if (parsed)
        TRY(bind_predicate(&binder, parsed, &bound));
    *out = bound;
    return ST_OK;
}
