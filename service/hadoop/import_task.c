/* The tasks' side of import_job.h. */
#include "service/hadoop/import_job.h"
#include "service/hadoop/import_plan.h"
#include "service/hadoop/shuffle.h"

#include <stdlib.h>

enum {
    SAMPLE_FEATURES = 4096,
    BUILD_MEMORY_BYTES = 128 << 20, /* leaves room for the JVM in a container of 1 GB */
};

struct worker {
    struct row_sink sink;
    struct task *task;
    struct store *store;
    const struct import_options *options;
    const struct source_layer *layer;
    const struct partition *partition; /* NULL while sampling */
    const struct split *splits;

    struct buffer feature; /* the one in hand, as a struct placed */
    struct survey survey;
    struct placed sample[SAMPLE_FEATURES];
    struct shuffle shuffle;
    struct buffer line;

    struct bulk_feed *feed;
    struct value *values;
    uint64_t fed;
};

static enum status place_feature(struct worker *worker, const struct feature *feature,
                                 struct placed **out, struct error *err)
{
    worker->feature.size = 0;
    TRY(placed_write(&worker->layer->spec.schema, feature, &worker->feature, err));
    *out = BUFFER_ITEMS(&worker->feature, struct placed);
    return ST_OK;
}

static enum status sample_row(struct row_sink *self, const struct feature *feature,
                              struct error *err)
{
    struct worker *worker = (struct worker *)self;
    struct survey *survey = &worker->survey;
    struct placed *placed;
    TRY(place_feature(worker, feature, &placed, err));
    survey->min_id = feature->id < survey->min_id ? feature->id : survey->min_id;
    survey->max_id = feature->id > survey->max_id ? feature->id : survey->max_id;
    if (feature->geometry.vertex_count) {
        survey->tally.located++;
        survey->centres = box_add_point(survey->centres, placed->x, placed->y);
    }
    if (survey->tally.features++ % survey->stride)
        return ST_OK;
    worker->sample[survey->sample_count++] = *placed;
    if (survey->sample_count == SAMPLE_FEATURES) {
        survey->sample_count /= 2;
        survey->stride *= 2;
        for (size_t i = 0; i < survey->sample_count; i++)
            worker->sample[i] = worker->sample[2 * i];
        task_report();
    }
    return ST_OK;
}

static enum status take_bad_row(struct row_sink *self, struct error *err)
{
    struct worker *worker = (struct worker *)self;
    TRY(load_bad_row(worker->options, &worker->survey.tally, err));
    if (!worker->partition)
        line_write(stdout, LINE_SKIPPED, slice_of(err->message));
    return ST_OK;
}

static enum status read_share(void *context, size_t share, struct error *err)
{
    struct worker *worker = context;
    return worker->layer->read(worker->layer, share, &worker->sink, err);
}

static enum status map_to_sample(struct worker *worker, struct error *err)
{
    worker->sink.row = sample_row;
    worker->survey = (struct survey){.centres = BOX_EMPTY, .min_id = INT64_MAX, .stride = 1};
    TRY(task_map(worker->task, read_share, worker, err));
    row_sink_add(&worker->survey.tally.sum, &worker->sink);

    struct buffer *line = &worker->line;
    wire_put_array(line, &worker->survey, sizeof worker->survey);
    wire_put_array(line, worker->sample, worker->survey.sample_count * sizeof(struct placed));
    TRY(buffer_status(line, err));
    line_write(stdout, LINE_SURVEY, buffer_slice(line));
    return ST_OK;
}

