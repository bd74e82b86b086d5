#include "service/filter/pairing.h"

#include "service/filter/binder.h"
#include "service/filter/field.h"
#include "service/filter/logic.h"

enum { FIRST_SIDE = 1, SECOND_SIDE = 2, BOTH_SIDES = 3 };

struct splitter {
    struct binder binders[2];
    struct filter *terms[2];
    struct pairing *out;
    bool joined;
};

static enum status side_of(const struct splitter *splitter, const struct filter *property,
                           unsigned *out)
{
    unsigned by_alias = 0, by_name = 0, by_field = 0;
    for (unsigned i = 0; i < 2; i++) {
        const struct binder *side = &splitter->binders[i];
        struct slice rest;
        int field;
        bool named = field_path_starts(property->name, side->layer, NULL, &rest);
        by_name |= (unsigned)named << i;
        if (!named && field_path_starts(property->name, side->layer, side->alias, &rest))
            by_alias |= 1U << i;
        if (filter_find_field(side->layer, property->name, &field, side->err) == ST_OK)
            by_field |= 1U << i;
    }
    *out = by_alias ? by_alias : by_name ? by_name : by_field;
    if (*out == FIRST_SIDE || *out == SECOND_SIDE)
        return ST_OK;
    const struct binder *first = &splitter->binders[0];
    return node_fail(first->err, property,
                     "it is not clear which type '%.*s' belongs to: start it with the type's name "
                     "or alias, as in '%s/" GEOMETRY_FIELD_NAME "'",
                     SLICE_ARGS(property->name),
                     first->alias ? first->alias : first->layer->spec.name);
}

/* Adds to *sides those that the tree has properties of. */
static enum status sides_of(struct splitter *splitter, const struct filter *node, unsigned *sides)
{
    if (node->op == FILTER_PROPERTY && node->name.size) {
        unsigned side;
        TRY(side_of(splitter, node, &side));
        *sides |= side;
    }
    TRY(binder_enter(&splitter->binders[0]));
    for (size_t i = 0; i < node->child_count; i++)
        if (node->children[i])
            TRY(sides_of(splitter, node->children[i], sides));
    splitter->binders[0].depth--;
    return ST_OK;
}

static enum status refuse_join(struct error *err)
{
    return fail(err, ST_UNSUPPORTED,
                "a join takes one spatial operator between the two types' geometries, and beside "
                "it, under And, only conditions on one type each");
}

static enum status take_join(struct splitter *splitter, const struct filter *relate)
{
    if (relate->op != FILTER_RELATE || splitter->joined)
        return refuse_join(splitter->binders[0].err);
    unsigned side = 0;
    for (size_t i = 0; i < 2; i++) {
        const struct filter *operand = relate->children[i];
        if (operand->op != FILTER_PROPERTY)
            return refuse_join(splitter->binders[0].err);
        TRY(side_of(splitter, operand, &side));
        struct binder *binder = &splitter->binders[side == SECOND_SIDE];
        int field;
        TRY(bind_field(binder, operand, &field));
        if (field != FIELD_GEOMETRY)
            return node_fail(binder->err, operand, "'%.*s' is not a geometry",
                             SLICE_ARGS(operand->name));
        TRY(bind_distance(binder, relate));
    }
    const struct spatial_test *test = &relate->spatial;
    splitter->out->relation =
        side == SECOND_SIDE ? test->relation : relation_converse(test->relation);
    splitter->out->distance = test->distance;
    splitter->out->in_metres = test->in_metres;
    splitter->joined = true;
    return ST_OK;
}

static enum status split(struct splitter *splitter, const struct filter *node)
{
    if (node->op == FILTER_AND) {
        TRY(binder_enter(&splitter->binders[0]));
        for (size_t i = 0; i < node->child_count; i++)
            TRY(split(splitter, node->children[i]));
        splitter->binders[0].depth--;
        return ST_OK;
    }
    unsigned sides = 0;
    TRY(sides_of(splitter, node, &sides));
    if (sides == BOTH_SIDES)
        return take_join(splitter, node);
    /* What names no side, such as a BBOX with no property, is about the first. */
    size_t side = sides == SECOND_SIDE;
    struct binder *binder = &splitter->binders[side];
    struct filter *term = NULL;
    TRY(bind_predicate(binder, node, &term));
    return node_append(binder->arena, splitter->terms[side], term) ? ST_OK
                                                                   : fail_memory(binder->err);
}

enum status pairing_split(const struct filter *parsed, const struct pairing_side sides[2],
                          struct arena *arena, struct pairing *out, struct error *err)
{
    struct splitter splitter = {.out = out};
    *out = (struct pairing){0};
    for (size_t i = 0; i < 2; i++) {
        splitter.binders[i] = (struct binder){sides[i].layer, sides[i].alias, arena, err, 0};
        TRY(node_yield(node_new(arena, FILTER_AND, 0, NULL), &splitter.terms[i], err));
    }
    if (parsed)
        TRY(split(&splitter, parsed));
    if (!splitter.joined)
        return refuse_join(err);
    for (size_t i = 0; i < 2; i++)
        if (splitter.terms[i]->child_count)
            TRY(node_yield(logic_join(arena, splitter.terms[i]), &out->filters[i], err));
    return ST_OK;
}
