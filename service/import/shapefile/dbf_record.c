#include "base/escape.h"
#include "service/import/shapefile/dbf.h"
#include "service/import/text/column.h"
#include "service/import/text/dates.h"

#include <stdlib.h>

/* No byte of a code page becomes more UTF-8 than this, with what decoder_append() reserves. */
enum { GROWTH = 6, SLACK = 32 };

#define SPACES UINT64_C(0x2020202020202020)

static uint64_t word_at(const char *bytes)
{
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    return word;
}

struct slice dbf_cell(const char *record, const struct dbf_column *column)
{
    const char *first = record + column->offset, *end = first + column->width;
    while (end - first >= 8 && word_at(end - 8) == SPACES)
        end -= 8;
    while (end - first >= 8 && word_at(first) == SPACES)
        first += 8;
    while (first < end && *first == ' ')
        first++;
    const char *nul = first < end ? memchr(first, '\0', (size_t)(end - first)) : NULL;
    end = nul ? nul : end;
    while (first < end && end[-1] == ' ')
        end--;
    return (struct slice){first, (size_t)(end - first)};
}

enum status dbf_reader_open(const struct dbf *dbf, uint64_t *changes, struct dbf_reader *out,
                            struct error *err)
{
    *out = (struct dbf_reader){.dbf = dbf,
                               .values = calloc(dbf->column_count + 1, sizeof *out->values),
                               .changes = changes};
    /* With room for a whole record the texts never move, so values can point into them. */
    if (!out->values || !buffer_reserve(&out->texts, 2 * GROWTH * dbf->record_bytes + SLACK))
        return fail_memory(err);
    return decoder_open(&out->decoder, dbf->encoding, err);
}

void dbf_reader_close(struct dbf_reader *reader)
{
    decoder_close(&reader->decoder);
    buffer_free(&reader->texts);
    free(reader->values);
}

static enum status read_text(struct dbf_reader *reader, struct slice cell, size_t width,
                             struct value *out, struct error *err)
{
    *out = (struct value){.type = VALUE_TEXT, .text = cell};
    if (charset_is_ascii(cell) || (reader->dbf->utf8 && utf8_valid(cell)))
        return ST_OK;
    size_t start = reader->texts.size, cut;
    TRY(decoder_append(&reader->decoder, cell, &reader->texts, &cut, err));
    if (cut && cell.size + 1 < width)
        return fail(err, ST_INVALID,
                    "the text is not in %s: name the right encoding with --encoding",
                    reader->decoder.encoding);
    reader->changes[CHANGE_CUT_CHARACTER] += cut != 0;
    out->text = (struct slice){reader->texts.data + start, reader->texts.size - start};
    return ST_OK;
}

static enum status read_cell(struct dbf_reader *reader, const struct dbf_column *column,
                             struct slice cell, struct value *out, struct error *err)
{
    /* Asterisks are a null number, and zeros a null date. */
    *out = (struct value){0};
    if (!cell.size || (column->kind != 'C' && cell.data[0] == '*') ||
        (column->kind == 'D' && memcmp(cell.data, "00000000", cell.size < 8 ? cell.size : 8) == 0))
        return ST_OK;
    if (column->type == VALUE_TEXT)
        return read_text(reader, cell, column->width, out, err);
    struct reading reading = {column->type, '.', DATE_ORDER_MDY, TIME_UNIT_UNKNOWN};
    char date[] = "0000-00-00";
    if (column->kind == 'D' && cell.size == 8 && !memchr(cell.data, '/', 8)) {
        memcpy(date, cell.data, 4);
        memcpy(date + 5, cell.data + 4, 2);
        memcpy(date + 8, cell.data + 6, 2);
        cell = (struct slice){date, sizeof date - 1};
    } else if (column->type == VALUE_REAL && memchr(cell.data, ',', cell.size)) {
        reading.mark = ',';
    }
    return column_read(&reading, cell, out, err);
}

enum status dbf_read(struct dbf_reader *reader, size_t index, size_t *failed, struct error *err)
{
    const struct dbf *dbf = reader->dbf;
    reader->texts.size = 0;
    for (size_t i = 0; i < dbf->column_count; i++) {
        const struct dbf_column *column = &dbf->columns[i];
        *failed = i;
        TRY(read_cell(reader, column, dbf_cell(dbf_record(dbf, index), column), &reader->values[i],
                      err));
    }
    return ST_OK;
}
