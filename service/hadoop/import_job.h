/* import_job.h - loading a layer on Hadoop, in two jobs. The first reads the source, checks it and
 * samples it for split points. In the second, mappers send each feature to the reducer of its
 * Hilbert range, which stores its blocks with their local indexes. The leader joins those under one
 * quadtree, and commits. Every task must see the source at the same path. */
#pragma once

#include "service/hadoop/job.h"
#include "service/hadoop/task.h"
#include "service/import/load.h"

/* Makes import_files() with these options load its layers on Hadoop. Borrows `hadoop`. */
enum status import_job_enlist(const struct hadoop *hadoop, struct names paths,
                              struct import_options *options, struct error *err);

/* Does a task of either job, given what the leader gave import_files(). */
enum status import_job_task(struct task *task, struct store *store, struct names paths,
                            const struct import_options *options, struct error *err);
