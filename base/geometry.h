/* geometry.h - a linear geometry as flat arrays. Zero is the null geometry.
 *
 * `parts` lists the geometry's tree in pre-order, each part a type and a count. A point, line or
 * ring counts its vertices, which follow one another in `xy`; a polygon counts its rings, the
 * outer one first; the other types count their members. So a polygon with a hole is
 * {POLYGON 2, RING 5, RING 4}, and code that needs only the paths skips the containers. */
#pragma once

#include "base/arena.h"
#include "base/box.h"
#include "base/buffer.h"

#include <stdint.h>

/* These numbers are stored; 1 to 7 are those of WKB. */
enum geometry_type {
    GEOMETRY_NONE,
    GEOMETRY_POINT,
    GEOMETRY_LINESTRING,
    GEOMETRY_POLYGON,
    GEOMETRY_MULTIPOINT,
    GEOMETRY_MULTILINESTRING,
    GEOMETRY_MULTIPOLYGON,
    GEOMETRY_COLLECTION,
    GEOMETRY_RING,
};

enum { PART_MAX_COUNT = (1 << 28) - 1, GEOMETRY_MAX_DEPTH = 32 };

struct geometry {
    const uint32_t *parts;
    const double *xy; /* x, y, x, y ...; all finite */
    const double *z;  /* one for each vertex, or NULL */
    uint32_t part_count, vertex_count;
};

static inline uint32_t part_make(enum geometry_type type, uint32_t count)
{
    return count << 4 | type;
}

static inline enum geometry_type part_type(uint32_t part)
{
    return (enum geometry_type)(part & 15);
}

static inline uint32_t part_count(uint32_t part)
{
    return part >> 4;
}

/* Whether the part counts vertices rather than other parts. */
static inline bool part_is_path(uint32_t part)
{
    enum geometry_type type = part_type(part);
    return type == GEOMETRY_POINT || type == GEOMETRY_LINESTRING || type == GEOMETRY_RING;
}

static inline enum geometry_type geometry_type(const struct geometry *geometry)
{
    return geometry->part_count ? part_type(geometry->parts[0]) : GEOMETRY_NONE;
}

/* As GeoJSON spells it: "Point", "MultiPolygon", "GeometryCollection". */
const char *geometry_type_name(enum geometry_type type);

/* BOX_EMPTY for a null or empty geometry. */
struct box geometry_box(const struct geometry *geometry);

/* Whether the parts are one well-nested tree with exactly this many vertices. */
bool geometry_parts_valid(const uint32_t *parts, uint32_t count, uint64_t vertex_count);

/* ST_INVALID unless the parts nest and the coordinates are finite. A store needs no more. */
enum status geometry_check(const struct geometry *geometry, struct error *err);

/* geometry_check(), and also: a line has two vertices, and a ring has four and is closed. */
enum status geometry_check_paths(const struct geometry *geometry, struct error *err);

/* False when the arena is full. `out` may be `geometry`. */
bool geometry_copy(const struct geometry *geometry, struct arena *arena, struct geometry *out);

/* Reusable memory in which a geometry is built or decoded. Zero is empty. */
struct geometry_buffer {
    struct buffer parts, xy, z;
};

void geometry_buffer_clear(struct geometry_buffer *buffer);
void geometry_buffer_free(struct geometry_buffer *buffer);

/* Adds a part and returns its index, for geometry_buffer_set_count() if the count comes later. */
size_t geometry_buffer_part(struct geometry_buffer *buffer, enum geometry_type type, size_t count);
void geometry_buffer_set_count(struct geometry_buffer *buffer, size_t index, size_t count);

static inline void geometry_buffer_vertex(struct geometry_buffer *buffer, double x, double y)
{
    buffer_append(&buffer->xy, (double[]){x, y}, 2 * sizeof(double));
}

/* Gives the last vertex a height. If any vertex has one, those without get 0. */
void geometry_buffer_height(struct geometry_buffer *buffer, double z);

/* *out borrows the buffer until that changes. Fails only if memory ran out while building. */
enum status geometry_buffer_finish(struct geometry_buffer *buffer, struct geometry *out,
                                   struct error *err);
