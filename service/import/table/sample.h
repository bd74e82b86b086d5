/* sample.h - the first rows of a table, from which its layout is found. */
#pragma once

#include "base/arena.h"
#include "service/import/table/cells.h"

struct sample_row {
    const struct cell *cells; /* with their quotes made single */
    size_t count, filled;
    const char *start, *end;
    uint64_t line, next_line;
};

/* Blank rows are left out. */
struct sample {
    char delimiter;
    struct sample_row rows[200];
    size_t count;
    size_t width, agreeing; /* the commonest number of cells above one, and the rows with it */
};

/* Reads on from the scanner's place, passing over the lines before `first_line`, and frees it. */
enum status sample_take(struct row_scanner scanner, uint64_t first_line, struct arena *arena,
                        struct sample **out, struct error *err);

/* The cell's text, or nothing if the row is too short. */
static inline struct slice sample_cell(const struct sample_row *row, size_t column)
{
    return column < row->count ? row->cells[column].text : SLICE("");
}
