/* scan.h - the matching rows of a layer, block by block in stored order, fetched ahead.
 * A scan has one user at a time. */
#pragma once

#include "service/filter/filter.h"

struct scan;

/* Zero gives every match. */
struct scan_options {
    /* Offered each page or block whose live rows all match, before it is read. Returning true says
     * that its box and count were enough, and the scan passes over it. It may be called ahead of
     * matches that come earlier in stored order. */
    bool (*absorb)(void *context, const struct entry *entry);
    void *context;

    /* If set, pages and blocks whose boxes miss it are passed over. Rows are not tested. */
    const struct box *window;

    /* With `shares` above 1, this scan covers only share number `share` of the layer, so that
     * threads can divide it. The shares in order make up the stored order. */
    size_t share, shares;

    uint64_t wanted; /* about how many rows the caller will take, if not all */
    bool streaming;  /* read once for a client: only the start goes into the block cache */
};

/* Borrowed until the next call. */
struct match {
    const struct block *block; /* NULL at the end */
    const struct entry *entry;
    size_t run;
    struct rowset rows; /* not empty */
};

/* Borrows the layer, the bound filter (NULL for all) and the work. `options` may be NULL. */
enum status scan_open(const struct layer *layer, const struct filter *filter,
                      const struct scan_options *options, struct work *work, struct scan **out,
                      struct error *err);
enum status scan_next(struct scan *scan, const struct match **out, struct error *err);
void scan_close(struct scan *scan); /* accepts NULL */

/* Before the first scan_next(): passes over up to `count` matches, by the index's counts where it
 * can, and tells how many there were. */
enum status scan_skip(struct scan *scan, uint64_t count, uint64_t *skipped, struct error *err);
