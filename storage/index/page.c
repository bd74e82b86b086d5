#include "storage/index/page.h"

#include "storage/index/cell.h"

static void add_bounds(struct bounds *sum, size_t count, const struct entry *entry)
{
    for (size_t i = 0; i < entry->bound_count; i++) {
        const struct bounds *more = &entry->bounds[i];
        sum[i].min = more->min < sum[i].min ? more->min : sum[i].min;
        sum[i].max = more->max > sum[i].max ? more->max : sum[i].max;
        sum[i].nulls |= more->nulls;
    }
    for (size_t i = entry->bound_count; i < count; i++)
        sum[i].nulls = 1;
}

void entry_sum(const struct entry *entries, size_t count, const struct schema *schema,
               struct bounds *bounds, struct entry *out)
{
    size_t bound_count = schema_bound_count(schema);
    for (size_t i = 0; i < bound_count; i++)
        bounds[i] = BOUNDS_EMPTY;
    struct entry sum = {.box = BOX_EMPTY,
                        .cell_bits = 64,
                        .first_row = entries[0].first_row,
                        .min_id = INT64_MAX,
                        .bounds = bounds,
                        .bound_count = bound_count};
    for (const struct entry *entry = entries; entry < entries + count; entry++) {
        unsigned shared = cell_shared_bits(entries[0].cell, entry->cell);
        shared = entry->cell_bits < shared ? entry->cell_bits : shared;
        sum.cell_bits = shared < sum.cell_bits ? shared : sum.cell_bits;
        sum.height = entry->height >= sum.height ? entry->height + 1 : sum.height;
        sum.row_count += entry->row_count;
        sum.min_id = entry->min_id < sum.min_id ? entry->min_id : sum.min_id;
        sum.max_id = entry->max_id > sum.max_id ? entry->max_id : sum.max_id;
        if (!entry->count)
            continue;
        sum.count += entry->count;
        sum.unlocated += entry->unlocated;
        sum.box = box_union(sum.box, entry->box);
        add_bounds(bounds, bound_count, entry);
    }
    sum.cell = cell_corner(entries[0].cell, sum.cell_bits);
    *out = sum;
}

bool entry_keep(struct entry *entry, struct arena *arena)
{
    size_t bytes = entry->bound_count * sizeof *entry->bounds;
    entry->bounds = arena_copy(arena, entry->bounds, bytes);
    if (!entry->deleted)
        return entry->bounds;
    entry->deleted = arena_copy(arena, entry->deleted, sizeof *entry->deleted);
    return entry->bounds && entry->deleted;
}

void entry_write(const struct entry *entry, struct buffer *out)
{
    wire_put_array(out, &entry->key, sizeof entry->key);
    const uint64_t words[] = {entry->bytes,           entry->cell,      entry->cell_bits,
                              entry->height,          entry->first_row, entry->row_count,
                              entry->count,           entry->unlocated, (uint64_t)entry->min_id,
                              (uint64_t)entry->max_id};
    wire_put_array(out, words, sizeof words);
    wire_put_array(out, &entry->box, sizeof entry->box);
    wire_put(out, entry->bound_count);
    wire_put_array(out, entry->bounds, entry->bound_count * sizeof *entry->bounds);
    if (entry->height == 0 && entry->count < entry->row_count)
        wire_put_array(out, entry->deleted, sizeof *entry->deleted);
}

void entry_read(struct wire *wire, const struct schema *schema, struct entry *out)
{
    *out = (struct entry){0};
    wire_get_copy(wire, &out->key, sizeof out->key);
    out->bytes = wire_get(wire);
    out->cell = wire_get(wire);
    out->cell_bits = (uint32_t)wire_get_at_most(wire, 64);
    out->height = (uint32_t)wire_get_at_most(wire, PAGE_MAX_DEPTH - 1);
    out->first_row = wire_get_at_most(wire, INT64_MAX);
    out->row_count = wire_get_at_most(wire, out->height ? INT64_MAX : BLOCK_MAX_ROWS);
    out->count = wire_get_at_most(wire, out->row_count);
    out->unlocated = wire_get_at_most(wire, out->count);
    out->min_id = (int64_t)wire_get_at_most(wire, INT64_MAX);
    out->max_id = (int64_t)wire_get_at_most(wire, INT64_MAX);
    wire_get_copy(wire, &out->box, sizeof out->box);
    out->bound_count = wire_get_at_most(wire, schema_bound_count(schema));
    out->bounds = wire_array(wire, out->bound_count, sizeof *out->bounds);
    if (out->height == 0 && out->count < out->row_count) {
        out->deleted = wire_array(wire, 1, sizeof *out->deleted);
        struct rowset live;
        entry_rows(out, &live);
        wire_require(wire, out->deleted && rowset_count(&live) == out->count &&
                               rowset_count(out->deleted) == out->row_count - out->count);
    }
}

void page_write(const struct page *page, struct buffer *out)
{
    wire_put(out, page->entry_count);
    for (size_t i = 0; i < page->entry_count; i++)
        entry_write(&page->entries[i], out);
}

enum status page_parse(struct slice bytes, const struct schema *schema,
                       struct entry entries[PAGE_MAX_ENTRIES], struct page *out, struct error *err)
{
    struct wire wire = wire_over(bytes);
    *out = (struct page){wire_get_at_most(&wire, PAGE_MAX_ENTRIES), entries};
    wire_require(&wire, out->entry_count > 0);
    for (size_t i = 0; i < out->entry_count; i++)
        entry_read(&wire, schema, &entries[i]);
    return wire_end(&wire, "index page", err);
}
