/* stored.c - targets for bytes that come from a store, with their checksums out of the way. */
#include "storage/kv/hbase_wire.h"
#include "tests/fuzz/fuzz.h"

#include <stdlib.h>

/* Random bytes would never get past a header, so the input is a list of changes to sound ones:
 * two bytes of place and one to put there. One or two more at its end cut words off. */
static struct slice damage(struct slice sound, struct slice changes, struct arena *arena)
{
    const uint8_t *change = (const uint8_t *)changes.data;
    size_t size = sound.size, odd = changes.size % 3;
    for (size_t i = changes.size - odd; i < changes.size; i++)
        size -= 8 * (size_t)change[i] < size ? 8 * (size_t)change[i] : 0;
    char *bytes = calloc(1, size + BLOCK_SLACK_BYTES);
    PROMISE(bytes && arena_defer(arena, free, bytes));
    memcpy(bytes, sound.data, size);
    for (size_t i = 0; i + odd < changes.size; i += 3)
        bytes[(change[i] + 256U * change[i + 1]) % size] = (char)change[i + 2];
    return (struct slice){bytes, size};
}

static void read_rows(const struct block *block, const struct schema *schema)
{
    const struct box view = {0, 45, 0.1, 50};
    struct error err = {0};
    struct geometry_buffer scratch = {0};
    struct buffer texts = {0};
    for (size_t row = 0; row < block->row_count; row++) {
        struct value values[SHEET_FIELDS];
        struct feature feature;
        PROMISE(block_feature(block, row, &scratch, values, &feature, &err) == ST_OK);
        struct geometry *geometry = &feature.geometry;
        PROMISE(
            geometry_parts_valid(geometry->parts, geometry->part_count, geometry->vertex_count));
        for (size_t i = 0; i < schema->field_count; i++)
            if (values[i].type == VALUE_TEXT)
                buffer_append(&texts, values[i].text.data, values[i].text.size);
        PROMISE(block_outline(block, row, view, 0.01, &scratch, geometry, &err) == ST_OK);
        PROMISE(!block->time_order || block->time_order[row] < block->row_count);
    }
    struct rowset all, inside, edge;
    rowset_fill(&all, block->row_count);
    block_search(block, view, &all, &inside, &edge);
    geometry_buffer_free(&scratch);
    buffer_free(&texts);
}

/* The first byte chooses the block. */
void fuzz_block(struct slice input, struct arena *arena)
{
    if (input.size == 0)
        return;
    const struct sheet *sheet = fuzz_sheet((uint8_t)input.data[0] % SHEET_SHAPES);
    const struct schema *schema = &sheet->layer.spec.schema;
    struct slice bytes =
        damage(sheet->bytes, (struct slice){input.data + 1, input.size - 1}, arena);
    struct block *block = arena_alloc(arena, 1, block_size(schema));
    struct error err = {0};
    if (fuzz_accepted(block_parse(bytes, schema, block, &err), &err))
        read_rows(block, schema);
}

void fuzz_page(struct slice input, struct arena *arena)
{
    const struct sheet *sheet = fuzz_sheet(SHEET_MIXED);
    const struct schema *schema = &sheet->layer.spec.schema;
    struct entry entries[PAGE_MAX_ENTRIES] = {sheet->run.root};
    entries[0].bytes = sheet->bytes.size;
    entries[1] = entries[0];
    entries[1].first_row = SHEET_ROWS;
    entries[1].count--;
    entries[1].deleted = &(struct rowset){{2}};
    struct buffer sound = {0};
    page_write(&(struct page){2, entries}, &sound);
    struct slice bytes = damage(buffer_slice(&sound), input, arena);
    buffer_free(&sound);

    struct error err = {0};
    struct page page;
    if (!fuzz_accepted(page_parse(bytes, schema, entries, &page, &err), &err)) {
        PROMISE(input.size > 0);
        return;
    }
    struct entry sum;
    struct bounds bounds[SHEET_FIELDS];
    entry_sum(page.entries, page.entry_count, schema, bounds, &sum);
    for (size_t i = 0; i < page.entry_count && page.entries[i].height == 0; i++) {
        struct rowset rows;
        entry_rows(&page.entries[i], &rows);
        PROMISE(rowset_count(&rows) == page.entries[i].count);
    }
}

static bool lies_within(struct slice part, struct slice whole)
{
    return part.size == 0 ||
           (part.data >= whole.data && part.data + part.size <= whole.data + whole.size);
}

void fuzz_gateway(struct slice input, struct arena *arena)
{
    (void)arena;
    struct hbase_row row;
    for (struct slice rest = input; hbase_read_row(&rest, &row) == ST_MORE;)
        PROMISE(lies_within(row.key, input) && lies_within(row.value, input));
    struct hbase_region region;
    for (struct slice rest = input; hbase_read_region(&rest, &region) == ST_MORE;)
        PROMISE(lies_within(region.first, input) && lies_within(region.server, input));
}
