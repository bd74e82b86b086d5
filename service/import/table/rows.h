/* rows.h - the second pass over a table: its rows as features. */
#pragma once

#include "service/import/table/survey.h"

struct table_field {
    size_t column;
    struct reading reading;
};

/* A source layer's state. */
struct table {
    struct layout layout;
    struct table_survey survey;
    bool quotes_make_text; /* "" is empty text, not null */
    const struct table_field *fields;
};

enum status table_read(const struct source_layer *layer, size_t share, struct row_sink *sink,
                       struct error *err);

/* Without the apostrophe that an export puts before text that a spreadsheet would run. */
struct slice cell_unguard(struct slice text);
