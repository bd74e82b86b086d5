#include "service/query/column.h"

#include "base/bisect.h"
#include "service/query/range.h"

/* Ranks from low to high, both included; low is above high if there are none. */
struct ranks {
    uint64_t low, high;
};

/* The ranks of the values in the range: exactly, except that text's ends are only prefixes. */
static struct ranks range_ranks(const struct filter *filter, enum value_type type)
{
    struct ranks ranks = {0, type == VALUE_REAL ? real_rank(INFINITY) : UINT64_MAX};
    bool exact = !value_type_has_bytes(type), empty = false;
    if (filter->range.low.type) {
        ranks.low = value_rank(&filter->range.low);
        empty = exact && filter->range.low_excluded && ranks.low++ == UINT64_MAX;
    }
    if (filter->range.high.type) {
        ranks.high = value_rank(&filter->range.high);
        empty |= exact && filter->range.high_excluded && ranks.high-- == 0;
    }
    return empty ? (struct ranks){UINT64_MAX, 0} : ranks;
}

/* The first of the set's values whose rank is at least `rank`. */
static size_t set_reaching(const struct filter *filter, uint64_t rank)
{
    size_t at;
    BISECT(at, filter->set.count, i, value_rank(&filter->set.values[i]) < rank);
    return at;
}

static size_t ids_reaching(const struct filter *filter, int64_t id)
{
    size_t at;
    BISECT(at, filter->ids.count, i, filter->ids.values[i] < id);
    return at;
}

/* About the values alone, nulls aside. */
static enum verdict judge_values(const struct filter *filter, enum value_type type,
                                 const struct bounds *bounds)
{
    bool exact = !value_type_has_bytes(type);
    if (filter->op == FILTER_SET) {
        size_t at = set_reaching(filter, bounds->min);
        if (at == filter->set.count || value_rank(&filter->set.values[at]) > bounds->max)
            return VERDICT_NONE;
        return exact && bounds->min == bounds->max ? VERDICT_ALL : VERDICT_SOME;
    }
    struct ranks ranks = range_ranks(filter, type);
    if (ranks.low > ranks.high || bounds->max < ranks.low || bounds->min > ranks.high)
        return VERDICT_NONE;
    bool above =
        exact || !filter->range.low.type ? bounds->min >= ranks.low : bounds->min > ranks.low;
    bool below =
        exact || !filter->range.high.type ? bounds->max <= ranks.high : bounds->max < ranks.high;
    return above && below ? VERDICT_ALL : VERDICT_SOME;
}

enum verdict column_judge(const struct filter *filter, bool wanted, const struct schema *schema,
                          const struct entry *entry)
{
    if (filter->op == FILTER_IDS) {
        size_t at = ids_reaching(filter, entry->min_id);
        bool none = at == filter->ids.count || filter->ids.values[at] > entry->max_id;
        return none ? verdict_for(VERDICT_NONE, wanted) : VERDICT_SOME;
    }
    if (filter->field == FIELD_GEOMETRY)
        return entry->unlocated ? VERDICT_SOME : verdict_for(VERDICT_NONE, wanted);

    const struct bounds *bounds = entry_bounds(entry, schema, filter->field);
    if (!bounds)
        return VERDICT_SOME;
    bool no_values = bounds->min > bounds->max;
    if (filter->op == FILTER_MISSING)
        return verdict_for(no_values       ? VERDICT_ALL
                           : bounds->nulls ? VERDICT_SOME
                                           : VERDICT_NONE,
                           wanted);
    if (no_values)
        return VERDICT_NONE;

    enum value_type type = schema->fields[filter->field].type;
    enum verdict verdict = verdict_for(judge_values(filter, type, bounds), wanted);
    bool unknowns = bounds->nulls || (type == VALUE_REAL && bounds->max == real_rank(NAN));
    return verdict == VERDICT_ALL && unknowns ? VERDICT_SOME : verdict;
}

/* Keeps the rows for which the expression, which reads `row`, is true. */
#define KEEP_ROWS(rows, expression)                                                                \
    for (size_t word_ = 0; word_ < ROWSET_WORDS; word_++) {                                        \
        uint64_t kept_ = 0;                                                                        \
        for (uint64_t left_ = (rows)->words[word_]; left_; left_ &= left_ - 1) {                   \
            size_t row = word_ * 64 + (size_t)__builtin_ctzll(left_);                              \
            kept_ |= (uint64_t)(expression) << (row % 64);                                         \
        }                                                                                          \
        (rows)->words[word_] = kept_;                                                              \
    }

static bool has_id(const struct filter *filter, int64_t id)
{
    size_t at = ids_reaching(filter, id);
    return at < filter->ids.count && filter->ids.values[at] == id;
}

static bool has_no_geometry(const struct block *block, size_t row)
{
    struct shape shape;
    block_shape(block, row, &shape);
    return shape.part_count == 0;
}

