/* set.h - a growing set of 64-bit numbers. Zero is empty. Running out of memory is sticky. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct set {
    uint64_t *slots; /* 0 marks a free one */
    size_t slot_count, count;
    bool has_zero, failed;
};

/* True if the number is new. */
bool set_add(struct set *set, uint64_t number);
bool set_has(const struct set *set, uint64_t number);
void set_free(struct set *set);
