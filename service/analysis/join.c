/* A join keeps a queue of tasks, each a left block or part of one. The cores run them in rounds,
 * between which the reader takes results from the front, so no thread waits on a slow reader. */
#include "service/analysis/join_task.h"

#include "base/parallel.h"

#include <stdlib.h>

/* More tasks even out a round; those that gather pairs hold memory, so there are fewer of them. */
enum { COUNTING_TASKS_PER_CORE = 32, PAIRING_TASKS_PER_CORE = 4, MAX_TASKS = 256 };

/* A left layer of few blocks is cut into this many tasks, if the right one makes that worth it. */
enum { FEWEST_TASKS = 64, LARGE_LAYER = 2000 };

struct join_cursor {
    struct join_setting setting;
    struct scan *left; /* NULL once it has ended */
    const struct match *match;
    struct rowset untaken; /* those of its rows that are in no task yet */
    struct join_worker *workers;
    size_t worker_count;

    size_t stretches_taken; /* of the first task */
    bool first_taken;
    uint16_t rows[BLOCK_MAX_ROWS];

    size_t first, count, capacity;
    struct join_task tasks[];
};

static struct join_task *task_at(struct join_cursor *cursor, size_t place)
{
    return &cursor->tasks[(cursor->first + place) % cursor->capacity];
}

static enum status make_setting(const struct join *join, enum join_result result, struct work *work,
                                struct join_setting *out, struct error *err)
{
    *out = (struct join_setting){.join = *join, .result = result, .work = work};
    out->distant = join->relation == RELATION_DISJOINT || join->relation == RELATION_BEYOND;
    TRY(crs_defined(join->left.layer->spec.crs, &out->left_crs, err));
    TRY(crs_defined(join->right.layer->spec.crs, &out->right_crs, err));
    out->measures = join->relation == RELATION_DWITHIN || join->relation == RELATION_BEYOND;
    if (!out->measures)
        return ST_OK;
    if (!(join->distance >= 0))
        return fail(err, ST_INVALID, "a distance must be a number that is not negative");
    out->distance = metric_init_for(&out->metric, out->left_crs, join->distance, join->in_metres);
    return ST_OK;
}

static enum status open_cursor(const struct join *join, enum join_result result, struct work *work,
                               struct join_cursor **out, struct error *err)
{
    struct join_setting setting;
    TRY(make_setting(join, result, work, &setting, err));
    size_t width = parallel_width();
    size_t capacity =
        width * (result == JOIN_PAIRS ? PAIRING_TASKS_PER_CORE : COUNTING_TASKS_PER_CORE);
    capacity = capacity < MAX_TASKS ? capacity : MAX_TASKS;
    struct join_cursor *cursor = calloc(1, sizeof *cursor + capacity * sizeof *cursor->tasks);
    if (!cursor)
        return fail_memory(err);
    cursor->setting = setting;
    cursor->capacity = capacity;
    cursor->workers = calloc(width, sizeof *cursor->workers);
    cursor->worker_count = cursor->workers ? width : 0;
    struct scan_options options = {.share = join->share, .shares = join->shares};
    enum status status = cursor->workers ? scan_open(join->left.layer, join->left.filter, &options,
                                                     work, &cursor->left, err)
                                         : fail_memory(err);
    if (status != ST_OK) {
        join_close(cursor);
        return status;
    }
    *out = cursor;
    return ST_OK;
}

enum status join_open_pairs(const struct join *join, struct work *work, struct join_cursor **out,
                            struct error *err)
{
    return open_cursor(join, JOIN_PAIRS, work, out, err);
}

enum status join_open_tallies(const struct join *join, struct work *work, struct join_cursor **out,
                              struct error *err)
{
    return open_cursor(join, JOIN_TALLIES, work, out, err);
}

void join_close(struct join_cursor *cursor)
{
    if (!cursor)
        return;
    for (size_t i = 0; i < cursor->count; i++)
        join_task_end(task_at(cursor, i));
    for (size_t i = 0; i < cursor->worker_count; i++)
        join_worker_free(&cursor->workers[i]);
    free(cursor->workers);
    scan_close(cursor->left);
    free(cursor);
}

