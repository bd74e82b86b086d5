/* assembly.h - gathers a run's blocks and postings from several workers, and stores its indexes. */
#pragma once

#include "base/parallel.h"
#include "storage/run/postings.h"

/* What one thread adds with. */
struct assembler {
    struct writer *writer, own_writer;
    struct spool_writer *postings; /* one for each index */
    struct buffer entries;
    struct arena arena;
};

struct assembly {
    const struct layer_spec *spec;
    bool one_thread;
    uint64_t bytes_before;
    int *fields; /* POSTINGS_OF_IDS, then the indexed fields */
    struct spool **spools;
    size_t index_count, worker_count;
    struct assembler *workers;
    struct arena arena;
};

/* Worker 0 uses `writer`; the others get their own. End the assembly even on failure. */
enum status assembly_begin(struct assembly *assembly, const struct layer_spec *spec,
                           struct writer *writer, bool one_thread, struct error *err);
void assembly_end(struct assembly *assembly);

/* Copies the entry. Blocks may come in any order. */
enum status assembly_add_block(struct assembly *assembly, size_t worker, const struct entry *entry,
                               struct error *err);
enum status assembly_add_posting(struct assembly *assembly, size_t worker, size_t index,
                                 struct posting posting, struct error *err);

/* After one block at least. Without `indexed` the run gets no postings. *out borrows the arena, and
 * can be read once the first writer is flushed. */
enum status assembly_finish(struct assembly *assembly, bool indexed, struct arena *arena,
                            struct run *out, struct error *err);
