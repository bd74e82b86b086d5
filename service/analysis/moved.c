#include "service/analysis/moved.h"

#include "service/spatial/clip.h"
#include "service/spatial/planar.h"
#include "service/spatial/reproject.h"

#define NOWHERE 1e15
/* An edge this long, a quarter of the equator, has no likeness to its chord in another CRS. */
#define LONGEST_EDGE_METRES 1e7

static void free_slot(struct moved_block *slot)
{
    buffer_free(&slot->xy);
    buffer_free(&slot->nodes);
    slot->used_at = 0;
}

void moved_free(struct moved_blocks *moved)
{
    geometry_buffer_free(&moved->row);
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

static bool is_vast(struct box box, const struct crs *crs)
{
    return box_across(box) * crs_metres_per_unit(crs) > LONGEST_EDGE_METRES;
}

static bool has_vast_edge(const struct geometry *geometry, const struct crs *crs)
{
    for (struct path path = {0}; path_next(geometry, &path);)
        for (size_t i = 0; i < path.segment_count; i++)
            if (is_vast(segment_box(path_segment(&path, i)), crs))
                return true;
    return false;
}

/* `image` is the row's moved vertices, and `box` holds them. */
static enum status note_if_torn(struct moved_blocks *moved, struct moved_block *slot,
                                const struct block *block, size_t row, const double *image,
                                struct box box, struct error *err)
{
    if (transform_keeps_boxes(moved->transform) ||
        !(is_vast(box, moved->to) || is_vast(rtree_box(&block->index, 0, row), moved->from)))
        return ST_OK;
    struct geometry geometry;
    TRY(block_geometry(block, row, &moved->row, &geometry, err));
    if (has_vast_edge(&geometry, moved->from) ||
        reproject_tears(&geometry, moved->from, image, moved->to))
        rowset_add(&slot->torn, row);
    return ST_OK;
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
    slot->torn = (struct rowset){0};
    for (size_t row = 0; row < block->row_count; row++) {
        struct shape shape;
        block_shape(block, row, &shape);
        double *image = xy + 2 * (size_t)shape.first_vertex;
        boxes[row] = move_row(moved->transform, image, shape.vertex_count);
        if (shape.vertex_count > 1)
            TRY(note_if_torn(moved, slot, block, row, image, boxes[row], err));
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
                      const struct block *block, struct block *out,
                      const struct moved_block **about, struct error *err)
{
    struct moved_block *slot = find_slot(moved, &entry->key);
    if (!slot->used_at)
        TRY(fill_slot(moved, slot, block, err));
    slot->key = entry->key;
    slot->used_at = ++moved->clock;
    *about = slot;
    *out = *block;
    out->xy = BUFFER_ITEMS(&slot->xy, double);
    out->scaled_xy = NULL;
    out->has_z = NULL;
    out->index = rtree_view(BUFFER_ITEMS(&slot->nodes, struct rtree_node), block->row_count);
    out->spans.level_count = 0;
    out->column_count = 0;
    return ST_OK;
}