static enum status add_task(struct join_cursor *cursor, struct error *err)
{
    const struct join *join = &cursor->setting.join;
    uint64_t most = join->right.layer->count < LARGE_LAYER
                        ? BLOCK_MAX_ROWS
                        : join->left.layer->count / FEWEST_TASKS + 1;
    struct rowset rows = cursor->untaken;
    uint16_t listed[BLOCK_MAX_ROWS];
    for (size_t i = rowset_list(&rows, listed); i > most; i--)
        rowset_remove(&rows, listed[i - 1]);
    rowset_subtract(&cursor->untaken, &rows);
    return join_task_begin(task_at(cursor, cursor->count++), &cursor->setting, cursor->match, &rows,
                           err);
}

static enum status fill_queue(struct join_cursor *cursor, struct error *err)
{
    while (cursor->left && cursor->count < cursor->capacity) {
        if (!rowset_is_empty(&cursor->untaken)) {
            TRY(add_task(cursor, err));
            continue;
        }
        TRY(scan_next(cursor->left, &cursor->match, err));
        if (cursor->match->block) {
            cursor->untaken = cursor->match->rows;
        } else {
            scan_close(cursor->left);
            cursor->left = NULL;
        }
    }
    return ST_OK;
}

static enum status run_task(void *context, size_t place, size_t worker, struct error *err)
{
    struct join_cursor *cursor = context;
    return join_task_run(task_at(cursor, place), &cursor->setting, &cursor->workers[worker], err);
}

static void end_first(struct join_cursor *cursor)
{
    join_task_end(task_at(cursor, 0));
    cursor->first = (cursor->first + 1) % cursor->capacity;
    cursor->count--;
}

/* The first task, once it is finished or has pairs; NULL after the last. */
static enum status await_first(struct join_cursor *cursor, struct join_task **out,
                               struct error *err)
{
    struct join_task *first = task_at(cursor, 0);
    if (cursor->count == 0 || (!first->finished && first->stretches.size == 0)) {
        TRY(fill_queue(cursor, err));
        TRY(parallel_for(cursor->count, run_task, cursor, err));
    }
    *out = cursor->count ? first : NULL;
    return ST_OK;
}

enum status join_next_pairs(struct join_cursor *cursor, struct join_pairs *out, struct error *err)
{
    *out = (struct join_pairs){0};
    for (;;) {
        struct join_task *task;
        TRY(await_first(cursor, &task, err));
        if (!task)
            return ST_OK;
        const struct join_stretch *stretches = BUFFER_ITEMS(&task->stretches, struct join_stretch);
        size_t next = cursor->stretches_taken++;
        if (next < BUFFER_COUNT(&task->stretches, struct join_stretch)) {
            size_t start = next ? stretches[next - 1].end : 0;
            *out = (struct join_pairs){
                task->left, stretches[next].right, BUFFER_ITEMS(&task->left_rows, uint16_t) + start,
                BUFFER_ITEMS(&task->right_rows, uint16_t) + start, stretches[next].end - start};
            return ST_OK;
        }
        cursor->stretches_taken = 0;
        join_task_drop_pairs(task);
        if (task->finished)
            end_first(cursor);
    }
}

enum status join_next_tallies(struct join_cursor *cursor, struct join_tallies *out,
                              struct error *err)
{
    *out = (struct join_tallies){0};
    if (cursor->first_taken)
        end_first(cursor);
    cursor->first_taken = false;
    struct join_task *task;
    TRY(await_first(cursor, &task, err));
    if (!task)
        return ST_OK;
    cursor->first_taken = true;
    uint64_t *matches = BUFFER_ITEMS(&task->tallies, uint64_t);
    size_t count = rowset_list(&task->rows, cursor->rows);
    for (size_t i = 0; i < count; i++)
        matches[i] = matches[cursor->rows[i]];
    *out = (struct join_tallies){task->left, cursor->rows, matches, count};
    return ST_OK;
}

enum status join_count(const struct join *join, struct work *work, uint64_t *out, struct error *err)
{
    struct join_cursor *cursor;
    TRY(open_cursor(join, JOIN_COUNT, work, &cursor, err));
    *out = 0;
    struct join_task *task;
    enum status status;
    while ((status = await_first(cursor, &task, err)) == ST_OK && task) {
        *out += task->count;
        end_first(cursor);
    }
    join_close(cursor);
    return status;
}
