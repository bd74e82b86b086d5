/* Each edge adds to the cells that it crosses the change that it makes to the coverage, so that a
 * running sum along a row gives each pixel's coverage. The cells are all zero between shapes. */
#include "service/render/scanline.h"

#include "service/render/clip.h"

enum { MOST_CELLS = 1 << 21 };

/* The cells of one row that edges have touched. */
struct span {
    int first, end;
};

/* The pixels around one shape. */
struct grid {
    float *cells;
    struct span *spans;
    int left, top, width, height;
};

struct spot {
    float x, y;
};

static bool grid_begin(struct canvas *canvas, struct box box, struct grid *out)
{
    double left = floor(box.min_x) - 1, top = floor(box.min_y) - 1;
    double width = box.max_x - left + 4, height = box.max_y - top + 2;
    if (!(width > 0 && height > 0 && width * height <= MOST_CELLS))
        return false;
    *out = (struct grid){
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
    out->spans = (void *)buffer_reserve(&canvas->spans, (size_t)out->height * sizeof(struct span));
    for (int row = 0; out->spans && row < out->height; row++)
        out->spans[row] = (struct span){out->width, 0};
    return out->spans != NULL;
}

static struct spot grid_spot(const struct grid *grid, const double *point)
{
    return (struct spot){(float)(point[0] - grid->left), (float)(point[1] - grid->top)};
}

/* The part of an edge in one row: from `west` to `east`, and `rise` high, with its sign. */
static inline void add_crossing(const struct grid *grid, int row, float west, float east,
                                float rise)
{
    float *cells = grid->cells + (size_t)row * (size_t)grid->width;
    int first = (int)west, last = (int)east;
    struct span *span = &grid->spans[row];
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

static void add_edge(const struct grid *grid, struct spot from, struct spot to)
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
static void sweep_runs(float *cells, struct span span, uint32_t *row, int left, int width,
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

static void grid_sweep(const struct grid *grid, const struct image *image, uint32_t pixel,
                       bool even_odd)
{
    enum { FEW_CELLS = 12 };
    for (int y = 0; y < grid->height; y++) {
        float *cells = grid->cells + (size_t)y * (size_t)grid->width;
        struct span span = grid->spans[y];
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

bool scanline_fill(struct canvas *canvas, const uint32_t *rings, size_t ring_count,
                   const double *xy, uint32_t pixel)
{
    size_t total = 0;
    for (size_t i = 0; i < ring_count; i++)
        total += part_count(rings[i]);
    struct grid grid;
    if (!grid_begin(canvas, path_box(xy, total), &grid))
        return false;
    for (size_t i = 0; i < ring_count; i++) {
        size_t count = part_count(rings[i]);
        if (!count)
            continue;
        struct spot from = grid_spot(&grid, xy + 2 * (count - 1));
        for (const double *end = xy + 2 * count; xy < end; xy += 2) {
            struct spot to = grid_spot(&grid, xy);
            add_edge(&grid, from, to);
            from = to;
        }
    }
    grid_sweep(&grid, &canvas->image, pixel, true);
    return true;
}

/* A vertex of a stroked path, with the segment that leaves it. */
struct joint {
    struct spot at, direction;
    float length;
};

/* Leaves out vertices too close to the last to give a direction. Returns how many remain. */
static size_t find_joints(const struct grid *grid, const double *xy, size_t count,
                          struct joint *joints)
{
    size_t kept = 1;
    joints[0] = (struct joint){grid_spot(grid, xy), {1, 0}, 0};
    for (size_t i = 1; i < count; i++) {
        struct joint *last = &joints[kept - 1];
        struct spot at = grid_spot(grid, xy + 2 * i);
        float dx = at.x - last->at.x, dy = at.y - last->at.y, squared = dx * dx + dy * dy;
        if (squared < (i + 1 < count ? 0.04F : 1e-6F))
            continue;
        last->length = sqrtf(squared);
        last->direction = (struct spot){dx / last->length, dy / last->length};
        joints[kept++] = (struct joint){at, last->direction, 0};
    }
    return kept;
}

/* The two sides of a stroke, drawn as it goes. */
struct rails {
    const struct grid *grid;
    bool begun;
    struct spot left, right, first_left, first_right;
};

/* `side` leads from the path to its left rail. */
static inline void rails_reach(struct rails *rails, struct spot at, struct spot side)
{
    struct spot left = {at.x + side.x, at.y + side.y}, right = {at.x - side.x, at.y - side.y};
    if (rails->begun) {
        add_edge(rails->grid, rails->left, left);
        add_edge(rails->grid, right, rails->right);
    } else {
        rails->first_left = left;
        rails->first_right = right;
    }
    rails->begun = true;
    rails->left = left;
    rails->right = right;
}

static struct spot side_of(struct spot direction, float half)
{
    return (struct spot){direction.y * half, -direction.x * half};
}

/* A mitre where the turn is gentle and both segments have room for it, and otherwise a bevel. */
static void rails_turn(struct rails *rails, const struct joint *before, const struct joint *joint,
                       float half)
{
    struct spot in = before->direction, out = joint->direction;
    float cosine = in.x * out.x + in.y * out.y, sine = fabsf(in.x * out.y - in.y * out.x);
    float room = before->length < joint->length ? before->length : joint->length;
    if (cosine > -0.3F && half * sine <= room * (1 + cosine)) {
        rails_reach(rails, joint->at,
                    side_of((struct spot){in.x + out.x, in.y + out.y}, half / (1 + cosine)));
        return;
    }
    rails_reach(rails, joint->at, side_of(in, half));
    rails_reach(rails, joint->at, side_of(out, half));
}

static void rails_end(struct rails *rails, const struct joint *joint, float beyond, float half)
{
    struct spot at = {joint->at.x + joint->direction.x * beyond,
                      joint->at.y + joint->direction.y * beyond};
    rails_reach(rails, at, side_of(joint->direction, half));
}

bool scanline_stroke(struct canvas *canvas, const double *xy, size_t count, bool closed,
                     const struct stroke *stroke, uint32_t pixel)
{
    if (!count || stroke->width > SCANLINE_WIDEST_STROKE || stroke->dash_count)
        return false;
    struct grid grid;
    canvas->path.size = 0;
    struct joint *joints = (void *)buffer_reserve(&canvas->path, count * sizeof *joints);
    if (!joints ||
        !grid_begin(canvas, box_grow(path_box(xy, count), stroke->width, stroke->width), &grid))
        return false;
    count = find_joints(&grid, xy, count, joints);

    float half = (float)stroke->width / 2;
    struct rails rails = {.grid = &grid};
    if (closed && count > 2) {
        for (size_t i = 0; i + 1 < count; i++)
            rails_turn(&rails, &joints[i ? i - 1 : count - 2], &joints[i], half);
        add_edge(&grid, rails.left, rails.first_left);
        add_edge(&grid, rails.first_right, rails.right);
    } else {
        /* A round cap becomes a square one of the same area. */
        float cap =
            closed || stroke->cap == CAP_ROUND ? (float)M_PI / 4 : stroke->cap == CAP_SQUARE;
        rails_end(&rails, &joints[0], -cap * half, half);
        for (size_t i = 1; i + 1 < count; i++)
            rails_turn(&rails, &joints[i - 1], &joints[i], half);
        rails_end(&rails, &joints[count - 1], cap * half, half);
        add_edge(&grid, rails.left, rails.right);
        add_edge(&grid, rails.first_right, rails.first_left);
    }
    grid_sweep(&grid, &canvas->image, pixel, false);
    return true;
}
