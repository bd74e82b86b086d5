#include "tests/unit/support/model.h"

#include <inttypes.h>
#include <stdlib.h>

struct layer_spec model_spec(const char *name)
{
    static const struct field fields[] = {{.name = "kind", .type = VALUE_INTEGER, .indexed = true},
                                          {.name = "name", .type = VALUE_TEXT, .indexed = true},
                                          {.name = "time", .type = VALUE_DATETIME},
                                          {.name = "size", .type = VALUE_REAL}};
    return (struct layer_spec){.name = name,
                               .crs = "EPSG:3857",
                               .schema = {fields, MODEL_FIELDS, MODEL_TIME},
                               .geometry_types = 1U << GEOMETRY_NONE};
}

static struct value random_value(int field, uint64_t *seed)
{
    static const struct slice names[] = {
        {"", 0},          {"a", 1},        {"a\0", 2},         {"a\0b", 3},
        {"b", 1},         {"Via Roma", 8}, {"Via Roma 1", 10}, {"Via Roma 12", 11},
        {"Via Rossi", 9}, {"\xc3\xa9", 2}, {"<&\">", 4},       {"zzzzzzzzzzzz", 12}};
    static const double odd_reals[] = {0.0, -0.0, INFINITY, -INFINITY, 1e-300, 0.1 + 0.2};
    static const int64_t odd_integers[] = {INT64_MIN, INT64_MAX, 9007199254740993};
    bool odd = random_below(seed, 300) == 0;
    int64_t number = (int64_t)random_below(seed, 2000) - 100;
    switch (field) {
    case MODEL_KIND:
        return (struct value){VALUE_INTEGER,
                              .integer = odd ? odd_integers[random_below(seed, 3)] : number};
    case MODEL_NAME:
        return (struct value){VALUE_TEXT, .text = names[random_below(seed, COUNT(names))]};
    case MODEL_TIME:
        return (struct value){VALUE_DATETIME, odd ? 120 : 0, .integer = number * 60000000};
    default:
        return (struct value){VALUE_REAL, .real = odd ? odd_reals[random_below(seed, 6)]
                                                      : (double)number / 100};
    }
}

/* Skewed: most lie near the origin, on a grid, so that many are equal and touch windows' edges. */
static double random_coordinate(uint64_t *seed)
{
    double scale = (double)(1 << random_below(seed, 14));
    return round(random_between(seed, -scale, scale) * 4) / 4;
}

static struct box random_box(double size, uint64_t *seed)
{
    double x = random_coordinate(seed), y = random_coordinate(seed);
    return (struct box){x, y, x + size, y + size};
}

struct row random_row(uint64_t *seed)
{
    uint64_t shape = random_below(seed, 400);
    struct row row = {.box = random_box(shape == 0 ? 3000 : shape < 100 ? 0.5 : 0, seed)};
    if (shape > 390)
        row.box = BOX_EMPTY;
    for (int field = 0; field < MODEL_FIELDS; field++)
        if (random_below(seed, 20))
            row.values[field] = random_value(field, seed);
    if (random_below(seed, 1000) == 0)
        row.values[MODEL_SIZE] = (struct value){VALUE_REAL, .real = NAN};
    return row;
}

struct feature row_feature(const struct row *row, struct arena *arena)
{
    static const uint32_t point[] = {1 << 4 | GEOMETRY_POINT};
    static const uint32_t polygon[] = {1 << 4 | GEOMETRY_POLYGON, 5 << 4 | GEOMETRY_RING};
    const struct box b = row->box;
    const double ring[] = {b.min_x, b.min_y, b.max_x, b.min_y, b.max_x,
                           b.max_y, b.min_x, b.max_y, b.min_x, b.min_y};
    struct feature feature = {row->id,
                              .values = arena_copy(arena, row->values, sizeof row->values)};
    const double *xy = arena_copy(arena, ring, sizeof ring);
    REQUIRE(feature.values && xy);
    if (!box_is_empty(b))
        feature.geometry = b.min_x == b.max_x ? (struct geometry){point, xy, NULL, 1, 1}
                                              : (struct geometry){polygon, xy, NULL, 2, 5};
    return feature;
}

