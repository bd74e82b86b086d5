/* logic.h - joins bound predicates into the fewest nodes that mean the same in three-valued logic.
 * Each function returns NULL when the arena is full, or is given NULL. */
#pragma once

#include "service/filter/filter.h"

struct filter *logic_unknown(struct arena *arena);

/* `truth` for every value of the field, and unknown where it has none. */
struct filter *logic_if_known(struct arena *arena, int field, bool truth);

struct filter *logic_not(struct arena *arena, struct filter *predicate);

/* `terms` is an AND or an OR over bound nodes, which stay as they are. Nested terms are lifted and
 * constants folded. Under AND one field's ranges merge; under OR its values, and ids, make sets. */
struct filter *logic_join(struct arena *arena, const struct filter *terms);
