#include "base/sort.h"

#include <stdbool.h>
#include <string.h>

enum { FEW_ITEMS = 24, MAX_DIGIT_BITS = 10 };

int compare_unsigned(const void *a, const void *b)
{
    uint64_t left = *(const uint64_t *)a, right = *(const uint64_t *)b;
    return (left > right) - (left < right);
}

static void insertion_sort(struct sort_item *items, size_t count)
{
    for (size_t i = 1; i < count; i++) {
        struct sort_item item = items[i];
        size_t at = i;
        for (; at && (items[at - 1].key > item.key ||
                      (items[at - 1].key == item.key && items[at - 1].tie > item.tie));
             at--)
            items[at] = items[at - 1];
        items[at] = item;
    }
}

static unsigned bit_length(uint64_t number)
{
    return number ? 64 - (unsigned)__builtin_clzll(number) : 0;
}

static inline uint64_t number_of(const struct sort_item *item, bool by_tie)
{
    return by_tie ? item->tie : item->key;
}

/* Deals the items into piles by the leading bits of their range, then sorts each pile. */
static void sort_by(struct sort_item *items, struct sort_item *spare, size_t count, bool by_tie)
{
    uint64_t min = UINT64_MAX, max = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t number = number_of(&items[i], by_tie);
        min = number < min ? number : min;
        max = number > max ? number : max;
    }
    if (min == max) {
        if (!by_tie)
            sort_by(items, spare, count, true);
        return;
    }

    unsigned bits = bit_length(count) < MAX_DIGIT_BITS ? bit_length(count) : MAX_DIGIT_BITS;
    unsigned shift = bit_length(max - min) > bits ? bit_length(max - min) - bits : 0;
    size_t piles = (size_t)((max - min) >> shift) + 1;
    size_t ends[(1 << MAX_DIGIT_BITS) + 1];
    memset(ends, 0, (piles + 1) * sizeof *ends);
    for (size_t i = 0; i < count; i++)
        ends[((number_of(&items[i], by_tie) - min) >> shift) + 1]++;
    for (size_t pile = 0; pile < piles; pile++)
        ends[pile + 1] += ends[pile];
    for (size_t i = 0; i < count; i++)
        spare[ends[(number_of(&items[i], by_tie) - min) >> shift]++] = items[i];
    memcpy(items, spare, count * sizeof *items);

    for (size_t pile = 0, start = 0; pile < piles; start = ends[pile++]) {
        size_t size = ends[pile] - start;
        if (size > FEW_ITEMS)
            sort_by(items + start, spare, size, by_tie);
        else if (size > 1)
            insertion_sort(items + start, size);
    }
}

void sort_items(struct sort_item *items, struct sort_item *spare, size_t count)
{
    if (count > FEW_ITEMS)
        sort_by(items, spare, count, false);
    else
        insertion_sort(items, count);
}