static bool holds_value(const struct filter *filter, const struct value *value)
{
    if (filter->op == FILTER_SET) {
        size_t at;
        BISECT(at, filter->set.count, i, value_compare(&filter->set.values[i], value) < 0);
        return at < filter->set.count && value_compare(&filter->set.values[at], value) == 0;
    }
    const struct value *low = &filter->range.low, *high = &filter->range.high;
    return (!low->type || value_compare(value, low) >= filter->range.low_excluded) &&
           (!high->type || value_compare(high, value) >= filter->range.high_excluded);
}

static bool row_answers(const struct filter *filter, bool wanted, const struct column *column,
                        size_t row)
{
    struct value value = column_value(column, row);
    return !(value.type == VALUE_REAL && isnan(value.real)) &&
           holds_value(filter, &value) == wanted;
}

/* Tests each distinct string once at most. */
static void select_text(const struct filter *filter, bool wanted, const struct column *column,
                        struct rowset *rows)
{
    enum { UNTESTED, FAILS, PASSES };
    uint8_t known[BLOCK_MAX_ROWS];
    memset(known, UNTESTED, column->string_count);
    uint16_t list[BLOCK_MAX_ROWS];
    size_t count = rowset_list(rows, list);
    for (size_t i = 0; i < count; i++) {
        uint8_t *answer = &known[packed_get(&column->integers, list[i])];
        if (*answer == UNTESTED)
            *answer = row_answers(filter, wanted, column, list[i]) ? PASSES : FAILS;
        if (*answer == FAILS)
            rowset_remove(rows, list[i]);
    }
}

/* The place in the block's time order of the first time whose rank is above `rank`. */
static size_t times_past(const struct block *block, const struct column *times, uint64_t rank)
{
    const uint16_t *rows = block->time_order;
    size_t at;
    BISECT(at, block->row_count, i,
           column_is_null(times, rows[i]) ||
               integer_rank(packed_get(&times->integers, rows[i])) <= rank);
    return at;
}

/* The range's stretch of the time order, and its length. */
static size_t time_stretch(const struct filter *range, const struct block *block, size_t *from)
{
    const struct column *times = &block->columns[range->field];
    struct ranks ranks = range_ranks(range, times->type);
    *from = times_past(block, times, ranks.low ? ranks.low - 1 : 0);
    size_t to = times_past(block, times, ranks.high);
    return to > *from ? to - *from : 0;
}

/* Times of one or two bytes are compared sixteen at once, which beats the index's scattered reads.
 */
static bool index_pays(const struct filter *range, const struct block *block)
{
    return block->columns[range->field].integers.width > 2;
}

size_t column_time_count(const struct filter *range, const struct block *block)
{
    size_t from;
    return index_pays(range, block) ? time_stretch(range, block, &from) : block->row_count;
}

/* False, with the rows as they were, if testing them one by one is less work. */
static bool select_by_time(const struct filter *range, const struct block *block,
                           struct rowset *rows)
{
    enum { SEARCH_COST_IN_ROWS = 32 };
    if (!index_pays(range, block))
        return false;
    size_t from, candidates = rowset_count(rows);
    if (candidates < SEARCH_COST_IN_ROWS)
        return false;
    size_t count = time_stretch(range, block, &from);
    if (count > candidates)
        return false;
    struct rowset timely = {0};
    for (size_t i = from; i < from + count; i++)
        rowset_add(&timely, block->time_order[i]);
    rowset_intersect(rows, &timely);
    return true;
}

static void select_integers(const struct filter *range, bool wanted, const struct column *column,
                            struct rowset *rows)
{
    const struct ranks ranks = range_ranks(range, column->type);
    if (ranks.low <= ranks.high)
        range_select(&column->integers, integer_of_rank(ranks.low), integer_of_rank(ranks.high),
                     wanted, rows);
    else if (wanted)
        *rows = (struct rowset){0};
}

static void select_values(const struct filter *filter, bool wanted, const struct column *column,
                          struct rowset *rows)
{
    if (value_type_has_bytes(column->type))
        select_text(filter, wanted, column, rows);
    else if (filter->op == FILTER_RANGE && column->type != VALUE_REAL)
        select_integers(filter, wanted, column, rows);
    else
        KEEP_ROWS(rows, row_answers(filter, wanted, column, row))
}

void column_select(const struct filter *filter, bool wanted, const struct schema *schema,
                   const struct block *block, struct rowset *rows)
{
    if (filter->op == FILTER_IDS) {
        KEEP_ROWS(rows, has_id(filter, block_id(block, row)) == wanted)
        return;
    }
    if (filter->field == FIELD_GEOMETRY) {
        KEEP_ROWS(rows, has_no_geometry(block, row) == wanted)
        return;
    }
    const struct column *column = &block->columns[filter->field];
    bool keep_nulls = filter->op == FILTER_MISSING && wanted;
    for (size_t i = 0; i < (block->row_count + 63) / 64; i++) {
        uint64_t nulls = column->nulls ? column->nulls[i] : 0;
        rows->words[i] &= keep_nulls ? nulls : ~nulls;
    }
    bool on_time = filter->op == FILTER_RANGE && wanted && filter->field == schema->time_field;
    if (filter->op != FILTER_MISSING && !(on_time && select_by_time(filter, block, rows)))
        select_values(filter, wanted, column, rows);
}
