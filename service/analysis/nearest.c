/* Best first over the pages and blocks of every run, and nearest branch first inside a block.
 * Whatever cannot be as near as the k-th feature found so far is never read. */
#include "service/analysis/nearest.h"
#include "base/prefetch.h"

#include "service/analysis/ruler.h"
#include "service/query/plan.h"

#include <stdlib.h>

/* The filter is put to so many of a block's leaves one by one, and then to all the rest at once. */
enum { LEAVES_FILTERED_ALONE = 12 };

/* An entry still to be opened, or a feature found. */
struct item {
    double distance;
    int64_t id;
    union {
        const struct entry *entry;
        const struct block *block;
    };
    uint16_t row;
    bool all_match; /* of an entry */
};

/* A binary heap whose first item is the nearest, or the farthest. */
struct heap {
    struct buffer items;
    bool farthest_first;
};

struct nearest_cursor {
    struct cursor base;
    struct heap found;    /* in the end, sorted */
    struct buffer blocks; /* those retained */
    size_t next;
    uint16_t rows[RTREE_FANOUT];
    double distances[RTREE_FANOUT];
};

struct search {
    const struct nearest *nearest;
    struct work *work;
    struct plan *plan;
    struct ruler ruler;
    struct heap waiting;
    struct buffer pages; /* those held, which the waiting entries point into */
    struct nearest_cursor *cursor;
    double limit; /* nothing farther is wanted */

    const struct entry *entry;
    const struct block *block;
    struct rowset rows;
    bool filtered; /* `rows` has only matches */
    size_t leaves_filtered;
    bool block_used;
    uint64_t exact_tests;
};

static bool is_nearer(const struct item *a, const struct item *b)
{
    return a->distance < b->distance || (a->distance == b->distance && a->id < b->id);
}

static bool goes_before(const struct heap *heap, const struct item *a, const struct item *b)
{
    return heap->farthest_first ? is_nearer(b, a) : is_nearer(a, b);
}

static size_t heap_count(const struct heap *heap)
{
    return BUFFER_COUNT(&heap->items, struct item);
}

static struct item *heap_items(const struct heap *heap)
{
    return BUFFER_ITEMS(&heap->items, struct item);
}

static enum status heap_push(struct heap *heap, struct item item, struct error *err)
{
    size_t at = heap_count(heap);
    if (!buffer_extend(&heap->items, sizeof item))
        return fail_memory(err);
    struct item *items = heap_items(heap);
    for (; at > 0 && goes_before(heap, &item, &items[(at - 1) / 2]); at = (at - 1) / 2)
        items[at] = items[(at - 1) / 2];
    items[at] = item;
    return ST_OK;
}

/* Puts the item in the place of the first, in a heap of `count`. */
static void heap_replace_first(struct heap *heap, struct item item, size_t count)
{
    struct item *items = heap_items(heap);
    size_t at = 0;
    for (size_t child = 1; child < count; at = child, child = 2 * at + 1) {
        child += child + 1 < count && goes_before(heap, &items[child + 1], &items[child]);
        if (!goes_before(heap, &items[child], &item))
            break;
        items[at] = items[child];
    }
    items[at] = item;
}

static struct item heap_pop(struct heap *heap)
{
    struct item first = heap_items(heap)[0];
    heap->items.size -= sizeof first;
    heap_replace_first(heap, heap_items(heap)[heap_count(heap)], heap_count(heap));
    return first;
}

/* Leaves the items in the opposite of the heap's order. */
static void heap_sort(struct heap *heap)
{
    struct item *items = heap_items(heap);
    for (size_t count = heap_count(heap); count-- > 1;) {
        struct item first = items[0];
        heap_replace_first(heap, items[count], count);
        items[count] = first;
    }
}

static enum status offer_row(struct search *search, size_t row, struct error *err)
{
    struct item item = {.block = search->block, .row = (uint16_t)row};
    search->exact_tests++;
    if (search->block->form != GEOMETRY_POINT)
        TRY(work_check(search->work, err));
    TRY(ruler_to_row(&search->ruler, search->block, row, search->limit, &item.distance, err));
    if (!(item.distance <= search->limit && isfinite(item.distance)))
        return ST_OK;
    item.id = block_id(search->block, row);
    struct heap *found = &search->cursor->found;
    size_t k = search->nearest->k;
    if (heap_count(found) < k)
        TRY(heap_push(found, item, err));
    else if (is_nearer(&item, heap_items(found)))
        heap_replace_first(found, item, k);
    else
        return ST_OK;
    search->block_used = true;
    if (heap_count(found) == k)
        search->limit = heap_items(found)->distance;
    return ST_OK;
}

