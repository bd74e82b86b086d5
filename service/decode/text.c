#include "service/decode/text.h"

#include "base/escape.h"
#include "base/instant.h"
#include "base/number.h"
#include "service/decode/json.h"

#include <strings.h>

struct slice text_trim(struct slice text)
{
    while (text.size && text_is_space(text.data[0]))
        text = (struct slice){text.data + 1, text.size - 1};
    while (text.size && text_is_space(text.data[text.size - 1]))
        text.size--;
    return text;
}

bool text_is(struct slice text, const char *word)
{
    return text.size == strlen(word) && (!text.size || !strncasecmp(text.data, word, text.size));
}

struct slice text_split(struct slice *rest, char separator)
{
    struct slice all = *rest;
    const char *at = all.size ? memchr(all.data, separator, all.size) : NULL;
    if (!at) {
        *rest = (struct slice){0};
        return all;
    }
    size_t size = (size_t)(at - all.data);
    *rest = (struct slice){at + 1, all.size - size - 1};
    return (struct slice){all.data, size};
}

size_t text_place(struct slice text, size_t offset)
{
    size_t place = 1;
    for (size_t i = 0; i < offset && i < text.size; i++)
        place += (text.data[i] & 0xc0) != 0x80;
    return place;
}

/* "12.00" gives "12", so that all the digits of a large integer count. */
static struct slice without_zero_fraction(struct slice text)
{
    size_t size = text.size;
    while (size && text.data[size - 1] == '0')
        size--;
    return size && text.data[size - 1] == '.' ? (struct slice){text.data, size - 1} : text;
}

bool text_to_number(struct slice text, struct value *out)
{
    *out = (struct value){.type = VALUE_INTEGER};
    if (number_parse_integer(without_zero_fraction(text), &out->integer))
        return true;
    out->type = VALUE_REAL;
    return number_parse_real(text, &out->real);
}

static bool read_integer(struct slice text, struct value *out)
{
    if (!text_to_number(text, out))
        return false;
    if (out->type == VALUE_INTEGER)
        return true;
    /* As in 1e6. From 2^53 on a double may have been rounded, and so may a long fraction. */
    double real = out->real;
    bool has_exponent = memchr(text.data, 'e', text.size) || memchr(text.data, 'E', text.size);
    if (!has_exponent || fabs(real) >= 0x1p53 || real != trunc(real))
        return false;
    *out = (struct value){.type = VALUE_INTEGER, .integer = (int64_t)real};
    return true;
}

static bool read_real(struct slice text, double *out)
{
    if (number_parse_real(text, out))
        return true;
    if (text_is(text, "NaN"))
        *out = NAN;
    else if (text_is(text, "INF") || text_is(text, "+INF") || text_is(text, "Infinity"))
        *out = INFINITY;
    else if (text_is(text, "-INF") || text_is(text, "-Infinity"))
        *out = -INFINITY;
    else
        return false;
    return true;
}

static bool read_boolean(struct slice text, int64_t *out)
{
    *out = text_is(text, "true") || text_is(text, "1");
    return *out || text_is(text, "false") || text_is(text, "0");
}

static bool read_instant(struct slice text, enum value_type type, struct value *out)
{
    if (!instant_parse(text, out))
        return false;
    if (type == VALUE_DATETIME && out->type == VALUE_DATE) {
        out->type = type;
        out->zone = ZONE_NONE;
    } else if (type == VALUE_DATE && out->type == VALUE_DATETIME) {
        int64_t local = out->integer;
        if (out->zone != ZONE_NONE)
            local += out->zone * (60 * MICROS_PER_SECOND);
        if (local % MICROS_PER_DAY == 0)
            *out = (struct value){.type = type, .integer = local};
    }
    return out->type == type;
}

static bool read_value(struct slice text, enum value_type type, struct value *out)
{
    *out = (struct value){.type = type};
    switch (type) {
    case VALUE_BOOLEAN:
        return read_boolean(text_trim(text), &out->integer);
    case VALUE_INTEGER:
        return read_integer(text_trim(text), out);
    case VALUE_REAL:
        return read_real(text_trim(text), &out->real);
    case VALUE_TEXT:
        out->text = text;
        return utf8_valid(text);
    case VALUE_DATE:
    case VALUE_TIME:
    case VALUE_DATETIME:
        return read_instant(text_trim(text), type, out);
    default:
        return false;
    }
}

enum status text_to_value(struct slice text, enum value_type type, struct value *out,
                          struct error *err)
{
    static const char *const wanted[] = {
        [VALUE_NULL] = "null",
        [VALUE_BOOLEAN] = "true or false",
        [VALUE_INTEGER] = "an integer",
        [VALUE_REAL] = "a number",
        [VALUE_TEXT] = "valid UTF-8",
        [VALUE_DATE] = "a date, such as 2024-03-01",
        [VALUE_TIME] = "a time, such as 14:30:00",
        [VALUE_DATETIME] = "a timestamp, such as 2024-03-01T14:30:00Z",
        [VALUE_BLOB] = "binary data",
    };
    if (read_value(text, type, out))
        return ST_OK;
    return fail(err, ST_INVALID, "'%.*s' is not %s", SLICE_ARGS(text), wanted[type]);
}

static enum status check_json(struct slice text, struct error *err)
{
    struct json_reader reader = json_reader_of(text, default_limits.json_depth, NULL);
    enum json_kind kind = json_peek(&reader);
    struct slice whole;
    if ((kind == JSON_KIND_ARRAY || kind == JSON_KIND_OBJECT) &&
        json_read_raw(&reader, &whole, err) == ST_OK && json_peek(&reader) == JSON_KIND_END)
        return ST_OK;
    return fail(err, ST_INVALID, "'%.*s' is not a JSON array or object", SLICE_ARGS(text));
}

enum status text_to_field(struct slice text, const struct field *field, struct value *out,
                          struct error *err)
{
    TRY(text_to_value(text, field->type, out, err));
    if (field->type == VALUE_INTEGER && field->narrow && out->integer != (int32_t)out->integer)
        return fail(err, ST_INVALID, "%.*s does not fit in a 32-bit integer", SLICE_ARGS(text));
    return field->type == VALUE_TEXT && field->json ? check_json(text, err) : ST_OK;
}
