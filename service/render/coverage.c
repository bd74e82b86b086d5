/* Each edge adds to the cells that it crosses the change that it makes to the coverage, so that a
 * running sum along a row gives each pixel's coverage. The cells are all zero between shapes. */
#include "service/render/coverage.h"

bool coverage_begin(struct canvas *canvas, struct box box, double most_cells, struct coverage *out)
{
    double left = floor(box.min_x) - 1, top = floor(box.min_y) - 1;
    double width = box.max_x - left + 4, height = box.max_y - top + 2;
    if (!(width > 0 && height > 0 && width * height <= most_cells))
        return false;
    *out = (struct coverage){
        .left = (int)left, .top = (int)top, .width = (int)width, .height = (int)height};
    size_t bytes = (size_t)out->width * (size_t)out->height * sizeof(float);
    if (canvas->cells.size < bytes) {
        size_t more = bytes - canvas->cells.size;
        void *fresh = buffer_extend(&canvas->cells, more);
        if (!fresh)
            return false;
        memset(fresh, 0, more);
    }
    out->cells = BUFFER_ITEMS(&canvas->cells, float);
    out->spans =
        (void *)buffer_reserve(&canvas->spans, (size_t)out->height * sizeof(struct coverage_span));
    for (int row = 0; out->spans && row < out->height; row++)
        out->spans[row] = (struct coverage_span){out->width, 0};
    return out->spans != NULL;
}

/* The part of an edge in one row: from `west` to `east`, and `rise` high, with its sign. */
static inline void add_crossing(const struct coverage *grid, int row, float west, float east,
                                float rise)
{
    float *cells = grid->cells + (size_t)row * (size_t)grid->width;
    int first = (int)west, last = (int)east;
    struct coverage_span *span = &grid->spans[row];
    span->first = first < span->first ? first : span->first;
    span->end = last + 2 > span->end ? last + 2 : span->end;
    if (first == last) {
        float beyond = rise * ((west + east) / 2 - (float)first);
        cells[first] += rise - beyond;
        cells[first + 1] += beyond;
        return;
    }
    float slope = rise / (east - west);
    float head = (float)(first + 1) - west, tail = east - (float)last;
    float carried = slope * head * (1 - head / 2);
    cells[first] += slope * head * head / 2;
    for (int i = first + 1; i < last; i++) {
        cells[i] += carried + slope / 2;
        carried = slope / 2;
    }
    cells[last] += carried + slope * tail * (1 - tail / 2);
    cells[last + 1] += slope * tail * tail / 2;
}

void coverage_add_edge(const struct coverage *grid, struct spot from, struct spot to)
{
    if (from.y == to.y)
        return;
    float sign = from.y < to.y ? 1 : -1;
    struct spot upper = from.y < to.y ? from : to, lower = from.y < to.y ? to : from;
    float slope = (lower.x - upper.x) / (lower.y - upper.y);
    struct spot at = upper;
    for (int row = (int)upper.y; at.y < lower.y; row++) {
        struct spot next = lower;
        if ((float)(row + 1) < lower.y)
            next = (struct spot){upper.x + ((float)(row + 1) - upper.y) * slope, (float)(row + 1)};
        add_crossing(grid, row, at.x < next.x ? at.x : next.x, at.x < next.x ? next.x : at.x,
                     sign * (next.y - at.y));
        at = next;
    }
}

static inline uint32_t coverage_of(float sum, bool even_odd)
{
    uint32_t level = (uint32_t)(fabsf(sum) * 255 + 0.5F);
    if (level <= 255)
        return level;
    level %= 510;
    return !even_odd ? 255 : level > 255 ? 510 - level : level;
}

static inline void paint_run(uint32_t *pixels, int first, int end, uint32_t pixel)
{
    /* Runs mostly lie over one colour, so the last blend is worth keeping. */
    uint32_t below = 0, blended = pixel;
    for (int x = first; x < end; x++) {
        if (pixels[x] != below) {
            below = pixels[x];
            blended = pixel_over(pixel, below);
        }
        pixels[x] = blended;
    }
}

/* Cell 0 is over pixel `left` of the row, which has `width` pixels. */
static void sweep_runs(float *cells, struct coverage_span span, uint32_t *row, int left, int width,
                       uint32_t pixel, bool even_odd)
{
    float sum = 0;
    for (int i = span.first; i < span.end;) {
        int first = left + i;
        sum += cells[i];
        cells[i++] = 0;
        while (i < span.end && cells[i] == 0)
            i++;
        uint32_t coverage = coverage_of(sum, even_odd);
        if (coverage)
            paint_run(row, first < 0 ? 0 : first, left + i < width ? left + i : width,
                      pixel_scale(pixel, coverage));
    }
}

/* For a few cells, all on the canvas: looking for runs would cost more than it saves. */
static void sweep_cells(float *cells, uint32_t *pixels, int count, uint32_t pixel, bool even_odd)
{
    float sum = 0;
    for (int i = 0; i < count; i++) {
        sum += cells[i];
        cells[i] = 0;
        pixels[i] = pixel_over(pixel_scale(pixel, coverage_of(sum, even_odd)), pixels[i]);
    }
}

void coverage_paint(const struct coverage *grid, const struct image *image, uint32_t pixel,
                    bool even_odd)
{
    enum { FEW_CELLS = 12 };
    for (int y = 0; y < grid->height; y++) {
        float *cells = grid->cells + (size_t)y * (size_t)grid->width;
        struct coverage_span span = grid->spans[y];
        if (span.first >= span.end)
            continue;
        bool shows = (unsigned)(grid->top + y) < image->height;
        uint32_t *row = image->pixels + (shows ? (size_t)(grid->top + y) * image->width : 0);
        int width = shows ? (int)image->width : 0, first = grid->left + span.first;
        int count = span.end - span.first;
        if (count <= FEW_CELLS && first >= 0 && first + count <= width)
            sweep_cells(cells + span.first, row + first, count, pixel, even_odd);
        else
            sweep_runs(cells, span, row, grid->left, width, pixel, even_odd);
    }
}
