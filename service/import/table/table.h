/* table.h - CSV and its kin, and spreadsheets, which are turned into it.
 *
 * The text is read twice, on all cores: once for the types of its columns, then for its rows. */
#pragma once

#include "service/import/input.h"

/* `text` is the input's, mapped and in UTF-8. */
enum status table_open(struct input *input, struct slice text, struct source_layer **out,
                       struct error *err);

/* Takes the sheets of a workbook one by one, each as CSV with a line for each row, of up to `width`
 * cells. */
struct workbook {
    struct input *input;
    struct source_layer *placed, *unplaced; /* the sheets with a position, and those without */
    struct notes left_out;                  /* in the input's arena */
    struct error failure;                   /* of the first sheet that could not be read */
};

enum status workbook_add(struct workbook *book, const char *name, const char *csv_path,
                         size_t width, struct error *err);

/* The sheets with a position; or all, if none has one or --select chose them. */
enum status workbook_finish(struct workbook *book, struct source_layer **first, struct error *err);

/* For an unpacked .xlsx, whose folder is the input's path. */
input_reader xlsx_open;
