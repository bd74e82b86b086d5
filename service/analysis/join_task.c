/* Of two blocks that meet, the one with the larger features drives: each of its rows is prepared
 * once, and searched for in the other's R-tree. */
#include "service/analysis/join_task.h"

#include "base/parallel.h"

enum { MAX_PAIRS = 1 << 16, MAX_STRETCHES = 32, ROWS_BETWEEN_CHECKS = 16 };

/* An edge bends on its way into another CRS, by far less than this share of a block's size. */
#define BENDING 0.125

/* Two blocks, of which the other is in the left layer's CRS. */
struct meeting {
    const struct block *driving, *other;
    const struct rowset *driving_rows, *other_rows;
    struct box other_box;
    bool left_drives;
    const struct crs *driving_crs; /* NULL for the same */
};

static struct box box_of_rows(const struct match *match, const struct rowset *rows)
{
    uint16_t listed[BLOCK_MAX_ROWS];
    size_t count = rowset_list(rows, listed);
    if (count == match->entry->count || !match->block->all_located)
        return match->entry->box;
    struct box box = BOX_EMPTY;
    while (count--)
        box = box_union(box, rtree_box(&match->block->index, 0, listed[count]));
    return isfinite(box.max_x - box.min_x + box.max_y - box.min_y) ? box : match->entry->box;
}

enum status join_task_begin(struct join_task *task, const struct join_setting *setting,
                            const struct match *left, const struct rowset *rows, struct error *err)
{
    block_retain(left->block);
    task->left = left->block;
    task->box = box_of_rows(left, rows);
    task->rows = *rows;
    task->finished = !left->block->all_located;
    if (setting->result != JOIN_TALLIES)
        return ST_OK;
    size_t bytes = left->block->row_count * sizeof(uint64_t);
    void *tallies = buffer_extend(&task->tallies, bytes);
    if (!tallies)
        return fail_memory(err);
    memset(tallies, 0, bytes);
    return ST_OK;
}

static bool is_full(const struct join_task *task)
{
    return BUFFER_COUNT(&task->left_rows, uint16_t) >= MAX_PAIRS ||
           BUFFER_COUNT(&task->stretches, struct join_stretch) >= MAX_STRETCHES;
}

void join_task_drop_pairs(struct join_task *task)
{
    for (size_t i = 0; i < BUFFER_COUNT(&task->stretches, struct join_stretch); i++)
        block_release(BUFFER_ITEMS(&task->stretches, struct join_stretch)[i].right);
    task->left_rows.size = task->right_rows.size = task->stretches.size = 0;
}

static void end_scan(struct join_task *task)
{
    scan_close(task->scan);
    task->scan = NULL;
    arena_release(&task->arena);
}

void join_task_end(struct join_task *task)
{
    end_scan(task);
    join_task_drop_pairs(task);
    block_release(task->left);
    buffer_free(&task->tallies);
    buffer_free(&task->left_rows);
    buffer_free(&task->right_rows);
    buffer_free(&task->stretches);
    *task = (struct join_task){0};
}

void join_worker_free(struct join_worker *worker)
{
    matcher_close(worker->matcher);
    moved_free(&worker->moved);
    transform_close(worker->moved.transform);
    transform_close(worker->to_right);
}

static enum status ready_worker(struct join_worker *worker, const struct join_setting *setting,
                                struct error *err)
{
    if (worker->matcher)
        return ST_OK;
    size_t budget = work_limits(setting->work)->join_memory / parallel_width() / 2;
    worker->moved = (struct moved_blocks){
        .from = setting->right_crs, .to = setting->left_crs, .budget = budget};
    TRY(matcher_open(&setting->join, budget, setting->work, &worker->matcher, err));
    TRY(transform_open(setting->right_crs, setting->left_crs, &worker->moved.transform, err));
    return transform_open(setting->left_crs, setting->right_crs, &worker->to_right, err);
}