/* The node's slots that may have any of `rows` below them. */
static unsigned slots_with_rows(const struct search *search, size_t level, size_t node)
{
    if (level == 0)
        return rowset_group(&search->rows, node);
    size_t shift = 4 * level, first = node * RTREE_FANOUT;
    size_t count = ((search->block->row_count - 1) >> shift) + 1 - first;
    unsigned slots = count < RTREE_FANOUT ? (1U << count) - 1 : 0xffff;
    for (size_t i = 0; level == 1 && i < count && i < RTREE_FANOUT; i++)
        slots &= ~((unsigned)!rowset_group(&search->rows, first + i) << i);
    return slots;
}

static enum status filter_leaf(struct search *search, size_t leaf, unsigned *slots,
                               struct error *err)
{
    search->filtered = ++search->leaves_filtered > LEAVES_FILTERED_ALONE;
    struct rowset alone = {0}, *rows = search->filtered ? &search->rows : &alone;
    rowset_add_group(&alone, leaf, *slots);
    TRY(plan_select(search->plan, search->entry, search->block, rows, err));
    *slots &= rowset_group(rows, leaf);
    return ST_OK;
}

static void prefetch_item(const struct packed *packed, size_t i)
{
    if (packed->width)
        prefetch((const char *)packed->data + i * packed->width);
}

/* A search touches few bytes in each of many places, so most of its time is waiting for memory. */
static void prefetch_leaf(const struct search *search, size_t leaf)
{
    const struct block *block = search->block;
    size_t row = leaf * RTREE_FANOUT;
    int time_field = search->nearest->layer->spec.schema.time_field;
    if (time_field != FIELD_NONE && !search->filtered)
        prefetch_item(&block->columns[time_field].integers, row);
    prefetch_item(&block->ids, row);
    if (block->form == GEOMETRY_POINT && block->scaled_xy) {
        prefetch(block->scaled_xy + 2 * row);
        prefetch(block->scaled_xy + 2 * row + RTREE_FANOUT);
    }
}

static size_t nearest_slot(const double bounds[RTREE_FANOUT], unsigned slots)
{
    size_t best = (size_t)__builtin_ctz(slots);
    for (unsigned rest = slots & (slots - 1); rest; rest &= rest - 1)
        best = bounds[__builtin_ctz(rest)] < bounds[best] ? (size_t)__builtin_ctz(rest) : best;
    return best;
}

static void prefetch_child(const struct search *search, size_t level, size_t node, size_t slot)
{
    rtree_prefetch(&search->block->index, level, node, 1U << slot);
    if (level == 1)
        prefetch_leaf(search, node * RTREE_FANOUT + slot);
}

static enum status search_node(struct search *search, size_t level, size_t node, struct error *err)
{
    unsigned slots = slots_with_rows(search, level, node);
    double bounds[RTREE_FANOUT];
    ruler_to_node(&search->ruler, &search->block->index.levels[level][node], slots, bounds);
    for (unsigned i = 0; i < RTREE_FANOUT; i++)
        slots &= ~((unsigned)(bounds[i] > search->limit) << i);
    if (level == 0 && slots && !search->filtered)
        TRY(filter_leaf(search, node, &slots, err));
    if (!slots)
        return ST_OK;

    /* While one child is searched, the next is on its way. */
    size_t next = nearest_slot(bounds, slots);
    if (level)
        prefetch_child(search, level, node, next);
    while (slots && !(bounds[next] > search->limit)) {
        size_t item = node * RTREE_FANOUT + next;
        slots &= ~(1U << next);
        next = slots ? nearest_slot(bounds, slots) : next;
        if (level && slots)
            prefetch_child(search, level, node, next);
        TRY(level ? search_node(search, level - 1, item, err) : offer_row(search, item, err));
    }
    return ST_OK;
}

static enum status search_block(struct search *search, const struct item *item, struct error *err)
{
    const struct entry *entry = item->entry;
    const size_t pointer_bytes = sizeof(const struct block *);
    struct buffer *retained = &search->cursor->blocks;
    if (!buffer_reserve(retained, pointer_bytes))
        return fail_memory(err);
    TRY(blocks_load(search->nearest->layer, &entry, 1, LOAD_CACHE, search->work, &search->block,
                    err));
    search->block_used = false;
    entry_rows(entry, &search->rows);
    search->entry = entry;
    search->filtered = item->all_match;
    search->leaves_filtered = 0;
    enum status status = search_node(search, search->block->index.level_count - 1, 0, err);
    if (search->block_used)
        buffer_append(retained, &search->block, pointer_bytes);
    else
        block_release(search->block);
    return status;
}

