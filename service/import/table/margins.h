/* margins.h - the rows at a table's edges that are not data: units, totals and footnotes. */
#pragma once

#include "service/import/table/layout.h"
#include "service/import/table/sample.h"

/* Whether the cell starts as a number or a date does. */
bool row_has_number(const struct sample_row *row, size_t column);

/* Whether the sample's row has words above the columns of numbers, and nothing elsewhere. */
bool row_is_units(const struct sample *sample, size_t index, const struct position *position);

/* Takes footnotes and a row of totals off the end of the layout's body. */
enum status footer_cut(struct layout *layout, struct notes *notes, struct error *err);

/* Whether the layout's row of totals holds the sum of some column, and so is no place that happens
 * to be called Total. There is a survey for each column. */
enum status totals_confirm(const struct layout *layout, const struct column_survey *surveys,
                           bool *out, struct error *err);
