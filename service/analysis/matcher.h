/* matcher.h - finds the rows of one block that a feature of the join's other side pairs with.
 * A matcher has one user at a time. */
#pragma once

#include "service/analysis/join.h"

struct matcher;

/* Borrows the join and the work. It keeps up to `budget` bytes of large features prepared. */
enum status matcher_open(const struct join *join, size_t budget, struct work *work,
                         struct matcher **out, struct error *err);
void matcher_close(struct matcher *matcher); /* accepts NULL */

struct driver {
    const struct block *block;
    size_t row;
    bool is_left;
    const struct crs *crs; /* NULL for the left layer's */
};

/* Keeps those of the other side's `rows` that pair with the driver. */
enum status matcher_select(struct matcher *matcher, struct driver driver, const struct block *other,
                           struct rowset *rows, struct error *err);
