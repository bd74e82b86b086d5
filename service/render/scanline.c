#include "service/render/scanline.h"

#include "service/render/coverage.h"
#include "service/spatial/clip.h"

/* In pixels: how far a join or a cap may stray from its true shape. */
#define JOIN_TOLERANCE 0.06F

/* A larger shape is one for cairo, unless its outline is so long that it may cross itself many
 * times: cairo's time grows with the crossings. */
enum { MOST_CELLS = 1 << 21, TANGLE_PIXELS = 1 << 21, MOST_TANGLE_CELLS = 1 << 27 };

bool scanline_fill(struct canvas *canvas, const uint32_t *rings, size_t ring_count,
                   const double *xy, uint32_t pixel)
{
    size_t total = 0;
    for (size_t i = 0; i < ring_count; i++)
        total += part_count(rings[i]);
    struct coverage grid;
    struct box box = path_box(xy, total);
    if (!coverage_begin(canvas, box, MOST_CELLS, &grid) &&
        !(path_length(xy, total) > TANGLE_PIXELS &&
          coverage_begin(canvas, box, MOST_TANGLE_CELLS, &grid)))
        return false;
    for (size_t i = 0; i < ring_count; i++) {
        size_t count = part_count(rings[i]);
        if (!count)
            continue;
        struct spot from = coverage_spot(&grid, xy + 2 * (count - 1));
        for (const double *end = xy + 2 * count; xy < end; xy += 2) {
            struct spot to = coverage_spot(&grid, xy);
            coverage_add_edge(&grid, from, to);
            from = to;
        }
    }
    coverage_paint(&grid, &canvas->image, pixel, true);
    return true;
}

/* A vertex of a stroked path, with the segment that leaves it. */
struct joint {
    struct spot at, direction;
    float length;
};

