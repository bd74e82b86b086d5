/* plan.h - a bound filter made ready to judge index entries and select rows.
 * A plan has one user at a time; threads open one each. */
#pragma once

#include "service/filter/filter.h"

struct plan;

/* Borrows its arguments. A NULL filter matches everything. */
enum status plan_open(const struct layer *layer, const struct filter *filter, struct work *work,
                      struct plan **out, struct error *err);
void plan_close(struct plan *plan); /* accepts NULL */

/* How many of the live rows below the entry match. VERDICT_NONE if it has none. */
enum verdict plan_judge(struct plan *plan, const struct entry *entry);

/* Keeps those of the block's `rows` that match. Start from entry_rows(), or from fewer. */
enum status plan_select(struct plan *plan, const struct entry *entry, const struct block *block,
                        struct rowset *rows, struct error *err);
