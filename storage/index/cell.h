/* cell.h - the quadtree's cells, as prefixes of 64-bit codes.
 *
 * A feature's code is its time slice (11 bits), whether it lacks coordinates (1 bit), and the
 * Hilbert code of its box's centre. Each two bits of a prefix halve a cell both ways. */
#pragma once

#include "base/sort.h"
#include "base/status.h"
#include "storage/index/hilbert.h"

enum {
    CELL_SEGMENT_BITS = 64 - 2 * HILBERT_LEVELS,
    CELL_MAX_SLICES = 1 << (CELL_SEGMENT_BITS - 1)
};

static inline uint64_t cell_code(uint64_t slice, bool unlocated, uint64_t hilbert)
{
    return (slice << 1 | unlocated) << (64 - CELL_SEGMENT_BITS) | hilbert;
}

/* The length of the prefix of the smallest cell that holds both. */
static inline unsigned cell_shared_bits(uint64_t a, uint64_t b)
{
    return a == b ? 64 : (unsigned)__builtin_clzll(a ^ b) & ~1U;
}

static inline uint64_t cell_corner(uint64_t code, unsigned bits)
{
    return bits ? code >> (64 - bits) << (64 - bits) : 0;
}

/* How to cut items, sorted by their codes, into groups that follow the cells. */
struct cutting {
    const struct sort_item *items;
    size_t max_items;
    const uint64_t *bytes_before; /* a running total, one longer than the items; may be NULL */
    uint64_t max_bytes;
    unsigned shared_bits; /* that a group's codes must have in common */

    /* Receives the groups in order. */
    enum status (*take)(void *context, size_t first, size_t count, struct error *err);
    void *context;
};

/* A cell that holds too much splits in four; neighbours among the four that fit together stay so.
 */
enum status cell_cut(const struct cutting *cutting, size_t count, struct error *err);
