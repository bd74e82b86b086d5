/* rtree.h - a packed R-tree over boxes that are already in order.
 *
 * Level 0 has the items' boxes; box i of each level above covers node i of the level below, and
 * the top level is one node. Boxes are floats rounded outward, so each holds the true box.
 * Unused slots, and items with no coordinates, have empty boxes. */
#pragma once

#include "base/box.h"
#include "base/prefetch.h"

#include <stddef.h>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

enum { RTREE_FANOUT = 16, RTREE_MAX_LEVELS = 8 };

struct rtree_node {
    float min_x[RTREE_FANOUT], min_y[RTREE_FANOUT], max_x[RTREE_FANOUT], max_y[RTREE_FANOUT];
};

struct rtree {
    const struct rtree_node *levels[RTREE_MAX_LEVELS];
    size_t level_count; /* 0 for no items */
};

static inline struct box rtree_box(const struct rtree *tree, size_t level, size_t i)
{
    const struct rtree_node *node = &tree->levels[level][i / RTREE_FANOUT];
    i %= RTREE_FANOUT;
    return (struct box){node->min_x[i], node->min_y[i], node->max_x[i], node->max_y[i]};
}

/* A box rounded inward to floats. A float is below a double exactly when it is below that double
 * rounded up, so the tests below answer as they would for the box itself. */
struct window {
    float min_x, min_y, max_x, max_y;
};

/* What follows without vector instructions: the fallback, and what tests compare with. */
struct window window_of_plain(struct box box);
unsigned rtree_node_meets_plain(const struct rtree_node *node, const struct window *window);
unsigned rtree_node_inside_plain(const struct rtree_node *node, const struct window *window);

#ifdef __SSE2__

static inline struct window window_of(struct box box)
{
    /* With the lower corner negated, all four are rounded down. */
    __m128d low = _mm_set_pd(-box.min_y, -box.min_x), high = _mm_set_pd(box.max_y, box.max_x);
    __m128 near_low = _mm_cvtpd_ps(low), near_high = _mm_cvtpd_ps(high);
    __m128 too_high = _mm_shuffle_ps(_mm_castpd_ps(_mm_cmpgt_pd(_mm_cvtps_pd(near_low), low)),
                                     _mm_castpd_ps(_mm_cmpgt_pd(_mm_cvtps_pd(near_high), high)),
                                     _MM_SHUFFLE(2, 0, 2, 0));
    __m128i bits = _mm_castps_si128(_mm_movelh_ps(near_low, near_high));
    __m128i step = _mm_or_si128(_mm_srai_epi32(bits, 31), _mm_set1_epi32(1));
    bits = _mm_sub_epi32(bits, _mm_and_si128(step, _mm_castps_si128(too_high)));
    __m128 sides = _mm_xor_ps(_mm_castsi128_ps(bits), _mm_set_ps(0, 0, -0.0F, -0.0F));
    return (struct window){sides[0], sides[1], sides[2], sides[3]};
}

/* Bit i: west[i] <= max_x, east[i] >= min_x, south[i] <= max_y and north[i] >= min_y. */
static inline unsigned rtree_compare_sides(const float *west, const float *east, const float *south,
                                           const float *north, const struct window *window)
{
    __m128 min_x = _mm_set1_ps(window->min_x), max_x = _mm_set1_ps(window->max_x);
    __m128 min_y = _mm_set1_ps(window->min_y), max_y = _mm_set1_ps(window->max_y);
    __m128i all[RTREE_FANOUT / 4];
#pragma GCC unroll 4
    for (unsigned i = 0; i < RTREE_FANOUT; i += 4) {
        __m128 x = _mm_and_ps(_mm_cmple_ps(_mm_loadu_ps(west + i), max_x),
                              _mm_cmpge_ps(_mm_loadu_ps(east + i), min_x));
        __m128 y = _mm_and_ps(_mm_cmple_ps(_mm_loadu_ps(south + i), max_y),
                              _mm_cmpge_ps(_mm_loadu_ps(north + i), min_y));
        all[i / 4] = _mm_castps_si128(_mm_and_ps(x, y));
    }
    return (unsigned)_mm_movemask_epi8(
        _mm_packs_epi16(_mm_packs_epi32(all[0], all[1]), _mm_packs_epi32(all[2], all[3])));
}

/* Bit i tells whether box i meets the window. An empty box meets none. */
static inline unsigned rtree_node_meets(const struct rtree_node *node, const struct window *window)
{
    if (window->max_x == INFINITY) /* then an empty box would pass the four comparisons */
        return rtree_node_meets_plain(node, window);
    return rtree_compare_sides(node->min_x, node->max_x, node->min_y, node->max_y, window);
}

/* Bit i tells whether box i lies inside the window. An empty box lies inside all. */
static inline unsigned rtree_node_inside(const struct rtree_node *node, const struct window *window)
{
    return rtree_compare_sides(node->max_x, node->min_x, node->max_y, node->min_y, window);
}

#else

#define window_of window_of_plain
#define rtree_node_meets rtree_node_meets_plain
#define rtree_node_inside rtree_node_inside_plain

#endif

/* Starts bringing the children that `slots` names into the processor's cache, all at once. */
static inline void rtree_prefetch(const struct rtree *tree, size_t level, size_t node,
                                  unsigned slots)
{
    for (; level && slots; slots &= slots - 1) {
        const struct rtree_node *child =
            &tree->levels[level - 1][node * RTREE_FANOUT + (size_t)__builtin_ctz(slots)];
        prefetch(child->min_x);
        prefetch(child->min_y);
        prefetch(child->max_x);
        prefetch(child->max_y);
        prefetch(&child->max_y[RTREE_FANOUT - 1]);
    }
}

/* The nodes that a tree over `count` items has. */
size_t rtree_node_count(size_t count);

/* Fills rtree_node_count(count) nodes. */
void rtree_build(const struct box *boxes, size_t count, struct rtree_node *nodes);

/* The tree that rtree_build() left in `nodes`, which it borrows. */
struct rtree rtree_view(const struct rtree_node *nodes, size_t count);

/* Holds every item of a tree that has some. */
struct box rtree_extent(const struct rtree *tree);