struct feature *model_grow(struct model *model, size_t count, uint64_t *seed, struct arena *arena)
{
    struct feature *features = ARENA_NEW(arena, struct feature, count);
    REQUIRE(features);
    for (size_t i = 0; i < count; i++) {
        struct row row = random_row(seed);
        row.id = model->next_id++;
        features[i] = row_feature(&row, arena);
        buffer_append(&model->rows, &row, sizeof row);
    }
    return features;
}

void model_copy(const struct model *from, struct model *to)
{
    to->name = from->name;
    to->next_id = from->next_id;
    to->rows.size = 0;
    buffer_append(&to->rows, from->rows.data, from->rows.size);
}

static int compare_values(const void *a, const void *b)
{
    return value_compare(a, b);
}

static void fill_set(struct filter *filter, uint64_t *seed, struct arena *arena)
{
    struct value *values = ARENA_NEW(arena, struct value, 4);
    REQUIRE(values);
    for (size_t i = 0; i < 4; i++)
        values[i] = random_value(filter->field, seed);
    qsort(values, 4, sizeof *values, compare_values);
    filter->set.values = values;
    filter->set.count = 1;
    for (size_t i = 1; i < 4; i++)
        if (value_compare(&values[i], &values[filter->set.count - 1]) != 0)
            values[filter->set.count++] = values[i];
}

static void fill_range(struct filter *filter, uint64_t *seed)
{
    uint64_t form = random_below(seed, 5);
    filter->range.low = filter->range.high = random_value(filter->field, seed);
    if (form == 0)
        filter->range.low = (struct value){0};
    else if (form == 1)
        filter->range.high = (struct value){0};
    else if (form == 2)
        filter->range.high = random_value(filter->field, seed);
    else if (form == 3 && filter->field == MODEL_TIME)
        filter->range.high.integer += 600000000;
    filter->range.low_excluded = random_below(seed, 4) == 0;
    filter->range.high_excluded = random_below(seed, 4) == 0;
}

struct filter *random_filter(const struct model *model, unsigned depth, uint64_t *seed,
                             struct arena *arena)
{
    static const enum filter_op ops[] = {FILTER_SPATIAL, FILTER_SPATIAL, FILTER_RANGE, FILTER_RANGE,
                                         FILTER_SET,     FILTER_MISSING, FILTER_IDS,   FILTER_NOT,
                                         FILTER_AND,     FILTER_AND,     FILTER_AND,   FILTER_OR};
    struct filter *filter = ARENA_NEW(arena, struct filter, 1);
    REQUIRE(filter);
    filter->op = ops[random_below(seed, depth ? COUNT(ops) : 7)];
    filter->field = (int)random_below(seed, MODEL_FIELDS);
    if (filter->op == FILTER_SPATIAL) {
        double size = (double)(1 << random_below(seed, 14));
        filter = filter_box(arena, box_grow(random_box(0, seed), size, size), crs_web_mercator());
    } else if (filter->op == FILTER_RANGE) {
        fill_range(filter, seed);
    } else if (filter->op == FILTER_SET) {
        fill_set(filter, seed, arena);
    } else if (filter->op == FILTER_MISSING) {
        filter->field = random_below(seed, 3) ? filter->field : FIELD_GEOMETRY;
    } else if (filter->op == FILTER_IDS) {
        int64_t ids[8];
        for (size_t i = 0; i < COUNT(ids); i++)
            ids[i] =
                model->next_id - (int64_t)random_below(seed, i % 2 ? 20 : (uint64_t)model->next_id);
        filter = filter_ids(arena, ids, COUNT(ids));
    } else {
        filter->child_count = filter->op == FILTER_NOT ? 1 : 2 + random_below(seed, 2);
        filter->children = ARENA_NEW(arena, struct filter *, filter->child_count);
        REQUIRE(filter->children);
        for (size_t i = 0; i < filter->child_count; i++)
            filter->children[i] = random_filter(model, depth - 1, seed, arena);
    }
    REQUIRE(filter);
    return filter;
}

/* Ordered so that AND is the least and OR the greatest. */
enum truth { IS_FALSE, IS_UNKNOWN, IS_TRUE };

