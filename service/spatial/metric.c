#include "service/spatial/metric.h"

#define RADIANS (M_PI / 180)

/* Bounds are widened by this share, which is far more than rounding can take. */
#define SLACK 1e-12

/* Along a piece of at most this many degrees, the distance from a point has one minimum. */
#define PIECE_DEGREES 1.0

/* The search for a nearest point ends when it moves less than this many metres. */
#define PRECISION 1e-5

/* From this many metres on, the hundredth by which the sphere may be off spans many features. */
#define FAR_METRES 2e4
/* A geometry that spans more than two turns is in the wrong CRS. */
#define MOST_DEGREES 720

enum { MAX_STEPS = 40 };

void metric_init_geodesic(struct metric *metric, const struct crs *geographic)
{
    struct ellipsoid shape = crs_ellipsoid(geographic);
    double ratio = 1 - shape.flattening;
    metric->geodesic = true;
    metric->least_radius = shape.radius * ratio * ratio * (1 - SLACK);
    metric->greatest_radius = shape.radius / ratio * (1 + SLACK);
    geod_init(&metric->ellipsoid, shape.radius, shape.flattening);
}

double metric_init_for(struct metric *metric, const struct crs *crs, double distance,
                       bool in_metres)
{
    if (in_metres && crs_is_geographic(crs))
        metric_init_geodesic(metric, crs);
    return in_metres && !metric->geodesic ? distance / crs_metres_per_unit(crs) : distance;
}

static double larger(double a, double b)
{
    return a > b ? a : b;
}

static double smaller(double a, double b)
{
    return a < b ? a : b;
}

static double gap(double a_min, double a_max, double b_min, double b_max)
{
    return larger(larger(a_min - b_max, b_min - a_max), 0);
}

static double clamp_latitude(double latitude)
{
    return latitude > 90 ? 90 : larger(latitude, -90);
}

static struct box on_globe(struct box box)
{
    return (struct box){box.min_x, clamp_latitude(box.min_y), box.max_x, clamp_latitude(box.max_y)};
}

static double haversine(double degrees)
{
    double sine = sin(degrees * RADIANS / 2);
    return sine * sine;
}

static double angle_of_haversine(double value)
{
    return value < 1 ? 2 * asin(sqrt(value)) : M_PI;
}

static double least_cosine(struct box box)
{
    return cos(larger(-box.min_y, box.max_y) * RADIANS);
}

static double greatest_cosine(struct box box)
{
    return cos(gap(box.min_y, box.max_y, 0, 0) * RADIANS);
}

/* The degrees of longitude between the boxes' middles, the short way round. */
static double turn_between(struct box a, struct box b)
{
    double turn = fabs((a.min_x - b.min_x) + (a.max_x - b.max_x)) / 2;
    return turn <= 180 ? turn : fabs(remainder(turn, 360));
}

static double half_widths(struct box a, struct box b)
{
    return ((a.max_x - a.min_x) + (b.max_x - b.min_x)) / 2;
}

/* No path from the middle of a box to a point in it needs to be longer. */
static double radius_of(const struct metric *metric, struct box box)
{
    double width = box.max_x - box.min_x, height = box.max_y - box.min_y;
    return metric->greatest_radius * RADIANS * sqrt(width * width + height * height) / 2;
}

/* For boxes that are small beside their distance, the geodesic between their middles says more. */
static double sharpen(const struct metric *metric, struct box a, struct box b, double at_least)
{
    double radii = radius_of(metric, a) + radius_of(metric, b), middles = 0;
    if (at_least < FAR_METRES || radii > at_least / 100)
        return at_least;
    geod_inverse(&metric->ellipsoid, (a.min_y + a.max_y) / 2, (a.min_x + a.max_x) / 2,
                 (b.min_y + b.max_y) / 2, (b.min_x + b.max_x) / 2, &middles, NULL, NULL);
    return larger(at_least, middles - radii - PRECISION);
}

/* Any path on the ellipsoid is as long as the same path on a sphere whose radius lies between the
 * two radii of curvature, so the haversine formula bounds distances from both sides. */
double metric_at_least(const struct metric *metric, struct box a, struct box b)
{
    if (!metric->geodesic) {
        double dx = gap(a.min_x, a.max_x, b.min_x, b.max_x);
        double dy = gap(a.min_y, a.max_y, b.min_y, b.max_y);
        double square = dx * dx + dy * dy;
        return (isfinite(square) ? sqrt(square) : larger(dx, dy)) * (1 - SLACK);
    }
    a = on_globe(a), b = on_globe(b);
    double across = larger(turn_between(a, b) - half_widths(a, b) - SLACK, 0);
    double up = gap(a.min_y, a.max_y, b.min_y, b.max_y);
    double angle = up * RADIANS;
    if (across > 0)
        angle = angle_of_haversine(haversine(up) +
                                   least_cosine(a) * least_cosine(b) * haversine(across));
    return sharpen(metric, a, b, larger(metric->least_radius * angle - PRECISION, 0));
}

