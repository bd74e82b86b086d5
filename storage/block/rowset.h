/* rowset.h - a set of one block's rows. Zero is empty. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { BLOCK_MAX_ROWS = 2048, ROWSET_WORDS = BLOCK_MAX_ROWS / 64 };

struct rowset {
    uint64_t words[ROWSET_WORDS];
};

static inline bool bit_is_set(const uint64_t *words, size_t bit)
{
    return words[bit / 64] >> (bit % 64) & 1;
}

static inline bool rowset_has(const struct rowset *set, size_t row)
{
    return bit_is_set(set->words, row);
}

static inline void rowset_add(struct rowset *set, size_t row)
{
    set->words[row / 64] |= UINT64_C(1) << (row % 64);
}

static inline void rowset_remove(struct rowset *set, size_t row)
{
    set->words[row / 64] &= ~(UINT64_C(1) << (row % 64));
}

/* The sixteen rows from 16 * group, which one node of the block's R-tree covers, as bits. */
static inline unsigned rowset_group(const struct rowset *set, size_t group)
{
    return set->words[group / 4] >> (group % 4 * 16) & 0xffff;
}

static inline void rowset_add_group(struct rowset *set, size_t group, unsigned bits)
{
    set->words[group / 4] |= (uint64_t)bits << (group % 4 * 16);
}

/* Makes the set rows 0 to count - 1. */
static inline void rowset_fill(struct rowset *set, size_t count)
{
    for (size_t i = 0; i < ROWSET_WORDS; i++)
        set->words[i] = i < count / 64 ? UINT64_MAX : 0;
    if (count % 64)
        set->words[count / 64] = (UINT64_C(1) << (count % 64)) - 1;
}

static inline void rowset_intersect(struct rowset *set, const struct rowset *other)
{
    for (size_t i = 0; i < ROWSET_WORDS; i++)
        set->words[i] &= other->words[i];
}

static inline void rowset_unite(struct rowset *set, const struct rowset *other)
{
    for (size_t i = 0; i < ROWSET_WORDS; i++)
        set->words[i] |= other->words[i];
}

static inline void rowset_subtract(struct rowset *set, const struct rowset *other)
{
    for (size_t i = 0; i < ROWSET_WORDS; i++)
        set->words[i] &= ~other->words[i];
}

static inline bool rowset_is_empty(const struct rowset *set)
{
    uint64_t any = 0;
    for (size_t i = 0; i < ROWSET_WORDS; i++)
        any |= set->words[i];
    return !any;
}

static inline size_t rowset_count(const struct rowset *set)
{
    size_t count = 0;
    for (size_t i = 0; i < ROWSET_WORDS; i++)
        if (set->words[i])
            count += (size_t)__builtin_popcountll(set->words[i]);
    return count;
}

/* Writes the rows in order, and returns how many. */
static inline size_t rowset_list(const struct rowset *set, uint16_t rows[BLOCK_MAX_ROWS])
{
    size_t count = 0;
    for (size_t i = 0; i < ROWSET_WORDS; i++)
        for (uint64_t word = set->words[i]; word; word &= word - 1)
            rows[count++] = (uint16_t)(i * 64 + (size_t)__builtin_ctzll(word));
    return count;
}
