#include "service/import/table/cells.h"

#include "service/import/text/column.h"

static bool is_line_end(char c)
{
    return c == '\n' || c == '\r';
}

static const char *past_line_end(const char *at, const char *end)
{
    return at + (*at == '\r' && at + 1 < end && at[1] == '\n' ? 2 : 1);
}

const char *line_start_from(const char *at, const char *end)
{
    for (at--; at < end; at++)
        if (is_line_end(*at))
            return past_line_end(at, end);
    return end;
}

static const char *past_spaces(const char *at, const char *end)
{
    while (at < end && *at == ' ')
        at++;
    return at;
}

static uint64_t count_lines(struct slice text)
{
    if (!memchr(text.data, '\n', text.size) && !memchr(text.data, '\r', text.size))
        return 0;
    uint64_t lines = 0;
    for (const char *at = text.data, *end = at + text.size; at < end; at++)
        lines += *at == '\n' || (*at == '\r' && at[1] != '\n');
    return lines;
}

/* Returns what follows the cell, or NULL if the quote at `open` does not enclose one. */
static const char *scan_quoted(struct row_scanner *scanner, const char *open, struct cell *cell)
{
    const char *end = scanner->end, *close = open;
    bool doubled = false;
    while ((close = memchr(close + 1, '"', (size_t)(end - close - 1))) && close + 1 < end &&
           close[1] == '"') {
        doubled = true;
        close++;
    }
    if (!close) {
        scanner->unclosed = true;
        return NULL;
    }
    const char *next = scanner->delimiter == ' ' ? close + 1 : past_spaces(close + 1, end);
    if (next < end && *next != scanner->delimiter && !is_line_end(*next))
        return NULL;
    *cell = (struct cell){{open + 1, (size_t)(close - open - 1)}, true, doubled};
    scanner->lines += scanner->sheet_width ? 0 : count_lines(cell->text);
    return next;
}

static const char *scan_plain(const char *at, const char *end, char delimiter, struct cell *cell)
{
    const char *first = at;
    while (at < end && *at != delimiter && ((unsigned char)*at > '\r' || !is_line_end(*at)))
        at++;
    *cell = (struct cell){.text = cell_trim((struct slice){first, (size_t)(at - first)})};
    return at;
}

enum status row_scan(struct row_scanner *scanner, struct error *err)
{
    const char *at = scanner->at, *end = scanner->end;
    scanner->memory.size = scanner->filled = 0;
    scanner->unclosed = false;
    for (;; at++) {
        struct cell *cell = buffer_extend(&scanner->memory, sizeof *cell);
        if (!cell)
            return fail_memory(err);
        at = past_spaces(at, end);
        const char *next = at < end && *at == '"' ? scan_quoted(scanner, at, cell) : NULL;
        at = next ? next : scan_plain(at, end, scanner->delimiter, cell);
        scanner->filled += cell->text.size != 0;
        if (at == end || *at != scanner->delimiter)
            break;
    }
    while (BUFFER_COUNT(&scanner->memory, struct cell) < scanner->sheet_width) {
        buffer_append(&scanner->memory, &(struct cell){.text = SLICE("")}, sizeof(struct cell));
        TRY(buffer_status(&scanner->memory, err));
    }
    scanner->at = at == end ? end : past_line_end(at, end);
    scanner->lines++;
    scanner->cells = BUFFER_ITEMS(&scanner->memory, struct cell);
    scanner->count = BUFFER_COUNT(&scanner->memory, struct cell);
    return ST_OK;
}

struct slice cell_unescape(const struct cell *cell, char *room)
{
    if (!cell->doubled)
        return cell->text;
    size_t size = 0;
    for (size_t i = 0; i < cell->text.size; i += cell->text.data[i] == '"' ? 2 : 1)
        room[size++] = cell->text.data[i];
    return (struct slice){room, size};
}

void cell_write(struct buffer *out, struct slice text)
{
    buffer_char(out, '"');
    for (size_t i = 0; i < text.size; i++)
        buffer_append(out, text.data[i] == '"' ? "\"\"" : text.data + i, 1 + (text.data[i] == '"'));
    buffer_char(out, '"');
}
