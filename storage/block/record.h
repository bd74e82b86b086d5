/* record.h - one feature as a run of bytes: the form in which features are sorted and shipped. */
#pragma once

#include "storage/schema.h"

/* A record starts with this, is aligned to 8 bytes, and has a multiple of 8. */
struct record {
    int64_t id;
    int64_t time; /* RECORD_NO_TIME if null, or if the layer is not timed */
    uint32_t part_count;
    uint32_t vertex_count : 31, has_z : 1;
};

#define RECORD_NO_TIME INT64_MIN

/* Appends the record. ST_INVALID for a value of the wrong type or an unsound geometry. */
enum status record_write(const struct schema *schema, const struct feature *feature,
                         struct buffer *out, struct error *err);

struct geometry record_geometry(const struct record *record);

/* *out borrows the record, and `values`, which has room for a value for each field. */
void record_read(const struct schema *schema, const struct record *record, struct value *values,
                 struct feature *out);

/* Where the values start, given what record_geometry() returned. */
static inline const char *record_values(const struct geometry *geometry)
{
    return (const char *)(geometry->parts + geometry->part_count);
}

/* Reads the value of a field of this type, and returns where the next starts. */
static inline const char *record_next_value(const char *at, enum value_type type, struct value *out)
{
    *out = (struct value){0};
    if (!*at++)
        return at;
    out->type = type;
    if (value_type_has_bytes(type)) {
        uint32_t size;
        memcpy(&size, at, sizeof size);
        out->text = (struct slice){at + sizeof size, size};
        return at + sizeof size + size;
    }
    memcpy(&out->integer, at, sizeof out->integer);
    at += sizeof out->integer;
    if (type != VALUE_DATETIME)
        return at;
    memcpy(&out->zone, at, sizeof out->zone);
    return at + sizeof out->zone;
}
