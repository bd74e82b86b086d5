/* Finds a block's rows in a box. */
#include "base/prefetch.h"
#include "storage/block/block.h"

/* A box in a block's scaled coordinates: x - low[0] must be at most span[0], and likewise y. */
struct scaled_box {
    uint32_t low[2], span[2];
};

struct search {
    const struct block *block;
    struct window window;
    const struct rowset *rows;
    struct rowset *inside, *edge;
    const struct scaled_box *points; /* if set, the coordinates stand in for the tree's leaves */
};

/* How many stored numbers stand for a coordinate below `bound`, or with `inclusive`, not above it.
 * The product is at most one off, and the division is the one that gives the coordinates. */
static int64_t count_below(double bound, bool inclusive, int64_t origin, double scale)
{
    const double all = (double)UINT32_MAX + 1, guess = bound * scale - (double)origin;
    int64_t count = guess < 2 ? 0 : guess > all + 2 ? (int64_t)all : (int64_t)guess - 2;
    for (; count < (int64_t)all; count++) {
        double coordinate = (double)(origin + count) / scale;
        if (coordinate > bound || (coordinate == bound && !inclusive))
            break;
    }
    return count;
}

/* False if no stored point can be in the box. */
static bool scale_box(const struct block *block, struct box box, struct scaled_box *out)
{
    const double scale = powers_of_ten[block->decimals];
    const double lows[] = {box.min_x, box.min_y}, highs[] = {box.max_x, box.max_y};
    for (size_t axis = 0; axis < 2; axis++) {
        int64_t origin = axis ? block->origin_y : block->origin_x;
        int64_t first = count_below(lows[axis], false, origin, scale);
        int64_t end = count_below(highs[axis], true, origin, scale);
        if (first >= end)
            return false;
        out->low[axis] = (uint32_t)first;
        out->span[axis] = (uint32_t)(end - 1 - first);
    }
    return true;
}

/* Bit i tells whether point i of a leaf's is in the box. */
static unsigned points_inside(const uint32_t *xy, size_t count, const struct scaled_box *box)
{
    unsigned bits = 0;
#ifdef __SSE2__
    if (count >= RTREE_FANOUT) {
        /* With the top bits turned, a signed comparison orders unsigned numbers. */
        const __m128i top = _mm_set1_epi32(INT32_MIN);
        __m128i low = _mm_loadl_epi64((const void *)box->low);
        __m128i span = _mm_loadl_epi64((const void *)box->span), outside[RTREE_FANOUT / 4];
        low = _mm_xor_si128(_mm_unpacklo_epi64(low, low), top);
        span = _mm_xor_si128(_mm_unpacklo_epi64(span, span), top);
#pragma GCC unroll 4
        for (size_t i = 0; i < RTREE_FANOUT / 4; i++) {
            __m128i a = _mm_sub_epi32(_mm_loadu_si128((const void *)(xy + 8 * i)), low);
            __m128i b = _mm_sub_epi32(_mm_loadu_si128((const void *)(xy + 8 * i + 4)), low);
            outside[i] = _mm_packs_epi32(_mm_cmpgt_epi32(a, span), _mm_cmpgt_epi32(b, span));
        }
        __m128i all = _mm_packs_epi16(_mm_packs_epi32(outside[0], outside[1]),
                                      _mm_packs_epi32(outside[2], outside[3]));
        return (unsigned)_mm_movemask_epi8(_mm_cmpeq_epi8(all, _mm_setzero_si128()));
    }
#endif
    for (size_t i = 0; i < count && i < RTREE_FANOUT; i++)
        bits |= (unsigned)(xy[2 * i] - box->low[0] <= box->span[0] &&
                           xy[2 * i + 1] - box->low[1] <= box->span[1])
                << i;
    return bits;
}

static const uint32_t *leaf_points(const struct block *block, size_t leaf)
{
    return block->scaled_xy + 2 * leaf * RTREE_FANOUT;
}

static void search_leaf(const struct search *search, size_t leaf)
{
    const struct block *block = search->block;
    unsigned wanted = rowset_group(search->rows, leaf);
    if (!wanted)
        return;
    if (search->points) {
        size_t count = block->row_count - leaf * RTREE_FANOUT;
        rowset_add_group(search->inside, leaf,
                         wanted & points_inside(leaf_points(block, leaf), count, search->points));
        return;
    }
    const struct rtree_node *node = &block->index.levels[0][leaf];
    unsigned meets = wanted & rtree_node_meets(node, &search->window);
    unsigned inside = meets ? meets & rtree_node_inside(node, &search->window) : 0;
    rowset_add_group(search->inside, leaf, inside);
    rowset_add_group(search->edge, leaf, meets & ~inside);
}

static void prefetch_children(const struct search *search, size_t level, size_t index,
                              unsigned slots)
{
    if (level > 1 || !search->points) {
        rtree_prefetch(&search->block->index, level, index, slots);
        return;
    }
    for (; slots; slots &= slots - 1)
        prefetch_bytes(
            leaf_points(search->block, index * RTREE_FANOUT + (size_t)__builtin_ctz(slots)),
            2 * sizeof(uint32_t) * RTREE_FANOUT + 1);
}

static void search_node(const struct search *search, size_t level, size_t index)
{
    size_t groups = (search->block->row_count + RTREE_FANOUT - 1) / RTREE_FANOUT;
    size_t width = (size_t)1 << (4 * level); /* in groups of rows */
    if (index * width >= groups)
        return;
    if (level == 0) {
        search_leaf(search, index);
        return;
    }
    const struct rtree_node *node = &search->block->index.levels[level][index];
    unsigned meets = rtree_node_meets(node, &search->window);
    unsigned inside = meets ? meets & rtree_node_inside(node, &search->window) : 0;
    prefetch_children(search, level, index, meets & ~inside);
    for (; meets; meets &= meets - 1) {
        unsigned slot = (unsigned)__builtin_ctz(meets);
        size_t child = index * RTREE_FANOUT + slot, each = width / RTREE_FANOUT;
        if (!(inside >> slot & 1)) {
            search_node(search, level - 1, child);
            continue;
        }
        for (size_t group = child * each; group < (child + 1) * each && group < groups; group++)
            rowset_add_group(search->inside, group, rowset_group(search->rows, group));
    }
}

void block_search(const struct block *block, struct box box, const struct rowset *rows,
                  struct rowset *inside, struct rowset *edge)
{
    struct rowset wanted = *rows; /* the caller may pass one set as both `rows` and a result */
    *inside = *edge = (struct rowset){0};
    if (!block->all_located || box_is_empty(box))
        return;
    /* Scaled points are half the size of their boxes, exact, and soon needed anyway. */
    struct scaled_box scaled;
    bool points = block->form == GEOMETRY_POINT && block->scaled_xy;
    const struct search search = {block,  window_of(box), &wanted,
                                  inside, edge,           points ? &scaled : NULL};
    if (!points || scale_box(block, box, &scaled))
        search_node(&search, block->index.level_count - 1, 0);
}
