#include "service/analysis/moved.h"

#include "service/spatial/reproject.h"

#define NOWHERE 1e15

static void free_slot(struct moved_block *slot)
{
    buffer_free(&slot->xy);
    buffer_free(&slot->nodes);
    slot->used_at = 0;
}

void moved_free(struct moved_blocks *moved)
{
    for (size_t i = 0; i < MOVED_SLOTS; i++)
        free_slot(&moved->slots[i]);
    buffer_free(&moved->boxes);
}

static struct box move_row(struct transform *transform, double *xy, size_t count)
{
    if (reproject_vertices(transform, xy, count) == 0)
        for (size_t i = 0; i < 2 * count; i++)
            xy[i] = NOWHERE;
    return geometry_box(&(struct geometry){.xy = xy, .vertex_count = (uint32_t)count});
}

static enum status fill_slot(struct moved_blocks *moved, struct moved_block *slot,
                             const struct block *block, struct error *err)
{
    size_t node_bytes = rtree_node_count(block->row_count) * sizeof(struct rtree_node);
    double *xy = (void *)buffer_reserve(&slot->xy, 2 * sizeof *xy * block->vertex_count);
    struct rtree_node *nodes = (void *)buffer_reserve(&slot->nodes, node_bytes);
    struct box *boxes = (void *)buffer_reserve(&moved->boxes, block->row_count * sizeof *boxes);
    if (!xy || !nodes || !boxes)
        return fail_memory(err);
    block_vertices(block, 0, block->vertex_count, xy);
    slot->box = BOX_EMPTY;
    for (size_t row = 0; row < block->row_count; row++) {
        struct shape shape;
        block_shape(block, row, &shape);
        boxes[row] =
            move_row(moved->transform, xy + 2 * (size_t)shape.first_vertex, shape.vertex_count);
        slot->box = box_union(slot->box, boxes[row]);
    }
    rtree_build(boxes, block->row_count, nodes);
    return ST_OK;
}

/* The slot that holds the key, or else the one unused for longest, emptied. */
static struct moved_block *find_slot(struct moved_blocks *moved, const struct kv_key *key)
{
    struct moved_block *oldest = moved->slots;
    size_t bytes = 0;
    for (struct moved_block *slot = moved->slots; slot < moved->slots + MOVED_SLOTS; slot++) {
        if (slot->used_at && memcmp(&slot->key, key, sizeof *key) == 0)
            return slot;
        oldest = slot->used_at < oldest->used_at ? slot : oldest;
        bytes += slot->xy.capacity;
    }
    if (bytes > moved->budget)
        moved_free(moved);
    oldest->used_at = 0;
    return oldest;
}

enum status moved_get(struct moved_blocks *moved, const struct entry *entry,
                      const struct block *block, struct block *out, struct box *box,
                      struct error *err)
{
    struct moved_block *slot = find_slot(moved, &entry->key);
    if (!slot->used_at)
        TRY(fill_slot(moved, slot, block, err));
    slot->key = entry->key;
    slot->used_at = ++moved->clock;
    *box = slot->box;
    *out = *block;
    out->xy = BUFFER_ITEMS(&slot->xy, double);
    out->scaled_xy = NULL;
    out->has_z = NULL;
    out->index = rtree_view(BUFFER_ITEMS(&slot->nodes, struct rtree_node), block->row_count);
    out->spans.level_count = 0;
    out->column_count = 0;
    return ST_OK;
}
