#include "storage/run/tree.h"

#include "storage/index/cell.h"

#include <stdlib.h>

enum { READ_AHEAD_BYTES = 2 << 20 };

/* Stores a page of these entries, and describes it in *out, which may be one of them. */
static enum status write_page(const struct layer_spec *spec, const struct entry *entries,
                              size_t count, struct writer *writer, struct arena *arena,
                              struct entry *out, struct error *err)
{
    struct bounds *bounds = ARENA_NEW(arena, struct bounds, schema_bound_count(&spec->schema));
    if (!bounds)
        return fail_memory(err);
    page_write(&(struct page){count, entries}, writer_begin(writer));
    entry_sum(entries, count, &spec->schema, bounds, out);
    if (out->height >= PAGE_MAX_DEPTH)
        return fail(err, ST_INTERNAL, "the index of '%s' is too deep", spec->name);
    struct ref ref;
    TRY(writer_keep(writer, KIND_PAGE, spec->name, out->cell, &ref, err));
    out->key = ref.key;
    out->bytes = ref.bytes;
    return ST_OK;
}

/* One level of the tree being made from the level below, in place. */
struct level {
    const struct layer_spec *spec;
    struct writer *writer;
    struct arena *arena;
    struct entry *entries;
    struct sort_item *codes;
    size_t count;
};

static enum status take_page(void *context, size_t first, size_t count, struct error *err)
{
    struct level *level = context;
    size_t at = level->count++;
    level->codes[at] = level->codes[first]; /* the cutting has finished with these */
    if (count > 1)
        return write_page(level->spec, &level->entries[first], count, level->writer, level->arena,
                          &level->entries[at], err);
    level->entries[at] = level->entries[first];
    return ST_OK;
}

enum status tree_build(const struct layer_spec *spec, struct entry *entries, size_t count,
                       struct writer *writer, struct arena *arena, struct entry *root,
                       struct error *err)
{
    struct sort_item *codes = calloc(count, sizeof *codes);
    if (!codes)
        return fail_memory(err);
    /* A block of large features has an ancestor's cell, and goes with the block before it. */
    for (size_t i = 0; i < count; i++)
        codes[i].key = i && entries[i].cell < codes[i - 1].key ? codes[i - 1].key : entries[i].cell;

    enum status st = ST_OK;
    while (count > 1 && st == ST_OK) {
        struct level level = {spec, writer, arena, entries, codes, 0};
        const struct cutting cutting = {
            .items = codes, .max_items = PAGE_MAX_ENTRIES, .take = take_page, .context = &level};
        st = cell_cut(&cutting, count, err);
        count = level.count;
    }
    *root = entries[0];
    free(codes);
    return st;
}

enum status tree_walk(const struct layer *layer, const struct entry *entry, struct work *work,
                      entry_visitor *visit, void *context, struct error *err)
{
    enum status st = visit(context, entry, err);
    if (st != ST_MORE || entry->height == 0)
        return st == ST_MORE ? ST_OK : st;
    const struct page *page;
    TRY(page_load(layer, entry, work, &page, err));
    st = ST_OK;
    for (size_t i = 0; i < page->entry_count && st == ST_OK; i++)
        st = tree_walk(layer, &page->entries[i], work, visit, context, err);
    page_release(page);
    return st;
}

/* Reads some entries of one page, or a root: neighbouring blocks in one call. */
static enum status read_entries(const struct layer *layer, const struct entry *entries,
                                size_t count, struct work *work, block_visitor *visit,
                                void *context, struct error *err)
{
    enum status st = ST_OK;
    for (size_t at = 0; at < count && st == ST_OK;) {
        if (entries[at].height) {
            const struct page *page;
            TRY(page_load(layer, &entries[at++], work, &page, err));
            st = read_entries(layer, page->entries, page->entry_count, work, visit, context, err);
            page_release(page);
            continue;
        }
        const struct entry *wanted[PAGE_MAX_ENTRIES];
        const struct block *blocks[PAGE_MAX_ENTRIES];
        size_t size = 0;
        for (uint64_t bytes = 0; at < count && !entries[at].height && bytes < READ_AHEAD_BYTES;
             bytes += entries[at++].bytes)
            wanted[size++] = &entries[at];
        TRY(blocks_load(layer, wanted, size, LOAD_BYPASS, work, blocks, err));
        for (size_t i = 0; i < size; i++) {
            st = st == ST_OK ? visit(context, wanted[i], blocks[i], err) : st;
            block_release(blocks[i]);
        }
    }
    return st;
}

enum status tree_read(const struct layer *layer, const struct entry *entry, struct work *work,
                      block_visitor *visit, void *context, struct error *err)
{
    return read_entries(layer, entry, 1, work, visit, context, err);
}