static int plain_compare(const struct value *a, const struct value *b)
{
    if (a->type == VALUE_TEXT)
        return slice_compare(a->text, b->text);
    if (a->type == VALUE_REAL && (isnan(a->real) || isnan(b->real)))
        return !!isnan(a->real) - !!isnan(b->real);
    if (a->type == VALUE_REAL)
        return (a->real > b->real) - (a->real < b->real);
    return (a->integer > b->integer) - (a->integer < b->integer);
}

static enum truth value_truth(const struct value *value, const struct filter *filter)
{
    if (!value->type || (value->type == VALUE_REAL && isnan(value->real)))
        return IS_UNKNOWN;
    if (filter->op == FILTER_SET) {
        for (size_t i = 0; i < filter->set.count; i++)
            if (plain_compare(value, &filter->set.values[i]) == 0)
                return IS_TRUE;
        return IS_FALSE;
    }
    int low = filter->range.low.type ? plain_compare(value, &filter->range.low) : 1;
    int high = filter->range.high.type ? plain_compare(value, &filter->range.high) : -1;
    bool holds = (low > 0 || (low == 0 && !filter->range.low_excluded)) &&
                 (high < 0 || (high == 0 && !filter->range.high_excluded));
    return holds ? IS_TRUE : IS_FALSE;
}

static enum truth truth_of(const struct row *row, const struct filter *filter)
{
    enum truth truth = filter->op == FILTER_AND ? IS_TRUE : IS_FALSE;
    switch (filter->op) {
    case FILTER_SPATIAL:
        if (box_is_empty(row->box))
            return IS_UNKNOWN;
        return box_intersects(row->box, filter->spatial.box) ? IS_TRUE : IS_FALSE;
    case FILTER_MISSING:
        if (filter->field == FIELD_GEOMETRY)
            return box_is_empty(row->box) ? IS_TRUE : IS_FALSE;
        return row->values[filter->field].type ? IS_FALSE : IS_TRUE;
    case FILTER_IDS:
        for (size_t i = 0; i < filter->ids.count; i++)
            truth = filter->ids.values[i] == row->id ? IS_TRUE : truth;
        return truth;
    case FILTER_NOT:
        return IS_TRUE - truth_of(row, filter->children[0]);
    case FILTER_AND:
    case FILTER_OR:
        for (size_t i = 0; i < filter->child_count; i++) {
            enum truth child = truth_of(row, filter->children[i]);
            truth = (child < truth) == (filter->op == FILTER_AND) ? child : truth;
        }
        return truth;
    default:
        return value_truth(&row->values[filter->field], filter);
    }
}

bool row_matches(const struct row *row, const struct filter *filter)
{
    return !filter || truth_of(row, filter) == IS_TRUE;
}

static int compare_ids(const void *a, const void *b)
{
    return (*(const int64_t *)a > *(const int64_t *)b) -
           (*(const int64_t *)a < *(const int64_t *)b);
}

static bool row_equals(const struct row *row, const struct block *block, size_t at)
{
    struct box box = block_row_box(block, at);
    bool same = box_contains(box, row->box) && box_contains(row->box, box);
    for (int field = 0; field < MODEL_FIELDS; field++) {
        struct value got = column_value(&block->columns[field], at), want = row->values[field];
        same &= got.type == want.type && got.zone == want.zone &&
                (got.type == VALUE_TEXT ? slice_equal(got.text, want.text)
                                        : got.integer == want.integer);
    }
    return same;
}

bool model_equals(const struct model *model, const struct layer *layer)
{
    struct error err;
    struct work work = {0};
    struct cursor *cursor;
    struct batch batch;
    size_t seen = 0;
    bool same = layer->count == MODEL_COUNT(model);
    MUST(query_open(&(struct query){layer, .limit = QUERY_ALL}, COUNT_NOTHING, &work, &cursor, NULL,
                    &err));
    do {
        MUST(cursor->next(cursor, &batch, &err));
        for (size_t i = 0; i < batch.count && same; i++, seen++) {
            int64_t id = block_id(batch.block, batch.rows[i]);
            const struct row *row =
                bsearch(&id, MODEL_ROWS(model), MODEL_COUNT(model), sizeof *row, compare_ids);
            same = row && row_equals(row, batch.block, batch.rows[i]);
        }
    } while (batch.count);
    cursor->close(cursor);
    return same && seen == MODEL_COUNT(model);
}