/* The boxes of the right layer's CRS that any partner of the left block meets. */
static size_t find_windows(const struct join_task *task, const struct join_setting *setting,
                           struct transform *to_right, struct box out[2])
{
    struct box extent = setting->join.right.layer->extent;
    out[0] = extent;
    if (setting->distant)
        return 1;
    struct box among = to_right ? (struct box){-180, -90, 180, 90} : extent;
    struct box reach = metric_reach(&setting->metric, task->box, setting->distance, among);
    if (box_is_empty(reach))
        return 0;
    out[0] = reach;
    if (!to_right)
        return 1;
    size_t count = transform_box(to_right, reach, out);
    double metre = 1 / crs_metres_per_unit(setting->right_crs);
    for (size_t i = 0; i < count; i++) {
        double size = fmax(out[i].max_x - out[i].min_x, out[i].max_y - out[i].min_y);
        double margin = metre + (transform_keeps_boxes(to_right) ? 0 : BENDING * size);
        out[i] = box_grow(out[i], margin, margin);
    }
    return count;
}

static enum status begin_scan(struct join_task *task, const struct join_setting *setting,
                              struct join_worker *worker, struct error *err)
{
    const struct join_side *right = &setting->join.right;
    struct box windows[2];
    size_t count = find_windows(task, setting, worker->to_right, windows);
    task->finished = count == 0 || box_is_empty(right->layer->extent);
    if (task->finished)
        return ST_OK;
    struct filter *near = NULL;
    for (size_t i = 0; i < count; i++) {
        struct spatial_test test = {
            .crs = setting->right_crs, .is_box = true, .box = windows[i], .loose = true};
        TRY(filter_or(&task->arena, &near, filter_spatial(&task->arena, &test), err));
    }
    if (right->filter)
        TRY(filter_and(&task->arena, &near, (struct filter *)right->filter, err));
    return scan_open(right->layer, near, NULL, setting->work, &task->scan, err);
}

static void append_pairs(struct join_task *task, bool left_drives, size_t row,
                         const struct rowset *partners)
{
    uint16_t listed[BLOCK_MAX_ROWS];
    size_t count = rowset_list(partners, listed);
    buffer_append(left_drives ? &task->right_rows : &task->left_rows, listed,
                  count * sizeof *listed);
    for (size_t i = 0; i < count; i++)
        listed[i] = (uint16_t)row;
    buffer_append(left_drives ? &task->left_rows : &task->right_rows, listed,
                  count * sizeof *listed);
}

static void tally_each(struct join_task *task, const struct rowset *rows, uint64_t amount)
{
    uint16_t listed[BLOCK_MAX_ROWS];
    for (size_t i = rowset_list(rows, listed); i-- > 0;)
        BUFFER_ITEMS(&task->tallies, uint64_t)[listed[i]] += amount;
}

static void record(struct join_task *task, enum join_result result, bool left_drives, size_t row,
                   const struct rowset *partners)
{
    if (result == JOIN_COUNT)
        task->count += rowset_count(partners);
    else if (result == JOIN_PAIRS)
        append_pairs(task, left_drives, row, partners);
    else if (left_drives)
        BUFFER_ITEMS(&task->tallies, uint64_t)[row] += rowset_count(partners);
    else
        tally_each(task, partners, 1);
}

/* Divides the driving rows into those that need a test, and those too far away to need one. */
static void divide_rows(struct join_task *task, const struct join_setting *setting,
                        const struct meeting *meeting, struct box driving_box)
{
    struct box reach =
        metric_reach(&setting->metric, meeting->other_box, setting->distance, driving_box);
    struct rowset edge = {0};
    task->near = task->far = edge;
    if (!box_is_empty(reach))
        block_search(meeting->driving, reach, meeting->driving_rows, &task->near, &edge);
    rowset_unite(&task->near, &edge);
    if (!setting->distant)
        return;
    struct rowset far = *meeting->driving_rows;
    rowset_subtract(&far, &task->near);
    const struct rowset *left = meeting->left_drives ? &far : meeting->other_rows;
    const struct rowset *right = meeting->left_drives ? meeting->other_rows : &far;
    if (setting->result == JOIN_COUNT)
        task->count += (uint64_t)rowset_count(left) * rowset_count(right);
    else if (setting->result == JOIN_TALLIES)
        tally_each(task, left, rowset_count(right));
    else
        task->far = far;
}

