#include "base/set.h"

#include <stdlib.h>

static uint64_t *slot_of(uint64_t *slots, size_t slot_count, uint64_t number)
{
    size_t at = (size_t)(number * UINT64_C(0x9e3779b97f4a7c15) >> 32) & (slot_count - 1);
    while (slots[at] && slots[at] != number)
        at = (at + 1) & (slot_count - 1);
    return &slots[at];
}

static bool grow(struct set *set)
{
    size_t count = set->slot_count ? 2 * set->slot_count : 64;
    uint64_t *slots = calloc(count, sizeof *slots);
    if (!slots)
        return false;
    for (size_t i = 0; i < set->slot_count; i++)
        if (set->slots[i])
            *slot_of(slots, count, set->slots[i]) = set->slots[i];
    free(set->slots);
    set->slots = slots;
    set->slot_count = count;
    return true;
}

bool set_has(const struct set *set, uint64_t number)
{
    if (number == 0)
        return set->has_zero;
    return set->slot_count && *slot_of(set->slots, set->slot_count, number);
}

bool set_add(struct set *set, uint64_t number)
{
    if (set_has(set, number))
        return false;
    if (2 * set->count >= set->slot_count && !grow(set)) {
        set->failed = true;
        return false;
    }
    *slot_of(set->slots, set->slot_count, number) = number;
    set->has_zero |= number == 0;
    set->count++;
    return true;
}

void set_free(struct set *set)
{
    free(set->slots);
    *set = (struct set){0};
}
