/* layout.h - how a run's features get their codes: its frame and time slices, from a sample. */
#pragma once

#include "storage/block/record.h"
#include "storage/index/cell.h"

/* A feature as it is sorted: its box's centre, NaN if it has none, and then its record. */
struct placed {
    double x, y;
    struct record record;
};

/* Appends a struct placed, as record_write() does a record. */
static inline enum status placed_write(const struct schema *schema, const struct feature *feature,
                                       struct buffer *out, struct error *err)
{
    struct box box = geometry_box(&feature->geometry);
    bool located = feature->geometry.vertex_count > 0;
    double centre[2] = {located ? box.min_x / 2 + box.max_x / 2 : NAN,
                        located ? box.min_y / 2 + box.max_y / 2 : NAN};
    buffer_append(out, centre, sizeof centre);
    return record_write(schema, feature, out, err);
}

struct layout {
    struct box frame;
    size_t slice_count;
    uint64_t slice_starts[CELL_MAX_SLICES]; /* ranks of times; one for each slice but the first */
};

/* `centres` holds every centre. There will be about `block_count` blocks. */
enum status layout_choose(const struct placed *sample, size_t count, struct box centres,
                          uint64_t block_count, struct layout *out, struct error *err);

uint64_t layout_code(const struct layout *layout, const struct placed *feature);
