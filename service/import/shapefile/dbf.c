/* The header of a table, and what only a look at its records can settle. */
#include "service/import/shapefile/dbf.h"

#include "base/files.h"
#include "base/number.h"
#include "service/import/shapefile/code_page.h"
#include "service/import/shapefile/shape.h"

enum { HEADER_BYTES = 32, DESCRIPTOR_BYTES = 32, NAME_BYTES = 11, DRIVER_AT = 29 };

static size_t little_u16(const char *bytes)
{
    return (unsigned char)bytes[0] | (size_t)(unsigned char)bytes[1] << 8;
}

static struct slice name_in(const char *descriptor)
{
    return dbf_cell(descriptor, &(struct dbf_column){.width = NAME_BYTES});
}

/* Writers declare whole numbers with 19 digits or more whether or not they fit 64 bits. */
static bool all_integers(const struct dbf *dbf, const struct dbf_column *column)
{
    for (size_t i = 0; i < dbf->record_count; i++) {
        struct slice cell = dbf_cell(dbf_record(dbf, i), column);
        if (cell.size && cell.data[0] != '*' && !number_parse_integer(cell, &(int64_t){0}))
            return false;
    }
    return true;
}

static enum value_type declared_type(const struct dbf *dbf, const struct dbf_column *column,
                                     bool decimals)
{
    if (column->kind == 'N' || column->kind == 'F')
        return decimals || (column->width > 18 && !all_integers(dbf, column)) ? VALUE_REAL
                                                                              : VALUE_INTEGER;
    return column->kind == 'D'   ? VALUE_DATE
           : column->kind == 'L' ? VALUE_BOOLEAN
           : column->kind == 'C' ? VALUE_TEXT
                                 : VALUE_NULL;
}

/* Makes the columns, and fields whose names are still the file's bytes. */
static enum status read_columns(const struct input *input, struct slice header, struct dbf *dbf,
                                struct field **fields, struct notes *notes, struct error *err)
{
    size_t most = header.size / DESCRIPTOR_BYTES, offset = 1;
    struct dbf_column *columns = ARENA_NEW(input->arena, struct dbf_column, most);
    if (!columns || !(*fields = ARENA_NEW(input->arena, struct field, most)))
        return fail_memory(err);
    dbf->columns = columns;
    for (size_t i = 1; i < most && header.data[i * DESCRIPTOR_BYTES] != '\r'; i++) {
        const char *descriptor = header.data + i * DESCRIPTOR_BYTES;
        struct slice name = name_in(descriptor);
        struct dbf_column column = {offset, (unsigned char)descriptor[16], descriptor[11], 0};
        offset += column.width;
        if (offset > dbf->record_bytes)
            return fail(err, ST_INVALID, "the .dbf is damaged: its fields overrun its records");
        if (!(column.type = declared_type(dbf, &column, descriptor[17]))) {
            notes_add(notes, "the field '%.*s' was dropped: its dBASE type, %c, cannot be read",
                      SLICE_ARGS(name), column.kind);
            continue;
        }
        struct field *field = &(*fields)[dbf->column_count];
        if (!(field->name = arena_copy(input->arena, name.data, name.size)))
            return fail_memory(err);
        columns[dbf->column_count++] = column;
    }
    return ST_OK;
}

/* Writers cut text at the field's width, even inside a character. So there is one survey of the
 * text as it is, and one without what could be the stump of a character in UTF-8. */
static void survey_text(struct charset_survey surveys[2], struct slice text, size_t width)
{
    charset_survey(&surveys[0], text);
    text.size -= text.size == width ? charset_unfinished(text) : 0;
    charset_survey(&surveys[1], text);
}

static struct charset_survey survey_texts(const struct dbf *dbf, const struct field *fields)
{
    struct charset_survey surveys[2] = {0};
    for (size_t i = 0; i < dbf->column_count; i++)
        survey_text(surveys, slice_of(fields[i].name), NAME_BYTES - 1);
    for (size_t row = 0; row < dbf->record_count; row++) {
        const char *record = dbf_record(dbf, row);
        if (charset_is_ascii((struct slice){record, dbf->record_bytes}))
            continue;
        for (size_t i = 0; i < dbf->column_count; i++)
            if (dbf->columns[i].kind == 'C')
                survey_text(surveys, dbf_cell(record, &dbf->columns[i]), dbf->columns[i].width);
    }
    return surveys[surveys[1].sequences && !surveys[1].strays];
}