static enum status offer_entry(struct search *search, const struct entry *entry, bool all_match,
                               struct error *err)
{
    if (entry->count == entry->unlocated)
        return ST_OK;
    enum verdict verdict = all_match ? VERDICT_ALL : plan_judge(search->plan, entry);
    if (verdict == VERDICT_NONE)
        return ST_OK;
    struct item item = {.distance = ruler_to_box(&search->ruler, entry->box),
                        .entry = entry,
                        .all_match = verdict == VERDICT_ALL};
    return item.distance <= search->limit ? heap_push(&search->waiting, item, err) : ST_OK;
}

static enum status search_page(struct search *search, const struct item *item, struct error *err)
{
    const size_t pointer_bytes = sizeof(const struct page *);
    if (!buffer_reserve(&search->pages, pointer_bytes))
        return fail_memory(err);
    const struct page *page;
    TRY(page_load(search->nearest->layer, item->entry, search->work, &page, err));
    buffer_append(&search->pages, &page, pointer_bytes);
    for (size_t i = 0; i < page->entry_count; i++)
        prefetch(page->entries[i].bounds);
    for (size_t i = 0; i < page->entry_count; i++)
        TRY(offer_entry(search, &page->entries[i], item->all_match, err));
    return ST_OK;
}

static enum status run_search(struct search *search, struct error *err)
{
    const struct nearest *nearest = search->nearest;
    const struct crs *layer_crs;
    TRY(crs_defined(nearest->layer->spec.crs, &layer_crs, err));
    TRY(ruler_open(nearest->point, nearest->crs, layer_crs, nearest->geodesic, &search->ruler,
                   err));
    TRY(plan_open(nearest->layer, nearest->filter, search->work, &search->plan, err));
    for (size_t i = 0; i < nearest->layer->run_count && nearest->k; i++)
        TRY(offer_entry(search, &nearest->layer->runs[i].root, false, err));
    while (heap_count(&search->waiting)) {
        struct item item = heap_pop(&search->waiting);
        if (item.distance > search->limit)
            break;
        TRY(item.entry->height ? search_page(search, &item, err)
                               : search_block(search, &item, err));
    }
    return ST_OK;
}

static void end_search(struct search *search)
{
    work_add(&search->work->exact_tests, search->exact_tests);
    for (size_t i = 0; i < BUFFER_COUNT(&search->pages, const struct page *); i++)
        page_release(BUFFER_ITEMS(&search->pages, const struct page *)[i]);
    buffer_free(&search->pages);
    buffer_free(&search->waiting.items);
    plan_close(search->plan);
    ruler_close(&search->ruler);
}

static enum status next_batch(struct cursor *self, struct batch *out, struct error *err)
{
    (void)err;
    struct nearest_cursor *cursor = (struct nearest_cursor *)self;
    *out = (struct batch){.rows = cursor->rows, .distances = cursor->distances};
    while (cursor->next < heap_count(&cursor->found) && out->count < COUNT(cursor->rows)) {
        const struct item *item = &heap_items(&cursor->found)[cursor->next];
        if (out->count && item->block != out->block)
            break;
        out->block = item->block;
        cursor->rows[out->count] = item->row;
        cursor->distances[out->count++] = item->distance;
        cursor->next++;
    }
    return ST_OK;
}

static void close_cursor(struct cursor *self)
{
    struct nearest_cursor *cursor = (struct nearest_cursor *)self;
    for (size_t i = 0; i < BUFFER_COUNT(&cursor->blocks, const struct block *); i++)
        block_release(BUFFER_ITEMS(&cursor->blocks, const struct block *)[i]);
    buffer_free(&cursor->blocks);
    buffer_free(&cursor->found.items);
    free(cursor);
}

enum status nearest_open(const struct nearest *nearest, struct work *work, struct cursor **out,
                         size_t *count, struct error *err)
{
    if (nearest->k > work_limits(work)->nearest_k) {
        error_set(err, ST_LIMIT, "k is %zu, past the limit nearest-k (%zu)", nearest->k,
                  work_limits(work)->nearest_k);
        return error_locate(err, "k");
    }
    struct nearest_cursor *cursor = malloc(sizeof *cursor);
    if (!cursor)
        return fail_memory(err);
    *cursor =
        (struct nearest_cursor){.base = {next_batch, close_cursor}, .found.farthest_first = true};
    struct search search = {
        .nearest = nearest, .work = work, .cursor = cursor, .limit = nearest->max_distance};
    enum status status = run_search(&search, err);
    end_search(&search);
    if (status != ST_OK) {
        close_cursor(&cursor->base);
        return status;
    }
    heap_sort(&cursor->found);
    *count = heap_count(&cursor->found);
    *out = &cursor->base;
    return ST_OK;
}
