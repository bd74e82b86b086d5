/* sort.h - a radix sort by two unsigned numbers. */
#pragma once

#include "base/bisect.h"

#include <stddef.h>
#include <stdint.h>

struct sort_item {
    uint64_t key, tie;
    const void *data;
};

/* By key, then by tie. `spare` has room for as many items. */
void sort_items(struct sort_item *items, struct sort_item *spare, size_t count);

/* For qsort() over uint64_t. */
int compare_unsigned(const void *a, const void *b);

/* The index of the first of these rising numbers that is not below `wanted`, or `count`. */
static inline size_t lower_bound(const uint64_t *numbers, size_t count, uint64_t wanted)
{
    size_t at;
    BISECT(at, count, i, numbers[i] < wanted);
    return at;
}
