#include "service/edit/delta.h"

#include "base/number.h"
#include "storage/run/tree.h"

#include <stdlib.h>

enum { DELTA_MEMORY_BYTES = 128 << 20 };

static void close_delta(void *object)
{
    struct delta *delta = object;
    buffer_free(&delta->feed.writer.chunk);
    builder_end(&delta->builder);
    buffer_free(&delta->erased);
    set_free(&delta->ids);
    delta->open = false;
}

enum status delta_find(struct draft *draft, struct delta **list, const char *name,
                       struct delta **out, struct error *err)
{
    for (*out = *list; *out; *out = (*out)->next)
        if (strcmp((*out)->name, name) == 0)
            return ST_OK;
    struct delta *delta = ARENA_NEW(draft_arena(draft), struct delta, 1);
    if (!delta || !arena_defer(draft_arena(draft), close_delta, delta))
        return fail_memory(err);
    delta->next = *list;
    delta->draft = draft;
    delta->name = name;
    *out = *list = delta;
    return ST_OK;
}

/* Whether the filter could select a feature that the delta has changed. */
static bool could_see(const struct delta *delta, const struct filter *filter)
{
    if (!filter || filter->op != FILTER_IDS)
        return true;
    for (size_t i = 0; i < filter->ids.count; i++)
        if (filter->ids.values[i] >= delta->first_new_id ||
            set_has(&delta->ids, (uint64_t)filter->ids.values[i]))
            return true;
    return false;
}

enum status delta_prepare(struct delta *delta, bool reads, const struct filter *filter,
                          const struct layer **out, struct error *err)
{
    if (delta->open && reads && could_see(delta, filter))
        TRY(delta_write(delta, err));
    if (reads)
        TRY(writer_flush(draft_writer(delta->draft), err));
    TRY(draft_find(delta->draft, delta->name, out, err));
    if (delta->open)
        return ST_OK;
    delta->open = true;
    delta->spec = (*out)->spec;
    delta->first_new_id = (*out)->next_id;
    delta->next_id = (*out)->next_id;
    TRY(builder_begin(&delta->builder, &delta->spec, DELTA_MEMORY_BYTES, err));
    delta->feed = feed_open(&delta->builder);
    return ST_OK;
}

enum status delta_insert(struct delta *delta, struct feature *feature, struct error *err)
{
    feature->id = delta->next_id;
    TRY(feed_add(&delta->feed, feature, err));
    delta->next_id++;
    delta->inserted++;
    return ST_OK;
}

enum status delta_replace(struct delta *delta, size_t run, uint64_t position, int64_t id,
                          const struct feature *replacement, struct error *err)
{
    if (replacement)
        TRY(feed_add(&delta->feed, replacement, err));
    *(replacement ? &delta->updated : &delta->deleted) += 1;
    set_add(&delta->ids, (uint64_t)id);
    buffer_append(&delta->erased, &(struct erasure){run, position}, sizeof(struct erasure));
    return delta->ids.failed ? fail_memory(err) : buffer_status(&delta->erased, err);
}

static enum status erase_in_run(const struct delta *delta, struct layer *layer, size_t index,
                                uint64_t *positions, struct error *err)
{
    const struct erasure *erased = BUFFER_ITEMS(&delta->erased, struct erasure);
    size_t count = 0;
    for (size_t i = 0; i < BUFFER_COUNT(&delta->erased, struct erasure); i++)
        if (erased[i].run == index)
            positions[count++] = erased[i].position;
    if (!count)
        return ST_OK;
    qsort(positions, count, sizeof *positions, compare_unsigned);
    struct run run = layer->runs[index];
    TRY(tree_erase(layer, &run.root, positions, count, draft_writer(delta->draft),
                   draft_arena(delta->draft), err));
    return draft_splice(delta->draft, layer, index, 1, &run, err);
}

static enum status write_erasures(const struct delta *delta, struct layer *layer, struct error *err)
{
    uint64_t *positions = calloc(BUFFER_COUNT(&delta->erased, struct erasure), sizeof *positions);
    enum status st = positions ? ST_OK : fail_memory(err);
    for (size_t i = 0; i < layer->run_count && st == ST_OK; i++)
        st = erase_in_run(delta, layer, i, positions, err);
    free(positions);
    return st;
}

static enum status write_run(struct delta *delta, struct layer *layer, struct error *err)
{
    struct run run;
    TRY(builder_finish(&delta->builder, &(struct build_options){0}, draft_writer(delta->draft),
                       draft_arena(delta->draft), &run, err));
    if (!layer->spec.geometry_types) /* its first feature must not narrow an untyped layer */
        layer->spec.geometry_types = 1U << GEOMETRY_NONE;
    intake_apply(&delta->builder.intake, layer);
    layer->next_id = delta->next_id;
    return draft_splice(delta->draft, layer, layer->run_count, 0, &run, err);
}

/* As "insert 3, delete 1". */
static enum status revise(const struct delta *delta, struct layer **out, struct error *err)
{
    const char *const verbs[] = {"insert ", "update ", "delete "};
    const uint64_t counts[] = {delta->inserted, delta->updated, delta->deleted};
    struct buffer text = {0};
    for (size_t i = 0; i < COUNT(verbs); i++) {
        if (!counts[i])
            continue;
        buffer_text(&text, text.size ? ", " : "");
        buffer_text(&text, verbs[i]);
        buffer_integer(&text, (int64_t)counts[i]);
    }
    const char *change = buffer_string(&text);
    enum status st =
        change ? draft_revise(delta->draft, delta->name, change, out, err) : fail_memory(err);
    buffer_free(&text);
    return st;
}

enum status delta_write(struct delta *delta, struct error *err)
{
    if (!delta->open)
        return ST_OK;
    TRY(feed_close(&delta->feed, ST_OK, err));
    struct layer *layer = NULL;
    if (delta->erased.size || delta->builder.intake.count)
        TRY(revise(delta, &layer, err));
    if (layer && delta->erased.size)
        TRY(write_erasures(delta, layer, err));
    if (layer && delta->builder.intake.count)
        TRY(write_run(delta, layer, err));
    close_delta(delta);
    return ST_OK;
}
