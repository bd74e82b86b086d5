#include "service/spatial/seam.h"

#include "service/spatial/clip.h"

/* A path starts within half a turn of the world's middle, and is followed this far each way. */
enum { TURNS = 2 };

struct cutter {
    struct geometry_buffer *pieces;
    struct box world;
    double period;
    size_t member_count;
    struct buffer path; /* empty between paths */
    struct buffer scratch;
};

/* The whole turns that bring x nearest to `near`. */
static double shift_toward(const struct cutter *cutter, double x, double near)
{
    return cutter->period * round((near - x) / cutter->period);
}

static double shift_home(const struct cutter *cutter, const double *xy)
{
    return shift_toward(cutter, xy[0], (cutter->world.min_x + cutter->world.max_x) / 2);
}

static void add_shifted(struct buffer *path, const double *xy, size_t count, double shift)
{
    for (size_t i = 0; i < count; i++)
        path_add(path, xy[2 * i] + shift, xy[2 * i + 1]);
}

static void emit(const struct cutter *cutter, enum geometry_type type, const struct buffer *path)
{
    geometry_buffer_part(cutter->pieces, type, path_count(path));
    buffer_append(&cutter->pieces->xy, path->data, path->size);
}

static void cut_point(struct cutter *cutter, const double *xy)
{
    geometry_buffer_part(cutter->pieces, GEOMETRY_POINT, 1);
    add_shifted(&cutter->pieces->xy, xy, 1, shift_home(cutter, xy));
    cutter->member_count++;
}

static void cut_line(struct cutter *cutter, const double *xy, size_t count)
{
    struct buffer *path = &cutter->path, *piece = &cutter->scratch;
    for (int turn = -TURNS; turn <= TURNS; turn++) {
        add_shifted(path, xy, count, shift_home(cutter, xy) + turn * cutter->period);
        struct line_clipper clipper = {
            .xy = BUFFER_ITEMS(path, double), .count = path_count(path), .box = cutter->world};
        for (; clip_line_next(&clipper, piece); cutter->member_count++)
            emit(cutter, GEOMETRY_LINESTRING, piece);
        path->size = 0;
    }
}

/* A ring of a polygon, which may be empty. Start with only `xy` set. */
struct ring {
    const double *xy;
    size_t count, number;
    double winding; /* from its start to its end: a whole turn if it goes round a pole, or else 0 */
};

static bool next_ring(const struct cutter *cutter, const uint32_t *polygon, struct ring *ring)
{
    if (ring->number == part_count(*polygon))
        return false;
    ring->xy += 2 * ring->count;
    ring->count = part_count(polygon[++ring->number]);
    ring->winding =
        ring->count ? shift_toward(cutter, ring->xy[0], ring->xy[2 * ring->count - 2]) : 0;
    return true;
}

/* Adds what lies in the world of the ring in cutter->path, and tells whether there was any. */
static bool emit_ring(struct cutter *cutter)
{
    struct buffer *path = &cutter->path;
    clip_ring(path, &cutter->scratch, cutter->world);
    bool any = path->size > 0;
    if (any)
        emit(cutter, GEOMETRY_RING, path);
    path->size = 0;
    return any;
}

static bool emit_shifted(struct cutter *cutter, const struct ring *ring, double shift)
{
    add_shifted(&cutter->path, ring->xy, ring->count, shift);
    return emit_ring(cutter);
}

/* Repeats a ring round a pole until it spans the world, going east if `way` is 1, or else west. */
static void unroll(struct cutter *cutter, const struct ring *ring, double way)
{
    bool forward = ring->winding * way > 0;
    for (int turn = -TURNS; turn <= TURNS; turn++) {
        double shift = shift_home(cutter, ring->xy) + way * turn * cutter->period;
        for (size_t i = 0; i < ring->count; i++)
            add_shifted(&cutter->path, ring->xy + 2 * (forward ? i : ring->count - 1 - i), 1,
                        shift);
    }
}

/* The shell goes east, and comes back along a hole that is round the pole too, or along the pole.
 */
