/* Turns each sheet of an Office Open XML workbook into CSV. GDAL's driver is not used, since it
 * reads the dates of a 1904 workbook four years wrong, and shows no cell's format. */
#include "base/files.h"
#include "base/instant.h"
#include "base/number.h"
#include "service/import/table/cells.h"
#include "service/import/table/table.h"
#include "service/import/table/xlsx_parts.h"
#include "service/import/text/column.h"
#include "service/import/text/dates.h"

#include <ctype.h>
#include <stdlib.h>

enum { SHEET_MAX_ROWS = 1 << 20, SHEET_MAX_COLUMNS = 1 << 14, DAYS_1900_TO_1904 = 1462 };

struct sheet_writer {
    const struct xlsx_book *book;
    struct file_writer *file;
    size_t row, column, commas; /* of the cell being read, from 1; and written on its row */
    char type;                  /* the first letter of its t attribute; 'S' for "str" */
    struct xlsx_style style;
    struct xlsx_text text;
    size_t width; /* of the widest row */
    bool any;
    size_t unvalued; /* formulas that were never calculated */
    bool formula;
};

static bool write_moment(const struct sheet_writer *w, double serial, struct buffer *out)
{
    struct value value, count = {.type = VALUE_REAL, .real = serial};
    bool time = !w->style.date && serial < 1;
    /* The 1900 system counts a 29 February that never was. */
    if (!time)
        count.real += w->book->from_1904 ? DAYS_1900_TO_1904 : serial > 0 && serial < 60;
    if ((time && serial < 0) || (!w->style.date && !time) ||
        !date_from_count(&count, TIME_UNIT_SPREADSHEET, &value))
        return false;
    int64_t clock = (value.integer % MICROS_PER_DAY + MICROS_PER_DAY) % MICROS_PER_DAY;
    if (time)
        value = (struct value){.type = VALUE_TIME, .integer = clock};
    else if (!clock && !w->style.time)
        value.type = VALUE_DATE;
    char text[INSTANT_MAX_CHARS];
    buffer_append(out, text, (size_t)(instant_print(text, &value) - text));
    return true;
}

static void write_number(const struct sheet_writer *w, struct slice text, struct buffer *out)
{
    int64_t integer;
    double real;
    if (!number_parse_real(text, &real)) {
        cell_write(out, text);
        return;
    }
    if ((w->style.date || w->style.time) && write_moment(w, real, out))
        return;
    char digits[NUMBER_MAX_CHARS];
    size_t size =
        (size_t)((number_parse_integer(text, &integer) ? number_print_integer(digits, integer)
                                                       : number_print_real(digits, real)) -
                 digits);
    bool whole = !memchr(digits, '.', size) && !memchr(digits, 'e', size);
    for (size_t i = size; whole && real >= 0 && i < w->style.padding; i++)
        buffer_char(out, '0');
    buffer_append(out, digits, size);
    /* 1.234 could pass for a thousand and more, which 1.2340 cannot. */
    if (size > 4 && digits[size - 4] == '.' && !memchr(digits, 'e', size))
        buffer_char(out, '0');
}

static enum status write_cell(struct sheet_writer *w, struct error *err)
{
    struct buffer *out = &w->file->pending;
    struct slice text = buffer_slice(&w->text.bytes);
    int64_t index;
    w->unvalued += w->formula && !text.size && w->type != 'S';
    if (w->type == 's' && text.size) {
        if (!number_parse_integer(text, &index) || (uint64_t)index >= w->book->string_count)
            return fail(err, ST_INVALID, "row %zu refers to a text that is missing", w->row);
        text = xlsx_string(w->book, (size_t)index);
    }
    if (!(text = cell_trim(text)).size)
        return ST_OK;
    for (; w->commas + 1 < w->column; w->commas++)
        buffer_char(out, ',');
    if (w->type == 'b')
        buffer_text(out, text.data[0] == '0' ? "false" : "true");
    else if (w->type == 'n')
        write_number(w, text, out);
    else
        cell_write(out, text);
    w->any = true;
    return ST_OK;
}

