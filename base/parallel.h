/* parallel.h - spreads numbered tasks over the cores. */
#pragma once

#include "base/status.h"

#include <stddef.h>

enum { PARALLEL_MAX_WORKERS = 64 };

/* The cores that this process may use, at most PARALLEL_MAX_WORKERS. */
size_t parallel_width(void);

/* `worker` is below parallel_width(), and no two running tasks have the same. */
typedef enum status parallel_task(void *context, size_t task, size_t worker, struct error *err);

/* Runs tasks 0 to count - 1, starting them in order, and waits. The calling thread is worker 0.
 * After a failure no more are started, and the error of the lowest failed task is returned. */
enum status parallel_for(size_t count, parallel_task *run, void *context, struct error *err);
