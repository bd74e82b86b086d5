/* lookup.h - narrows a scan of one run by its id or attribute indexes, where that saves work. */
#pragma once

#include "service/query/plan.h"
#include "service/query/query.h"

/* If *narrowed comes back true, `positions` holds, as rising uint64_t, every row of the run that
 * can match. They still have to be tested. */
enum status lookup_positions(const struct layer *layer, const struct run *run,
                             const struct filter *filter, struct plan *plan, struct work *work,
                             struct buffer *positions, bool *narrowed, struct error *err);

/* By the key's index: a filter for the matches of `filter` among roughly the first `count` rows in
 * the key's order. Every row that it leaves out for its key sorts after all that it keeps.
 * *out is NULL where no index gives one. */
enum status lookup_leaders(const struct layer *layer, const struct filter *filter,
                           const struct sort_key *key, uint64_t count, struct arena *arena,
                           struct work *work, const struct filter **out, struct error *err);
