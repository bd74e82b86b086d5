/* lookup.h - narrows a scan of one run by its id or attribute indexes, where that saves work. */
#pragma once

#include "service/query/plan.h"

/* If *narrowed comes back true, `positions` holds, as rising uint64_t, every row of the run that
 * can match. They still have to be tested. */
enum status lookup_positions(const struct layer *layer, const struct run *run,
                             const struct filter *filter, struct plan *plan, struct work *work,
                             struct buffer *positions, bool *narrowed, struct error *err);
