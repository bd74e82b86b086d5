/* join_task.h - rows of one block of a join's left layer against all of the right layer that is
 * near it. */
#pragma once

#include "service/analysis/matcher.h"
#include "service/analysis/moved.h"
#include "service/query/scan.h"
#include "service/spatial/metric.h"

/* What all tasks of a join read. */
struct join_setting {
    struct join join;
    enum join_result result;
    struct work *work;
    const struct crs *left_crs, *right_crs;
    struct metric metric;
    double distance; /* as the metric measures; 0 for a topological relation */
    bool measures;   /* the relation is dwithin or beyond */
    bool distant;    /* features that are far apart pair: disjoint and beyond */
};

/* What one thread needs to run tasks. Zero is ready. */
struct join_worker {
    struct matcher *matcher;
    struct moved_blocks moved;
    struct transform *to_right;
};

/* The pairs up to `end` that follow the stretch before have this right block, which is retained. */
struct join_stretch {
    const struct block *right;
    size_t end;
};

/* Zero is idle. */
struct join_task {
    const struct block *left; /* retained */
    struct box box;
    struct rowset rows;
    bool finished;

    /* Results, by enum join_result. */
    uint64_t count;
    struct buffer tallies; /* a uint64_t for each row of the block */
    struct buffer left_rows, right_rows, stretches;

    /* Where it goes on. */
    struct arena arena;
    struct scan *scan;
    const struct match *right; /* NULL between blocks */
    struct rowset near, far;   /* the driving block's rows that are still to do */
    struct rowset torn;        /* and the right block's that are tested in their own CRS */
};

/* `rows` are some of the match's. */
enum status join_task_begin(struct join_task *task, const struct join_setting *setting,
                            const struct match *left, const struct rowset *rows, struct error *err);

/* Goes on until the task is finished, or holds as many pairs as it may. */
enum status join_task_run(struct join_task *task, const struct join_setting *setting,
                          struct join_worker *worker, struct error *err);
void join_task_drop_pairs(struct join_task *task);

/* Leaves it idle. */
void join_task_end(struct join_task *task);
void join_worker_free(struct join_worker *worker);
