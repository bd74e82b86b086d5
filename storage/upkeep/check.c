/* Verifies that everything derived from a layer's features agrees with them. */
#include "storage/catalog/catalog.h"
#include "storage/run/postings.h"
#include "storage/run/tree.h"
#include "storage/upkeep.h"

#include <inttypes.h>
#include <stdlib.h>
#include <xxhash.h>

enum { ID_MEMORY_BYTES = 256 << 20 };

struct checking {
    struct layer layer; /* on a store with no caches */
    struct work work;
    struct spool_writer live_ids;
    uint64_t next_row;
    uint64_t *sums; /* of the hashes of the postings that each index should have; ids first */

    uint64_t found_sum;
    struct posting last;
};

static enum status expect(bool condition, const char *what, const struct kv_key *key,
                          struct error *err)
{
    char name[KEY_TEXT_BYTES];
    if (condition)
        return ST_OK;
    return fail(err, ST_CORRUPT, "%s, at stored value %s; restore the store from a copy", what,
                key_text(key, name));
}

static uint64_t hash_posting(struct posting posting)
{
    return XXH3_64bits(&posting, sizeof posting);
}

static bool same_box(struct box a, struct box b)
{
    return box_contains(a, b) && box_contains(b, a);
}

static bool bounds_hold(const struct bounds *outer, const struct bounds *inner)
{
    return !outer || (outer->min <= inner->min && outer->max >= inner->max &&
                      (outer->nulls || !inner->nulls));
}

static bool sums_up(const struct entry *entry, const struct page *page, const struct schema *schema)
{
    struct bounds bounds[BOUNDED_FIELDS + 1];
    struct entry sum;
    entry_sum(page->entries, page->entry_count, schema, bounds, &sum);
    bool sound = sum.count == entry->count && sum.unlocated == entry->unlocated &&
                 sum.first_row == entry->first_row && sum.row_count == entry->row_count &&
                 sum.height == entry->height && sum.min_id == entry->min_id &&
                 sum.max_id == entry->max_id && same_box(sum.box, entry->box);
    for (int field = 0; field < (int)schema->field_count; field++)
        sound &= bounds_hold(entry_bounds(entry, schema, field), entry_bounds(&sum, schema, field));
    return sound;
}

static enum status check_page(void *context, const struct entry *entry, struct error *err)
{
    struct checking *checking = context;
    const struct page *page;
    if (!entry->height)
        return ST_OK;
    TRY(page_load(&checking->layer, entry, &checking->work, &page, err));
    bool sound = sums_up(entry, page, &checking->layer.spec.schema);
    page_release(page);
    TRY(expect(sound, "a page's counts, box or bounds are not those of its entries", &entry->key,
               err));
    return ST_MORE;
}

static bool rtree_holds(const struct block *block)
{
    for (size_t row = 0; row < block->row_count; row++) {
        struct box box = block_row_box(block, row);
        for (size_t level = 0, i = row; level < block->index.level_count;
             level++, i /= RTREE_FANOUT)
            if (!box_contains(rtree_box(&block->index, level, i), box))
                return false;
    }
    return true;
}

static bool times_rise(const struct block *block, const struct schema *schema)
{
    struct rowset seen = {0};
    uint64_t last = 0;
    for (size_t i = 0; block->time_order && i < block->row_count; i++) {
        struct value time = column_value(&block->columns[schema->time_field], block->time_order[i]);
        uint64_t rank = time.type ? value_rank(&time) : 0;
        if (rank < last || rowset_has(&seen, block->time_order[i]))
            return false;
        rowset_add(&seen, block->time_order[i]);
        last = rank;
    }
    return true;
}

static bool columns_hold(struct checking *checking, const struct entry *entry,
                         const struct block *block, const struct rowset *live)
{
    const struct schema *schema = &checking->layer.spec.schema;
    for (int field = 0; field < (int)schema->field_count; field++) {
        struct bounds bounds = BOUNDS_EMPTY;
        for (size_t row = 0; row < block->row_count; row++) {
            struct value value = column_value(&block->columns[field], row);
            if (rowset_has(live, row))
                bounds_add(&bounds, &value);
            if (value.type && schema->fields[field].indexed)
                checking->sums[field + 1] +=
                    hash_posting((struct posting){posting_key(&value), entry->first_row + row});
        }
        if (!bounds_hold(entry_bounds(entry, schema, field), &bounds))
            return false;
    }
    return true;
}

