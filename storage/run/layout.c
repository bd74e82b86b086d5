#include "storage/run/layout.h"

#include <stdlib.h>

enum { OUTLIER_FACTOR = 1024 };

static struct box square_around(struct box box)
{
    double side = fmax(box.max_x - box.min_x, box.max_y - box.min_y);
    side = side > 0 ? side : 1;
    return (struct box){box.min_x, box.min_y, box.min_x + side, box.min_y + side};
}

static int compare_reals(const void *a, const void *b)
{
    double left = *(const double *)a, right = *(const double *)b;
    return (left > right) - (left < right);
}

/* A stray coordinate far from the rest would put everything else in one cell. The frame then leaves
 * it out, and it goes to a cell at the edge. */
static struct box choose_frame(const struct placed *sample, size_t count, struct box centres,
                               double *spare)
{
    double *xs = spare, *ys = spare + count;
    size_t located = 0;
    for (size_t i = 0; i < count; i++) {
        if (isnan(sample[i].x))
            continue;
        xs[located] = sample[i].x;
        ys[located++] = sample[i].y;
    }
    if (located < 100)
        return square_around(centres);
    qsort(xs, located, sizeof *xs, compare_reals);
    qsort(ys, located, sizeof *ys, compare_reals);
    size_t low = located / 100, high = located - 1 - low;
    struct box most = {xs[low], ys[low], xs[high], ys[high]};
    double margin = OUTLIER_FACTOR * fmax(most.max_x - most.min_x, most.max_y - most.min_y);
    struct box near = box_grow(most, margin, margin);
    return square_around(margin == 0 || box_contains(near, centres) ? centres : near);
}

/* With about as many slices as each has blocks, "one place, all the time" and "everywhere, one
 * moment" both read the square root of the layer's blocks. The factor leans to the second, since a
 * question about a place mostly has a time window too, and allows for blocks that are not full. */
static void choose_slices(const struct placed *sample, size_t count, uint64_t block_count,
                          uint64_t *times, struct layout *out)
{
    size_t timed = 0, wanted = block_count < 8 ? 1 : (size_t)(2.5 * sqrt((double)block_count));
    wanted = wanted < CELL_MAX_SLICES ? wanted : CELL_MAX_SLICES;
    for (size_t i = 0; i < count && wanted > 1; i++)
        if (sample[i].record.time != RECORD_NO_TIME)
            times[timed++] = integer_rank(sample[i].record.time);
    if (!timed)
        return;
    qsort(times, timed, sizeof *times, compare_unsigned);
    uint64_t last = times[0];
    for (size_t i = 1; i < wanted; i++)
        if (times[i * timed / wanted] > last)
            last = out->slice_starts[out->slice_count++ - 1] = times[i * timed / wanted];
}

enum status layout_choose(const struct placed *sample, size_t count, struct box centres,
                          uint64_t block_count, struct layout *out, struct error *err)
{
    void *spare = calloc(2 * count + 1, sizeof(uint64_t));
    if (!spare)
        return fail_memory(err);
    out->frame = choose_frame(sample, count, centres, spare);
    out->slice_count = 1;
    choose_slices(sample, count, block_count, spare, out);
    free(spare);
    return ST_OK;
}

uint64_t layout_code(const struct layout *layout, const struct placed *feature)
{
    uint64_t slice = lower_bound(layout->slice_starts, layout->slice_count - 1,
                                 integer_rank(feature->record.time) + 1);
    if (isnan(feature->x))
        return cell_code(slice, true, 0);
    return cell_code(slice, false, hilbert_locate(layout->frame, feature->x, feature->y));
}
