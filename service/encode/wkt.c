#include "service/encode/wkt.h"

#include "service/encode/snippet.h"

/* The most markup that one part of a geometry takes. */
enum { PART_ROOM = 40 };

/* Prints the part at *part, with its type if `tagged`, and moves that past its members. */
static char *print_wkt(struct positions *positions, const uint32_t **part, bool tagged, char *at)
{
    static const char *const tags[] = {
        [GEOMETRY_POINT] = "POINT ",
        [GEOMETRY_LINESTRING] = "LINESTRING ",
        [GEOMETRY_POLYGON] = "POLYGON ",
        [GEOMETRY_MULTIPOINT] = "MULTIPOINT ",
        [GEOMETRY_MULTILINESTRING] = "MULTILINESTRING ",
        [GEOMETRY_MULTIPOLYGON] = "MULTIPOLYGON ",
        [GEOMETRY_COLLECTION] = "GEOMETRYCOLLECTION ",
        [GEOMETRY_RING] = "LINESTRING ",
    };
    uint32_t own = *(*part)++, count = part_count(own);
    if (tagged)
        at = stpcpy(at, tags[part_type(own)]);
    if (tagged && positions->shape.has_z)
        at = PUT_LITERAL(at, "Z ");
    if (count == 0)
        return PUT_LITERAL(at, "EMPTY");
    if (part_is_path(own))
        return PUT_LITERAL(positions_print(positions, PUT_LITERAL(at, "("), count), ")");
    for (uint32_t i = 0; i < count; i++) {
        *at++ = i ? ',' : '(';
        at = print_wkt(positions, part, part_type(own) == GEOMETRY_COLLECTION, at);
    }
    return PUT_LITERAL(at, ")");
}

void wkt_write(struct positions *positions, struct buffer *out)
{
    const uint32_t *part = positions->shape.parts;
    char *at = buffer_reserve(out, (size_t)positions->shape.part_count * PART_ROOM +
                                       positions_room(positions));
    if (at)
        buffer_commit(out, print_wkt(positions, &part, true, at));
}
