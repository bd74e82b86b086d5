/* survey.h - the first pass over a table: where its shares start, and what its columns hold. */
#pragma once

#include "service/import/table/layout.h"

struct table_share {
    const char *start, *end; /* whole rows */
    uint64_t first_line, first_id;
};

struct table_survey {
    struct table_share *shares;
    size_t share_count;
    struct column_survey *columns; /* one for each of the layout's */
    uint64_t rows;
    bool bare_cells; /* some cell with a value has no quotes */
    bool totals_cut; /* the layout's row of totals was one, and is in no share */
};

enum status table_survey(const struct layout *layout, struct arena *arena, struct table_survey *out,
                         struct error *err);

/* ST_INVALID if the cells of a row that is not blank cannot be matched to the columns. */
enum status row_check(const struct row_scanner *row, const struct layout *layout,
                      struct error *err);
