/* page.h - the quadtree above the blocks, in immutable pages that threads may share. */
#pragma once

#include "storage/block/rowset.h"
#include "storage/kv/kv.h"
#include "storage/schema.h"
#include "storage/value/wire.h"

enum { PAGE_MAX_ENTRIES = 32, PAGE_MAX_DEPTH = 32, BOUNDED_FIELDS = 128 };

/* A field's least and greatest value_rank(). With no values, min is above max. */
struct bounds {
    uint64_t min, max;
    uint64_t nulls; /* not 0 if a row may be null */
};

#define BOUNDS_EMPTY ((struct bounds){UINT64_MAX, 0, 0})

static inline void bounds_add(struct bounds *bounds, const struct value *value)
{
    if (value->type == VALUE_NULL) {
        bounds->nulls = 1;
        return;
    }
    uint64_t rank = value_rank(value);
    bounds->min = rank < bounds->min ? rank : bounds->min;
    bounds->max = rank > bounds->max ? rank : bounds->max;
}

/* Bounds are kept for the first BOUNDED_FIELDS and for the time field. */
static inline size_t schema_bound_count(const struct schema *schema)
{
    if (schema->field_count <= BOUNDED_FIELDS)
        return schema->field_count;
    return BOUNDED_FIELDS + (schema->time_field >= BOUNDED_FIELDS);
}

/* The field's place among the bounds, or FIELD_NONE. */
static inline int schema_bound_slot(const struct schema *schema, int field)
{
    if (field < BOUNDED_FIELDS)
        return field;
    return field == schema->time_field ? BOUNDED_FIELDS : FIELD_NONE;
}

/* A block, or a page with everything below it. The counts, the box and the time field's bounds
 * follow deletions exactly; the ids and other bounds stay true, but may no longer be tight. */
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
    size_t bound_count;           /* fields added since have no bounds, and only nulls */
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

/* The field's bounds below the entry, or NULL if none are kept. */
static inline const struct bounds *entry_bounds(const struct entry *entry,
                                                const struct schema *schema, int field)
{
    static const struct bounds only_nulls = {UINT64_MAX, 0, 1};
    int slot = schema_bound_slot(schema, field);
    return slot < 0 ? NULL : (size_t)slot < entry->bound_count ? &entry->bounds[slot] : &only_nulls;
}

/* Sums entries that follow one another into their parent's, all but its key and bytes. `bounds`
 * has room for schema_bound_count(), and *out borrows it. */
void entry_sum(const struct entry *entries, size_t count, const struct schema *schema,
               struct bounds *bounds, struct entry *out);

/* Copies what the entry borrows into the arena. False when that is full. */
bool entry_keep(struct entry *entry, struct arena *arena);

void entry_write(const struct entry *entry, struct buffer *out);

/* *out borrows the wire's bytes. */
void entry_read(struct wire *wire, const struct schema *schema, struct entry *out);

void page_write(const struct page *page, struct buffer *out);

/* Fills `entries`, which *out borrows along with the bytes. */
enum status page_parse(struct slice bytes, const struct schema *schema,
                       struct entry entries[PAGE_MAX_ENTRIES], struct page *out, struct error *err);
