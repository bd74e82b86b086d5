#include "service/tile/shaper.h"

#include "service/spatial/clip.h"
#include "service/spatial/mend.h"
#include "service/tile/ring.h"

enum {
    FEW_VERTICES = 12,      /* too few to repay simplifying within one unit */
    STRETCH_VERTICES = 256, /* simplified at once, which bounds the worst case */
    SPECK_UNITS = 8,        /* about a pixel: too small to be worth mending */
};

/* Adding 1.5 * 2^52 leaves no bits for a fraction. */
static double nearest_whole(double coordinate)
{
    return (coordinate + 0x1.8p52) - 0x1.8p52;
}

static double squared_distance(struct vertex point, struct vertex from, struct vertex to)
{
    double dx = to.x - from.x, dy = to.y - from.y, length = dx * dx + dy * dy;
    double along = (point.x - from.x) * dx + (point.y - from.y) * dy;
    if (along > 0 && along < length)
        return vertex_turn(from, to, point) * vertex_turn(from, to, point) / length;
    struct vertex end = along > 0 ? to : from;
    return (point.x - end.x) * (point.x - end.x) + (point.y - end.y) * (point.y - end.y);
}

/* Douglas and Peucker's. Writes the vertices after `first` that stay, and returns their end. It
 * never writes ahead of what it reads, so it works in place. */
static struct vertex *simplify_stretch(const struct vertex *first, const struct vertex *last,
                                       double tolerance, struct vertex *out)
{
    const struct vertex *farthest = NULL;
    double most = tolerance * tolerance;
    for (const struct vertex *at = first + 1; at < last; at++) {
        double distance = squared_distance(*at, *first, *last);
        if (distance > most) {
            most = distance;
            farthest = at;
        }
    }
    if (farthest) {
        out = simplify_stretch(first, farthest, tolerance, out);
        return simplify_stretch(farthest, last, tolerance, out);
    }
    if (!vertex_equal(out[-1], *last))
        *out++ = *last;
    return out;
}

static size_t simplify(struct vertex *path, size_t count, double tolerance)
{
    struct vertex *out = path + 1;
    for (size_t first = 0; first + 1 < count; first += STRETCH_VERTICES) {
        size_t last = first + STRETCH_VERTICES < count ? first + STRETCH_VERTICES : count - 1;
        out = simplify_stretch(path + first, path + last, tolerance, out);
    }
    return (size_t)(out - path);
}

static bool encloses_nothing(const struct vertex *ring, size_t count)
{
    for (size_t i = 2; i + 1 < count; i++)
        if (vertex_turn(ring[0], ring[1], ring[i]) != 0)
            return false;
    return true;
}

/* False if nothing is left of the path. */
static bool add_path(struct shaper *shaper, enum geometry_type type, const double *xy, size_t count)
{
    struct buffer *vertices = &shaper->shaped.xy;
    struct vertex *path = (void *)buffer_reserve(vertices, count * sizeof *path);
    if (!path)
        return false;
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        path[kept] = (struct vertex){nearest_whole(xy[2 * i]), nearest_whole(xy[2 * i + 1])};
        kept += kept == 0 || !vertex_equal(path[kept], path[kept - 1]);
    }
    if (kept > (shaper->tolerance > 1 ? 2 : FEW_VERTICES))
        kept = simplify(path, kept, shaper->tolerance);
    if (type == GEOMETRY_RING ? encloses_nothing(path, kept)
                              : type == GEOMETRY_LINESTRING && kept < 2)
        return false;
    buffer_commit(vertices, (const char *)(path + kept));
    geometry_buffer_part(&shaper->shaped, type, kept);
    return true;
}

static void add_polygon(struct shaper *shaper, const uint32_t *rings, size_t count,
                        const double *xy)
{
    size_t parts_before = shaper->shaped.parts.size, kept = 0;
    size_t polygon = geometry_buffer_part(&shaper->shaped, GEOMETRY_POLYGON, 1);
    for (size_t i = 0; i < count && (i == 0 || kept); xy += 2 * (size_t)part_count(rings[i++]))
        kept += add_path(shaper, GEOMETRY_RING, xy, part_count(rings[i]));
    if (kept == 0)
        shaper->shaped.parts.size = parts_before;
    else if (kept > 1)
        geometry_buffer_set_count(&shaper->shaped, polygon, kept);
}

static void add_point(struct shaper *shaper, const double *xy, bool alone)
{
    struct slot slot = alone ? (struct slot){0} : sieve_slot(shaper->sieve, path_box(xy, 1));
    /* The first always stays, so that the feature does. */
    if (shaper->shaped.parts.size == 0 || !slot_is_taken(slot))
        add_path(shaper, GEOMETRY_POINT, xy, 1);
    slot_take(slot);
}

