#include "service/import/shapefile/shape.h"

#include <stdlib.h>

enum { POINT_BYTES = 16, BOX_BYTES = 32, RANGE_BYTES = 16 };

/* A record's arrays, which need not be aligned. */
struct shape {
    const char *starts, *xy, *z;
    size_t part_count, vertex_count;
};

struct ring {
    size_t first, count;
    double area; /* positive if it runs clockwise, as an outer ring does */
    struct box box;
    struct ring *shell, *first_hole, *next_hole;
    size_t hole_count;
};

void shape_reader_free(struct shape_reader *reader)
{
    geometry_buffer_free(&reader->geometry);
    buffer_free(&reader->rings);
}

static double double_at(const char *array, size_t index)
{
    double number;
    memcpy(&number, array + index * sizeof number, sizeof number);
    return number;
}

/* Finds the arrays. False if the record is too short for them. */
static bool locate(struct slice record, uint32_t type, struct shape *out, bool *measured)
{
    uint32_t base = type % SHAPE_WITH_Z;
    size_t at = 4, range = base == SHAPE_POINT ? 0 : RANGE_BYTES;
    *out = (struct shape){.vertex_count = 1};
    if (base != SHAPE_POINT) {
        at += BOX_BYTES + (base == SHAPE_MULTIPOINT ? 4 : 8);
        if (record.size < at)
            return false;
        out->part_count = base == SHAPE_MULTIPOINT ? 0 : little_u32(record.data + at - 8);
        out->vertex_count = little_u32(record.data + at - 4);
    }
    size_t xy = at + 4 * out->part_count, axis = range + out->vertex_count * sizeof(double);
    size_t z = xy + POINT_BYTES * out->vertex_count;
    size_t m = z + (type / SHAPE_WITH_Z == 1 ? axis : 0);
    if (record.size < m || out->vertex_count > PART_MAX_COUNT)
        return false;
    out->starts = record.data + at;
    out->xy = record.data + xy;
    out->z = m > z ? record.data + z + range : NULL;
    /* Anything below -1e38 stands for no measure. */
    for (size_t i = 0; type > SHAPE_WITH_Z && record.size >= m + axis && i < out->vertex_count; i++)
        *measured |= double_at(record.data + m + range, i) > -1e38;
    return true;
}

static size_t part_start(const struct shape *shape, size_t part)
{
    return part < shape->part_count ? little_u32(shape->starts + 4 * part) : shape->vertex_count;
}

static void add_path(const struct shape *shape, enum geometry_type type, size_t first, size_t count,
                     struct geometry_buffer *out)
{
    geometry_buffer_part(out, type, count);
    buffer_append(&out->xy, shape->xy + first * POINT_BYTES, count * POINT_BYTES);
    if (shape->z)
        buffer_append(&out->z, shape->z + first * sizeof(double), count * sizeof(double));
}

static struct ring measure_ring(const struct shape *shape, size_t part)
{
    struct ring ring = {.first = part_start(shape, part), .box = BOX_EMPTY};
    ring.count = part_start(shape, part + 1) - ring.first;
    const char *xy = shape->xy + ring.first * POINT_BYTES;
    for (size_t i = 0; i < ring.count; i++) {
        size_t next = i + 1 < ring.count ? i + 1 : 0;
        double x = double_at(xy, 2 * i), y = double_at(xy, 2 * i + 1);
        ring.area += (double_at(xy, 2 * next) - x) *
                     ((y - double_at(xy, 1)) + (double_at(xy, 2 * next + 1) - double_at(xy, 1)));
        ring.box = box_add_point(ring.box, x, y);
    }
    return ring;
}

/* 1 inside the ring, -1 outside, and 0 on it. */
static int side_of(const struct shape *shape, const struct ring *ring, double x, double y)
{
    const char *xy = shape->xy + ring->first * POINT_BYTES;
    bool inside = false;
    for (size_t i = 0, before = ring->count - 1; i < ring->count; before = i++) {
        double ax = double_at(xy, 2 * before) - x, ay = double_at(xy, 2 * before + 1) - y;
        double bx = double_at(xy, 2 * i) - x, by = double_at(xy, 2 * i + 1) - y;
        double cross = ax * by - bx * ay;
        if (cross == 0 && ax * bx <= 0 && ay * by <= 0)
            return 0;
        inside ^= (ay > 0) != (by > 0) && (cross > 0) == (by > ay);
    }
    return inside ? 1 : -1;
}

/* A hole may touch its shell, so the first vertex or middle of an edge that does not decides. */
static bool encloses(const struct shape *shape, const struct ring *shell, const struct ring *hole)
{
    const char *xy = shape->xy + hole->first * POINT_BYTES;
    for (size_t i = 0; i + 1 < 2 * hole->count; i++) {
        size_t a = i < hole->count ? i : i - hole->count, b = a + (i >= hole->count);
        int side = side_of(shape, shell, (double_at(xy, 2 * a) + double_at(xy, 2 * b)) / 2,
                           (double_at(xy, 2 * a + 1) + double_at(xy, 2 * b + 1)) / 2);
        if (side)
            return side > 0;
    }
    return true;
}

