/* column.h - the predicates on one field or on ids: judged by bounds, and run on a block's columns.
 *
 * `filter` is a bound FILTER_RANGE, FILTER_SET, FILTER_MISSING or FILTER_IDS. With `wanted` false
 * these look for rows where it is false, which are not those where it is unknown. */
#pragma once

#include "service/filter/filter.h"

/* The verdict on a predicate being `wanted`, given that on its being true, where none is unknown.
 */
static inline enum verdict verdict_for(enum verdict verdict, bool wanted)
{
    return wanted ? verdict : (enum verdict)(VERDICT_ALL - verdict);
}

enum verdict column_judge(const struct filter *filter, bool wanted, const struct schema *schema,
                          const struct entry *entry);

void column_select(const struct filter *filter, bool wanted, const struct schema *schema,
                   const struct block *block, struct rowset *rows);

/* For a range on the time field: how many rows the block's time index leaves, which is all of them
 * where the index is not worth asking. */
size_t column_time_count(const struct filter *range, const struct block *block);
