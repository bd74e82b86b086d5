#include "storage/block/rtree.h"

#include <float.h>
#include <stdint.h>
#include <string.h>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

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

struct window window_of(struct box box)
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

#ifdef __SSE2__

/* Bit i: west[i] <= max_x, east[i] >= min_x, south[i] <= max_y and north[i] >= min_y. */
static inline unsigned compare_sides(const float *west, const float *east, const float *south,
                                     const float *north, const struct window *window)
{
    __m128 min_x = _mm_set1_ps(window->min_x), max_x = _mm_set1_ps(window->max_x);
    __m128 min_y = _mm_set1_ps(window->min_y), max_y = _mm_set1_ps(window->max_y);
    unsigned bits = 0;
#pragma GCC unroll 4
    for (unsigned i = 0; i < RTREE_FANOUT; i += 4) {
        __m128 x = _mm_and_ps(_mm_cmple_ps(_mm_loadu_ps(west + i), max_x),
                              _mm_cmpge_ps(_mm_loadu_ps(east + i), min_x));
        __m128 y = _mm_and_ps(_mm_cmple_ps(_mm_loadu_ps(south + i), max_y),
                              _mm_cmpge_ps(_mm_loadu_ps(north + i), min_y));
        bits |= (unsigned)_mm_movemask_ps(_mm_and_ps(x, y)) << i;
    }
    return bits;
}

unsigned rtree_node_meets(const struct rtree_node *node, const struct window *window)
{
    if (window->max_x == INFINITY) /* then an empty box would pass the four comparisons */
        return rtree_node_meets_plain(node, window);
    return compare_sides(node->min_x, node->max_x, node->min_y, node->max_y, window);
}

unsigned rtree_node_inside(const struct rtree_node *node, const struct window *window)
{
    return compare_sides(node->max_x, node->min_x, node->max_y, node->min_y, window);
}

#else

unsigned rtree_node_meets(const struct rtree_node *node, const struct window *window)
{
    return rtree_node_meets_plain(node, window);
}

unsigned rtree_node_inside(const struct rtree_node *node, const struct window *window)
{
    return rtree_node_inside_plain(node, window);
}

#endif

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

static void set_box(struct rtree_node *nodes, size_t i, struct box box)
{
    struct rtree_node *node = &nodes[i / RTREE_FANOUT];
    i %= RTREE_FANOUT;
    node->min_x[i] = round_down(box.min_x);
    node->min_y[i] = round_down(box.min_y);
    node->max_x[i] = round_up(box.max_x);
    node->max_y[i] = round_up(box.max_y);
}

static struct box node_box(const struct rtree_node *node)
{
    struct box box = BOX_EMPTY;
    for (size_t i = 0; i < RTREE_FANOUT; i++)
        box = box_union(
            box, (struct box){node->min_x[i], node->min_y[i], node->max_x[i], node->max_y[i]});
    return box;
}

void rtree_build(const struct box *boxes, size_t count, struct rtree_node *nodes)
{
    for (size_t i = 0; i < nodes_for(count) * RTREE_FANOUT; i++)
        set_box(nodes, i, i < count ? boxes[i] : BOX_EMPTY);
    for (count = nodes_for(count); count > 1; count = nodes_for(count)) {
        const struct rtree_node *below = nodes;
        nodes += count;
        for (size_t i = 0; i < nodes_for(count) * RTREE_FANOUT; i++)
            set_box(nodes, i, i < count ? node_box(&below[i]) : BOX_EMPTY);
    }
}
