/* page.h - the quadtree above the blocks, in immutable pages that threads may share. */
#pragma once

#include "base/box.h"
#include "base/buffer.h"
#include "storage/block/rowset.h"
#include "storage/kv/kv.h"

enum { PAGE_MAX_ENTRIES = 32, PAGE_MAX_DEPTH = 32, BOUNDED_FIELDS = 128 };

/* A field's least and greatest value_rank(). With no values, min is above max. */
struct bounds {
    uint64_t min, max;
    uint64_t nulls; /* not 0 if a row may be null */
};

/* A block, or a page with everything below it. Deleting rows lowers the counts at once; the box
 * and the bounds stay true, but may no longer be tight. */
struct entry {
    struct kv_key key;
    uint64_t bytes;     /* of that one value */
    uint64_t cell;      /* its time slice, then the Hilbert code of its cell's first corner */
    uint32_t cell_bits; /* how many leading bits of `cell` all of its rows share */
    uint32_t height;    /* 0 for a block */
    struct box box;     /* empty if no row has coordinates */
    uint64_t first_row, row_count; /* its positions in the run, deleted rows included */
    uint64_t count;                /* live rows */
    uint64_t unlocated;            /* live rows whose geometry is null or empty */
    int64_t min_id, max_id;

    const struct bounds *bounds;  /* see entry_bounds() */
    const struct rowset *deleted; /* of a block; NULL if none is */
};

struct page {
    size_t entry_count;
    const struct entry *entries; /* in Hilbert order within each time slice */
};

/* The live rows of a block's entry. */
static inline void entry_rows(const struct entry *entry, struct rowset *out)
{
    rowset_fill(out, entry->row_count);
    if (entry->deleted)
        rowset_subtract(out, entry->deleted);
}
