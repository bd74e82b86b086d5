/* join_job.h - a join on Hadoop. The left layer is cut into shares along its global index, and the
 * mappers deal those out. A reducer refines each block of its shares against the blocks that the
 * index pairs it with. The leader puts the results in the order of the shares. */
#pragma once

#include "service/analysis/join_stream.h"
#include "service/hadoop/pins.h"

/* Runs the job, and gives the document that join_stream() would. Borrows the join and the report,
 * and needs the arena until it is closed. */
enum status join_job_run(const struct hadoop *hadoop, const struct join *join,
                         const struct join_report *report, struct arena *arena, struct stream **out,
                         struct error *err);

/* The layers are pinned: the left is number 0, and the right number 1. */
enum status join_job_task(struct task *task, const struct join *join,
                          const struct join_report *report, struct work *work, struct error *err);
