#include "service/import/table/sample.h"

/* Rows of long geometries must not make the sample large. */
enum { SAMPLE_BYTES = 1 << 20, SAMPLE_LEAST_ROWS = 8 };

static enum status keep_cells(const struct row_scanner *scanner, struct arena *arena,
                              struct sample_row *row, struct error *err)
{
    struct cell *cells = arena_copy(arena, scanner->cells, scanner->count * sizeof *cells);
    if (!cells)
        return fail_memory(err);
    for (size_t i = 0; i < scanner->count; i++) {
        char *room = cells[i].doubled ? ARENA_NEW(arena, char, cells[i].text.size) : NULL;
        if (cells[i].doubled && !room)
            return fail_memory(err);
        cells[i].text = cell_unescape(&cells[i], room);
        cells[i].doubled = false;
    }
    row->cells = cells;
    row->count = scanner->count;
    row->filled = scanner->filled;
    row->end = scanner->at;
    row->next_line = scanner->lines + 1;
    return ST_OK;
}

static void find_width(struct sample *sample)
{
    sample->width = 1;
    for (size_t i = 0; i < sample->count; i++) {
        size_t width = sample->rows[i].count, agreeing = 0;
        for (size_t j = 0; width > 1 && j < sample->count; j++)
            agreeing += sample->rows[j].count == width;
        if (agreeing > sample->agreeing) {
            sample->width = width;
            sample->agreeing = agreeing;
        }
    }
}

enum status sample_take(struct row_scanner scanner, uint64_t first_line, struct arena *arena,
                        struct sample **out, struct error *err)
{
    struct sample *sample = *out = ARENA_NEW(arena, struct sample, 1);
    if (!sample)
        return fail_memory(err);
    sample->delimiter = scanner.delimiter;
    enum status status = ST_OK;
    size_t bytes = 0;
    while (status == ST_OK && scanner.at < scanner.end && sample->count < COUNT(sample->rows) &&
           (bytes < SAMPLE_BYTES || sample->count < SAMPLE_LEAST_ROWS)) {
        struct sample_row row = {.start = scanner.at, .line = scanner.lines + 1};
        status = row_scan(&scanner, err);
        if (status != ST_OK || !scanner.filled || row.line < first_line)
            continue;
        status = keep_cells(&scanner, arena, &row, err);
        bytes += (size_t)(scanner.at - row.start);
        sample->rows[sample->count++] = row;
    }
    row_scanner_free(&scanner);
    find_width(sample);
    return status;
}
