/* query.h - what every protocol asks, and the cursor that answers it. */
#pragma once

#include "service/filter/filter.h"

#define QUERY_ALL UINT64_MAX

/* Nulls come last in either direction, and ties go by id. */
struct sort_key {
    int field; /* or FIELD_FEATURE_ID */
    bool descending;
};

/* How features are written. Zero is all of each, as stored. */
struct output {
    const bool *fields; /* one for each field; NULL for all */
    bool no_geometry;
    const struct crs *crs; /* NULL for the layer's */
    bool north_first;      /* write y before x */
};

struct query {
    const struct layer *layer;
    const struct filter *filter; /* bound; NULL for all */
    const struct sort_key *sort; /* with none, features come in stored order */
    size_t sort_count;
    uint64_t offset, limit; /* limit may be 0, or QUERY_ALL */
    struct output output;
};

/* Some rows of one block, in the order of the result. Borrowed until the cursor's next call. */
struct batch {
    const struct block *block;
    const uint16_t *rows;
    size_t count;            /* 0 at the end */
    const double *distances; /* one for each of these rows in a nearest search; else NULL */
};

/* A cursor has one user at a time, and its memory does not grow with its result. */
struct cursor {
    enum status (*next)(struct cursor *self, struct batch *out, struct error *err);
    void (*close)(struct cursor *self);
};

enum counting {
    COUNT_NOTHING,  /* no totals */
    COUNT_IF_CHEAP, /* `returned` and `more`; `matched` if the index gives it for little */
    COUNT_EXACTLY,
};

/* Never estimates. */
struct totals {
    uint64_t returned; /* by the cursor */
    uint64_t matched;  /* before offset and limit; valid if `matched_known` */
    bool matched_known;
    bool more; /* a page follows this one */
};

/* Borrows the work and all that the query points to until the cursor is closed.
 * `totals` may be NULL with COUNT_NOTHING. */
enum status query_open(const struct query *query, enum counting counting, struct work *work,
                       struct cursor **out, struct totals *totals, struct error *err);

/* The exact number of matches, from the index's counts wherever they settle it. */
enum status query_count(const struct layer *layer, const struct filter *filter, struct work *work,
                        uint64_t *out, struct error *err);
