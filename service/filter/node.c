#include "service/filter/node.h"

#include "base/instant.h"

#include <stdlib.h>

struct filter *node_new(struct arena *arena, enum filter_op op, size_t child_count,
                        const struct filter *origin)
{
    struct filter *node = ARENA_NEW(arena, struct filter, 1);
    if (!node)
        return NULL;
    node->op = op;
    node->field = FIELD_NONE;
    if (origin) {
        node->place_unit = origin->place_unit;
        node->place = origin->place;
    }
    if (child_count == 0)
        return node;
    node->child_count = child_count;
    node->children = ARENA_NEW(arena, struct filter *, child_count);
    return node->children ? node : NULL;
}

struct filter *node_unary(struct arena *arena, enum filter_op op, struct filter *child)
{
    struct filter *node = child ? node_new(arena, op, 1, child) : NULL;
    if (node)
        node->children[0] = child;
    return node;
}

struct filter *node_binary(struct arena *arena, enum filter_op op, struct filter *first,
                           struct filter *second)
{
    struct filter *node = first && second ? node_new(arena, op, 2, first) : NULL;
    if (node) {
        node->children[0] = first;
        node->children[1] = second;
    }
    return node;
}

struct filter *node_compare(struct arena *arena, enum comparison compare, struct filter *first,
                            struct filter *second)
{
    struct filter *node = node_binary(arena, FILTER_COMPARE, first, second);
    if (node)
        node->compare = compare;
    return node;
}

struct filter *node_literal(struct arena *arena, struct value value, const struct filter *origin)
{
    struct filter *node = node_new(arena, FILTER_LITERAL, 0, origin);
    if (node)
        node->literal = value;
    return node;
}

bool node_append(struct arena *arena, struct filter *parent, struct filter *child)
{
    if (!child)
        return false;
    /* The array has room up to the next power of two, and for four at least. */
    size_t count = parent->child_count;
    if (count == 0 || (count >= 4 && (count & (count - 1)) == 0)) {
        struct filter **grown = ARENA_NEW(arena, struct filter *, count ? 2 * count : 4);
        if (!grown)
            return false;
        for (size_t i = 0; i < count; i++)
            grown[i] = parent->children[i];
        parent->children = grown;
    }
    parent->children[parent->child_count++] = child;
    return true;
}

enum status node_blame(struct error *err, const struct filter *node)
{
    if (!node->place_unit)
        return err->status;
    return error_prefix(err, "%s %zu", node->place_unit, node->place);
}

struct filter *filter_constant(struct arena *arena, bool truth)
{
    return node_new(arena, truth ? FILTER_TRUE : FILTER_FALSE, 0, NULL);
}

struct filter *filter_spatial(struct arena *arena, const struct spatial_test *test)
{
    struct filter *node = node_new(arena, FILTER_SPATIAL, 0, NULL);
    if (node) {
        node->field = FIELD_GEOMETRY;
        node->spatial = *test;
    }
    return node;
}

struct filter *filter_box(struct arena *arena, struct box box, const struct crs *crs)
{
    struct spatial_test test = {
        .relation = RELATION_INTERSECTS, .crs = crs, .is_box = true, .box = box};
    return filter_spatial(arena, &test);
}

static int compare_ids(const void *a, const void *b)
{
    int64_t left = *(const int64_t *)a, right = *(const int64_t *)b;
    return (left > right) - (left < right);
}

struct filter *filter_ids(struct arena *arena, const int64_t *ids, size_t count)
{
    if (count == 0)
        return filter_constant(arena, false);
    struct filter *node = node_new(arena, FILTER_IDS, 0, NULL);
    int64_t *sorted = arena_copy(arena, ids, count * sizeof *ids);
    if (!node || !sorted)
        return NULL;
    qsort(sorted, count, sizeof *sorted, compare_ids);
    size_t kept = 1;
    for (size_t i = 1; i < count; i++)
        if (sorted[i] != sorted[kept - 1])
            sorted[kept++] = sorted[i];
    node->ids.values = sorted;
    node->ids.count = kept;
    return node;
}

struct filter *filter_missing(struct arena *arena, int field)
{
    struct filter *node = node_new(arena, FILTER_MISSING, 0, NULL);
    if (node)
        node->field = field;
    return node;
}

struct filter *filter_period(struct arena *arena, const struct layer *layer, int64_t from,
                             int64_t to)
{
    int field = layer->spec.schema.time_field;
    if (field == FIELD_NONE)
        return filter_constant(arena, true);
    struct filter *node = node_new(arena, FILTER_RANGE, 0, NULL);
    if (!node)
        return NULL;
    enum value_type type = layer->spec.schema.fields[field].type;
    node->field = field;
    if (type == VALUE_DATE && from > INT64_MIN + MICROS_PER_DAY)
        from -= (from % MICROS_PER_DAY + MICROS_PER_DAY) % MICROS_PER_DAY;
    if (from != INT64_MIN)
        node->range.low = (struct value){.type = type, .integer = from};
    if (to != INT64_MAX)
        node->range.high = (struct value){.type = type, .integer = to};
    return node;
}

static enum status combine(struct arena *arena, enum filter_op op, struct filter **filter,
                           struct filter *more, struct error *err)
{
    if (!*filter)
        return node_yield(more, filter, err);
    /* A new node, since the old one may be shared; a flat one, since callers add in loops. */
    const struct filter *old = *filter;
    size_t count = old->op == op ? old->child_count : 1;
    struct filter *node = more ? node_new(arena, op, count + 1, NULL) : NULL;
    if (!node)
        return fail_memory(err);
    for (size_t i = 0; i < count; i++)
        node->children[i] = old->op == op ? old->children[i] : *filter;
    node->children[count] = more;
    *filter = node;
    return ST_OK;
}

enum status filter_and(struct arena *arena, struct filter **filter, struct filter *more,
                       struct error *err)
{
    return combine(arena, FILTER_AND, filter, more, err);
}

enum status filter_or(struct arena *arena, struct filter **filter, struct filter *more,
                      struct error *err)
{
    return combine(arena, FILTER_OR, filter, more, err);
}

static struct filter *untyped_literal(struct arena *arena, struct slice text)
{
    struct filter *node = node_literal(arena, (struct value){VALUE_TEXT, .text = text}, NULL);
    if (node)
        node->untyped = true;
    return node;
}

struct filter *filter_equals(struct arena *arena, struct slice property, struct slice text)
{
    struct filter *subject = node_new(arena, FILTER_PROPERTY, 0, NULL);
    if (subject)
        subject->name = property;
    return node_compare(arena, COMPARE_EQUAL, subject, untyped_literal(arena, text));
}

struct filter *filter_named(struct arena *arena, const struct slice *ids, size_t count)
{
    struct filter *node = node_new(arena, FILTER_NAMED, 0, NULL);
    for (size_t i = 0; node && i < count; i++)
        if (!node_append(arena, node, untyped_literal(arena, ids[i])))
            return NULL;
    return node;
}
