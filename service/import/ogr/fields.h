/* fields.h - GDAL's fields and their values as Meander's. */
#pragma once

#include "service/import/text/charset.h"

#include <ogr_api.h>

/* Lists become JSON, and bytes hexadecimal text. The name is borrowed from the definition. */
struct field ogr_field(OGRFieldDefnH definition, struct notes *notes);

/* Reusable memory for one feature's values. */
struct ogr_values {
    struct value *values;
    struct buffer *texts; /* one for each field: for text that GDAL does not hold as it is needed */
    size_t count;
    struct decoder decoder;
    uint64_t *changes;
};

/* The caller ends *out with ogr_values_close(), whatever happens. */
enum status ogr_values_open(size_t count, const char *encoding, uint64_t *changes,
                            struct ogr_values *out, struct error *err);
void ogr_values_close(struct ogr_values *values);

/* Fills the first `count` values, which may borrow from the feature. */
enum status ogr_values_read(struct ogr_values *values, OGRFeatureH feature, size_t count,
                            struct error *err);
