#include "service/import/table/margins.h"

#include "service/decode/text.h"
#include "service/import/text/numeral.h"

#include <strings.h>

enum { FOOTER_MAX_LINES = 16, FOOTER_MAX_BYTES = 1 << 16 };

bool row_has_number(const struct sample_row *row, size_t column)
{
    struct slice cell = cell_trim(sample_cell(row, column));
    struct value value;
    unsigned traits;
    return cell.size && (text_is_digit(cell.data[0]) || numeral_parse(cell, '.', &value, &traits) ||
                         numeral_parse(cell, ',', &value, &traits));
}

static bool is_position_unit(struct slice cell)
{
    static const char *const starts[] = {"deg", "dec", "dd", "°", "º", "wgs", "[", "(", "met"};
    for (size_t i = 0; i < COUNT(starts); i++)
        if (cell.size >= strlen(starts[i]) && !strncasecmp(cell.data, starts[i], strlen(starts[i])))
            return true;
    return !cell.size || text_is(cell, "-") || text_is(cell, "m") || text_is(cell, "ft");
}

static bool has_numbers_below(const struct sample *sample, size_t index, size_t column)
{
    size_t numbers = 0, filled = 0;
    for (size_t i = index + 1; i < sample->count; i++) {
        filled += sample_cell(&sample->rows[i], column).size != 0;
        numbers += row_has_number(&sample->rows[i], column);
    }
    return 2 * numbers > filled;
}

bool row_is_units(const struct sample *sample, size_t index, const struct position *position)
{
    if (index + 1 >= sample->count || sample->rows[index].filled < 2)
        return false;
    const struct sample_row *row = &sample->rows[index];
    for (size_t column = 0; column < row->count; column++) {
        struct slice cell = cell_trim(row->cells[column].text);
        if (position_uses(position, column)
                ? !is_position_unit(cell)
                : cell.size &&
                      (row_has_number(row, column) || !has_numbers_below(sample, index, column)))
            return false;
    }
    return true;
}

enum footer_line { LINE_DATA, LINE_BLANK, LINE_REMARK, LINE_LONE_CELL, LINE_TOTALS };

static bool is_total_word(struct slice cell)
{
    static const char *const words[] = {"total", "totals", "grand total", "sum",
                                        "summe", "gesamt", "totaal",      "totale",
                                        "итого", "Итого",  "合计",        "合計"};
    cell.size -= cell.size && cell.data[cell.size - 1] == ':';
    for (size_t i = 0; i < COUNT(words); i++)
        if (text_is(cell, words[i]))
            return true;
    return false;
}

static enum footer_line classify(const struct row_scanner *row, const struct layout *layout)
{
    if (!row->filled)
        return LINE_BLANK;
    const struct cell *first = row->cells;
    while (!first->text.size)
        first++;
    if (row->unclosed || memchr(first->text.data, '"', first->text.size))
        return LINE_DATA;
    if (row->filled > 1)
        return is_total_word(first->text) ? LINE_TOTALS : LINE_DATA;
    if (row->count == 1 && text_is(first->text, "```"))
        return LINE_REMARK;
    bool placed = layout->position.kind == POSITION_AXES;
    return placed && !text_is_digit(first->text.data[0]) ? LINE_LONE_CELL : LINE_DATA;
}

/* The last line of the text, with its line end. */
static struct slice last_line(struct slice text)
{
    const char *end = text.data + text.size, *at = end;
    at -= at > text.data && at[-1] == '\n';
    at -= at > text.data && at[-1] == '\r';
    while (at > text.data && at[-1] != '\n' && at[-1] != '\r' && end - at < FOOTER_MAX_BYTES)
        at--;
    return (struct slice){at, (size_t)(end - at)};
}

/* A lone cell is a footnote only if a blank line or the totals set it apart from the data. */
enum status footer_cut(struct layout *layout, struct notes *notes, struct error *err)
{
    struct row_scanner row = {.delimiter = layout->delimiter};
    struct slice rest = layout->body, lone = {0}, footnote = {0};
    enum status status = ST_OK;
    for (size_t seen = 0; rest.size && seen < FOOTER_MAX_LINES && !layout->totals.size;) {
        struct slice line = last_line(rest);
        row.at = line.data;
        row.end = line.data + line.size;
        if (line.size >= FOOTER_MAX_BYTES || (status = row_scan(&row, err)) != ST_OK)
            break;
        enum footer_line kind = classify(&row, layout);
        if (kind == LINE_DATA)
            break;
        rest.size -= line.size;
        seen += kind != LINE_BLANK;
        if (kind == LINE_LONE_CELL) {
            lone = cell_trim(line);
            continue;
        }
        layout->body = rest;
        footnote = lone;
        if (kind == LINE_TOTALS)
            layout->totals = line;
    }
    row_scanner_free(&row);
    if (footnote.size)
        notes_add(notes, "the notes under the table were left out, from '%.*s' on",
                  SLICE_ARGS(footnote));
    return status;
}

static bool is_sum(struct slice cell, const struct column_survey *survey)
{
    for (int mark = 0; mark < MARKS; mark++) {
        struct value value;
        unsigned traits;
        if (!survey->numbers[mark].count ||
            !numeral_parse(cell_trim(cell), mark == MARK_POINT ? '.' : ',', &value, &traits))
            continue;
        double total = value.type == VALUE_REAL ? value.real : (double)value.integer;
        if (total != 0 && fabs(total - survey->numbers[mark].sum) <= 1e-6 * fabs(total))
            return true;
    }
    return false;
}

enum status totals_confirm(const struct layout *layout, const struct column_survey *surveys,
                           bool *out, struct error *err)
{
    struct slice text = layout->totals;
    struct row_scanner row = {text.data, text.data + text.size, .delimiter = layout->delimiter};
    enum status status = row_scan(&row, err);
    size_t sums = 0;
    bool placed = false;
    for (size_t i = 0; status == ST_OK && i < row.count && i < layout->width; i++) {
        bool sum = is_sum(row.cells[i].text, &surveys[i]);
        sums += sum;
        placed |= position_uses(&layout->position, i) && row.cells[i].text.size && !sum;
    }
    *out = sums && !placed;
    row_scanner_free(&row);
    return status;
}
