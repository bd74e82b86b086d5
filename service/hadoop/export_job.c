#include "service/hadoop/export_job.h"

#include "base/merge.h"
#include "service/hadoop/shuffle.h"
#include "service/query/scan.h"
#include "storage/block/encode.h"

#include <endian.h>
#include <stdlib.h>

/* Shares are many, so that a mapper tells Hadoop often that it is alive. */
enum { SHARES_FOR_EACH_REDUCER = 16, BLOCK_RECORD_BYTES = 256 << 10, SORT_BYTES = 128 << 20 };

struct mapper {
    const struct layer *layer;
    const struct filter *filter;
    struct work *work;
    size_t shares;
    uint64_t first_id, ids_for_each_reducer;
    struct geometry_buffer scratch;
    struct buffer record;
    struct shuffle shuffle;
    struct value values[];
};

static enum status send_match(struct mapper *mapper, const struct match *match, struct error *err)
{
    uint16_t rows[BLOCK_MAX_ROWS];
    size_t count = rowset_list(&match->rows, rows);
    for (size_t i = 0; i < count; i++) {
        struct feature feature;
        mapper->record.size = 0;
        TRY(block_feature(match->block, rows[i], &mapper->scratch, mapper->values, &feature, err));
        TRY(record_write(&mapper->layer->spec.schema, &feature, &mapper->record, err));
        size_t reducer = ((uint64_t)feature.id - mapper->first_id) / mapper->ids_for_each_reducer;
        if (reducer >= mapper->shuffle.reducers)
            return fail(err, ST_CORRUPT,
                        "an id is outside its index's bounds; run 'meander check'");
        TRY(shuffle_send(&mapper->shuffle, reducer, buffer_slice(&mapper->record), err));
    }
    return ST_OK;
}

static enum status map_share(void *context, size_t share, struct error *err)
{
    struct mapper *mapper = context;
    struct scan_options options = {.share = share, .shares = mapper->shares, .streaming = true};
    struct scan *scan;
    const struct match *match;
    TRY(scan_open(mapper->layer, mapper->filter, &options, mapper->work, &scan, err));
    enum status st;
    while ((st = scan_next(scan, &match, err)) == ST_OK && match->block &&
           (st = send_match(mapper, match, err)) == ST_OK)
        continue;
    scan_close(scan);
    return st;
}

static enum status map_matches(struct task *task, const struct layer *layer,
                               const struct filter *filter, struct work *work, struct error *err)
{
    int64_t first = INT64_MAX, last = 0;
    for (const struct run *run = layer->runs; run < layer->runs + layer->run_count; run++) {
        first = run->root.min_id < first ? run->root.min_id : first;
        last = run->root.max_id > last ? run->root.max_id : last;
    }
    struct mapper *mapper =
        calloc(1, sizeof *mapper + layer->spec.schema.field_count * sizeof(struct value));
    if (!mapper)
        return fail_memory(err);
    mapper->layer = layer;
    mapper->filter = filter;
    mapper->work = work;
    mapper->shares = task->head.shares;
    mapper->first_id = (uint64_t)first;
    mapper->ids_for_each_reducer = (uint64_t)(last - first) / task->head.reducers + 1;
    mapper->shuffle.reducers = task->head.reducers;
    enum status st = shuffle_end(&mapper->shuffle, task_map(task, map_share, mapper, err), err);
    geometry_buffer_free(&mapper->scratch);
    buffer_free(&mapper->record);
    free(mapper);
    return st;
}

struct reducer {
    struct merger *merger; /* of strings: an id, highest byte first, and its record */
    struct block_encoder *encoder;
    struct buffer records, line;
    size_t starts[BLOCK_MAX_ROWS], count;
    bool located;
};

static enum status sort_record(void *context, struct slice record, struct error *err)
{
    struct reducer *reducer = context;
    reducer->line.size = 0;
    wire_put(&reducer->line, htobe64(((const struct record *)(const void *)record.data)->id));
    buffer_append(&reducer->line, record.data, record.size);
    TRY(buffer_status(&reducer->line, err));
    return merger_add(reducer->merger, buffer_slice(&reducer->line), err);
}

static enum status write_block(struct reducer *reducer, struct error *err)
{
    const struct record *records[BLOCK_MAX_ROWS];
    struct bounds bounds[BOUNDED_FIELDS + 1];
    struct entry entry = {.bounds = bounds};
    TRY(buffer_status(&reducer->records, err));
    if (!reducer->count)
        return ST_OK;
    for (size_t i = 0; i < reducer->count; i++)
        records[i] = (const void *)(reducer->records.data + reducer->starts[i]);
    reducer->line.size = 0;
    TRY(block_encode(reducer->encoder, records, reducer->count, 0, &reducer->line, &entry, bounds,
                     err));
    line_write(stdout, "block", buffer_slice(&reducer->line));
    reducer->count = reducer->records.size = 0;
    return ST_OK;
}

