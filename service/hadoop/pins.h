/* pins.h - a job over stored layers, whose tasks all see the versions that the leader does. */
#pragma once

#include "service/hadoop/job.h"
#include "service/hadoop/task.h"
#include "storage/layer.h"

/* As job_run(), with the layers as the job's plan. */
enum status pins_run(const struct hadoop *hadoop, struct job job, const struct layer *const *layers,
                     size_t layer_count, struct arena *arena, struct job_output *out,
                     struct error *err);

/* In a task, turns the current version of layer number `index` into the leader's, as history.h
 * does. Does nothing if `task` is NULL. */
enum status pins_apply(const struct task *task, size_t index, struct arena *arena,
                       const struct layer **layer, struct error *err);
