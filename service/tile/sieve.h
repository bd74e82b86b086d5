/* sieve.h - thins a vector tile evenly: each cell of a grid lets one feature of each size through.
 * Boxes are in the tile's units. */
#pragma once

#include "base/box.h"

#include <stddef.h>
#include <stdint.h>

/* Zero lets everything through. */
struct sieve {
    unsigned cell; /* its side; a power of two */
    size_t width;  /* in cells */
    uint16_t *cells;
};

/* A place in the sieve for things of one size. */
struct slot {
    uint16_t *cell;
    uint16_t bit;
};

/* False when out of memory. */
bool sieve_open(struct sieve *sieve, unsigned cell);
void sieve_close(struct sieve *sieve);

/* Whether the box is no larger than a cell, so that one feature can stand for all in it. */
static inline bool sieve_is_small(const struct sieve *sieve, struct box box)
{
    return box.max_x - box.min_x <= sieve->cell && box.max_y - box.min_y <= sieve->cell;
}

/* For a feature with this box. Sizes within a factor of two compete, and so do all small ones. */
struct slot sieve_slot(const struct sieve *sieve, struct box box);

/* For a small block with this box, which is yet to be read. */
struct slot sieve_block_slot(const struct sieve *sieve, struct box box);

static inline bool slot_is_taken(struct slot slot)
{
    return slot.cell && (*slot.cell & slot.bit);
}

static inline void slot_take(struct slot slot)
{
    if (slot.cell)
        *slot.cell |= slot.bit;
}