static enum status check_ids(struct checking *checking, const struct entry *entry,
                             const struct block *block, const struct rowset *live,
                             struct error *err)
{
    for (size_t row = 0; row < block->row_count; row++) {
        int64_t id = block_id(block, row);
        TRY(expect(id >= entry->min_id && id <= entry->max_id && id < checking->layer.next_id,
                   "an id is outside its range", &entry->key, err));
        checking->sums[0] += hash_posting((struct posting){(uint64_t)id, entry->first_row + row});
        if (rowset_has(live, row)) {
            wire_put(spool_begin(&checking->live_ids), (uint64_t)id);
            TRY(spool_keep(&checking->live_ids, err));
        }
    }
    return ST_OK;
}

static enum status check_block(void *context, const struct entry *entry, const struct block *block,
                               struct error *err)
{
    struct checking *checking = context;
    const struct schema *schema = &checking->layer.spec.schema;
    const struct kv_key *key = &entry->key;
    struct rowset live;
    entry_rows(entry, &live);
    TRY(expect(entry->row_count == block->row_count && entry->first_row == checking->next_row &&
                   entry->count == rowset_count(&live) &&
                   entry->unlocated == (block->all_located ? 0 : entry->count),
               "a block's counts differ from the index's", key, err));
    checking->next_row += block->row_count;

    struct box box;
    struct bounds times;
    TRY(expect(rtree_holds(block), "a feature lies outside its box in the R-tree", key, err));
    block_measure(block, &live, schema, &box, &times);
    TRY(expect(same_box(box, entry->box), "a block's box differs from the index's", key, err));
    TRY(expect(times_rise(block, schema), "a block's time index is out of order", key, err));
    TRY(expect(columns_hold(checking, entry, block, &live), "a value is outside its bounds", key,
               err));
    return check_ids(checking, entry, block, &live, err);
}

static enum status check_posting(void *context, struct posting posting, struct error *err)
{
    struct checking *checking = context;
    if (posting.key < checking->last.key)
        return fail(err, ST_CORRUPT, "an index is out of order; restore the store from a copy");
    checking->last = posting;
    checking->found_sum += hash_posting(posting);
    return ST_OK;
}

static enum status check_run(struct checking *checking, const struct run *run, struct error *err)
{
    const struct layer *layer = &checking->layer;
    size_t field_count = layer->spec.schema.field_count;
    memset(checking->sums, 0, (field_count + 1) * sizeof *checking->sums);
    checking->next_row = 0;
    TRY(tree_walk(layer, &run->root, &checking->work, check_page, checking, err));
    TRY(tree_read(layer, &run->root, &checking->work, check_block, checking, err));

    const struct postings *postings;
    TRY(postings_open(layer, run, &checking->work, &postings, err));
    enum status st =
        expect(postings || !run->root.height, "a run has no id index", &run->root.key, err);
    for (int field = POSTINGS_OF_IDS; postings && field < (int)field_count && st == ST_OK;
         field++) {
        checking->found_sum = checking->last.key = 0;
        st = postings_visit(layer, postings, field, &(struct key_range){0, UINT64_MAX}, 1,
                            &checking->work, check_posting, checking, err);
        if (st == ST_OK)
            st = expect(checking->found_sum == checking->sums[field + 1],
                        "an index does not list the rows that are stored", &run->indexes.key, err);
    }
    postings_close(postings);
    return st;
}

/* Equal ids have equal keys and ties, so they fall in one range. */
static void key_id(void *context, struct sort_item *item)
{
    (void)context;
    item->key = *(const uint64_t *)item->data;
    item->tie = 0;
}

static enum status find_twins(void *context, const struct spool_range *range, struct error *err)
{
    (void)context;
    for (size_t i = 1; i < range->count; i++)
        if (range->items[i].key == range->items[i - 1].key)
            return fail(err, ST_CORRUPT,
                        "two features have the id %" PRIu64 "; restore the store from a copy",
                        range->items[i].key);
    return ST_OK;
}

static enum status check_runs(struct checking *checking, struct error *err)
{
    for (size_t i = 0; i < checking->layer.run_count; i++)
        TRY(check_run(checking, &checking->layer.runs[i], err));
    TRY(spool_flush(&checking->live_ids, err));
    return spool_sort(checking->live_ids.spool,
                      &(struct spool_order){key_id, find_twins, NULL, false}, err);
}

enum status layer_check(const struct layer *layer, struct error *err)
{
    struct store uncached = {.values = {.kv = layer->store->values.kv}};
    struct checking checking = {
        .layer = *layer,
        .live_ids = {.spool = spool_open(sizeof(uint64_t), true, ID_MEMORY_BYTES)},
        .sums = calloc(layer->spec.schema.field_count + 1, sizeof(uint64_t)),
    };
    checking.layer.store = &uncached;
    enum status st =
        checking.live_ids.spool && checking.sums ? check_runs(&checking, err) : fail_memory(err);
    buffer_free(&checking.live_ids.chunk);
    spool_close(checking.live_ids.spool);
    free(checking.sums);
    return st;
}
