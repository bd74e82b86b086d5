/* stats.h - counts and a field's extremes and sum, in all and for each value of another field. */
#pragma once

#include "service/analysis/sum.h"
#include "service/filter/filter.h"

struct stats_query {
    const struct layer *layer;
    const struct filter *filter; /* bound; NULL for all */
    int of, group_by;            /* fields, or FIELD_NONE */
};

/* A real that is not finite counts as null, as it does in JSON. */
struct summary {
    struct value key; /* of a group */
    uint64_t count;   /* features */
    uint64_t values;  /* those whose `of` is not null */
    struct value min, max;
    struct sum sum;            /* of integers, booleans or reals */
    size_t min_room, max_room; /* private: the bytes that their texts may take */
};

struct stats {
    struct summary total;
    struct summary **groups; /* by rising key, the null one last */
    size_t group_count;
};

/* *out lives in the arena. ST_LIMIT if the groups need more than the limit join-memory. */
enum status stats_compute(const struct stats_query *query, struct work *work, struct arena *arena,
                          struct stats *out, struct error *err);
