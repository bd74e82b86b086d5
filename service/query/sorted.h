/* sorted.h - the cursor for a query with sort keys. */
#pragma once

#include "service/query/query.h"

/* As query_open(). `totals` may be NULL, and is otherwise exact. */
enum status sorted_open(const struct query *query, struct work *work, struct cursor **out,
                        struct totals *totals, struct error *err);

/* How many matches there are up to the end of the page. */
static inline uint64_t query_end(const struct query *query)
{
    return query->limit > UINT64_MAX - query->offset ? UINT64_MAX : query->offset + query->limit;
}

/* `found` is the number of matches if `known`, and otherwise any number above query_end(). */
static inline struct totals query_totals(const struct query *query, uint64_t found, bool known)
{
    uint64_t left = found > query->offset ? found - query->offset : 0;
    return (struct totals){.returned = left < query->limit ? left : query->limit,
                           .matched = known ? found : 0,
                           .matched_known = known,
                           .more = left > query->limit};
}
