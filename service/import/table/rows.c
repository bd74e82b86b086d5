#include "service/import/table/rows.h"

#include "base/files.h"

#include <stdlib.h>

struct row_reader {
    const struct source_layer *layer;
    const struct table *table;
    struct row_scanner row;
    struct slice *texts; /* one for each column */
    struct value *values;
    struct buffer unescaped;
    struct geometry_buffer geometry;
    uint64_t *changes;
};

struct slice cell_unguard(struct slice text)
{
    size_t guards = 0;
    while (guards < text.size && text.data[guards] == '\'')
        guards++;
    if (guards && guards < text.size && text.data[guards] && strchr("=+-@\t\r", text.data[guards]))
        return (struct slice){text.data + 1, text.size - 1};
    return text;
}

static enum status gather_texts(struct row_reader *reader, size_t row_bytes, struct error *err)
{
    const struct row_scanner *row = &reader->row;
    size_t width = reader->table->layout.width;
    if (row->count != width || row->unclosed)
        TRY(row_check(row, &reader->table->layout, err));
    reader->changes[CHANGE_SHORT_ROW] +=
        row->count < width && reader->table->layout.names[row->count].text.size;
    char *room = buffer_reserve(&reader->unescaped, row_bytes);
    if (!room)
        return fail_memory(err);
    for (size_t i = 0; i < width; i++) {
        const struct cell *cell = i < row->count ? &row->cells[i] : NULL;
        reader->texts[i] = !cell           ? SLICE("")
                           : cell->doubled ? cell_unescape(cell, room)
                                           : cell->text;
        room += cell && cell->doubled ? cell->text.size : 0;
    }
    return ST_OK;
}

static struct value text_value(const struct row_reader *reader, size_t column)
{
    struct slice text = reader->texts[column];
    bool quoted = column < reader->row.count && reader->row.cells[column].quoted;
    if (!text.size && !(quoted && reader->table->quotes_make_text))
        return (struct value){0};
    struct value value = {.type = VALUE_TEXT, .text = text};
    if (!reader->table->layout.sheet_width)
        value.text = cell_unguard(text);
    reader->changes[CHANGE_FORMULA_GUARD] += value.text.size < text.size;
    /* A sheet's numbers are bare, and 1.234 was given a fourth decimal to settle its mark. */
    if (reader->table->layout.sheet_width && !quoted && text.size > 5 &&
        text.data[text.size - 5] == '.' && text.data[text.size - 1] == '0' &&
        !memchr(text.data, 'e', text.size) && !memchr(text.data, ':', text.size))
        value.text.size--;
    return value;
}

static enum status read_row(struct row_reader *reader, size_t row_bytes, struct feature *out,
                            struct error *err)
{
    const struct table *table = reader->table;
    const struct schema *schema = &reader->layer->spec.schema;
    TRY(gather_texts(reader, row_bytes, err));
    for (size_t i = 0; i < schema->field_count; i++) {
        const struct table_field *field = &table->fields[i];
        if (field->reading.type == VALUE_TEXT)
            reader->values[i] = text_value(reader, field->column);
        else if (column_read(&field->reading, reader->texts[field->column], &reader->values[i],
                             err) != ST_OK)
            return error_prefix(err, "column '%s'", schema->fields[i].name);
    }
    geometry_buffer_clear(&reader->geometry);
    TRY(position_read(&table->layout.position, reader->texts, &reader->geometry, reader->changes,
                      err));
    return geometry_buffer_finish(&reader->geometry, &out->geometry, err);
}

static enum status read_rows(struct row_reader *reader, const struct table_share *share,
                             struct row_sink *sink, struct error *err)
{
    struct row_scanner *row = &reader->row;
    struct feature feature = {.id = (int64_t)share->first_id, .values = reader->values};
    while (row->at < share->end) {
        const char *start = row->at;
        uint64_t line = share->first_line + row->lines;
        TRY(row_scan(row, err));
        if (row_is_blank(row, &reader->table->layout))
            continue;
        if (row_is_comment(row, reader->table->layout.width)) {
            sink->changes[CHANGE_COMMENT]++;
            continue;
        }
        enum status status = read_row(reader, (size_t)(row->at - start), &feature, err);
        TRY(row_deliver(reader->layer, sink, line, status, &feature, err));
        feature.id++;
    }
    return ST_OK;
}

enum status table_read(const struct source_layer *layer, size_t share, struct row_sink *sink,
                       struct error *err)
{
    const struct table *table = layer->state;
    const struct table_share *part = &table->survey.shares[share];
    /* Rows must be split as the survey split them, which looked on to the end of the body. */
    const char *end = table->layout.body.data + table->layout.body.size;
    struct row_reader reader = {
        .layer = layer,
        .table = table,
        .row = {part->start, end > part->end ? end : part->end, table->layout.delimiter,
                .sheet_width = table->layout.sheet_width},
        .texts = calloc(table->layout.width, sizeof *reader.texts),
        .values = calloc(table->layout.width, sizeof *reader.values),
        .changes = sink->changes,
    };
    enum status status =
        reader.texts && reader.values ? read_rows(&reader, part, sink, err) : fail_memory(err);
    free(reader.texts);
    free(reader.values);
    row_scanner_free(&reader.row);
    buffer_free(&reader.unescaped);
    geometry_buffer_free(&reader.geometry);
    file_forget((struct slice){part->start, (size_t)(part->end - part->start)});
    return status;
}
