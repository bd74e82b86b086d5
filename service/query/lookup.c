#include "service/query/lookup.h"

#include "storage/run/postings.h"
#include "storage/run/tree.h"

#include <stdlib.h>

enum {
    FEW_POSTINGS = 1024,     /* always worth reading */
    POSTINGS_PER_BLOCK = 32, /* cost about as much as testing one block's column */
    MAX_POSTINGS = 1 << 20,
};

static bool is_indexed(const struct layer *layer, const struct filter *filter)
{
    return filter->op == FILTER_IDS || ((filter->op == FILTER_RANGE || filter->op == FILTER_SET) &&
                                        layer->spec.schema.fields[filter->field].indexed);
}

static int compare_ranges(const void *a, const void *b)
{
    return compare_unsigned(&((const struct key_range *)a)->low,
                            &((const struct key_range *)b)->low);
}

/* Appends the keys that the filter's matches can have, as rising and distinct ranges. */
static void find_ranges(const struct filter *filter, struct buffer *out)
{
    if (filter->op == FILTER_RANGE) {
        struct key_range range = posting_range(&filter->range.low, &filter->range.high);
        buffer_append(out, &range, sizeof range);
        return;
    }
    size_t count = filter->op == FILTER_IDS ? filter->ids.count : filter->set.count, kept = 0;
    struct key_range *ranges = buffer_extend(out, count * sizeof *ranges);
    if (!ranges)
        return;
    for (size_t i = 0; i < count; i++)
        ranges[i].low = ranges[i].high = filter->op == FILTER_IDS
                                             ? (uint64_t)filter->ids.values[i]
                                             : posting_key(&filter->set.values[i]);
    qsort(ranges, count, sizeof *ranges, compare_ranges);
    for (size_t i = 0; i < count; i++)
        if (!kept || ranges[i].low != ranges[kept - 1].low)
            ranges[kept++] = ranges[i];
    out->size = kept * sizeof *ranges;
}

struct lookup {
    const struct layer *layer;
    const struct postings *postings;
    struct filter *const *conjuncts;
    size_t conjunct_count;
    struct plan *plan;
    struct work *work;
    uint64_t max; /* postings that are worth reading */
};

/* Tries each indexed conjunct. ST_MORE if none is selective enough. */
static enum status try_indexes(const struct lookup *lookup, struct buffer *positions,
                               struct error *err)
{
    struct buffer ranges = {0};
    enum status st = ST_MORE;
    for (size_t i = 0; i < lookup->conjunct_count && st == ST_MORE; i++) {
        const struct filter *filter = lookup->conjuncts[i];
        if (!is_indexed(lookup->layer, filter))
            continue;
        bool ids = filter->op == FILTER_IDS;
        ranges.size = positions->size = 0;
        find_ranges(filter, &ranges);
        st = buffer_status(&ranges, err);
        if (st == ST_OK)
            st = postings_find(
                lookup->layer, lookup->postings, ids ? POSTINGS_OF_IDS : filter->field,
                BUFFER_ITEMS(&ranges, struct key_range), BUFFER_COUNT(&ranges, struct key_range),
                ids ? UINT64_MAX : lookup->max, lookup->work, positions, err);
    }
    buffer_free(&ranges);
    return st;
}

/* Raises `max` for each block that a plain scan would have to test. */
static enum status weigh_scan(void *context, const struct entry *entry, struct error *err)
{
    (void)err;
    struct lookup *lookup = context;
    if (lookup->max >= MAX_POSTINGS || plan_judge(lookup->plan, entry) != VERDICT_SOME)
        return ST_OK;
    lookup->max += entry->height ? 0 : POSTINGS_PER_BLOCK;
    return ST_MORE;
}

enum status lookup_positions(const struct layer *layer, const struct run *run,
                             const struct filter *filter, struct plan *plan, struct work *work,
                             struct buffer *positions, bool *narrowed, struct error *err)
{
    *narrowed = false;
    if (!filter || !run->indexes.bytes)
        return ST_OK;
    struct lookup lookup = {layer, NULL,        (struct filter *const *)&filter, 1, plan,
                            work,  FEW_POSTINGS};
    if (filter->op == FILTER_AND) {
        lookup.conjuncts = filter->children;
        lookup.conjunct_count = filter->child_count;
    }
    bool any = false;
    for (size_t i = 0; i < lookup.conjunct_count; i++)
        any |= is_indexed(layer, lookup.conjuncts[i]);
    if (!any || plan_judge(plan, &run->root) != VERDICT_SOME)
        return ST_OK;

    TRY(postings_open(layer, run, work, &lookup.postings, err));
    enum status st = try_indexes(&lookup, positions, err);
    if (st == ST_MORE) {
        lookup.max = 0;
        st = tree_walk(layer, &run->root, work, weigh_scan, &lookup, err);
        if (st == ST_OK)
            st = lookup.max > FEW_POSTINGS ? try_indexes(&lookup, positions, err) : ST_MORE;
    }
    postings_close(lookup.postings);
    *narrowed = st == ST_OK;
    return st == ST_MORE ? ST_OK : st;
}

/* "`range` AND `filter`", flat, so that the lookup finds the range among the conjuncts. */
static struct filter *put_first(struct filter *range, const struct filter *filter,
                                struct arena *arena)
{
    size_t count = filter->op == FILTER_AND ? filter->child_count : 1;
    struct filter *both = ARENA_NEW(arena, struct filter, 1);
    struct filter **children = ARENA_NEW(arena, struct filter *, count + 1);
    if (!both || !children)
        return NULL;
    children[0] = range;
    for (size_t i = 0; i < count; i++)
        children[i + 1] = filter->op == FILTER_AND ? filter->children[i] : (struct filter *)filter;
    *both = (struct filter){.op = FILTER_AND, .children = children, .child_count = count + 1};
    return both;
}

enum status lookup_leaders(const struct layer *layer, const struct filter *filter,
                           const struct sort_key *key, uint64_t count, struct arena *arena,
                           struct work *work, const struct filter **out, struct error *err)
{
    *out = NULL;
    if (key->field == FIELD_FEATURE_ID || !layer->spec.schema.fields[key->field].indexed)
        return ST_OK;
    const struct run *largest = NULL;
    for (size_t i = 0; i < layer->run_count; i++) {
        const struct run *run = &layer->runs[i];
        /* NaN sorts first going down, but is in no range. */
        const struct bounds *bounds = entry_bounds(&run->root, &layer->spec.schema, key->field);
        if (layer->spec.schema.fields[key->field].type == VALUE_REAL &&
            (!bounds || bounds->max == real_rank(NAN)))
            return ST_OK;
        largest = !largest || run->root.count > largest->root.count ? run : largest;
    }
    if (!largest || !largest->indexes.bytes)
        return ST_OK;

    struct filter *range = ARENA_NEW(arena, struct filter, 1);
    char *text = ARENA_NEW(arena, char, sizeof(uint64_t));
    if (!range || !text)
        return fail_memory(err);
    *range = (struct filter){.op = FILTER_RANGE, .field = key->field};
    struct value *bound = key->descending ? &range->range.low : &range->range.high;
    const struct postings *postings;
    TRY(postings_open(layer, largest, work, &postings, err));
    enum status st =
        postings_bound(layer, postings, key->field, count, key->descending, work, text, bound, err);
    postings_close(postings);
    if (st != ST_OK || (bound->type == VALUE_REAL && isnan(bound->real)))
        return st == ST_MORE ? ST_OK : st;
    *out = filter ? put_first(range, filter, arena) : range;
    return *out ? ST_OK : fail_memory(err);
}
