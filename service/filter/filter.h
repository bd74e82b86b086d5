/* filter.h - the one filter tree. Parsers build it, filter_bind() fits it to a layer, and the
 * planner runs it. Nodes live in an arena, and a bound tree is immutable.
 *
 * Logic has three values, as in SQL: a row matches only if the filter is true for it. */
#pragma once

#include "service/spatial/probe.h"
#include "storage/layer.h"

enum filter_op {
    /* What the planner answers from indexes and columns. Binding lowers all it can to these. */
    FILTER_TRUE,
    FILTER_FALSE,
    FILTER_AND, /* any number of children */
    FILTER_OR,
    FILTER_NOT,
    FILTER_RANGE,   /* field, range */
    FILTER_SET,     /* field, set */
    FILTER_MISSING, /* field is null; for FIELD_GEOMETRY, the geometry is */
    FILTER_IDS,     /* ids */
    FILTER_SPATIAL, /* spatial, on the layer's geometry */

    /* The planner hands every node from here on to filter_select(). */
    FILTER_LITERAL,
};

enum { FIELD_GEOMETRY = -2 };

struct filter {
    enum filter_op op;
    struct filter **children;
    size_t child_count;
    int field;
    union {
        /* Ends have the field's type; a null end is open. NaN is in no range: it is unknown. */
        struct {
            struct value low, high;
            bool low_excluded, high_excluded;
        } range;
        /* Of the field's type, distinct, in the order of value_compare(); no null or NaN. */
        struct {
            const struct value *values;
            size_t count;
        } set;
        /* Distinct and rising. */
        struct {
            const int64_t *values;
            size_t count;
        } ids;
        struct spatial_test spatial;
        struct value literal;
    };
};

/* Nodes that are bound already. Each copies its arguments, but not a geometry's arrays, and
 * returns NULL when the arena is full. */
struct filter *filter_spatial(struct arena *arena, const struct spatial_test *test);
struct filter *filter_box(struct arena *arena, struct box box, const struct crs *crs);
struct filter *filter_ids(struct arena *arena, const int64_t *ids, size_t count);
struct filter *filter_missing(struct arena *arena, int field);

/* The layer's time is in [from, to]; INT64_MIN and INT64_MAX are open ends. */
struct filter *filter_period(struct arena *arena, const struct layer *layer, int64_t from,
                             int64_t to);

/* *filter becomes "*filter AND more", where a NULL *filter is true; or "OR", where it is false.
 * A NULL `more` is a constructor's failure, and gives ST_NO_MEMORY. */
enum status filter_and(struct arena *arena, struct filter **filter, struct filter *more,
                       struct error *err);
enum status filter_or(struct arena *arena, struct filter **filter, struct filter *more,
                      struct error *err);

/* Resolves names and types against the layer, and lowers the tree; `parsed` is left as it is.
 * ST_INVALID names the unknown field or mistyped value, and its place. */
enum status filter_bind(const struct filter *parsed, const struct layer *layer, struct arena *arena,
                        struct filter **out, struct error *err);

/* Keeps the rows for which a bound node from FILTER_LITERAL on is true, or with `wanted` false,
 * those for which it is false. */
enum status filter_select(const struct filter *filter, bool wanted, const struct block *block,
                          struct work *work, struct rowset *rows, struct error *err);
