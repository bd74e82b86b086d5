/* moved.h - blocks as they would be in another CRS, of which the last few are kept. */
#pragma once

#include "service/crs.h"
#include "storage/layer.h"

enum { MOVED_SLOTS = 16 };

struct moved_block {
    struct kv_key key;
    uint64_t used_at; /* 0 if the slot is free */
    struct box box;
    struct rowset torn; /* rows whose moved vertices are no image of them */
    struct buffer xy, nodes;
};

/* Set the first four members, and zero the rest. It borrows the transform. It has one user at a
 * time. */
struct moved_blocks {
    struct transform *transform;
    const struct crs *from, *to;
    size_t budget; /* bytes kept beyond the newest block's */
    struct moved_block slots[MOVED_SLOTS];
    uint64_t clock;
    struct buffer boxes;
    struct geometry_buffer row;
};

/* Fills *out, which has no columns and no heights, and borrows `block`. It and *about are valid
 * until the next call. A feature with no place in the other CRS is put far from everything. */
enum status moved_get(struct moved_blocks *moved, const struct entry *entry,
                      const struct block *block, struct block *out,
                      const struct moved_block **about, struct error *err);
void moved_free(struct moved_blocks *moved);