static size_t find_range(const struct worker *worker, const struct placed *feature)
{
    struct split place = {layout_code(&worker->partition->layout, feature), feature->record.id};
    size_t low = 0, high = worker->task->head.reducers - 1;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (split_before(place, worker->splits[middle]))
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

static enum status route_row(struct row_sink *self, const struct feature *feature,
                             struct error *err)
{
    struct worker *worker = (struct worker *)self;
    struct placed *placed;
    TRY(place_feature(worker, feature, &placed, err));
    size_t range = find_range(worker, placed);
    size_t size = worker->feature.size - offsetof(struct placed, record);
    placed->record.id += worker->partition->id_shift;
    return shuffle_send(&worker->shuffle, range,
                        (struct slice){(const char *)&placed->record, size}, err);
}

static enum status map_to_ranges(struct worker *worker, struct error *err)
{
    worker->sink.row = route_row;
    worker->shuffle.reducers = worker->task->head.reducers;
    return shuffle_end(&worker->shuffle, task_map(worker->task, read_share, worker, err), err);
}

static enum status feed_record(void *context, struct slice record, struct error *err)
{
    struct worker *worker = context;
    struct feature feature;
    record_read(&worker->layer->spec.schema, (const void *)record.data, worker->values, &feature);
    worker->fed++;
    return bulk_add(worker->feed, &feature, err);
}

static enum status fill_bulk(struct worker *worker, struct bulk *bulk, struct error *err)
{
    worker->values = calloc(worker->layer->spec.schema.field_count + 1, sizeof(struct value));
    worker->feed = bulk_feed_open(bulk);
    enum status st = worker->values && worker->feed
                         ? shuffle_receive(worker->task, feed_record, worker, err)
                         : fail_memory(err);
    struct error later;
    enum status closed = bulk_feed_close(worker->feed, st == ST_OK ? err : &later);
    free(worker->values);
    return st == ST_OK ? closed : st;
}

static void report_building(void *context, double done)
{
    (void)context, (void)done;
    task_report();
}

/* Each attempt stores its blocks under keys of its own, which only its receipt leads to. */
static enum status reduce_range(struct worker *worker, struct error *err)
{
    struct bulk_options options = {.mode = BULK_REPLACE,
                                   .memory_bytes = BUILD_MEMORY_BYTES,
                                   .progress = report_building,
                                   .frame = &worker->partition->layout.frame};
    struct buffer *receipt = &worker->line;
    struct bulk *bulk;
    TRY(bulk_begin(worker->store, &worker->layer->spec, &options, &bulk, err));
    enum status st = fill_bulk(worker, bulk, err);
    if (st == ST_OK)
        st = bulk_build(bulk, err);
    if (st == ST_OK)
        st = bulk_receipt(bulk, receipt, err);
    bulk_end(bulk);
    TRY(st);
    line_write(stdout, LINE_COUNT, (struct slice){(const char *)&worker->fed, sizeof worker->fed});
    line_write(stdout, LINE_RECEIPT, buffer_slice(receipt));
    return ST_OK;
}

static enum status work_on_layer(void *context, const struct source_layer *layer, struct error *err)
{
    struct worker *worker = context;
    worker->layer = layer;
    if (layer->share_count != worker->task->head.shares)
        return fail(err, ST_CONFLICT, "%s has changed, or differs between the nodes", layer->path);
    if (!worker->partition)
        return map_to_sample(worker, err);
    return worker->task->reducing ? reduce_range(worker, err) : map_to_ranges(worker, err);
}

enum status import_job_task(struct task *task, struct store *store, struct names paths,
                            const struct import_options *options, struct error *err)
{
    struct worker *worker = calloc(1, sizeof *worker);
    if (!worker)
        return fail_memory(err);
    worker->sink.bad = take_bad_row;
    worker->task = task;
    worker->store = store;
    worker->options = options;

    struct wire plan = wire_over(task->plan);
    const char *path = wire_get_string(&plan), *name = wire_get_string(&plan);
    if (strcmp(task->head.stage, STAGE_BUILD) == 0) {
        worker->partition = wire_array(&plan, 1, sizeof(struct partition));
        worker->splits = wire_array(&plan, task->head.reducers - 1, sizeof(struct split));
    }
    enum status st =
        plan.failed ? fail(err, ST_IO, TASK_FILE " is malformed")
                    : import_visit(store, paths, options, path, name, work_on_layer, worker, err);
    buffer_free(&worker->line);
    buffer_free(&worker->feature);
    free(worker);
    return st;
}
