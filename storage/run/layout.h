/* layout.h - how a run's features get their codes: its frame and time slices, from a sample. */
#pragma once

#include "storage/block/record.h"
#include "storage/index/cell.h"

/* A feature as it is sorted: its box's centre, NaN if it has none, and then its record. */
struct placed {
    double x, y;
    struct record record;
};

struct layout {
    struct box frame;
    size_t slice_count;
    uint64_t slice_starts[CELL_MAX_SLICES]; /* ranks of times; one for each slice but the first */
};

/* `centres` holds every centre. There will be about `block_count` blocks. */
enum status layout_choose(const struct placed *sample, size_t count, struct box centres,
                          uint64_t block_count, struct layout *out, struct error *err);

uint64_t layout_code(const struct layout *layout, const struct placed *feature);