/* Takes rows out of `pending` until none is left or the task is full. */
static enum status pair_rows(struct join_task *task, const struct join_setting *setting,
                             struct matcher *matcher, const struct meeting *meeting,
                             struct rowset *pending, struct error *err)
{
    uint16_t listed[BLOCK_MAX_ROWS];
    size_t count = rowset_list(pending, listed);
    for (size_t i = 0; i < count && !is_full(task); i++) {
        if (i % ROWS_BETWEEN_CHECKS == 0)
            TRY(work_check(setting->work, err));
        struct rowset partners = *meeting->other_rows;
        struct driver driver = {meeting->driving, listed[i], meeting->left_drives,
                                meeting->driving_crs};
        if (matcher)
            TRY(matcher_select(matcher, driver, meeting->other, &partners, err));
        record(task, setting->result, meeting->left_drives, listed[i], &partners);
        rowset_remove(pending, listed[i]);
    }
    return ST_OK;
}

static enum status end_stretch(struct join_task *task, size_t start, struct error *err)
{
    TRY(buffer_status(&task->left_rows, err));
    TRY(buffer_status(&task->right_rows, err));
    struct join_stretch stretch = {task->right->block, BUFFER_COUNT(&task->left_rows, uint16_t)};
    if (stretch.end == start)
        return ST_OK;
    buffer_append(&task->stretches, &stretch, sizeof stretch);
    TRY(buffer_status(&task->stretches, err));
    block_retain(stretch.right);
    return ST_OK;
}

static enum status meet_block(struct join_task *task, const struct join_setting *setting,
                              struct join_worker *worker, bool is_new, struct error *err)
{
    const struct block *left = task->left, *right = task->right->block;
    struct box right_box = task->right->entry->box;
    struct rowset right_rows = task->right->rows;
    struct block moved;
    if (worker->moved.transform) {
        const struct moved_block *about;
        TRY(moved_get(&worker->moved, task->right->entry, right, &moved, &about, err));
        right = &moved;
        right_box = about->box;
        /* Distances need an image, and only a CRS with a period has one of what is torn. */
        if (!setting->measures || crs_period(setting->left_crs))
            rowset_subtract(&right_rows, &about->torn);
        if (is_new) {
            task->torn = task->right->rows;
            rowset_subtract(&task->torn, &right_rows);
        }
    }
    struct meeting meeting = {left, right, &task->rows, &right_rows, right_box, true, NULL};
    if ((uint64_t)right->vertex_count * left->row_count >
        (uint64_t)left->vertex_count * right->row_count)
        meeting = (struct meeting){right, left, &right_rows, &task->rows, task->box, false, NULL};
    if (is_new)
        divide_rows(task, setting, &meeting, meeting.left_drives ? task->box : right_box);

    size_t start = BUFFER_COUNT(&task->left_rows, uint16_t);
    TRY(pair_rows(task, setting, worker->matcher, &meeting, &task->near, err));
    TRY(pair_rows(task, setting, NULL, &meeting, &task->far, err));
    meeting = (struct meeting){.driving = task->right->block,
                               .other = left,
                               .other_rows = &task->rows,
                               .driving_crs = setting->right_crs};
    TRY(pair_rows(task, setting, worker->matcher, &meeting, &task->torn, err));
    TRY(end_stretch(task, start, err));
    if (rowset_is_empty(&task->near) && rowset_is_empty(&task->far) && rowset_is_empty(&task->torn))
        task->right = NULL;
    return ST_OK;
}

enum status join_task_run(struct join_task *task, const struct join_setting *setting,
                          struct join_worker *worker, struct error *err)
{
    TRY(ready_worker(worker, setting, err));
    if (!task->finished && !task->scan)
        TRY(begin_scan(task, setting, worker, err));
    while (!task->finished && !is_full(task)) {
        TRY(work_check(setting->work, err));
        bool is_new = !task->right;
        if (is_new)
            TRY(scan_next(task->scan, &task->right, err));
        task->finished = !task->right->block;
        if (!task->finished)
            TRY(meet_block(task, setting, worker, is_new, err));
    }
    if (task->finished)
        end_scan(task);
    return ST_OK;
}
