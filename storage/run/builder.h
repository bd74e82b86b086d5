/* builder.h - makes a run from features in any order. Imports, commits and compaction all use it.
 */
#pragma once

#include "base/spool.h"
#include "storage/layer.h"
#include "storage/value/writer.h"

#include <pthread.h>

/* What is known of some features once they have been added. */
struct intake {
    uint64_t count, bytes;
    int64_t min_id, max_id;
    struct box centres;
    unsigned geometry_types;
    bool has_z;
};

struct builder {
    const struct layer_spec *spec;
    struct spool *features;
    pthread_mutex_t lock;
    struct intake intake; /* of the feeds that have been closed */
};

/* One thread's way in. */
struct feed {
    struct builder *builder;
    struct spool_writer writer;
    struct intake intake;
};

/* Borrows the spec. `memory_bytes` may be 0 for the default. End the builder even on failure. */
enum status builder_begin(struct builder *builder, const struct layer_spec *spec,
                          size_t memory_bytes, struct error *err);
void builder_end(struct builder *builder);

struct feed feed_open(struct builder *builder);
enum status feed_add(struct feed *feed, const struct feature *feature, struct error *err);

/* Adds the live rows of a run of a layer with the builder's fields. */
enum status feed_add_run(struct feed *feed, const struct layer *layer, const struct run *run,
                         struct work *work, struct error *err);

/* Closes the feed whatever `st` is, and returns that or its own failure. */
enum status feed_close(struct feed *feed, enum status st, struct error *err);

/* Zero gives the defaults. */
struct build_options {
    int64_t id_shift;        /* added to every id */
    const struct box *frame; /* NULL to fit one to the features */
    bool one_thread;
    bool always_indexed; /* even a run of one block */
    struct work *work;   /* may be NULL */
    void (*progress)(void *context, double done);
    void *context;
};

/* Once, after at least one feature, with every feed closed. *out borrows the arena, and can be read
 * once the writer is flushed. */
enum status builder_finish(struct builder *builder, const struct build_options *options,
                           struct writer *writer, struct arena *arena, struct run *out,
                           struct error *err);

/* Notes in the layer the geometry types and heights that a new run brings. */
void intake_apply(const struct intake *intake, struct layer *layer);