static bool emit_polar_shell(struct cutter *cutter, const uint32_t *polygon, struct ring shell)
{
    unroll(cutter, &shell, 1);
    for (struct ring hole = shell; next_ring(cutter, polygon, &hole);) {
        if (hole.winding != 0) {
            unroll(cutter, &hole, -1);
            return emit_ring(cutter);
        }
    }
    struct box box = path_box(shell.xy, shell.count), world = cutter->world;
    double pole = box.min_y + box.max_y < 0 ? world.min_y : world.max_y;
    path_add(&cutter->path, world.max_x + cutter->period, pole);
    path_add(&cutter->path, world.min_x - cutter->period, pole);
    return emit_ring(cutter);
}

/* Adds the piece of a polygon that lies in the world once it is shifted. One round a pole is a
 * single piece, in which a hole may show on both sides of the seam. */
static void cut_piece(struct cutter *cutter, const uint32_t *polygon, struct ring shell,
                      double shift)
{
    size_t parts_before = cutter->pieces->parts.size, kept = 1;
    size_t index = geometry_buffer_part(cutter->pieces, GEOMETRY_POLYGON, 1);
    bool polar = shell.winding != 0;
    if (!(polar ? emit_polar_shell(cutter, polygon, shell) : emit_shifted(cutter, &shell, shift))) {
        cutter->pieces->parts.size = parts_before;
        return;
    }
    struct box box = path_box(shell.xy, shell.count);
    int turns = polar ? TURNS : 0;
    for (struct ring hole = shell; next_ring(cutter, polygon, &hole);) {
        if (hole.count == 0 || hole.winding != 0)
            continue;
        double inside = shift + shift_toward(cutter, hole.xy[0], (box.min_x + box.max_x) / 2);
        for (int turn = -turns; turn <= turns; turn++)
            kept += emit_shifted(cutter, &hole, inside + turn * cutter->period);
    }
    geometry_buffer_set_count(cutter->pieces, index, kept);
    cutter->member_count++;
}

static void cut_polygon(struct cutter *cutter, const uint32_t *polygon, const double *xy)
{
    struct ring shell = {.xy = xy};
    if (!next_ring(cutter, polygon, &shell) || shell.count == 0)
        return;
    int turns = shell.winding == 0 ? TURNS : 0;
    for (int turn = -turns; turn <= turns; turn++)
        cut_piece(cutter, polygon, shell, shift_home(cutter, xy) + turn * cutter->period);
}

static enum status cut_geometry(struct cutter *cutter, const struct geometry *image,
                                struct geometry *out, struct error *err)
{
    geometry_buffer_clear(cutter->pieces);
    size_t collection = geometry_buffer_part(cutter->pieces, GEOMETRY_COLLECTION, 0);
    const double *xy = image->xy;
    for (const uint32_t *part = image->parts; part < image->parts + image->part_count; part++) {
        size_t count = part_count(*part);
        if (part_type(*part) == GEOMETRY_POLYGON)
            cut_polygon(cutter, part, xy);
        else if (count && part_type(*part) == GEOMETRY_LINESTRING)
            cut_line(cutter, xy, count);
        else if (count && part_type(*part) == GEOMETRY_POINT)
            cut_point(cutter, xy);
        if (part_is_path(*part))
            xy += 2 * count;
    }
    geometry_buffer_set_count(cutter->pieces, collection, cutter->member_count);
    TRY(buffer_status(&cutter->path, err));
    TRY(buffer_status(&cutter->scratch, err));
    return geometry_buffer_finish(cutter->pieces, out, err);
}

enum status seam_reproject(const struct reprojection *how, struct box world,
                           const struct geometry *geometry, struct geometry_buffer *buffer,
                           struct geometry *out, bool *whole, struct error *err)
{
    struct cutter cutter = {.pieces = buffer, .world = world, .period = how->period};
    struct geometry_buffer traced = {0};
    struct geometry image;
    enum status status = reproject_closely(how, geometry, &traced, &image, whole, err);
    if (status == ST_OK && *whole)
        status = cut_geometry(&cutter, &image, out, err);
    geometry_buffer_free(&traced);
    buffer_free(&cutter.path);
    buffer_free(&cutter.scratch);
    return status;
}
