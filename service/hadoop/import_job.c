/* The leader's side. */
#include "service/hadoop/import_job.h"

#include "service/hadoop/import_plan.h"

#include <sys/stat.h>

struct leader {
    const struct hadoop *hadoop;
    const struct source_layer *layer;
    const struct import_options *options;
    struct bulk *bulk;
    struct arena arena;
    struct buffer plan;

    struct survey total;
    struct buffer sample, weights; /* of struct placed, and the features that each stands for */
};

static enum status add_survey(struct leader *leader, struct slice line, struct error *err)
{
    struct survey survey, *total = &leader->total;
    struct wire wire = wire_over(line);
    wire_get_copy(&wire, &survey, sizeof survey);
    const struct placed *sample = wire_array(&wire, survey.sample_count, sizeof *sample);
    if (wire.failed)
        return job_garbled(err);
    load_tally_add(&total->tally, &survey.tally);
    total->centres = box_union(total->centres, survey.centres);
    total->min_id = survey.min_id < total->min_id ? survey.min_id : total->min_id;
    total->max_id = survey.max_id > total->max_id ? survey.max_id : total->max_id;
    total->sample_count += survey.sample_count;
    buffer_append(&leader->sample, sample, survey.sample_count * sizeof *sample);
    for (size_t i = 0; i < survey.sample_count; i++)
        wire_put(&leader->weights, survey.stride);
    return leader->sample.failed || leader->weights.failed ? fail_memory(err) : ST_OK;
}

static enum status run_stage(struct leader *leader, const char *stage, bool reduces,
                             struct job_output *out, struct error *err)
{
    struct job job = {stage, leader->layer->share_count, reduces, buffer_slice(&leader->plan)};
    TRY(buffer_status(&leader->plan, err));
    return job_run(leader->hadoop, &job, &leader->arena, out, err);
}

static enum status survey_source(struct leader *leader, struct error *err)
{
    const struct import_options *options = leader->options;
    struct job_output output;
    TRY(run_stage(leader, STAGE_SAMPLE, false, &output, err));
    for (struct line_reader *part = output.parts; part < output.parts + output.part_count; part++) {
        enum status st;
        while ((st = job_read(part, err)) == ST_MORE) {
            if (strcmp(part->key, LINE_SKIPPED) != 0)
                TRY(add_survey(leader, part->value, err));
            else if (options->skipped)
                options->skipped(options->context, part->value.data);
        }
        TRY(st);
    }
    return ST_OK;
}

/* Appends the places that cut the sample into ranges of equal weight. */
static enum status plan_splits(struct leader *leader, const struct layout *layout,
                               struct error *err)
{
    const struct placed *sample = BUFFER_ITEMS(&leader->sample, struct placed);
    const uint64_t *weights = BUFFER_ITEMS(&leader->weights, uint64_t);
    size_t count = leader->total.sample_count, ranges = leader->hadoop->reducers;
    struct sort_item *items = ARENA_NEW(&leader->arena, struct sort_item, 2 * count);
    if (!items)
        return fail_memory(err);
    uint64_t whole = 0, passed = 0;
    for (size_t i = 0; i < count; i++) {
        items[i] = (struct sort_item){.key = layout_code(layout, &sample[i]),
                                      .tie = (uint64_t)sample[i].record.id,
                                      .data = &weights[i]};
        whole += weights[i];
    }
    sort_items(items, items + count, count);
    for (size_t range = 1, i = 0; range < ranges; range++) {
        while (i + 1 < count && passed < whole * range / ranges)
            passed += *(const uint64_t *)items[i++].data;
        struct split split = {items[i].key, (int64_t)items[i].tie};
        wire_put_array(&leader->plan, &split, sizeof split);
    }
    return ST_OK;
}

static enum status plan_partition(struct leader *leader, struct error *err)
{
    const struct survey *total = &leader->total;
    struct partition partition = {.id_shift = 0};
    TRY(layout_choose(BUFFER_ITEMS(&leader->sample, struct placed), total->sample_count,
                      total->centres, 1, &partition.layout, err));
    TRY(bulk_reserve(leader->bulk, total->min_id, total->max_id, &partition.id_shift, err));
    wire_put_array(&leader->plan, &partition, sizeof partition);
    return plan_splits(leader, &partition.layout, err);
}

static enum status build_ranges(struct leader *leader, struct error *err)
{
    struct job_output output;
    uint64_t built = 0;
    TRY(run_stage(leader, STAGE_BUILD, true, &output, err));
    for (struct line_reader *part = output.parts; part < output.parts + output.part_count; part++) {
        enum status st;
        while ((st = job_read(part, err)) == ST_MORE) {
            struct wire wire = wire_over(part->value);
            if (strcmp(part->key, LINE_COUNT) == 0)
                built += wire_get(&wire);
            else
                TRY(bulk_adopt(leader->bulk, part->value, err));
        }
        TRY(st);
    }
    if (built != leader->total.tally.features)
        return fail(err, ST_CONFLICT, "%s changed while it was read: import it again",
                    leader->layer->path);
    return ST_OK;
}

static enum status lead(struct leader *leader, struct imported *out, struct error *err)
{
    wire_put_string(&leader->plan, leader->layer->path);
    wire_put_string(&leader->plan, leader->layer->spec.name);
    TRY(survey_source(leader, err));
    TRY(load_conclude(leader->layer, &leader->total.tally, out, err));
    if (!leader->total.sample_count)
        return ST_OK;
    TRY(plan_partition(leader, err));
    return build_ranges(leader, err);
}

static enum status load_on_hadoop(const struct source_layer *layer,
                                  const struct import_options *options, struct bulk *bulk,
                                  struct imported *out, struct error *err)
{
    struct leader leader = {options->loader, layer, options, bulk,
                            .total = {.centres = BOX_EMPTY, .min_id = INT64_MAX}};
    enum status st = lead(&leader, out, err);
    buffer_free(&leader.plan);
    buffer_free(&leader.sample);
    buffer_free(&leader.weights);
    arena_release(&leader.arena);
    return st;
}

enum status import_job_enlist(const struct hadoop *hadoop, struct names paths,
                              struct import_options *options, struct error *err)
{
    for (size_t i = 0; i < paths.count; i++) {
        struct stat file;
        if (strcmp(paths.items[i], "-") == 0 ||
            (stat(paths.items[i], &file) == 0 && !S_ISREG(file.st_mode) && !S_ISDIR(file.st_mode)))
            return fail(err, ST_INVALID,
                        "Hadoop's tasks cannot read a pipe: save it to a file that all nodes see");
    }
    options->load = load_on_hadoop;
    options->loader = hadoop;
    return ST_OK;
}
