#include "storage/block/rtree.h"

#include <float.h>
#include <stdint.h>
#include <string.h>

static float round_down(double real)
{
    if (real > FLT_MAX)
        return real == INFINITY ? INFINITY : FLT_MAX;
    if (real < -FLT_MAX)
        return -INFINITY;
    float near = (float)real;
    uint32_t bits;
    memcpy(&bits, &near, sizeof bits);
    uint32_t too_high = near > real;
    bits += bits >> 31 ? too_high : -too_high;
    memcpy(&near, &bits, sizeof near);
    return near;
}

static float round_up(double real)
{
    return -round_down(-real);
}

struct window window_of_plain(struct box box)
{
    return (struct window){round_up(box.min_x), round_up(box.min_y), round_down(box.max_x),
                           round_down(box.max_y)};
}

unsigned rtree_node_meets_plain(const struct rtree_node *node, const struct window *window)
{
    unsigned bits = 0;
    for (unsigned i = 0; i < RTREE_FANOUT; i++)
        bits |= (unsigned)(node->min_x[i] <= window->max_x && node->max_x[i] >= window->min_x &&
                           node->min_y[i] <= window->max_y && node->max_y[i] >= window->min_y &&
                           node->min_x[i] <= node->max_x[i])
                << i;
    return bits;
}

unsigned rtree_node_inside_plain(const struct rtree_node *node, const struct window *window)
{
    unsigned bits = 0;
    for (unsigned i = 0; i < RTREE_FANOUT; i++)
        bits |= (unsigned)(node->min_x[i] >= window->min_x && node->max_x[i] <= window->max_x &&
                           node->min_y[i] >= window->min_y && node->max_y[i] <= window->max_y)
                << i;
    return bits;
}

static size_t nodes_for(size_t count)
{
    return (count + RTREE_FANOUT - 1) / RTREE_FANOUT;
}

size_t rtree_node_count(size_t count)
{
    size_t total = 0;
    do {
        count = nodes_for(count);
        total += count;
    } while (count > 1);
    return total;
}

struct rtree rtree_view(const struct rtree_node *nodes, size_t count)
{
    struct rtree tree = {0};
    while (count && (count > 1 || !tree.level_count)) {
        tree.levels[tree.level_count++] = nodes;
        count = nodes_for(count);
        nodes += count;
    }
    return tree;
}

static inline void set_box(struct rtree_node *nodes, size_t i, struct box box)
{
    /* Turned inside out, a box that is rounded inward is rounded outward. */
    struct window turned = window_of((struct box){box.max_x, box.max_y, box.min_x, box.min_y});
    struct rtree_node *node = &nodes[i / RTREE_FANOUT];
    i %= RTREE_FANOUT;
    node->min_x[i] = turned.max_x;
    node->min_y[i] = turned.max_y;
    node->max_x[i] = turned.min_x;
    node->max_y[i] = turned.min_y;
}

static void clear_node(struct rtree_node *node)
{
    for (size_t i = 0; i < RTREE_FANOUT; i++) {
        node->min_x[i] = node->min_y[i] = INFINITY;
        node->max_x[i] = node->max_y[i] = -INFINITY;
    }
}

static struct box node_box(const struct rtree_node *node)
{
    struct box box = BOX_EMPTY;
    for (size_t i = 0; i < RTREE_FANOUT; i++)
        box = box_union(
            box, (struct box){node->min_x[i], node->min_y[i], node->max_x[i], node->max_y[i]});
    return box;
}

struct box rtree_extent(const struct rtree *tree)
{
    return node_box(tree->levels[tree->level_count - 1]);
}

void rtree_build(const struct box *boxes, size_t count, struct rtree_node *nodes)
{
    if (count)
        clear_node(&nodes[nodes_for(count) - 1]);
    for (size_t i = 0; i < count; i++)
        set_box(nodes, i, boxes[i]);
    for (count = nodes_for(count); count > 1; count = nodes_for(count)) {
        const struct rtree_node *below = nodes;
        nodes += count;
        clear_node(&nodes[nodes_for(count) - 1]);
        for (size_t i = 0; i < count; i++)
            set_box(nodes, i, node_box(&below[i]));
    }
}
