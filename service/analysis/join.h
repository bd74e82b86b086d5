/* join.h - the pairs of features of two layers that stand in a relation, found on all cores.
 *
 * As in SQL, each ordered pair comes once, so a layer joined with itself gives (a, b), (b, a) and
 * (a, a). A feature without coordinates is in no pair. The right layer's vertices are taken into
 * the left layer's CRS. Results come in the same order for the same stored layers. */
#pragma once

#include "service/filter/filter.h"

/* What may be asked of a join: the number of pairs, that for each left feature, or the pairs. */
enum join_result { JOIN_COUNT, JOIN_TALLIES, JOIN_PAIRS };

struct join_side {
    const struct layer *layer;
    const struct filter *filter; /* bound; NULL for all */
};

struct join {
    struct join_side left, right;

    /* "The left feature RELATION the right one"; the rest is as in struct spatial_test. */
    enum relation relation;
    double distance;
    bool in_metres;

    /* With `shares` above 1, only share number `share` of the left layer takes part. */
    size_t share, shares;
};

/* Sets the relation from a predicate's name, in any case, and a distance in metres as text. Either
 * may be NULL or empty: the default is intersects, which a distance turns into dwithin. */
enum status join_set_predicate(struct join *join, const char *predicate, const char *distance,
                               struct error *err);

enum status join_count(const struct join *join, struct work *work, uint64_t *out,
                       struct error *err);

/* Pair i is left_rows[i] with right_rows[i]. Borrowed until the cursor's next call. */
struct join_pairs {
    const struct block *left, *right;
    const uint16_t *left_rows, *right_rows;
    size_t count; /* 0 at the end */
};

/* Left features, and how many pairs each is in, which may be none. Borrowed likewise. */
struct join_tallies {
    const struct block *block;
    const uint16_t *rows;
    const uint64_t *matches; /* one for each of these rows */
    size_t count;            /* 0 at the end */
};

/* It has one user at a time, and its memory does not grow with its result. */
struct join_cursor;

/* Both copy the join, and borrow the work and what the join points to. */
enum status join_open_pairs(const struct join *join, struct work *work, struct join_cursor **out,
                            struct error *err);
enum status join_open_tallies(const struct join *join, struct work *work, struct join_cursor **out,
                              struct error *err);

/* Call the one that goes with how the cursor was opened. */
enum status join_next_pairs(struct join_cursor *cursor, struct join_pairs *out, struct error *err);
enum status join_next_tallies(struct join_cursor *cursor, struct join_tallies *out,
                              struct error *err);

void join_close(struct join_cursor *cursor); /* accepts NULL */