static void add_parts(struct shaper *shaper, const struct geometry *outline,
                      enum geometry_type type)
{
    const double *xy = outline->xy;
    for (size_t i = 0; i < outline->part_count; i++) {
        uint32_t part = outline->parts[i];
        if (part_type(part) == type && type == GEOMETRY_POLYGON)
            add_polygon(shaper, outline->parts + i + 1, part_count(part), xy);
        else if (part_type(part) == type && type == GEOMETRY_POINT)
            add_point(shaper, xy, outline->part_count == 1);
        else if (part_type(part) == type)
            add_path(shaper, type, xy, part_count(part));
        if (part_is_path(part))
            xy += 2 * (size_t)part_count(part);
    }
}

/* Replaces the one ring in the buffer, if it can be parted into simple ones. */
static bool part_ring(struct shaper *shaper, const struct geometry *polygon)
{
    struct ring rings[2];
    size_t count = ring_part((const void *)polygon->xy, polygon->vertex_count, rings);
    if (count)
        geometry_buffer_clear(&shaper->shaped);
    for (const struct ring *ring = rings; ring < rings + count; ring++) {
        geometry_buffer_part(&shaper->shaped, GEOMETRY_POLYGON, 1);
        geometry_buffer_part(&shaper->shaped, GEOMETRY_RING, ring->count);
        buffer_append(&shaper->shaped.xy, ring->vertices, ring->count * sizeof *ring->vertices);
    }
    return count > 0;
}

/* A rectangle, or its diagonal, that covers about the box and is at least `least` each way. */
static enum status make_token(struct shaper *shaper, enum geometry_type type, struct box box,
                              double least, struct geometry *out, struct error *err)
{
    double width = nearest_whole(fmax(box.max_x - box.min_x, least));
    double height = nearest_whole(fmax(box.max_y - box.min_y, least));
    double x = nearest_whole((box.min_x + box.max_x - width) / 2);
    double y = nearest_whole((box.min_y + box.max_y - height) / 2);
    const double corners[] = {x, y, x + width, y, x + width, y + height, x, y + height, x, y};
    geometry_buffer_clear(&shaper->shaped);
    geometry_buffer_part(&shaper->shaped, type, type == GEOMETRY_POLYGON ? 1 : 2);
    if (type == GEOMETRY_POLYGON) {
        geometry_buffer_part(&shaper->shaped, GEOMETRY_RING, 5);
        buffer_append(&shaper->shaped.xy, corners, sizeof corners);
    } else {
        geometry_buffer_vertex(&shaper->shaped, x, y);
        geometry_buffer_vertex(&shaper->shaped, x + width, y + height);
    }
    return geometry_buffer_finish(&shaper->shaped, out, err);
}

static bool is_within(struct box box, double size)
{
    return box.max_x - box.min_x <= size && box.max_y - box.min_y <= size;
}

static struct box outline_box(const struct geometry *outline)
{
    return path_box(outline->xy, outline->vertex_count);
}

enum status shaper_shape(struct shaper *shaper, const struct geometry *outline,
                         enum geometry_type type, struct geometry *out, struct error *err)
{
    double least = shaper->least_size;
    if (type != GEOMETRY_POINT && least > 1 && is_within(outline_box(outline), least))
        return make_token(shaper, type, outline_box(outline), least, out, err);
    geometry_buffer_clear(&shaper->shaped);
    add_parts(shaper, outline, type);
    TRY(geometry_buffer_finish(&shaper->shaped, out, err));
    if (out->part_count && type != GEOMETRY_POLYGON)
        return ST_OK;
    if (out->part_count == 2 && out->vertex_count <= RING_MAX_VERTICES) {
        if (ring_is_simple((const void *)out->xy, out->vertex_count))
            return ST_OK;
        if (part_ring(shaper, out))
            return geometry_buffer_finish(&shaper->shaped, out, err);
    }

    struct box box = outline_box(outline);
    if (is_within(box, SPECK_UNITS))
        return make_token(shaper, type, box, least, out, err);
    if (out->part_count) {
        if (!shaper->mender && !(shaper->mender = mender_open()))
            return fail_memory(err);
        TRY(mender_mend(shaper->mender, out, err));
    }
    /* In a thinned tile, something shows of a feature whose every part is too slight. */
    if (out->part_count == 0 && least > 1)
        return make_token(shaper, type, path_box(outline->xy, 1), least, out, err);
    return ST_OK;
}

void shaper_free(struct shaper *shaper)
{
    geometry_buffer_free(&shaper->shaped);
    mender_close(shaper->mender);
    shaper->mender = NULL;
}
