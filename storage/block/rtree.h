/* rtree.h - a packed R-tree over boxes that are already in order.
 *
 * Level 0 has the items' boxes; box i of each level above covers node i of the level below, and
 * the top level is one node. Boxes are floats rounded outward, so each holds the true box.
 * Unused slots, and items with no coordinates, have empty boxes. */
#pragma once

#include "base/box.h"

#include <stddef.h>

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

struct window window_of(struct box box);

/* Bit i tells whether box i meets the window. An empty box meets none. */
unsigned rtree_node_meets(const struct rtree_node *node, const struct window *window);

/* Bit i tells whether box i lies inside the window. An empty box lies inside all. */
unsigned rtree_node_inside(const struct rtree_node *node, const struct window *window);

/* The same without vector instructions: the fallback, and what tests compare with. */
unsigned rtree_node_meets_plain(const struct rtree_node *node, const struct window *window);
unsigned rtree_node_inside_plain(const struct rtree_node *node, const struct window *window);

/* The nodes that a tree over `count` items has. */
size_t rtree_node_count(size_t count);

/* Fills rtree_node_count(count) nodes. */
void rtree_build(const struct box *boxes, size_t count, struct rtree_node *nodes);

/* The tree that rtree_build() left in `nodes`, which it borrows. */
struct rtree rtree_view(const struct rtree_node *nodes, size_t count);
