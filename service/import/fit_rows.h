/* fit_rows.h - carries out, row by row, what fit_layer() planned. */
#pragma once

#include "service/crs.h"
#include "service/import/text/column.h"

struct fitted_field {
    int source; /* among the reader's fields, or FIELD_NONE for one that stays null */
    bool converted;
    bool guessed; /* its type is whatever suits all its values */
    struct reading reading;
};

/* A source layer's state. */
struct fit {
    struct source_layer inner;
    const struct fitted_field *fields;
    bool same_values;            /* the reader's values need no change */
    const struct crs *from, *to; /* `from` is NULL where both are the same */
    bool degrees;                /* the reader's coordinates are */
};

enum status fit_read(const struct source_layer *layer, size_t share, struct row_sink *sink,
                     struct error *err);
