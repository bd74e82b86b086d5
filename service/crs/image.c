/* The image of a box in another system, bounded from a grid of samples. */
#include "service/crs/system.h"

enum { MAX_SIDE = 25 };

/* Beyond any projected coordinate of the Earth, yet safe to compute with. */
#define FAR 1e12

/* A point may come back this far off, in metres, where two datum shifts meet. */
#define ROUND_TRIP_SLACK 500.0

struct samples {
    size_t side;
    double xy[2 * MAX_SIDE * MAX_SIDE];
};

size_t crs_split_box(const struct crs *crs, struct box box, struct box out[2])
{
    struct box sides[2] = {box, BOX_EMPTY};
    if (crs->geographic && box.min_x > box.max_x && box.min_x != INFINITY) {
        sides[0].max_x = fmax(180, box.min_x);
        sides[1] = (struct box){fmin(-180, box.max_x), box.min_y, box.max_x, box.max_y};
    }
    size_t count = 0;
    for (size_t i = 0; i < 2; i++)
        if (!box_is_empty(sides[i]))
            out[count++] = sides[i];
    return count;
}

static struct box whole_of(const struct crs *crs)
{
    return crs->geographic ? (struct box){-180, -90, 180, 90} : (struct box){-FAR, -FAR, FAR, FAR};
}

static struct box clamp_box(struct box box, struct box bounds)
{
    return (struct box){fmax(box.min_x, bounds.min_x), fmax(box.min_y, bounds.min_y),
                        fmin(box.max_x, bounds.max_x), fmin(box.max_y, bounds.max_y)};
}

static void sample_box(struct box box, size_t side, struct samples *out)
{
    out->side = side;
    double *xy = out->xy;
    for (size_t row = 0; row < side; row++) {
        for (size_t column = 0; column < side; column++) {
            double u = (double)column / (double)(side - 1), v = (double)row / (double)(side - 1);
            *xy++ = fmin(box.min_x + u * (box.max_x - box.min_x), box.max_x);
            *xy++ = fmin(box.min_y + v * (box.max_y - box.min_y), box.max_y);
        }
    }
}

/* Far from its home a projection gives numbers that mean nothing; they do not lead back. */
static bool leads_back(struct transform *transform, const struct samples *source,
                       const struct samples *image)
{
    size_t count = source->side * source->side;
    struct samples back;
    memcpy(back.xy, image->xy, 2 * count * sizeof(double));
    if (!transform_points_back(transform, back.xy, count))
        return false;
    for (size_t i = 0; i < 2 * count; i += 2) {
        double dx = back.xy[i] - source->xy[i], dy = back.xy[i + 1] - source->xy[i + 1];
        if (transform->from->geographic && fabs(dx) > 1e-3)
            dx = remainder(dx, 360) * cos(source->xy[i + 1] * RADIANS_PER_DEGREE);
        if ((fabs(dx) + fabs(dy)) * transform->from->metres_per_unit > ROUND_TRIP_SLACK)
            return false;
    }
    return true;
}

/* Between samples a smooth image strays by an eighth of their second difference; allow half. */
static double bulge(const struct samples *image, size_t axis)
{
    size_t side = image->side;
    double most = 0;
    for (size_t line = 0; line < side; line++) {
        for (size_t i = 1; i + 1 < side; i++) {
            const double *across = image->xy + 2 * (line * side + i) + axis;
            const double *down = image->xy + 2 * (i * side + line) + axis;
            most = fmax(most, fabs(across[-2] - 2 * across[0] + across[2]));
            most = fmax(most, fabs(*(down - 2 * side) - 2 * down[0] + down[2 * side]));
        }
    }
    return most / 2;
}

static struct box bound_samples(const struct samples *image)
{
    struct box box = BOX_EMPTY;
    for (size_t i = 0; i < image->side * image->side; i++)
        box = box_add_point(box, image->xy[2 * i], image->xy[2 * i + 1]);
    return box_grow(box, bulge(image, 0), bulge(image, 1));
}