static enum status read_cpg(const struct input *input, struct notes *notes, const char **out,
                            struct error *err)
{
    const char *path = NULL;
    struct slice text;
    TRY(path_sibling(input->arena, input->origin, ".cpg", &path, err));
    if (!path)
        return ST_OK;
    TRY(file_map(input->arena, path, &text, err));
    if (!(*out = code_page_named(text, input->arena)))
        return fail_memory(err);
    struct decoder decoder;
    if (decoder_open(&decoder, *out, err) != ST_OK) {
        notes_add(notes, "the .cpg was ignored, since '%s' is no known encoding", *out);
        *out = NULL;
    }
    decoder_close(&decoder);
    return ST_OK;
}

static enum status choose_encoding(const struct input *input, unsigned char driver,
                                   const struct field *fields, struct notes *notes, struct dbf *dbf,
                                   struct error *err)
{
    dbf->encoding = input->options->encoding;
    if (!dbf->encoding)
        TRY(read_cpg(input, notes, &dbf->encoding, err));
    if (dbf->encoding)
        return ST_OK;
    struct charset_survey survey = survey_texts(dbf, fields);
    const char *named = code_page_of_driver(driver);
    /* Text in a code page is seldom valid UTF-8 for long, but a word or two of Chinese may be. */
    bool wide = named && strncmp(named, "CP9", 3) == 0;
    if (!survey.strays && !(wide && survey.sequences < 16))
        dbf->encoding = "UTF-8";
    else if (named)
        dbf->encoding = named;
    else
        return charset_accept(&survey, notes, err);
    return ST_OK;
}

static enum status describe_field(const struct input *input, const struct source_layer *layer,
                                  struct decoder *decoder, struct dbf_column *column,
                                  struct field *field, struct error *err)
{
    struct buffer name = {0};
    size_t cut;
    enum status status = decoder_append(decoder, slice_of(field->name), &name, &cut, err);
    field->name = status == ST_OK ? arena_copy(input->arena, name.data, name.size) : NULL;
    buffer_free(&name);
    TRY(status);
    if (!field->name)
        return fail_memory(err);
    /* A value that does not fit its declared type can still be had as text, or as a real. */
    enum value_type wanted = input_wanted(input, layer, field->name).type;
    if (wanted == VALUE_TEXT && column->type != VALUE_DATE && column->type != VALUE_BOOLEAN)
        column->type = wanted;
    else if (wanted == VALUE_REAL && column->type == VALUE_INTEGER && column->width < 16)
        column->type = wanted;
    field->type = column->type;
    field->narrow = column->type == VALUE_INTEGER && column->width < 10;
    return ST_OK;
}

enum status dbf_open(const struct input *input, const char *path, struct source_layer *layer,
                     struct dbf *out, struct error *err)
{
    struct slice file;
    TRY(file_map(input->arena, path, &file, err));
    size_t header_bytes = file.size >= HEADER_BYTES ? little_u16(file.data + 8) : 0;
    if (header_bytes < HEADER_BYTES || header_bytes > file.size || !little_u16(file.data + 10))
        return fail(err, ST_INVALID, "the .dbf is damaged: it has no header");
    *out = (struct dbf){.records = file.data + header_bytes,
                        .record_count = little_u32(file.data + 4),
                        .record_bytes = little_u16(file.data + 10)};
    size_t whole = (file.size - header_bytes) / out->record_bytes;
    if (whole < out->record_count)
        return fail(err, ST_INVALID, "the .dbf is cut short: it has %zu of its %zu records", whole,
                    out->record_count);

    struct field *fields = NULL;
    struct decoder decoder;
    TRY(read_columns(input, (struct slice){file.data, header_bytes}, out, &fields, layer->notes,
                     err));
    TRY(choose_encoding(input, (unsigned char)file.data[DRIVER_AT], fields, layer->notes, out,
                        err));
    out->utf8 = out->encoding && charset_is_utf8(out->encoding);
    file_forget(file);
    enum status status = decoder_open(&decoder, out->encoding, err);
    for (size_t i = 0; status == ST_OK && i < out->column_count; i++)
        status = describe_field(input, layer, &decoder, (struct dbf_column *)&out->columns[i],
                                &fields[i], err);
    decoder_close(&decoder);
    layer->spec.schema.fields = fields;
    layer->spec.schema.field_count = out->column_count;
    return status;
}
