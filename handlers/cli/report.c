#include "handlers/cli/report.h"

#include "base/escape.h"
#include "base/files.h"
#include "base/number.h"

#include <math.h>
#include <stdio.h>

enum { MAX_COLUMNS = 8 };

void report_text(struct buffer *out, const char *text)
{
    for (const unsigned char *at = (const unsigned char *)text; *at; at++) {
        if (*at >= ' ' && *at != 0x7F)
            buffer_char(out, (char)*at);
        else
            buffer_append(
                out, (char[]){'\\', 'x', "01234567"[*at >> 4], "0123456789abcdef"[*at & 15]}, 4);
    }
}

void report_count(struct buffer *out, uint64_t count, const char *noun)
{
    char digits[NUMBER_MAX_CHARS];
    size_t size = (size_t)(number_print_integer(digits, (int64_t)count) - digits);
    for (size_t i = 0; i < size; i++) {
        buffer_text(out, i && (size - i) % 3 == 0 ? "," : "");
        buffer_char(out, digits[i]);
    }
    if (noun) {
        buffer_char(out, ' ');
        buffer_text(out, noun);
        buffer_text(out, count == 1 ? "" : "s");
    }
}

void report_bytes(struct buffer *out, uint64_t bytes)
{
    static const char *const units[] = {" B", " kB", " MB", " GB", " TB"};
    size_t unit = 0;
    double size = (double)bytes;
    for (; size >= 999.95 && unit + 1 < COUNT(units); unit++)
        size /= 1000;
    buffer_real(out, round(size * 10) / 10);
    buffer_text(out, units[unit]);
}

void report_notes(struct buffer *out, struct names notes)
{
    for (size_t i = 0; i < notes.count; i++) {
        buffer_text(out, "  - ");
        report_text(out, notes.items[i]);
        buffer_char(out, '\n');
    }
}

void report_table(struct buffer *out, struct buffer *rows, const char *indent)
{
    size_t widths[MAX_COLUMNS] = {0};
    for (int printing = 0; printing < 2; printing++) {
        for (size_t i = 0, column = 0, width = 0; i < rows->size; i++) {
            char c = rows->data[i];
            if (printing && (i == 0 || rows->data[i - 1] == '\n'))
                buffer_text(out, indent);
            if (printing && c != '\t')
                buffer_char(out, c);
            if (c != '\t' && c != '\n') {
                width += (c & 0xC0) != 0x80;
                continue;
            }
            widths[column] = width > widths[column] ? width : widths[column];
            bool last = c == '\n' || i + 1 == rows->size || rows->data[i + 1] == '\n';
            for (; printing && !last && width < widths[column] + 2; width++)
                buffer_char(out, ' ');
            column = c == '\n' ? 0 : column + (column + 1 < MAX_COLUMNS);
            width = 0;
        }
    }
    out->failed |= rows->failed;
    buffer_free(rows);
}

static void separate(struct buffer *out)
{
    if (out->size && !strchr("{[:", out->data[out->size - 1]))
        buffer_char(out, ',');
}

void member_key(struct buffer *out, const char *name)
{
    separate(out);
    escape_json(out, slice_of(name));
    buffer_char(out, ':');
}

void member_text(struct buffer *out, const char *name, const char *text)
{
    member_key(out, name);
    if (text)
        escape_json(out, slice_of(text));
    else
        buffer_text(out, "null");
}

void member_count(struct buffer *out, const char *name, uint64_t count)
{
    member_key(out, name);
    buffer_integer(out, (int64_t)count);
}

void member_flag(struct buffer *out, const char *name, bool flag)
{
    member_key(out, name);
    buffer_text(out, flag ? "true" : "false");
}

void member_names(struct buffer *out, const char *name, struct names names)
{
    member_key(out, name);
    buffer_char(out, '[');
    for (size_t i = 0; i < names.count; i++) {
        separate(out);
        escape_json(out, slice_of(names.items[i]));
    }
    buffer_char(out, ']');
}

void report_object(struct buffer *out)
{
    separate(out);
    buffer_char(out, '{');
}

enum status report_print(struct buffer *out, struct error *err)
{
    enum status status = buffer_status(out, err);
    if (status == ST_OK && out->size &&
        (fwrite(out->data, 1, out->size, stdout) != out->size || fflush(stdout) != 0))
        status = file_failure("write to", "standard output", err);
    buffer_free(out);
    return status;
}