/* Makes longitudes continuous from one sample to the next. */
static void unwrap(struct samples *image)
{
    for (size_t i = 1; i < image->side * image->side; i++) {
        double before = image->xy[2 * (i % image->side ? i - 1 : i - image->side)];
        image->xy[2 * i] -= 360 * round((image->xy[2 * i] - before) / 360);
    }
}

static bool holds_pole(struct transform *transform, struct box box, double latitude)
{
    double pole[2] = {0, latitude};
    return !transform->from->geographic && transform_points_back(transform, pole, 1) &&
           box_contains(box, (struct box){pole[0], pole[1], pole[0], pole[1]});
}

static size_t bound_on_globe(struct transform *transform, struct box box, struct samples *image,
                             struct box out[2])
{
    unwrap(image);
    struct box bound = clamp_box(bound_samples(image), (struct box){-FAR, -90, FAR, 90});
    bool north = bound.max_y > 60 && holds_pole(transform, box, 90);
    bool south = bound.min_y < -60 && holds_pole(transform, box, -90);
    if (north || south || bound.max_x - bound.min_x >= 360) {
        out[0] = (struct box){-180, south ? -90 : bound.min_y, 180, north ? 90 : bound.max_y};
        return 1;
    }
    if (bound.min_x < -180 || bound.max_x > 180) {
        bound.min_x = remainder(bound.min_x, 360);
        bound.max_x = remainder(bound.max_x, 360);
    }
    return crs_split_box(transform->to, bound, out);
}

/* The image of a box that does not cross the antimeridian; 0 boxes if it cannot be bounded. */
static size_t bound_image(struct transform *transform, struct box box, struct box out[2])
{
    if (!transform->operation) {
        double corners[4] = {box.min_x, box.min_y, box.max_x, box.max_y};
        transform_points(transform, corners, 2);
        out[0] = (struct box){corners[0], corners[1], corners[2], corners[3]};
        return 1;
    }
    double metres =
        fmax(box.max_x - box.min_x, box.max_y - box.min_y) * transform->from->metres_per_unit;
    size_t side = metres < 50e3 ? 3 : metres < 1000e3 ? 9 : MAX_SIDE;
    struct samples source, image;
    sample_box(box, side, &source);
    sample_box(box, side, &image);
    if (!transform_points(transform, image.xy, side * side) ||
        !leads_back(transform, &source, &image))
        return 0;
    if (transform->to->geographic)
        return bound_on_globe(transform, box, &image, out);
    out[0] = bound_samples(&image);
    return 1;
}

/* Keeps at most two boxes, joining those that meet. */
static void gather(struct box box, struct box out[2], size_t *count)
{
    if (*count && box_intersects(out[0], box))
        out[0] = box_union(out[0], box);
    else if (*count == 2)
        out[1] = box_union(out[1], box);
    else
        out[(*count)++] = box;
}

bool transform_box_closely(struct transform *transform, struct box box, struct box out[2],
                           size_t *count)
{
    if (!transform) {
        *count = crs_split_box(crs_84(), box, out);
        return true;
    }
    struct box sides[2], images[2];
    size_t side_count = crs_split_box(transform->from, box, sides);
    double top = transform->from->geographic ? 90 : FAR;
    *count = 0;
    for (size_t i = 0; i < side_count; i++) {
        struct box side = clamp_box(sides[i], (struct box){-FAR, -top, FAR, top});
        if (box_is_empty(side))
            continue;
        size_t image_count = bound_image(transform, side, images);
        if (image_count == 0)
            return false;
        for (size_t j = 0; j < image_count; j++)
            gather(images[j], out, count);
    }
    return true;
}

size_t transform_box(struct transform *transform, struct box box, struct box out[2])
{
    size_t count;
    if (transform_box_closely(transform, box, out, &count))
        return count;
    out[0] = whole_of(transform->to);
    return 1;
}
