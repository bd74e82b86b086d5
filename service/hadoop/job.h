/* job.h - runs a Hadoop Streaming job whose mapper and reducer are this program, and reads what it
 * wrote. Hadoop keeps the output of one attempt at each task, and a task changes nothing else that
 * anyone sees, so one that fails or runs twice does no harm. task.h is the other side. */
#pragma once

#include "service/hadoop/line.h"
#include "service/import/options.h"

#include "base/arena.h"

enum { HADOOP_MAX_REDUCERS = 512 };

struct hadoop {
    size_t reducers;
    const char *directory; /* for jobs' files: a path, a Hadoop URI, or NULL for $TMPDIR */
    struct names defines;  /* each NAME=VALUE */
    struct slice brief;    /* the command and its settings, from which a task starts */
};

struct job {
    const char *stage; /* tells a task what to do */
    size_t shares;     /* of the work; the mappers divide them in order */
    bool reduces;
    struct slice plan; /* given to every task; like the brief, in words as wire.h has them */
};

/* A part for each reducer, or without them for each mapper. */
struct job_output {
    struct line_reader *parts;
    size_t part_count;
};

/* Waits for the job. Its files, and *out, last until the arena is released. */
enum status job_run(const struct hadoop *hadoop, const struct job *job, struct arena *arena,
                    struct job_output *out, struct error *err);

/* As line_read(), but gives a task's own error as that, and ST_OK only at a part's true end. */
enum status job_read(struct line_reader *part, struct error *err);

/* The error for output that no task would have written. */
enum status job_garbled(struct error *err);
