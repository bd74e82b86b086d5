/* The second half of a builder: sorting the features, and cutting them into blocks. */
#include "storage/run/builder.h"
#include "base/prefetch.h"

#include "storage/block/encode.h"
#include "storage/run/assembly.h"
#include "storage/run/layout.h"

#include <stdlib.h>

enum {
    BLOCK_RECORD_BYTES = 144 << 10, /* records, which make a block of about half that */
    OVERSIZE_FACTOR = 4,            /* a feature this many times as wide as its cell moves up */
};

/* What one worker cuts a range with. */
struct cutter {
    struct building *building;
    size_t worker;
    const struct sort_item *items; /* being cut */
    uint64_t next_row;
    bool hoisting;
    struct buffer bytes_before, hoisted;
    struct block_encoder *encoder;
    struct value *values;
    struct sort_item kept[BLOCK_MAX_ROWS];
    const struct record *records[BLOCK_MAX_ROWS];
    struct bounds bounds[BOUNDED_FIELDS + 1];
};

struct building {
    struct builder *builder;
    const struct build_options *options;
    struct layout layout;
    struct assembly assembly;
    uint64_t rows_done; /* guarded by the builder's lock */
    bool indexed;
    struct cutter *cutters[PARALLEL_MAX_WORKERS];
};

static const struct placed *placed_of(const struct sort_item *item)
{
    return item->data;
}

static void key_feature(void *context, struct sort_item *item)
{
    const struct building *building = context;
    item->key = layout_code(&building->layout, placed_of(item));
    item->tie = (uint64_t)placed_of(item)->record.id;
}

static enum status add_postings(struct cutter *cutter, size_t count, struct error *err)
{
    struct assembly *assembly = &cutter->building->assembly;
    for (size_t row = 0; row < count; row++) {
        const struct record *record = cutter->records[row];
        struct posting posting = {(uint64_t)(record->id + cutter->building->options->id_shift),
                                  cutter->next_row + row};
        TRY(assembly_add_posting(assembly, cutter->worker, 0, posting, err));
        struct feature feature;
        if (assembly->index_count > 1)
            record_read(&assembly->spec->schema, record, cutter->values, &feature);
        for (size_t i = 1; i < assembly->index_count; i++) {
            const struct value *value = &cutter->values[assembly->fields[i]];
            if (value->type == VALUE_NULL)
                continue;
            posting.key = posting_key(value);
            TRY(assembly_add_posting(assembly, cutter->worker, i, posting, err));
        }
    }
    return ST_OK;
}

/* A run of one block has no id index to show a repeated id. */
static enum status check_ids(struct cutter *cutter, size_t count, struct error *err)
{
    struct sort_item *ids = cutter->kept, *spare = malloc(count * sizeof *spare);
    if (!spare)
        return fail_memory(err);
    for (size_t row = 0; row < count; row++)
        ids[row] = (struct sort_item){.key = (uint64_t)cutter->records[row]->id};
    sort_items(ids, spare, count);
    free(spare);
    for (size_t i = 1; i < count; i++)
        if (ids[i].key == ids[i - 1].key)
            return postings_duplicate_id(ids[i].key, err);
    return ST_OK;
}

static enum status write_block(struct cutter *cutter, const struct sort_item *items, size_t count,
                               struct error *err)
{
    struct building *building = cutter->building;
    const struct build_options *options = building->options;
    struct writer *writer = building->assembly.workers[cutter->worker].writer;
    if (options->work)
        TRY(work_check(options->work, err));
    for (size_t row = 0; row < count; row++)
        cutter->records[row] = &placed_of(&items[row])->record;

    struct entry entry = {.first_row = cutter->next_row, .bounds = cutter->bounds};
    entry.cell_bits = cell_shared_bits(items[0].key, items[count - 1].key);
    entry.cell = cell_corner(items[0].key, entry.cell_bits);
    struct ref ref;
    TRY(block_encode(cutter->encoder, cutter->records, count, options->id_shift,
                     writer_begin(writer), &entry, cutter->bounds, err));
    TRY(writer_keep(writer, KIND_BLOCK, building->builder->spec->name, entry.cell, &ref, err));
    entry.key = ref.key;
    entry.bytes = ref.bytes;
    TRY(assembly_add_block(&building->assembly, cutter->worker, &entry, err));

    if (count == building->builder->intake.count && !options->always_indexed) {
        building->indexed = false;
        return check_ids(cutter, count, err);
    }
    TRY(add_postings(cutter, count, err));
    cutter->next_row += count;
    return ST_OK;
}

/* Copies to `kept` all but the few features that are far larger than the space that the centres
 * fill, which would make every query nearby read this block. Returns how many it kept. */
static size_t keep_small(struct cutter *cutter, const struct sort_item *items, size_t count)
{
    struct box centres = BOX_EMPTY;
    for (size_t i = 0; i < count; i++)
        centres = box_add_point(centres, placed_of(&items[i])->x, placed_of(&items[i])->y);
    double bound =
        OVERSIZE_FACTOR * fmax(centres.max_x - centres.min_x, centres.max_y - centres.min_y);

    size_t kept = 0, before = cutter->hoisted.size;
    for (size_t i = 0; i < count; i++) {
        struct geometry geometry = record_geometry(&placed_of(&items[i])->record);
        struct box box = geometry_box(&geometry);
        if (box.max_x - box.min_x > bound || box.max_y - box.min_y > bound)
            buffer_append(&cutter->hoisted, &items[i], sizeof items[i]);
        else
            cutter->kept[kept++] = items[i];
    }
    if (kept > count - count / 4)
        return kept;
    cutter->hoisted.size = before;
    return count;
}