void metric_at_least_each(const double *point, const struct rtree_node *node,
                          double out[RTREE_FANOUT])
{
    const double x = point[0], y = point[1];
    double bounds[RTREE_FANOUT]; /* which cannot alias the node, so that the loop is vectorised */
    for (size_t i = 0; i < RTREE_FANOUT; i++) {
        double dx = smaller(larger(x, node->min_x[i]), node->max_x[i]) - x;
        double dy = smaller(larger(y, node->min_y[i]), node->max_y[i]) - y;
        bounds[i] = sqrt(dx * dx + dy * dy) * (1 - SLACK);
    }
    memcpy(out, bounds, sizeof bounds);
}

double metric_at_most(const struct metric *metric, struct box a, struct box b)
{
    if (!metric->geodesic) {
        double dx = larger(a.max_x - b.min_x, b.max_x - a.min_x);
        double dy = larger(a.max_y - b.min_y, b.max_y - a.min_y);
        return sqrt(dx * dx + dy * dy) * (1 + SLACK);
    }
    a = on_globe(a), b = on_globe(b);
    double across = fmin(turn_between(a, b) + half_widths(a, b) + SLACK, 180);
    double up = larger(a.max_y - b.min_y, b.max_y - a.min_y);
    double value = haversine(up) + greatest_cosine(a) * greatest_cosine(b) * haversine(across);
    return metric->greatest_radius * angle_of_haversine(value);
}

struct box metric_reach(const struct metric *metric, struct box box, double distance,
                        struct box among)
{
    if (!metric->geodesic) {
        double size = larger(larger(-box.min_x, box.max_x), larger(-box.min_y, box.max_y));
        double margin = distance + SLACK * (distance + size);
        return box_grow(box, margin, margin);
    }
    double degrees = (distance + PRECISION) / metric->least_radius / RADIANS;
    struct box reach = box_grow(on_globe(box), 0, degrees);
    struct box band = {among.min_x, reach.min_y > -90 ? reach.min_y : -INFINITY, among.max_x,
                       reach.max_y < 90 ? reach.max_y : INFINITY};
    if (isinf(band.min_y) || isinf(band.max_y))
        return band;
    reach = box_grow(reach, degrees / least_cosine(reach), 0);
    double first_turn = ceil((among.min_x - reach.max_x) / 360);
    double last_turn = floor((among.max_x - reach.min_x) / 360);
    if (first_turn > last_turn)
        return BOX_EMPTY;
    band.min_x = reach.min_x + 360 * first_turn;
    band.max_x = reach.max_x + 360 * last_turn;
    return band;
}

static void interpolate(struct segment segment, double share, double out[2])
{
    for (size_t i = 0; i < 2; i++)
        out[i] = share == 1 ? segment.to[i]
                            : segment.from[i] + share * (segment.to[i] - segment.from[i]);
}

/* The metres in a degree east and in a degree north. */
static void local_scale(const struct metric *metric, double latitude, double out[2])
{
    double flattening = metric->ellipsoid.f, squared = flattening * (2 - flattening);
    double cosine = cos(latitude * RADIANS), w = 1 - squared * (1 - cosine * cosine);
    double across = metric->ellipsoid.a * RADIANS / sqrt(w);
    out[0] = across * cosine;
    out[1] = across * (1 - squared) / w;
}

/* The distance from a point to a place on a segment, and how it changes along the segment. */
struct sample {
    double share, distance;
    double slope; /* of half the distance's square, which is nearly linear in `share` */
    double speed; /* metres for the whole segment */
};

static struct sample sample_at(const struct metric *metric, const double *point,
                               struct segment segment, double share)
{
    struct sample sample = {.share = share};
    double at[2], scale[2], azimuth = 0;
    interpolate(segment, share, at);
    double latitude = clamp_latitude(at[1]);
    geod_inverse(&metric->ellipsoid, clamp_latitude(point[1]), point[0], latitude, at[0],
                 &sample.distance, NULL, &azimuth);
    if (segment.from == segment.to)
        return sample;
    local_scale(metric, latitude, scale);
    double east = scale[0] * (segment.to[0] - segment.from[0]);
    double north = scale[1] * (segment.to[1] - segment.from[1]);
    sample.speed = sqrt(east * east + north * north);
    sample.slope =
        sample.distance * (east * sin(azimuth * RADIANS) + north * cos(azimuth * RADIANS));
    return sample;
}

/* Finds where the slope is zero by the Illinois form of false position. */
static double point_to_piece(const struct metric *metric, const double *point, struct segment piece)
{
    struct sample older = sample_at(metric, point, piece, 0);
    if (piece.from == piece.to)
        return older.distance;
    struct sample newer = sample_at(metric, point, piece, 1);
    double least = fmin(older.distance, newer.distance);
    if (!(older.slope < 0 && newer.slope > 0))
        return least;
    for (size_t step = 0; step < MAX_STEPS; step++) {
        double move = newer.slope * (older.share - newer.share) / (newer.slope - older.slope);
        if (!(fabs(move) * newer.speed > PRECISION))
            break;
        struct sample next = sample_at(metric, point, piece, newer.share + move);
        least = fmin(least, next.distance);
        if ((next.slope < 0) != (newer.slope < 0))
            older = newer;
        else
            older.slope /= 2;
        newer = next;
    }
    return least;
}

