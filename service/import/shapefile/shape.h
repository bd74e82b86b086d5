/* shape.h - the geometry in one record of a .shp. */
#pragma once

#include "base/geometry.h"

enum shape_type {
    SHAPE_NULL = 0,
    SHAPE_POINT = 1,
    SHAPE_LINE = 3,
    SHAPE_POLYGON = 5,
    SHAPE_MULTIPOINT = 8,
    SHAPE_WITH_Z = 10, /* added to any of those */
    SHAPE_WITH_M = 20,
    SHAPE_MULTIPATCH = 31,
};

/* Reusable memory. Zero is empty. */
struct shape_reader {
    struct geometry_buffer geometry;
    struct buffer rings;
};

void shape_reader_free(struct shape_reader *reader);

/* `record` is what follows the record's header. *out borrows the reader. */
enum status shape_read(struct shape_reader *reader, struct slice record, struct geometry *out,
                       bool *measured, struct error *err);

static inline uint32_t little_u32(const char *bytes)
{
    uint32_t number;
    memcpy(&number, bytes, sizeof number);
    return number;
}

static inline uint32_t big_u32(const char *bytes)
{
    return __builtin_bswap32(little_u32(bytes));
}