static enum status take_cell(void *context, size_t first, size_t count, struct error *err)
{
    struct cutter *cutter = context;
    const struct sort_item *items = cutter->items + first;
    size_t kept = cutter->hoisting ? keep_small(cutter, items, count) : count;
    return write_block(cutter, kept < count ? cutter->kept : items, kept, err);
}

static enum status cut_blocks(struct cutter *cutter, const struct sort_item *items, size_t count,
                              struct error *err)
{
    uint64_t *bytes = (void *)buffer_reserve(&cutter->bytes_before, (count + 1) * sizeof *bytes);
    if (!bytes)
        return fail_memory(err);
    bytes[0] = 0;
    for (size_t i = 0; i < count; i++) {
        if (i + 16 < count) { /* sorting has left the records in no order */
            prefetch((const char *)items[i + 16].data - sizeof(uint64_t));
            prefetch((const char *)items[i + 16].data + 56);
        }
        bytes[i + 1] = bytes[i] + spool_item_size(items[i].data);
    }
    cutter->items = items;
    const struct cutting cutting = {
        items, BLOCK_MAX_ROWS, bytes, BLOCK_RECORD_BYTES, CELL_SEGMENT_BITS, take_cell, cutter};
    return cell_cut(&cutting, count, err);
}

static struct cutter *find_cutter(struct building *building, size_t worker)
{
    const struct schema *schema = &building->builder->spec->schema;
    struct cutter *cutter = building->cutters[worker];
    if (!cutter && (cutter = building->cutters[worker] = calloc(1, sizeof *cutter))) {
        cutter->building = building;
        cutter->worker = worker;
        cutter->encoder = block_encoder_open(schema);
        cutter->values = calloc(schema->field_count + 1, sizeof *cutter->values);
    }
    return cutter && cutter->encoder && cutter->values ? cutter : NULL;
}

static void free_cutter(struct cutter *cutter)
{
    if (!cutter)
        return;
    block_encoder_close(cutter->encoder);
    buffer_free(&cutter->bytes_before);
    buffer_free(&cutter->hoisted);
    free(cutter->values);
    free(cutter);
}

static enum status take_range(void *context, const struct spool_range *range, struct error *err)
{
    struct building *building = context;
    struct builder *builder = building->builder;
    struct cutter *cutter = find_cutter(building, range->worker);
    if (!cutter)
        return fail_memory(err);
    cutter->next_row = range->first;
    cutter->hoisted.size = 0;
    cutter->hoisting = builder->intake.geometry_types & ~(1U << GEOMETRY_POINT);
    TRY(cut_blocks(cutter, range->items, range->count, err));
    TRY(buffer_status(&cutter->hoisted, err));
    cutter->hoisting = false;
    TRY(cut_blocks(cutter, BUFFER_ITEMS(&cutter->hoisted, struct sort_item),
                   BUFFER_COUNT(&cutter->hoisted, struct sort_item), err));

    pthread_mutex_lock(&builder->lock);
    building->rows_done += range->count;
    if (building->options->progress)
        building->options->progress(building->options->context,
                                    (double)building->rows_done / (double)builder->intake.count);
    pthread_mutex_unlock(&builder->lock);
    return ST_OK;
}

static enum status write_blocks(struct building *building, struct error *err)
{
    const struct builder *builder = building->builder;
    const struct intake *intake = &builder->intake;
    uint64_t by_rows = intake->count / BLOCK_MAX_ROWS,
             by_bytes = intake->bytes / BLOCK_RECORD_BYTES;
    size_t count;
    const struct placed *sample = spool_sample(builder->features, &count);
    TRY(layout_choose(sample, count, intake->centres, by_rows > by_bytes ? by_rows : by_bytes,
                      &building->layout, err));
    if (building->options->frame)
        building->layout.frame = *building->options->frame;
    const struct spool_order order = {key_feature, take_range, building,
                                      building->options->one_thread};
    return spool_sort(builder->features, &order, err);
}

enum status builder_finish(struct builder *builder, const struct build_options *options,
                           struct writer *writer, struct arena *arena, struct run *out,
                           struct error *err)
{
    struct building *building = calloc(1, sizeof *building);
    if (!building)
        return fail_memory(err);
    building->builder = builder;
    building->options = options;
    building->indexed = true;
    enum status st =
        assembly_begin(&building->assembly, builder->spec, writer, options->one_thread, err);
    if (st == ST_OK)
        st = write_blocks(building, err);
    builder_end(builder); /* its memory is needed for the postings */
    for (size_t i = 0; i < COUNT(building->cutters); i++)
        free_cutter(building->cutters[i]);
    if (st == ST_OK)
        st = assembly_finish(&building->assembly, building->indexed, arena, out, err);
    assembly_end(&building->assembly);
    free(building);
    return st;
}
