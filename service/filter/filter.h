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
    FILTER_LITERAL,    /* literal */
    FILTER_PROPERTY,   /* name; when bound, field, which may be FIELD_FEATURE_ID */
    FILTER_ARITHMETIC, /* arithmetic, on two children */
    FILTER_CALL,       /* function, on the children */
    FILTER_COMPARE,    /* compare, on two children */
    FILTER_LIKE,       /* like, on the text and the pattern */
    FILTER_IS_NULL,    /* one child */

    /* Only parsers make these: binding turns them into the nodes above. */
    FILTER_BETWEEN,  /* the value, the low end and the high end */
    FILTER_IN,       /* the value, then the list */
    FILTER_TEMPORAL, /* temporal, on two instants or intervals */
    FILTER_INTERVAL, /* two children; a NULL child is an open end */
    FILTER_RELATE,   /* spatial.relation and its distance, on two children */
    FILTER_SHAPE,    /* a literal: spatial.geometry or spatial.box, and spatial.crs */
    FILTER_NAMED,    /* the feature's id is one of the children: text, "N" or "layer.N" */
};

enum { FIELD_GEOMETRY = -2, FIELD_FEATURE_ID = -3 };

/* Bits for the orders that satisfy each: below, equal, above. */
enum comparison {
    COMPARE_LESS = 1,
    COMPARE_EQUAL = 2,
    COMPARE_LESS_EQUAL = 3,
    COMPARE_GREATER = 4,
    COMPARE_NOT_EQUAL = 5,
    COMPARE_GREATER_EQUAL = 6,
};

enum arithmetic {
    ARITHMETIC_ADD,
    ARITHMETIC_SUBTRACT,
    ARITHMETIC_MULTIPLY,
    ARITHMETIC_DIVIDE,
    ARITHMETIC_QUOTIENT,
    ARITHMETIC_REMAINDER,
    ARITHMETIC_POWER,
};

/* Allen's thirteen relations, and the unions of them that the languages name. */
enum temporal {
    TEMPORAL_AFTER,
    TEMPORAL_BEFORE,
    TEMPORAL_CONTAINS,
    TEMPORAL_DURING,
    TEMPORAL_EQUALS,
    TEMPORAL_FINISHED_BY,
    TEMPORAL_FINISHES,
    TEMPORAL_MEETS,
    TEMPORAL_MET_BY,
    TEMPORAL_OVERLAPPED_BY,
    TEMPORAL_OVERLAPS,
    TEMPORAL_STARTED_BY,
    TEMPORAL_STARTS,
    TEMPORAL_DISJOINT,
    TEMPORAL_INTERSECTS,
};

/* The characters with a meaning in a LIKE pattern, as code points. */
struct wildcards {
    int32_t many, one, escape;
};

struct filter {
    enum filter_op op;
    struct filter **children;
    size_t child_count;
    int field; /* in a bound expression: the only one that it reads, or FIELD_NONE */

    /* Where a parsed node stands in its source, for messages: "character" or "line", and which. */
    const char *place_unit;
    size_t place;
    bool untyped;     /* a literal of text from a language that does not tell text from numbers */
    bool ignore_case; /* in a comparison or LIKE */
    bool in_degrees;  /* the distance of a FILTER_RELATE is */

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
        struct slice name; /* empty for the layer's geometry */
        enum arithmetic arithmetic;
        const struct function *function;
        enum comparison compare;
        struct wildcards like;
        enum temporal temporal;
    };
};

/* Nodes that are bound already. Each copies its arguments, but not a geometry's arrays, and
 * returns NULL when the arena is full. */
struct filter *filter_spatial(struct arena *arena, const struct spatial_test *test);
struct filter *filter_box(struct arena *arena, struct box box, const struct crs *crs);
struct filter *filter_ids(struct arena *arena, const int64_t *ids, size_t count);
struct filter *filter_missing(struct arena *arena, int field);

struct filter *filter_constant(struct arena *arena, bool truth);

/* The layer's time is in [from, to]; INT64_MIN and INT64_MAX are open ends. A date counts as its
 * whole day in UTC. True throughout a layer that is not timed. */
struct filter *filter_period(struct arena *arena, const struct layer *layer, int64_t from,
                             int64_t to);

/* *filter becomes "*filter AND more", where a NULL *filter is true; or "OR", where it is false.
 * A NULL `more` is a constructor's failure, and gives ST_NO_MEMORY. */
enum status filter_and(struct arena *arena, struct filter **filter, struct filter *more,
                       struct error *err);
enum status filter_or(struct arena *arena, struct filter **filter, struct filter *more,
                      struct error *err);

/* Nodes to be bound. These borrow their texts, and return NULL when the arena is full. */

/* The property equals the text, read as a value of the property's type. */
struct filter *filter_equals(struct arena *arena, struct slice property, struct slice text);

/* The feature has one of these ids, each "N" or "layer.N". Those of other layers match nothing. */
struct filter *filter_named(struct arena *arena, const struct slice *ids, size_t count);

/* Resolves names and types against the layer, and lowers the tree; `parsed` is left as it is.
 * ST_INVALID names the unknown field or mistyped value, and its place. Bound nodes may stand among
 * parsed ones, and a NULL `parsed` gives NULL. *out borrows from `parsed`. */
enum status filter_bind(const struct filter *parsed, const struct layer *layer, struct arena *arena,
                        struct filter **out, struct error *err);

/* Keeps the rows for which a bound node from FILTER_LITERAL on is true, or with `wanted` false,
 * those for which it is false. */
enum status filter_select(const struct filter *filter, bool wanted, const struct block *block,
                          struct work *work, struct rowset *rows, struct error *err);

/* Binds an expression that gives a value, such as a label. `type` may be NULL. */
enum status filter_bind_value(const struct filter *parsed, const struct layer *layer,
                              struct arena *arena, struct filter **out, enum value_type *type,
                              struct error *err);

/* Its value for one row. Text is borrowed from the block, the tree or `scratch`. */
enum status filter_value(const struct filter *bound, const struct block *block, size_t row,
                         struct arena *scratch, struct value *out, struct error *err);

/* The field that a request's name or path means: "name", "prefix:name", "layer/name". It may be
 * FIELD_GEOMETRY, or FIELD_FEATURE_ID for "id" and "@gml:id". ST_INVALID lists what there is. */
enum status filter_find_field(const struct layer *layer, struct slice name, int *out,
                              struct error *err);
