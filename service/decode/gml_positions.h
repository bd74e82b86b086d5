/* gml_positions.h - the elements in which GML writes coordinates. */
#pragma once

#include "base/geometry.h"
#include "service/decode/xml.h"

struct gml_positions {
    struct geometry_buffer *into;
    struct arena *arena;
    bool north_first;
    int dimension; /* 2 or 3 if srsDimension has said so, and otherwise 0 */
};

/* Whether it is pos, posList, coordinates, coord, lowerCorner or upperCorner. */
bool gml_is_positions(const xmlNode *element);

/* Adds the vertices of one such element. */
enum status gml_read_positions(const xmlNode *element, const struct gml_positions *positions,
                               struct error *err);