void block_measure(const struct block *block, const struct rowset *rows,
                   const struct schema *schema, struct box *box, struct bounds *times)
{
    uint16_t list[BLOCK_MAX_ROWS];
    size_t count = rowset_list(rows, list);
    *box = BOX_EMPTY;
    *times = BOUNDS_EMPTY;
    for (size_t i = 0; i < count; i++) {
        if (!box_contains(*box, rtree_box(&block->index, 0, list[i])))
            *box = box_union(*box, block_row_box(block, list[i]));
        if (schema->time_field != FIELD_NONE) {
            struct value time = column_value(&block->columns[schema->time_field], list[i]);
            bounds_add(times, &time);
        }
    }
}

static enum status erase_rows(const struct layer *layer, struct entry *entry,
                              const uint64_t *positions, size_t count, struct arena *arena,
                              struct error *err)
{
    const struct schema *schema = &layer->spec.schema;
    struct rowset *deleted = ARENA_NEW(arena, struct rowset, 1), live;
    struct bounds *bounds = arena_copy(arena, entry->bounds, entry->bound_count * sizeof *bounds);
    if (!deleted || !bounds)
        return fail_memory(err);
    if (entry->deleted)
        *deleted = *entry->deleted;
    for (size_t i = 0; i < count; i++)
        rowset_add(deleted, positions[i] - entry->first_row);
    entry->deleted = deleted;
    entry->bounds = bounds;
    entry_rows(entry, &live);
    entry->count = rowset_count(&live);
    entry->unlocated = entry->unlocated ? entry->count : 0;

    const struct block *block;
    struct work work = {0};
    struct bounds times;
    TRY(blocks_load(layer, (const struct entry *[]){entry}, 1, LOAD_CACHE, &work, &block, err));
    block_measure(block, &live, schema, &entry->box, &times);
    block_release(block);
    if (schema->time_field != FIELD_NONE)
        bounds[schema_bound_slot(schema, schema->time_field)] = times;
    return ST_OK;
}

enum status tree_erase(const struct layer *layer, struct entry *entry, const uint64_t *positions,
                       size_t count, struct writer *writer, struct arena *arena, struct error *err)
{
    if (count == 0)
        return ST_OK;
    if (entry->height == 0)
        return erase_rows(layer, entry, positions, count, arena, err);

    const struct page *page;
    struct work work = {0};
    TRY(page_load(layer, entry, &work, &page, err));
    struct entry entries[PAGE_MAX_ENTRIES];
    struct arena children = {0};
    enum status st = ST_OK;
    for (size_t i = 0; i < page->entry_count && st == ST_OK; i++) {
        entries[i] = page->entries[i];
        size_t inside = lower_bound(positions, count, entries[i].first_row + entries[i].row_count);
        st = tree_erase(layer, &entries[i], positions, inside, writer, &children, err);
        positions += inside;
        count -= inside;
    }
    if (st == ST_OK)
        st = write_page(&layer->spec, entries, page->entry_count, writer, arena, entry, err);
    arena_release(&children);
    page_release(page);
    return st;
}

static enum status rows_deleted_since(const struct layer *layer, const struct entry *before,
                                      const struct entry *now, struct buffer *ids,
                                      struct error *err)
{
    struct rowset was, is, returned;
    entry_rows(before, &was);
    entry_rows(now, &is);
    returned = is;
    rowset_subtract(&returned, &was);
    if (!rowset_is_empty(&returned))
        return fail(err, ST_CONFLICT, "layer '%s' was restored meanwhile", layer->spec.name);
    rowset_subtract(&was, &is);
    uint16_t rows[BLOCK_MAX_ROWS];
    size_t count = rowset_list(&was, rows);
    if (!count)
        return ST_OK;

    const struct block *block;
    struct work work = {0};
    TRY(blocks_load(layer, &now, 1, LOAD_BYPASS, &work, &block, err));
    for (size_t i = 0; i < count; i++)
        wire_put(ids, (uint64_t)block_id(block, rows[i]));
    block_release(block);
    return buffer_status(ids, err);
}

enum status tree_deleted_since(const struct layer *layer, const struct entry *before,
                               const struct entry *now, struct buffer *ids, struct error *err)
{
    if (now->height == 0)
        return rows_deleted_since(layer, before, now, ids, err);
    if (key_equal(&before->key, &now->key))
        return ST_OK;
    const struct page *old_page, *new_page;
    struct work work = {0};
    TRY(page_load(layer, before, &work, &old_page, err));
    enum status st = page_load(layer, now, &work, &new_page, err);
    for (size_t i = 0; st == ST_OK && i < old_page->entry_count; i++)
        st = tree_deleted_since(layer, &old_page->entries[i], &new_page->entries[i], ids, err);
    page_release(old_page);
    page_release(new_page);
    return st;
}
