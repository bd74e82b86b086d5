/* wkt.h - geometries as well-known text. */
#pragma once

#include "service/encode/positions.h"

#define WKT_SEPARATORS ((struct separators){' ', ","})

/* Appends the shape that is loaded, which is not null. */
void wkt_write(struct positions *positions, struct buffer *out);
