/* bisect.h - binary search over anything that can be indexed. */
#pragma once

#include <stddef.h>

/* Sets `found` to the first index `i` below `count` for which `is_before`, an expression in `i`, is
 * false, or to `count`. It must be true up to some index, and false from there on. */
#define BISECT(found, count, i, is_before)                                                         \
    do {                                                                                           \
        (found) = 0;                                                                               \
        for (size_t left_ = (count); left_; left_ /= 2) {                                          \
            const size_t i = (found) + left_ / 2; /* NOLINT(bugprone-macro-parentheses) */         \
            (found) += (size_t)(is_before) * (left_ - left_ / 2);                                  \
        }                                                                                          \
    } while (0)
