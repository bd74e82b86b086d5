/* stored.c - targets for bytes from a store or from Hadoop, with checksums out of the way. */
#include "service/hadoop/line.h"
#include "storage/catalog/catalog.h"
#include "storage/kv/hbase_wire.h"
#include "storage/run/postings.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/support/fixture.h"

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

static void read_page(struct slice input, struct arena *arena)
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

/* The store as it is but for one value, with no caches. */
struct altered {
    struct kv kv;
    struct store store;
    struct ref ref;
    struct slice value;
};

static enum status get_altered(struct kv *kv, const struct kv_key *keys, size_t count,
                               kv_receiver *receive, void *context, struct error *err)
{
    const struct altered *altered = (struct altered *)kv;
    struct kv *sound = fuzz_store()->values.kv;
    if (count == 1 && key_equal(keys, &altered->ref.key))
        return receive(context, 0, altered->value, err);
    return sound->get(sound, keys, count, receive, context, err);
}

static enum status copy_value(void *out, size_t index, struct slice value, struct error *err)
{
    (void)index;
    buffer_append(out, value.data, value.size);
    return buffer_status(out, err);
}

static struct altered *alter(const struct kv_key *key, struct slice changes, struct arena *arena)
{
    struct kv *kv = fuzz_store()->values.kv;
    struct buffer sound = {0};
    PROMISE(kv->get(kv, key, 1, copy_value, &sound, &(struct error){0}) == ST_OK && sound.size);
    struct slice body =
        damage((struct slice){sound.data + SEAL_BYTES, sound.size - SEAL_BYTES}, changes, arena);
    buffer_free(&sound);

    size_t size = SEAL_BYTES + body.size;
    char *value = malloc(size);
    struct altered *altered = ARENA_NEW(arena, struct altered, 1);
    PROMISE(value && arena_defer(arena, free, value) && altered);
    memcpy(value + SEAL_BYTES, body.data, body.size);
    value_seal(key, value, size);
    altered->kv.get = get_altered;
    altered->store.values.kv = &altered->kv;
    altered->ref = (struct ref){*key, size};
    altered->value = (struct slice){value, size};
    return altered;
}

static void read_root(struct slice changes, struct arena *arena)
{
    struct error err = {0};
    struct root root;
    struct slice value = alter(&ROOT_KEY, changes, arena)->value;
    if (!fuzz_accepted(root_parse(value, arena, &root, &err), &err)) {
        PROMISE(changes.size > 0);
        return;
    }
    struct buffer again = {0};
    PROMISE(root_write(&root, &again, &err) == ST_OK && again.size <= value.size);
    buffer_free(&again);
}

static void read_state(struct slice changes, struct arena *arena)
{
    const struct state *state = state_of(fixture_layer(fuzz_store(), "many", arena));
    struct altered *altered = alter(&state->self.key, changes, arena);
    struct error err = {0};
    if (!fuzz_accepted(states_load(&altered->store, &altered->ref, 1, &state, &err), &err)) {
        PROMISE(changes.size > 0);
        return;
    }
    struct buffer again = {0};
    state_write(state, &again);
    PROMISE(again.size + SEAL_BYTES <= altered->value.size);
    buffer_free(&again);
    state_release(state);
}

/* Room for a value is taken before it is found to be missing. That costs only address space, but
 * libFuzzer counts it as memory. */
static bool has_small_pages(const struct postings *postings)
{
    size_t count;
    const struct posting_page *pages = postings_pages(postings, POSTINGS_OF_IDS, &count);
    for (size_t i = 0; i < count; i++)
        if (pages[i].ref.bytes > 16 << 20 && pages[i].ref.bytes <= VALUE_MAX_BYTES)
            return false;
    return true;
}

static void search_ids(struct layer layer, const struct run *run, struct altered *altered,
                       bool sound)
{
    const struct key_range ranges[] = {{5, 9}, {1000, UINT64_MAX}};
    const struct postings *postings;
    struct buffer found = {0};
    struct work work = {0};
    struct error err = {0};
    layer.store = &altered->store;
    if (fuzz_accepted(postings_open(&layer, run, &work, &postings, &err), &err) &&
        has_small_pages(postings))
        fuzz_accepted(postings_find(&layer, postings, POSTINGS_OF_IDS, ranges, COUNT(ranges),
                                    UINT64_MAX, &work, &found, &err),
                      &err);
    PROMISE(!sound || BUFFER_COUNT(&found, uint64_t) == 5 + layer.count - 999);
    postings_close(postings);
    buffer_free(&found);
}

static void read_directory(struct slice changes, struct arena *arena)
{
    const struct layer *layer = fixture_layer(fuzz_store(), "many", arena);
    struct run run = layer->runs[0];
    struct altered *altered = alter(&run.indexes.key, changes, arena);
    run.indexes = altered->ref;
    search_ids(*layer, &run, altered, !changes.size);
}

static void read_postings(struct slice changes, struct arena *arena)
{
    const struct layer *layer = fixture_layer(fuzz_store(), "many", arena);
    const struct postings *postings;
    PROMISE(postings_open(layer, layer->runs, NULL, &postings, &(struct error){0}) == ST_OK);
    const struct posting_page *first = postings_pages(postings, POSTINGS_OF_IDS, &(size_t){0});
    search_ids(*layer, layer->runs, alter(&first->ref.key, changes, arena), !changes.size);
    postings_close(postings);
}

/* All that leads to the blocks. The first byte chooses the kind of value. */
void fuzz_page(struct slice input, struct arena *arena)
{
    static void (*const readers[])(struct slice changes, struct arena * arena) = {
        read_page, read_root, read_state, read_directory, read_postings};
    if (input.size)
        readers[(uint8_t)input.data[0] % COUNT(readers)](
            (struct slice){input.data + 1, input.size - 1}, arena);
}

/* Any bytes travel as one line's value, and any bytes are lines or an error. */
static void read_lines(struct slice input, struct arena *arena)
{
    char *text = NULL;
    size_t size = 0;
    FILE *file = open_memstream(&text, &size);
    PROMISE(file);
    line_write(file, "key", input);
    PROMISE(fwrite(input.data, 1, input.size, file) == input.size && fclose(file) == 0);

    struct error err = {0};
    struct line_reader *reader = ARENA_NEW(arena, struct line_reader, 1);
    file = fmemopen(text, size, "r");
    PROMISE(file && reader && line_reader_start(reader, file, arena));
    PROMISE(line_read(reader, &err) == ST_MORE && slice_equal(reader->value, input));
    while (line_read(reader, &err) == ST_MORE)
        PROMISE(reader->value.size < input.size);
    fclose(file);
    free(text);
}

static bool lies_within(struct slice part, struct slice whole)
{
    return part.size == 0 ||
           (part.data >= whole.data && part.data + part.size <= whole.data + whole.size);
}

void fuzz_gateway(struct slice input, struct arena *arena)
{
    read_lines(input, arena);
    struct hbase_row row;
    for (struct slice rest = input; hbase_read_row(&rest, &row) == ST_MORE;)
        PROMISE(lies_within(row.key, input) && lies_within(row.value, input));
    struct hbase_region region;
    for (struct slice rest = input; hbase_read_region(&rest, &region) == ST_MORE;)
        PROMISE(lies_within(region.first, input) && lies_within(region.server, input));
}
