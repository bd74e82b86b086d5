#include "service/filter/logic.h"

#include "service/filter/node.h"

#include <stdlib.h>

struct filter *logic_unknown(struct arena *arena)
{
    return node_literal(arena, (struct value){0}, NULL);
}

struct filter *logic_if_known(struct arena *arena, int field, bool truth)
{
    struct filter *any = node_new(arena, FILTER_RANGE, 0, NULL);
    if (any)
        any->field = field;
    return truth ? any : logic_not(arena, any);
}

struct filter *logic_not(struct arena *arena, struct filter *predicate)
{
    if (!predicate || predicate->op == FILTER_LITERAL)
        return predicate;
    if (predicate->op == FILTER_TRUE || predicate->op == FILTER_FALSE)
        return filter_constant(arena, predicate->op == FILTER_FALSE);
    if (predicate->op == FILTER_NOT)
        return predicate->children[0];
    return node_unary(arena, FILTER_NOT, predicate);
}

static void narrow_range(struct filter *range, const struct filter *other)
{
    const struct value *low = &other->range.low, *high = &other->range.high;
    if (low->type != VALUE_NULL) {
        int order = range->range.low.type ? value_compare(low, &range->range.low) : 1;
        if (order > 0 || (order == 0 && other->range.low_excluded)) {
            range->range.low = *low;
            range->range.low_excluded = other->range.low_excluded;
        }
    }
    if (high->type != VALUE_NULL) {
        int order = range->range.high.type ? value_compare(high, &range->range.high) : -1;
        if (order < 0 || (order == 0 && other->range.high_excluded)) {
            range->range.high = *high;
            range->range.high_excluded = other->range.high_excluded;
        }
    }
}

/* Below 0 if the range holds several values, 0 if it holds one, and above 0 if none. */
static int range_extent(const struct filter *node)
{
    if (node->range.low.type == VALUE_NULL || node->range.high.type == VALUE_NULL)
        return -1;
    int order = value_compare(&node->range.low, &node->range.high);
    return order ? order : node->range.low_excluded || node->range.high_excluded;
}

/* Terms of one group merge. FIELD_NONE for a term that merges with none. */
static int group_of(enum filter_op op, const struct filter *term)
{
    if (op == FILTER_AND)
        return term->op == FILTER_RANGE ? term->field : FIELD_NONE;
    if (term->op == FILTER_IDS)
        return FIELD_FEATURE_ID;
    bool lists = term->op == FILTER_SET || (term->op == FILTER_RANGE && range_extent(term) == 0);
    return lists ? term->field : FIELD_NONE;
}

static struct filter *merge_ranges(struct arena *arena, struct filter *const *terms, size_t count)
{
    struct filter *merged = arena_copy(arena, terms[0], sizeof *terms[0]);
    if (!merged)
        return NULL;
    for (size_t i = 1; i < count; i++)
        narrow_range(merged, terms[i]);
    return range_extent(merged) > 0 ? logic_if_known(arena, merged->field, false) : merged;
}

static struct filter *merge_ids(struct arena *arena, struct filter *const *terms, size_t count)
{
    struct buffer ids = {0};
    for (size_t i = 0; i < count; i++)
        buffer_append(&ids, terms[i]->ids.values, terms[i]->ids.count * sizeof(int64_t));
    struct filter *merged =
        ids.failed ? NULL
                   : filter_ids(arena, BUFFER_ITEMS(&ids, int64_t), BUFFER_COUNT(&ids, int64_t));
    buffer_free(&ids);
    return merged;
}

static int compare_values(const void *a, const void *b)
{
    return value_compare(a, b);
}

static struct filter *merge_values(struct arena *arena, struct filter *const *terms, size_t count)
{
    size_t total = 0, kept = 0;
    for (size_t i = 0; i < count; i++)
        total += terms[i]->op == FILTER_SET ? terms[i]->set.count : 1;
    struct filter *merged = node_new(arena, FILTER_SET, 0, NULL);
    struct value *values = ARENA_NEW(arena, struct value, total), *at = values;
    if (!merged || !values)
        return NULL;
    for (size_t i = 0; i < count; i++) {
        if (terms[i]->op == FILTER_SET)
            at = mempcpy(at, terms[i]->set.values, terms[i]->set.count * sizeof *at);
        else
            *at++ = terms[i]->range.low;
    }
    qsort(values, total, sizeof *values, compare_values);
    for (size_t i = 0; i < total; i++)
        if (kept == 0 || value_compare(&values[i], &values[kept - 1]) != 0)
            values[kept++] = values[i];
    merged->field = terms[0]->field;
    merged->set.values = values;
    merged->set.count = kept;
    return merged;
}

/* Moves the terms of terms[0]'s group up behind it, and returns the group's size. */
static size_t gather_group(enum filter_op op, struct filter **terms, size_t count)
{
    int group = group_of(op, terms[0]);
    size_t size = 1;
    for (size_t i = 1; group != FIELD_NONE && i < count; i++) {
        struct filter *term = terms[i];
        if (group_of(op, term) == group) {
            terms[i] = terms[size];
            terms[size++] = term;
        }
    }
    return size;
}

static bool merge_terms(struct arena *arena, struct filter *node)
{
    size_t kept = 0;
    for (size_t first = 0, size; first < node->child_count; first += size) {
        struct filter **group = node->children + first, *merged = group[0];
        size = gather_group(node->op, group, node->child_count - first);
        if (size > 1 && node->op == FILTER_AND)
            merged = merge_ranges(arena, group, size);
        else if (size > 1 && merged->op == FILTER_IDS)
            merged = merge_ids(arena, group, size);
        else if (size > 1)
            merged = merge_values(arena, group, size);
        if (!merged)
            return false;
        node->children[kept++] = merged;
    }
    node->child_count = kept;
    return true;
}

struct filter *logic_join(struct arena *arena, const struct filter *terms)
{
    struct filter *node = terms ? node_new(arena, terms->op, 0, NULL) : NULL;
    if (!node)
        return NULL;
    enum filter_op neutral = node->op == FILTER_AND ? FILTER_TRUE : FILTER_FALSE;
    for (size_t i = 0; i < terms->child_count; i++) {
        struct filter *term = terms->children[i];
        if (term->op == neutral)
            continue;
        if (term->op == FILTER_TRUE || term->op == FILTER_FALSE)
            return term;
        bool nested = term->op == node->op;
        for (size_t j = 0; j < (nested ? term->child_count : 1); j++)
            if (!node_append(arena, node, nested ? term->children[j] : term))
                return NULL;
    }
    if (!merge_terms(arena, node))
        return NULL;
    if (node->child_count == 0)
        node->op = neutral;
    return node->child_count == 1 ? node->children[0] : node;
}