/* Leaves out vertices too close to the last to give a direction. Returns how many remain. */
static size_t find_joints(const struct coverage *grid, const double *xy, size_t count,
                          struct joint *joints)
{
    size_t kept = 1;
    joints[0] = (struct joint){coverage_spot(grid, xy), {1, 0}, 0};
    for (size_t i = 1; i < count; i++) {
        struct joint *last = &joints[kept - 1];
        struct spot at = coverage_spot(grid, xy + 2 * i);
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
    const struct coverage *grid;
    const struct stroke *stroke;
    float half;       /* of the width */
    bool thin;        /* joins and caps need not be exact */
    struct spot step; /* the cosine and sine of one step round an arc */
    bool begun;
    struct spot left, right, first_left, first_right;
};

static inline void rails_move(struct rails *rails, bool left, struct spot at, struct spot offset)
{
    struct spot to = {at.x + offset.x, at.y + offset.y};
    if (rails->begun)
        coverage_add_edge(rails->grid, left ? rails->left : to, left ? to : rails->right);
    *(left ? &rails->left : &rails->right) = to;
}

static struct spot spot_times(struct spot spot, float factor)
{
    return (struct spot){spot.x * factor, spot.y * factor};
}

/* `side` leads from the path to its left rail. */
static inline void rails_reach(struct rails *rails, struct spot at, struct spot side)
{
    rails_move(rails, true, at, side);
    rails_move(rails, false, at, spot_times(side, -1));
    if (!rails->begun) {
        rails->first_left = rails->left;
        rails->first_right = rails->right;
    }
    rails->begun = true;
}

static struct spot side_of(struct spot direction, float half)
{
    return (struct spot){direction.y * half, -direction.x * half};
}

/* Takes one rail round `at`, from one offset to just short of another, at most half a turn on. */
static void rails_swing(struct rails *rails, bool left, struct spot at, struct spot from,
                        struct spot to)
{
    float cosine = rails->step.x, sine = left ? rails->step.y : -rails->step.y;
    while (from.x * to.x + from.y * to.y < cosine * rails->half * rails->half) {
        from = (struct spot){from.x * cosine - from.y * sine, from.x * sine + from.y * cosine};
        rails_move(rails, left, at, from);
    }
}

static void rails_turn(struct rails *rails, const struct joint *before, const struct joint *joint)
{
    const struct spot in = before->direction, out = joint->direction, at = joint->at;
    const float half = rails->half, cosine = in.x * out.x + in.y * out.y;
    const float sine = in.x * out.y - in.y * out.x;
    /* The mitre's limit is four widths. */
    bool pointed = rails->stroke->join == JOIN_MITRE && cosine > -0.875F;
    bool gentle = rails->thin ? cosine > -0.3F : half * (1 - cosine) < 4 * JOIN_TOLERANCE;
    struct spot mitre = {0, 0};
    if (pointed || gentle)
        mitre = side_of((struct spot){in.x + out.x, in.y + out.y}, half / (1 + cosine));
    float room = before->length < joint->length ? before->length : joint->length;
    if ((gentle || (pointed && !rails->thin)) && half * fabsf(sine) <= room * (1 + cosine)) {
        rails_reach(rails, at, mitre);
        return;
    }
    rails_reach(rails, at, side_of(in, half));
    if (!rails->thin) {
        bool left = sine > 0; /* is on the outside */
        float outward = left ? half : -half;
        if (pointed)
            rails_move(rails, left, at, spot_times(mitre, left ? 1 : -1));
        else if (rails->stroke->join == JOIN_ROUND)
            rails_swing(rails, left, at, side_of(in, outward), side_of(out, outward));
        rails_move(rails, !left, at, (struct spot){0, 0});
    }
    rails_reach(rails, at, side_of(out, half));
}

/* `way` is -1 at the start and 1 at the end. A thin stroke's round cap is a square one of the same
 * area. */
static void rails_cap(struct rails *rails, const struct joint *joint, enum line_cap cap, float way)
{
    bool swung = cap == CAP_ROUND && !rails->thin;
    float beyond = cap == CAP_SQUARE ? 1 : cap == CAP_ROUND && !swung ? (float)M_PI / 4 : 0;
    struct spot shift = spot_times(joint->direction, way * beyond * rails->half);
    struct spot at = {joint->at.x + shift.x, joint->at.y + shift.y};
    struct spot side = side_of(joint->direction, way * rails->half);
    rails_reach(rails, at, spot_times(side, way));

    struct rails across = *rails;
    across.left = way > 0 ? rails->left : rails->right;
    if (swung)
        rails_swing(&across, true, at, side, spot_times(side, -1));
    coverage_add_edge(rails->grid, across.left, way > 0 ? rails->right : rails->left);
}

bool scanline_stroke(struct canvas *canvas, const double *xy, size_t count, bool closed,
                     const struct stroke *stroke, uint32_t pixel)
{
    if (!count || stroke->width > SCANLINE_WIDEST_STROKE || stroke->dash_count)
        return false;
    struct coverage grid;
    struct rails rails = {.grid = &grid,
                          .stroke = stroke,
                          .half = (float)stroke->width / 2,
                          .thin = stroke->width <= SCANLINE_THIN_STROKE};
    double reach = stroke->width * (stroke->join == JOIN_MITRE && !rails.thin ? 2 : 1);
    canvas->path.size = 0;
    struct joint *joints = (void *)buffer_reserve(&canvas->path, count * sizeof *joints);
    if (!joints ||
        !coverage_begin(canvas, box_grow(path_box(xy, count), reach, reach), MOST_CELLS, &grid))
        return false;
    count = find_joints(&grid, xy, count, joints);
    if (!rails.thin) {
        rails.step.x = 1 - 4 * JOIN_TOLERANCE / rails.half;
        rails.step.y = sqrtf(1 - rails.step.x * rails.step.x);
    }

    if (closed && count > 2) {
        for (size_t i = 0; i + 1 < count; i++)
            rails_turn(&rails, &joints[i ? i - 1 : count - 2], &joints[i]);
        coverage_add_edge(&grid, rails.left, rails.first_left);
        coverage_add_edge(&grid, rails.first_right, rails.right);
    } else {
        enum line_cap cap = closed ? CAP_ROUND : stroke->cap;
        rails_cap(&rails, &joints[0], cap, -1);
        for (size_t i = 1; i + 1 < count; i++)
            rails_turn(&rails, &joints[i - 1], &joints[i]);
        rails_cap(&rails, &joints[count - 1], cap, 1);
    }
    coverage_paint(&grid, &canvas->image, pixel, false);
    return true;
}
