/* range.h - finds the rows whose packed integer lies in a range. */
#pragma once

#include "storage/block/packed.h"
#include "storage/block/rowset.h"

/* Keeps the rows whose item is from `low` to `high`, or with `wanted` false, those whose item is
 * not. `packed` is a block's, and `low` is at most `high`. */
void range_select(const struct packed *packed, int64_t low, int64_t high, bool wanted,
                  struct rowset *rows);

/* The same without vector instructions: the fallback, and what tests compare with. */
void range_select_plain(const struct packed *packed, int64_t low, int64_t high, bool wanted,
                        struct rowset *rows);