static enum status write_blocks(struct reducer *reducer, struct error *err)
{
    for (;;) {
        struct slice string;
        struct record head;
        TRY(merger_next(reducer->merger, &string, err));
        if (!string.data)
            return write_block(reducer, err);
        struct slice record = {string.data + sizeof(uint64_t), string.size - sizeof(uint64_t)};
        memcpy(&head, record.data, sizeof head);
        if (reducer->count == BLOCK_MAX_ROWS || reducer->records.size > BLOCK_RECORD_BYTES ||
            reducer->located != (head.vertex_count > 0))
            TRY(write_block(reducer, err));
        reducer->located = head.vertex_count > 0;
        reducer->starts[reducer->count++] = reducer->records.size;
        buffer_append(&reducer->records, record.data, record.size);
    }
}

static enum status reduce_range(struct task *task, const struct schema *schema, struct error *err)
{
    struct reducer reducer = {merger_open(UINT64_MAX, SORT_BYTES), block_encoder_open(schema),
                              .count = 0};
    enum status st = reducer.merger && reducer.encoder
                         ? shuffle_receive(task, sort_record, &reducer, err)
                         : fail_memory(err);
    if (st == ST_OK)
        st = write_blocks(&reducer, err);
    merger_close(reducer.merger);
    block_encoder_close(reducer.encoder);
    buffer_free(&reducer.records);
    buffer_free(&reducer.line);
    return st;
}

enum status export_job_task(struct task *task, const struct layer *layer,
                            const struct filter *filter, struct work *work, struct error *err)
{
    return task->reducing ? reduce_range(task, &layer->spec.schema, err)
                          : map_matches(task, layer, filter, work, err);
}

struct gathered_blocks {
    struct cursor base;
    const struct schema *schema;
    struct job_output output;
    size_t part;
    int64_t last_id;
    struct totals *totals;
    struct block *block;
    uint16_t rows[BLOCK_MAX_ROWS];
};

static enum status next_block(struct cursor *self, struct batch *out, struct error *err)
{
    struct gathered_blocks *cursor = (struct gathered_blocks *)self;
    *out = (struct batch){.rows = cursor->rows};
    for (; cursor->part < cursor->output.part_count; cursor->part++) {
        struct line_reader *part = &cursor->output.parts[cursor->part];
        enum status st = job_read(part, err);
        if (st == ST_OK)
            continue;
        if (st != ST_MORE)
            return st;
        char *slack = buffer_reserve(&part->bytes, BLOCK_SLACK_BYTES);
        if (!slack)
            return fail_memory(err);
        memset(slack, 0, BLOCK_SLACK_BYTES);
        if (block_parse(buffer_slice(&part->bytes), cursor->schema, cursor->block, err) != ST_OK ||
            block_id(cursor->block, 0) <= cursor->last_id)
            return job_garbled(err);
        out->block = cursor->block;
        out->count = cursor->block->row_count;
        cursor->last_id = block_id(cursor->block, out->count - 1);
        cursor->totals->returned += out->count;
        break;
    }
    return ST_OK;
}

static void close_gathered(struct cursor *self)
{
    (void)self; /* the arena holds all of it */
}

static enum status open_on_hadoop(const void *context, const struct layer *layer,
                                  struct arena *arena, struct cursor **out, struct totals *totals,
                                  struct error *err)
{
    const struct hadoop *hadoop = context;
    struct gathered_blocks *cursor = ARENA_NEW(arena, struct gathered_blocks, 1);
    struct block *block = arena_alloc(arena, 1, block_size(&layer->spec.schema));
    if (!cursor || !block)
        return fail_memory(err);
    *cursor = (struct gathered_blocks){{next_block, close_gathered},
                                       &layer->spec.schema,
                                       .last_id = -1,
                                       .totals = totals,
                                       .block = block};
    for (size_t row = 0; row < BLOCK_MAX_ROWS; row++)
        cursor->rows[row] = (uint16_t)row;
    *totals = (struct totals){0};
    *out = &cursor->base;
    struct job job = {"export", hadoop->reducers * SHARES_FOR_EACH_REDUCER, .reduces = true};
    return pins_run(hadoop, job, &layer, 1, arena, &cursor->output, err);
}

void export_job_enlist(const struct hadoop *hadoop, struct export_options *options)
{
    options->open = open_on_hadoop;
    options->opener = hadoop;
}
