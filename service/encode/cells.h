/* cells.h - a row's attribute values as text, each with the markup that its format puts round it.
 * It has one user at a time. */
#pragma once

#include "base/buffer.h"
#include "service/query/query.h"

enum dialect {
    DIALECT_JSON, /* a null, or a real that is not finite, is `null`; a real has a point */
    DIALECT_XML,  /* a null is left out, with its markup; NaN, INF and -INF */
    DIALECT_HTML, /* as XML, but a null keeps its markup */
    DIALECT_CSV,  /* a null is empty; text is as cells_csv_text() writes it; a real has a point */
};

/* Appends what goes before the field's value, and for XML or HTML what goes after it. `place`
 * counts the output's fields. */
typedef void cells_framer(const void *context, const struct field *field, size_t place,
                          struct buffer *before, struct buffer *after);

struct cells;

/* For the fields that the output chooses. *out is in the arena, and needs no closing. */
enum status cells_open(const struct schema *schema, const struct output *output,
                       enum dialect dialect, cells_framer *frame, const void *context,
                       struct arena *arena, struct cells **out, struct error *err);

/* Call it for each batch, before its rows. */
void cells_bind(struct cells *cells, const struct block *block);

/* Appends all the chosen values of one row. */
void cells_write(struct cells *cells, size_t row, struct buffer *out);

/* One CSV field, always quoted, which tells empty text from a null. Text that a spreadsheet would
 * run as a formula gets an apostrophe first, and so does such text that already has some. */
void cells_csv_text(struct buffer *out, struct slice text);
