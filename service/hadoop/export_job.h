/* export_job.h - an export on Hadoop. In each mapper's share the global index prunes the blocks,
 * and the rest are refined. The matches go to reducers by range of id, which sort them and pack
 * them in blocks again. The leader writes the one file from those, without reading the store. */
#pragma once

#include "service/export/export.h"
#include "service/hadoop/pins.h"

/* Makes export_layer() with these options get its features from Hadoop. Borrows `hadoop`. */
void export_job_enlist(const struct hadoop *hadoop, struct export_options *options);

/* The layer is pinned, as number 0. */
enum status export_job_task(struct task *task, const struct layer *layer,
                            const struct filter *filter, struct work *work, struct error *err);
