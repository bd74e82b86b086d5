/* layout.h - where in a file of delimited text the table is: among titles, notes and totals. */
#pragma once

#include "service/import/table/position.h"

struct layout {
    char delimiter;
    size_t sheet_width;       /* as for a scanner: not 0 for text made from a spreadsheet */
    const struct cell *names; /* one for each column, with its quotes made single; may be empty */
    size_t width;
    const char *types_path; /* of a .csvt, which shows that a program wrote the table; or NULL */
    bool names_quoted;      /* all of them were */
    struct position position;

    struct slice body;   /* the rows of data */
    uint64_t body_line;  /* the number of the first */
    struct slice totals; /* a row after the body that calls itself its total; or empty */
};

enum status layout_find(const struct input *input, struct slice text, size_t sheet_width,
                        struct notes *notes, struct layout *out, struct error *err);

/* Whether a row of a table of this width is a remark such as "# restarted". */
bool row_is_comment(const struct row_scanner *row, size_t width);

/* Where a program wrote the table, a row of bare delimiters is a feature with nothing but nulls. */
static inline bool row_is_blank(const struct row_scanner *row, const struct layout *layout)
{
    return !row->filled && !(layout->types_path && row->count == layout->width && row->count > 1);
}
