#include "base/geometry.h"

const char *geometry_type_name(enum geometry_type type)
{
    static const char *const names[] = {
        "None",       "Point",           "LineString",   "Polygon",
        "MultiPoint", "MultiLineString", "MultiPolygon", "GeometryCollection",
        "LinearRing"};
    return names[type];
}

struct box geometry_box(const struct geometry *geometry)
{
    struct box box = BOX_EMPTY;
    for (size_t i = 0; i < geometry->vertex_count; i++)
        box = box_add_point(box, geometry->xy[2 * i], geometry->xy[2 * i + 1]);
    return box;
}

static bool may_hold(enum geometry_type parent, enum geometry_type child)
{
    if (parent == GEOMETRY_POLYGON)
        return child == GEOMETRY_RING;
    if (parent == GEOMETRY_COLLECTION)
        return child >= GEOMETRY_POINT && child <= GEOMETRY_COLLECTION;
    return child == parent - GEOMETRY_MULTIPOINT + GEOMETRY_POINT;
}

bool geometry_parts_valid(const uint32_t *parts, uint32_t count, uint64_t vertex_count)
{
    struct {
        enum geometry_type type;
        uint32_t left;
    } open[GEOMETRY_MAX_DEPTH];
    size_t depth = 0;
    uint64_t vertices = 0;
    if (count) {
        open[0].type = GEOMETRY_COLLECTION;
        open[depth++].left = 1;
    }
    for (uint32_t i = 0; i < count; i++) {
        enum geometry_type type = part_type(parts[i]);
        if (depth == 0 || depth == GEOMETRY_MAX_DEPTH || !may_hold(open[depth - 1].type, type) ||
            (type == GEOMETRY_POINT && part_count(parts[i]) > 1))
            return false;
        open[depth - 1].left--;
        if (part_is_path(parts[i])) {
            vertices += part_count(parts[i]);
        } else {
            open[depth].type = type;
            open[depth++].left = part_count(parts[i]);
        }
        while (depth && open[depth - 1].left == 0)
            depth--;
    }
    return depth == 0 && vertices == vertex_count;
}

enum status geometry_check(const struct geometry *geometry, struct error *err)
{
    if (!geometry_parts_valid(geometry->parts, geometry->part_count, geometry->vertex_count))
        return fail(err, ST_INVALID,
                    "the geometry's parts do not fit together, or nest too deeply");
    for (size_t i = 0; i < geometry->vertex_count; i++)
        if (!isfinite(geometry->xy[2 * i]) || !isfinite(geometry->xy[2 * i + 1]))
            return fail(err, ST_INVALID, "vertex %zu has a coordinate that is not a finite number",
                        i + 1);
    return ST_OK;
}

enum status geometry_check_paths(const struct geometry *geometry, struct error *err)
{
    TRY(geometry_check(geometry, err));
    const double *xy = geometry->xy;
    for (uint32_t i = 0; i < geometry->part_count; i++) {
        enum geometry_type type = part_type(geometry->parts[i]);
        size_t count = part_count(geometry->parts[i]);
        if (!part_is_path(geometry->parts[i]) || (count == 0 && type != GEOMETRY_RING))
            continue;
        if (type == GEOMETRY_LINESTRING && count < 2)
            return fail(err, ST_INVALID, "a line needs at least two vertices");
        if (type == GEOMETRY_RING && count < 4)
            return fail(err, ST_INVALID, "a ring needs at least four vertices, not %zu", count);
        if (type == GEOMETRY_RING && (xy[0] != xy[2 * count - 2] || xy[1] != xy[2 * count - 1]))
            return fail(err, ST_INVALID,
                        "a ring is not closed: repeat its first vertex at its end");
        xy += 2 * count;
    }
    return ST_OK;
}

bool geometry_copy(const struct geometry *geometry, struct arena *arena, struct geometry *out)
{
    struct geometry copy = *geometry;
    size_t axis_bytes = copy.vertex_count * sizeof(double);
    copy.parts = arena_copy(arena, copy.parts, copy.part_count * sizeof *copy.parts);
    copy.xy = arena_copy(arena, copy.xy, 2 * axis_bytes);
    if (copy.z && !(copy.z = arena_copy(arena, copy.z, axis_bytes)))
        return false;
    *out = copy;
    return copy.parts && copy.xy;
}

void geometry_buffer_clear(struct geometry_buffer *buffer)
{
    buffer->parts.size = buffer->xy.size = buffer->z.size = 0;
}

void geometry_buffer_free(struct geometry_buffer *buffer)
{
    buffer_free(&buffer->parts);
    buffer_free(&buffer->xy);
    buffer_free(&buffer->z);
}

size_t geometry_buffer_part(struct geometry_buffer *buffer, enum geometry_type type, size_t count)
{
    size_t index = BUFFER_COUNT(&buffer->parts, uint32_t);
    uint32_t part = part_make(type, (uint32_t)count);
    buffer_append(&buffer->parts, &part, sizeof part);
    return index;
}

void geometry_buffer_set_count(struct geometry_buffer *buffer, size_t index, size_t count)
{
    uint32_t *parts = BUFFER_ITEMS(&buffer->parts, uint32_t);
    if (index < BUFFER_COUNT(&buffer->parts, uint32_t))
        parts[index] = part_make(part_type(parts[index]), (uint32_t)count);
}

static void pad_heights(struct geometry_buffer *buffer)
{
    if (buffer->z.size >= buffer->xy.size / 2)
        return;
    size_t missing = buffer->xy.size / 2 - buffer->z.size;
    void *added = buffer_extend(&buffer->z, missing);
    if (added)
        memset(added, 0, missing);
}

void geometry_buffer_height(struct geometry_buffer *buffer, double z)
{
    pad_heights(buffer);
    if (buffer->z.size)
        BUFFER_ITEMS(&buffer->z, double)[BUFFER_COUNT(&buffer->z, double) - 1] = z;
}

enum status geometry_buffer_finish(struct geometry_buffer *buffer, struct geometry *out,
                                   struct error *err)
{
    if (buffer->z.size)
        pad_heights(buffer);
    if (buffer->parts.failed || buffer->xy.failed || buffer->z.failed)
        return fail_memory(err);
    *out = (struct geometry){
        .parts = BUFFER_ITEMS(&buffer->parts, uint32_t),
        .xy = BUFFER_ITEMS(&buffer->xy, double),
        .z = buffer->z.size ? BUFFER_ITEMS(&buffer->z, double) : NULL,
        .part_count = (uint32_t)BUFFER_COUNT(&buffer->parts, uint32_t),
        .vertex_count = (uint32_t)BUFFER_COUNT(&buffer->xy, double) / 2,
    };
    return ST_OK;
}
