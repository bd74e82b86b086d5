/* task.h - one attempt at a map or reduce task of a job.h job, on standard input and output. */
#pragma once

#include "base/arena.h"
#include "service/hadoop/line.h"

#include <stdint.h>

/* Shipped to each task's directory: the head, the brief and the plan. */
#define TASK_FILE "meander-job"

/* The keys of the last line of a job's part. An error's value is a struct error. */
#define TASK_END "end"
#define TASK_ERROR "error"

struct task_head {
    char stage[16];
    uint64_t shares, mappers, reducers, brief_bytes;
};

struct task {
    struct task_head head;
    struct slice brief, plan;
    bool reducing;
    struct line_reader input;
};

/* Reads TASK_FILE. The task lasts until the arena is released. */
enum status task_open(bool reducing, struct arena *arena, struct task **out, struct error *err);

/* A mapper's work, for each of its shares in turn. */
typedef enum status task_mapper(void *context, size_t share, struct error *err);
enum status task_map(struct task *task, task_mapper *map, void *context, struct error *err);

/* Tells Hadoop that the task is alive. */
void task_report(void);

/* Ends the output after work that gave `status`. An error that another attempt would only repeat
 * is written there for the leader, and the task succeeds. */
enum status task_finish(struct task *task, enum status status, struct error *err);