static double share_to_piece(const struct metric *metric, struct segment a, double share,
                             struct segment b)
{
    double point[2];
    interpolate(a, share, point);
    return point_to_piece(metric, point, b);
}

static double piece_to_piece(const struct metric *metric, struct segment a, struct segment b)
{
    if (a.from == a.to)
        return point_to_piece(metric, a.from, b);
    if (b.from == b.to)
        return point_to_piece(metric, b.from, a);
    double ends = fmin(point_to_piece(metric, a.from, b), point_to_piece(metric, a.to, b));
    double least =
        fmin(ends, fmin(point_to_piece(metric, b.from, a), point_to_piece(metric, b.to, a)));
    if (share_to_piece(metric, a, 0.5, b) >= ends)
        return least;
    /* Pieces curve, so two that run side by side may be nearest between their ends. */
    double low = 0, high = 1;
    for (size_t step = 0; step < MAX_STEPS / 2; step++) {
        double middle = (low + high) / 2, nudge = (high - low) / 64;
        double before = share_to_piece(metric, a, middle - nudge, b);
        double after = share_to_piece(metric, a, middle + nudge, b);
        least = fmin(least, fmin(before, after));
        if (before < after)
            high = middle + nudge;
        else
            low = middle - nudge;
    }
    return least;
}

/* Where both segments lie close together, their distance on a flat map of that place, and the share
 * by which that may be wrong. False elsewhere. */
static bool estimate_locally(const struct metric *metric, struct segment a, struct segment b,
                             double *distance, double *error)
{
    struct box both = box_union(segment_box(a), segment_box(b));
    double span = larger(both.max_x - both.min_x, both.max_y - both.min_y);
    if (span > PIECE_DEGREES || both.min_y < -85 || both.max_y > 85)
        return false;
    double scale[2], flat[4][2];
    local_scale(metric, (both.min_y + both.max_y) / 2, scale);
    const double *ends[] = {a.from, a.to, b.from, b.to};
    for (size_t i = 0; i < 4; i++) {
        flat[i][0] = (ends[i][0] - both.min_x) * scale[0];
        flat[i][1] = (ends[i][1] - both.min_y) * scale[1];
    }
    *distance =
        segments_distance((struct segment){flat[0], flat[1]}, (struct segment){flat[2], flat[3]});
    /* The scale changes by the latitude's tangent for each radian; this ratio is above that. */
    *error = span * RADIANS * scale[1] / scale[0] + SLACK;
    return true;
}

static double span_of(struct segment segment)
{
    return larger(fabs(segment.to[0] - segment.from[0]), fabs(segment.to[1] - segment.from[1]));
}

static double geodesic_segments(const struct metric *metric, struct segment a, struct segment b,
                                struct interest interest, unsigned halvings_left)
{
    double estimate, error;
    if (estimate_locally(metric, a, b, &estimate, &error)) {
        if (estimate * (1 - error) > interest.limit + PRECISION)
            return INFINITY;
        if (estimate * (1 + error) + PRECISION <= interest.enough)
            return interest.enough;
    } else if (metric_at_least(metric, segment_box(a), segment_box(b)) > interest.limit) {
        return INFINITY;
    }
    struct segment longer = span_of(a) > span_of(b) ? a : b;
    struct segment other = span_of(a) > span_of(b) ? b : a;
    if (span_of(longer) <= PIECE_DEGREES || halvings_left == 0)
        return piece_to_piece(metric, a, b);
    double middle[2];
    interpolate(longer, 0.5, middle);
    struct segment halves[] = {{longer.from, middle}, {middle, longer.to}};
    size_t first = metric_at_least(metric, segment_box(halves[1]), segment_box(other)) <
                   metric_at_least(metric, segment_box(halves[0]), segment_box(other));
    double least = geodesic_segments(metric, halves[first], other, interest, halvings_left - 1);
    if (least <= interest.enough)
        return least;
    interest.limit = fmin(interest.limit, least);
    return fmin(least,
                geodesic_segments(metric, halves[!first], other, interest, halvings_left - 1));
}

double metric_segments(const struct metric *metric, struct segment a, struct segment b,
                       struct interest interest)
{
    if (!metric->geodesic)
        return segments_distance(a, b);
    /* Enough to cut two segments round the globe into pieces. One that winds round it has no
     * pieces that a bound could rule out, and would take seconds. */
    const unsigned halvings = larger(span_of(a), span_of(b)) > MOST_DEGREES ? 10 : 18;
    return segments_meet(a, b) ? 0 : geodesic_segments(metric, a, b, interest, halvings);
}

enum status metric_admit(const struct metric *metric, const struct geometry *geometry,
                         struct error *err)
{
    struct box box = geometry_box(geometry);
    if (!metric->geodesic || !(larger(box.max_x - box.min_x, box.max_y - box.min_y) > MOST_DEGREES))
        return ST_OK;
    return fail(err, ST_INVALID,
                "the geometry spans more than two turns of the globe, so no distance to it is "
                "measured: check its CRS");
}