/* The smallest outer ring around the hole. The largest whose box holds it needs no exact test:
 * that is the costly one, and a hole that misses every other has nowhere else to be. */
static struct ring *find_shell(const struct shape *shape, struct ring *const *shells, size_t count,
                               const struct ring *hole)
{
    struct ring *largest = NULL;
    for (size_t i = 0; i < count; i++) {
        if (shells[i]->area < -hole->area || !box_contains(shells[i]->box, hole->box))
            continue;
        if (largest && encloses(shape, largest, hole))
            break;
        largest = shells[i];
    }
    return largest;
}

static int by_area(const void *a, const void *b)
{
    const struct ring *first = *(struct ring *const *)a, *second = *(struct ring *const *)b;
    return (first->area > second->area) - (first->area < second->area);
}

/* The format lists rings in any order. One that runs against the clock and lies in none of the
 * others was meant as an outer ring. */
static enum status add_rings(struct shape_reader *reader, const struct shape *shape,
                             struct error *err)
{
    size_t count = shape->part_count, shell_count = 0, polygons = count;
    struct ring *rings =
        (void *)buffer_reserve(&reader->rings, count * (sizeof *rings + sizeof(struct ring *)));
    if (!rings)
        return fail_memory(err);
    struct ring **shells = (void *)(rings + count);
    for (size_t i = 0; i < count; i++)
        if ((rings[i] = measure_ring(shape, i)).area > 0)
            shells[shell_count++] = &rings[i];
    qsort(shells, shell_count, sizeof(struct ring *), by_area);
    for (struct ring *hole = rings + count; hole-- != rings;) {
        if (hole->area > 0 || !(hole->shell = find_shell(shape, shells, shell_count, hole)))
            continue;
        hole->next_hole = hole->shell->first_hole;
        hole->shell->first_hole = hole;
        hole->shell->hole_count++;
        polygons--;
    }
    if (polygons > 1)
        geometry_buffer_part(&reader->geometry, GEOMETRY_MULTIPOLYGON, polygons);
    for (const struct ring *ring = rings; ring < rings + count; ring++) {
        if (ring->shell)
            continue;
        geometry_buffer_part(&reader->geometry, GEOMETRY_POLYGON, 1 + ring->hole_count);
        add_path(shape, GEOMETRY_RING, ring->first, ring->count, &reader->geometry);
        for (const struct ring *hole = ring->first_hole; hole; hole = hole->next_hole)
            add_path(shape, GEOMETRY_RING, hole->first, hole->count, &reader->geometry);
    }
    return ST_OK;
}

static enum status add_paths(struct shape_reader *reader, const struct shape *shape, bool polygon,
                             struct error *err)
{
    struct geometry_buffer *out = &reader->geometry;
    for (size_t i = 0; i < shape->part_count; i++)
        if (part_start(shape, i) > part_start(shape, i + 1))
            return fail(err, ST_INVALID, "the shape is damaged: its parts are out of order");
    if (polygon && shape->part_count > 1)
        return add_rings(reader, shape, err);
    if (shape->part_count > (polygon ? 0 : 1))
        geometry_buffer_part(out, polygon ? GEOMETRY_POLYGON : GEOMETRY_MULTILINESTRING,
                             shape->part_count);
    for (size_t i = 0; i < shape->part_count; i++)
        add_path(shape, polygon ? GEOMETRY_RING : GEOMETRY_LINESTRING, part_start(shape, i),
                 part_start(shape, i + 1) - part_start(shape, i), out);
    return ST_OK;
}

enum status shape_read(struct shape_reader *reader, struct slice record, struct geometry *out,
                       bool *measured, struct error *err)
{
    uint32_t type = record.size >= 4 ? little_u32(record.data) : SHAPE_NULL;
    uint32_t base = type % SHAPE_WITH_Z;
    struct shape shape;
    *out = (struct geometry){0};
    *measured = false;
    if (type == SHAPE_NULL)
        return ST_OK;
    bool known = type < SHAPE_MULTIPATCH && (base == SHAPE_POINT || base == SHAPE_LINE ||
                                             base == SHAPE_POLYGON || base == SHAPE_MULTIPOINT);
    if (!known || !locate(record, type, &shape, measured))
        return fail(err, ST_INVALID, "the shape is damaged: %s",
                    known ? "its record is too short" : "its type is unknown");

    geometry_buffer_clear(&reader->geometry);
    if (base == SHAPE_LINE || base == SHAPE_POLYGON) {
        TRY(add_paths(reader, &shape, base == SHAPE_POLYGON, err));
    } else if (base == SHAPE_MULTIPOINT || double_at(shape.xy, 0) > -1e308) { /* Esri's "empty" */
        if (base == SHAPE_MULTIPOINT && shape.vertex_count)
            geometry_buffer_part(&reader->geometry, GEOMETRY_MULTIPOINT, shape.vertex_count);
        for (size_t i = 0; i < shape.vertex_count; i++)
            add_path(&shape, GEOMETRY_POINT, i, 1, &reader->geometry);
    }
    return geometry_buffer_finish(&reader->geometry, out, err);
}
