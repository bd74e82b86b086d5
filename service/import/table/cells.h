/* cells.h - splits delimited text into rows of cells, as RFC 4180 does and as people do.
 *
 * Lines end in LF, CRLF or CR. Spaces around a cell count only inside quotes. A quote that does not
 * enclose its whole cell is an ordinary character. */
#pragma once

#include "base/buffer.h"

#include <stdint.h>

struct cell {
    struct slice text; /* without its quotes; those inside are still doubled */
    bool quoted, doubled;
};

/* Start with the text and the delimiter, and zero for the rest. */
struct row_scanner {
    const char *at, *end;
    char delimiter;
    uint64_t lines;     /* line ends passed so far */
    size_t sheet_width; /* if not 0, rows are padded to it, and a line is a row */

    /* The last row. */
    const struct cell *cells;
    size_t count, filled; /* all its cells, and those that are not empty */
    bool unclosed;        /* it has a quote that nothing closes */
    struct buffer memory;
};

/* Reads the row at `at`, which must be before `end`. */
enum status row_scan(struct row_scanner *scanner, struct error *err);

static inline void row_scanner_free(struct row_scanner *scanner)
{
    buffer_free(&scanner->memory);
}

/* The cell with its doubled quotes made single, in `room`, which holds cell->text.size bytes. */
struct slice cell_unescape(const struct cell *cell, char *room);

/* Appends text as a quoted cell. */
void cell_write(struct buffer *out, struct slice text);

/* The start of the first line that begins at or after `at`, which is past the text's start. */
const char *line_start_from(const char *at, const char *end);