static int compare_rows(const void *a, const void *b, void *context)
{
    const struct row *left = *(const struct row *const *)a, *right = *(const struct row *const *)b;
    const struct query *query = context;
    for (const struct sort_key *key = query->sort; key < query->sort + query->sort_count; key++) {
        int order = compare_ids(&left->id, &right->id);
        if (key->field != FIELD_FEATURE_ID) {
            const struct value *x = &left->values[key->field], *y = &right->values[key->field];
            if (!x->type != !y->type)
                return x->type ? -1 : 1;
            order = x->type ? plain_compare(x, y) : 0;
        }
        if (order)
            return key->descending ? -order : order;
    }
    return compare_ids(&left->id, &right->id);
}

static void check_page(struct query query, const int64_t *all, size_t count, uint64_t *seed,
                       struct arena *arena)
{
    query.offset = random_below(seed, 2) ? random_below(seed, count + 3) : random_below(seed, 5);
    query.limit = random_below(seed, 2) ? random_below(seed, count + 3) : random_below(seed, 20);
    size_t got, from = query.offset < count ? query.offset : count;
    size_t want = count - from < query.limit ? count - from : query.limit;
    const int64_t *page = fixture_ids(&query, arena, &got);
    EXPECT(got == want && memcmp(page, all + from, want * sizeof *page) == 0,
           "%" PRIu64 " from %" PRIu64
           " of %zu, with %zu sort keys, are not that part of the whole",
           query.limit, query.offset, count, query.sort_count);
}

static void check_query(const struct model *model, const struct layer *layer, uint64_t *seed,
                        struct arena *arena)
{
    struct error err;
    struct query query = {layer, .limit = QUERY_ALL};
    if (random_below(seed, 10))
        query.filter = random_filter(model, 3, seed, arena);
    const struct row **rows = ARENA_NEW(arena, const struct row *, MODEL_COUNT(model));
    int64_t *expected = ARENA_NEW(arena, int64_t, MODEL_COUNT(model));
    REQUIRE(rows && expected);
    size_t count = 0, got;
    for (size_t i = 0; i < MODEL_COUNT(model); i++) {
        rows[count] = &MODEL_ROWS(model)[i];
        expected[count] = rows[count]->id;
        count += row_matches(rows[count], query.filter);
    }

    uint64_t counted;
    MUST(query_count(layer, query.filter, &(struct work){0}, &counted, &err));
    EXPECT(counted == count, "counted %" PRIu64 ", not %zu", counted, count);
    int64_t *stored = fixture_ids(&query, arena, &got);
    check_page(query, stored, got, seed, arena);
    qsort(stored, got, sizeof *stored, compare_ids);
    EXPECT(got == count && memcmp(stored, expected, count * sizeof *stored) == 0,
           "found %zu features that are not the %zu expected", got, count);

    struct sort_key keys[2];
    for (size_t i = 0; i < COUNT(keys); i++) {
        int field = (int)random_below(seed, MODEL_FIELDS + 1);
        keys[i] = (struct sort_key){field == MODEL_FIELDS ? FIELD_FEATURE_ID : field,
                                    random_below(seed, 2)};
    }
    query.sort = keys;
    query.sort_count = 1 + random_below(seed, 2);
    qsort_r((void *)rows, count, sizeof *rows, compare_rows, &query);
    for (size_t i = 0; i < count; i++)
        expected[i] = rows[i]->id;
    check_page(query, expected, count, seed, arena);
}

void model_check_queries(const struct model *model, const struct layer *layer, size_t count,
                         uint64_t *seed)
{
    struct box extent = BOX_EMPTY;
    int64_t first = INT64_MAX, last = INT64_MIN;
    for (size_t i = 0; i < MODEL_COUNT(model); i++) {
        const struct value *time = &MODEL_ROWS(model)[i].values[MODEL_TIME];
        extent = box_union(extent, MODEL_ROWS(model)[i].box);
        first = time->type && time->integer < first ? time->integer : first;
        last = time->type && time->integer > last ? time->integer : last;
    }
    CHECK(box_contains(extent, layer->extent) && box_contains(layer->extent, extent));
    CHECK(layer->min_time == first && layer->max_time == last);
    for (size_t i = 0; i < count; i++) {
        struct arena arena = {0};
        check_query(model, layer, seed, &arena);
        arena_release(&arena);
    }
}
