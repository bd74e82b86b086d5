/* sum.h - a sum that is never rounded, and so is the same in whatever order its terms come. */
#pragma once

#include "base/arena.h"

#include <stdint.h>

__extension__ typedef __int128 wide_integer;

/* Zero is 0. It is `near` * 2^exponent, plus `digits` once a term has been too far from the first
 * in size to share its scale. It takes up to 2^40 terms. */
struct sum {
    wide_integer near;
    int exponent;
    wide_integer *digits;
};

/* A sum takes either integers, which leave its exact value in `near`, or finite reals. */
static inline void sum_add_integer(struct sum *sum, int64_t integer)
{
    sum->near += integer;
}

/* False when the arena is full. */
bool sum_add_real(struct sum *sum, double real, struct arena *arena);
bool sum_merge(struct sum *sum, const struct sum *other, struct arena *arena);

/* The nearest double, which may be infinite. */
double sum_round(const struct sum *sum);

/* Finite even where the sum is not. */
double sum_mean(const struct sum *sum, uint64_t count);
