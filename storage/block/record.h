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
