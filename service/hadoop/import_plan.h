/* import_plan.h - what an import's leader and its tasks say to each other. */
#pragma once

#include "base/sort.h"
#include "service/import/load.h"
#include "storage/run/layout.h"
#include "storage/value/wire.h"

#define STAGE_SAMPLE "sample"
#define STAGE_BUILD "build"

/* A sampling mapper's lines: why each bad row was skipped, and then a survey and its sample. */
#define LINE_SKIPPED "skipped"
#define LINE_SURVEY "survey"

/* A building reducer's lines: the number of its features, and then its receipt. */
#define LINE_COUNT "count"
#define LINE_RECEIPT "receipt"

struct survey {
    struct load_tally tally;
    struct box centres;
    int64_t min_id, max_id;
    uint64_t stride, sample_count; /* the sample is of struct placed: one feature in `stride` */
};

/* Features are in order of their code and then their id. A range starts at such a place. */
struct split {
    uint64_t code;
    int64_t id;
};

static inline bool split_before(struct split a, struct split b)
{
    return a.code != b.code ? a.code < b.code : a.id < b.id;
}

/* The plan is the layer's path and name, and for building then this and where each range but the
 * first starts. */
struct partition {
    struct layout layout; /* with one time slice: each range chooses its own */
    int64_t id_shift;
};