static enum status start_row(struct sheet_writer *w, const struct xlsx_node *node,
                             struct error *err)
{
    size_t row = xlsx_number(node, "r", w->row + 1);
    if (row <= w->row || row > SHEET_MAX_ROWS)
        return fail(err, ST_INVALID, "the rows after row %zu are out of order", w->row);
    for (w->row++; w->row < row; w->row++)
        buffer_char(&w->file->pending, '\n');
    w->column = w->commas = 0;
    return ST_OK;
}

static enum status start_cell(struct sheet_writer *w, const struct xlsx_node *node,
                              struct error *err)
{
    size_t column = 0;
    const char *place = xlsx_attribute(node, "r");
    for (; isalpha((unsigned char)*place) && column <= SHEET_MAX_COLUMNS; place++)
        column = column * 26 + (size_t)(toupper((unsigned char)*place) - 'A' + 1);
    column = column ? column : w->column + 1;
    if (column <= w->column || column > SHEET_MAX_COLUMNS)
        return fail(err, ST_INVALID, "the cells of row %zu are out of order", w->row);
    w->column = column;
    const char *type = xlsx_attribute(node, "t");
    w->type = (char)(!*type ? 'n' : strcmp(type, "str") == 0 ? 'S' : *type);
    size_t style = xlsx_number(node, "s", 0);
    w->style = style < w->book->style_count ? w->book->styles[style] : (struct xlsx_style){0};
    w->text.bytes.size = 0;
    w->formula = false;
    return ST_OK;
}

static enum status visit_sheet(void *context, const struct xlsx_node *node, struct error *err)
{
    struct sheet_writer *w = context;
    xlsx_text_visit(&w->text, node);
    w->formula |= xlsx_opens(node, "f");
    if (xlsx_opens(node, "row"))
        return start_row(w, node, err);
    if (xlsx_opens(node, "c"))
        return start_cell(w, node, err);
    if (xlsx_closes(node, "c"))
        return write_cell(w, err);
    if (!xlsx_closes(node, "row"))
        return buffer_status(&w->text.bytes, err);
    w->width = w->commas + 1 > w->width ? w->commas + 1 : w->width;
    buffer_char(&w->file->pending, '\n');
    return file_writer_flush(w->file, err);
}

static enum status add_sheet(struct workbook *workbook, const struct xlsx_book *book,
                             const struct xlsx_sheet *sheet, struct error *err)
{
    struct input *input = workbook->input;
    struct sheet_writer w = {.book = book};
    TRY(workroom_file(input->workroom, "sheet.csv", &w.file, err));
    enum status status = xlsx_walk(sheet->path, visit_sheet, &w, err);
    buffer_free(&w.text.bytes);
    if (status != ST_OK)
        return error_prefix(err, "sheet '%s'", sheet->name);
    TRY(file_writer_finish(w.file, err));
    struct notes notes = input->notes;
    if (w.unvalued)
        notes_add(&input->notes,
                  "formulas with no saved result were read as null (%zu): open the workbook and "
                  "save it again",
                  w.unvalued);
    status = w.any ? workbook_add(workbook, sheet->name, w.file->path, w.width, err) : ST_OK;
    input->notes = notes;
    return status;
}

enum status xlsx_open(struct input *input, struct source_layer **first, struct error *err)
{
    struct xlsx_book book;
    struct workbook workbook = {.input = input, .left_out.arena = input->arena};
    TRY(xlsx_read_book(input->path, input->arena, &book, err));
    for (const struct xlsx_sheet *sheet = book.sheets; sheet; sheet = sheet->next)
        if (input_selects(input, sheet->name))
            TRY(add_sheet(&workbook, &book, sheet, err));
    return workbook_finish(&workbook, first, err);
}
