#include "service/decode/json.h"

#include "base/escape.h"
#include "base/number.h"
#include "service/decode/text.h"

#include <utf8proc.h>

struct json_reader json_reader_of(struct slice text, size_t max_depth, struct arena *arena)
{
    bool has_mark = text.size >= 3 && memcmp(text.data, "\xef\xbb\xbf", 3) == 0;
    return (struct json_reader){
        .text = text,
        .at = has_mark && arena ? 3 : 0,
        .max_depth = limits_nesting(max_depth),
        .arena = arena,
    };
}

enum status json_blame(struct error *err, const struct json_reader *reader)
{
    return error_prefix(err, "character %zu", text_place(reader->text, reader->at));
}

/* NUL at the end. */
static char char_at(const struct json_reader *reader, size_t at)
{
    if (at < reader->text.size)
        return reader->text.data[at];
    return '\0';
}

static char next_char(struct json_reader *reader)
{
    while (text_is_space(char_at(reader, reader->at)))
        reader->at++;
    return char_at(reader, reader->at);
}

enum json_kind json_peek(struct json_reader *reader)
{
    char c = next_char(reader);
    switch (c) {
    case '{':
        return JSON_KIND_OBJECT;
    case '[':
        return JSON_KIND_ARRAY;
    case '"':
        return JSON_KIND_STRING;
    case 'n':
        return JSON_KIND_NULL;
    case 't':
    case 'f':
        return JSON_KIND_BOOLEAN;
    default:
        if (c == '-' || text_is_digit(c))
            return JSON_KIND_NUMBER;
        return reader->at == reader->text.size ? JSON_KIND_END : JSON_KIND_INVALID;
    }
}

const char *json_kind_name(enum json_kind kind)
{
    static const char *const names[] = {"the end of the text",
                                        "null",
                                        "a boolean",
                                        "a number",
                                        "a string",
                                        "an array",
                                        "an object",
                                        "something that is not JSON"};
    return names[kind];
}

static enum status unexpected(struct json_reader *reader, const char *wanted, struct error *err)
{
    if (json_peek(reader) == JSON_KIND_END)
        return json_fail(err, reader, "the JSON ends where %s should follow", wanted);
    size_t left = reader->text.size - reader->at;
    return json_fail(err, reader, "expected %s in the JSON, at '%.*s'", wanted,
                     (int)(left < 20 ? left : 20), reader->text.data + reader->at);
}

enum status json_open(struct json_reader *reader, enum json_kind kind, struct error *err)
{
    if (json_peek(reader) != kind)
        return unexpected(reader, json_kind_name(kind), err);
    if (reader->depth == reader->max_depth)
        return fail(err, ST_LIMIT, "the JSON nests past the limit json-depth (%zu)",
                    reader->max_depth);
    reader->at++;
    reader->depth++;
    reader->just_opened = true;
    return ST_OK;
}

static enum status next_in(struct json_reader *reader, char closer, struct error *err)
{
    char c = next_char(reader);
    bool first = reader->just_opened;
    reader->just_opened = false;
    if (c == closer) {
        reader->at++;
        reader->depth--;
        return ST_OK;
    }
    if (first)
        return ST_MORE;
    if (c != ',')
        return unexpected(reader, closer == ']' ? "',' or ']'" : "',' or '}'", err);
    reader->at++;
    return reader->lenient && next_char(reader) == closer ? next_in(reader, closer, err) : ST_MORE;
}

enum status json_next_item(struct json_reader *reader, struct error *err)
{
    return next_in(reader, ']', err);
}

enum status json_next_member(struct json_reader *reader, struct slice *name, struct error *err)
{
    enum status st = next_in(reader, '}', err);
    if (st != ST_MORE)
        return st;
    TRY(json_read_string(reader, name, err));
    if (next_char(reader) != ':')
        return unexpected(reader, "':'", err);
    reader->at++;
    return ST_MORE;
}

/* The value of the \uXXXX at text[at], or -1. */
static int32_t code_unit(struct slice text, size_t at)
{
    if (at + 6 > text.size || text.data[at] != '\\' || text.data[at + 1] != 'u')
        return -1;
    int32_t unit = 0;
    for (size_t i = at + 2; i < at + 6; i++) {
        int c = (unsigned char)text.data[i], lower = c | 0x20;
        if (text_is_digit((char)c))
            unit = unit * 16 + (c - '0');
        else if (lower >= 'a' && lower <= 'f')
            unit = unit * 16 + (lower - 'a' + 10);
        else
            return -1;
    }
    return unit;
}

/* The code point of the escape at text[*at], or -1. Moves *at past it. */
static int32_t read_escape(struct slice text, size_t *at)
{
    static const char written[] = "\"\\/bfnrt", meant[] = "\"\\/\b\f\n\r\t";
    const char *simple = memchr(written, text.data[*at + 1], sizeof written - 1);
    if (simple) {
        *at += 2;
        return meant[simple - written];
    }
    int32_t first = code_unit(text, *at);
    *at += 6;
    if (first < 0xd800 || first > 0xdfff)
        return first;
    int32_t second = code_unit(text, *at);
    *at += 6;
    if (first > 0xdbff || second < 0xdc00 || second > 0xdfff)
        return -1;
    return 0x10000 + ((first - 0xd800) << 10) + (second - 0xdc00);
}

static enum status decode_escapes(struct json_reader *reader, struct slice *text, struct error *err)
{
    char *decoded = reader->arena ? ARENA_NEW(reader->arena, char, text->size) : NULL;
    if (reader->arena && !decoded)
        return fail_memory(err);
    size_t size = 0;
    for (size_t at = 0; at < text->size;) {
        if (text->data[at] != '\\') {
            if (decoded)
                decoded[size++] = text->data[at];
            at++;
            continue;
        }
        int32_t code = read_escape(*text, &at);
        if (code < 0)
            return json_fail(err, reader, "a string has a bad escape or half a surrogate pair");
        if (decoded)
            size += (size_t)utf8proc_encode_char(code, (utf8proc_uint8_t *)decoded + size);
    }
    if (decoded)
        *text = (struct slice){decoded, size};
    return ST_OK;
}

enum status json_read_string(struct json_reader *reader, struct slice *out, struct error *err)
{
    if (next_char(reader) != '"')
        return unexpected(reader, "a string", err);
    size_t start = reader->at + 1, end = start;
    unsigned all_bits = 0;
    bool escaped = false;
    for (unsigned char c; (c = (unsigned char)char_at(reader, end)) != '"'; end++) {
        if (c < ' ' && !(reader->lenient && text_is_space((char)c)))
            return json_fail(err, reader, "a string is not closed, or has a control character");
        all_bits |= c;
        if (c == '\\') {
            escaped = true;
            end++;
        }
    }
    *out = (struct slice){reader->text.data + start, end - start};
    if (all_bits >= 0x80 && !utf8_valid(*out))
        return json_fail(err, reader, "a string is not valid UTF-8");
    if (escaped)
        TRY(decode_escapes(reader, out, err));
    reader->at = end + 1;
    return ST_OK;
}

/* Moves *at past digits, and tells whether there were any. */
static bool pass_digits(const struct json_reader *reader, size_t *at)
{
    size_t start = *at;
    while (text_is_digit(char_at(reader, *at)))
        ++*at;
    return *at > start;
}

static enum status json_read_number(struct json_reader *reader, struct slice *out,
                                    struct error *err)
{
    bool negative = next_char(reader) == '-';
    size_t at = reader->at + negative;
    bool sound = true;
    if (char_at(reader, at) == '0')
        at++;
    else
        sound = pass_digits(reader, &at);
    if (sound && char_at(reader, at) == '.') {
        at++;
        sound = pass_digits(reader, &at);
    }
    if (sound && (char_at(reader, at) | 0x20) == 'e') {
        at++;
        at += char_at(reader, at) == '+' || char_at(reader, at) == '-';
        sound = pass_digits(reader, &at);
    }
    if (!sound)
        return unexpected(reader, "a number", err);
    *out = (struct slice){reader->text.data + reader->at, at - reader->at};
    reader->at = at;
    return ST_OK;
}

enum status json_read_real(struct json_reader *reader, double *out, struct error *err)
{
    struct slice text = {0};
    bool quoted = reader->lenient && next_char(reader) == '"';
    TRY(quoted ? json_read_string(reader, &text, err) : json_read_number(reader, &text, err));
    if (!number_parse_real(text, out))
        return json_fail(err, reader, "%.*s is %s a number", SLICE_ARGS(text),
                         quoted ? "not" : "too large");
    return ST_OK;
}

static enum status pass_word(struct json_reader *reader, struct error *err)
{
    static const char *const words[] = {"null", "true", "false", "NaN", "Infinity", "-Infinity"};
    for (size_t i = 0; i < (reader->lenient ? COUNT(words) : 3); i++) {
        size_t size = strlen(words[i]);
        if (size <= reader->text.size - reader->at &&
            memcmp(reader->text.data + reader->at, words[i], size) == 0) {
            reader->at += size;
            return ST_OK;
        }
    }
    return unexpected(reader, "a value", err);
}

static enum status pass_value(struct json_reader *reader, struct error *err)
{
    struct slice ignored;
    enum json_kind kind = json_peek(reader);
    if (kind == JSON_KIND_STRING)
        return json_read_string(reader, &ignored, err);
    if (kind == JSON_KIND_NUMBER && char_at(reader, reader->at + 1) != 'I')
        return json_read_number(reader, &ignored, err);
    if (kind != JSON_KIND_ARRAY && kind != JSON_KIND_OBJECT)
        return pass_word(reader, err);
    TRY(json_open(reader, kind, err));
    for (;;) {
        enum status st = kind == JSON_KIND_ARRAY ? json_next_item(reader, err)
                                                 : json_next_member(reader, &ignored, err);
        if (st != ST_MORE)
            return st;
        TRY(pass_value(reader, err));
    }
}

enum status json_read_raw(struct json_reader *reader, struct slice *out, struct error *err)
{
    next_char(reader);
    struct json_reader checker = *reader;
    checker.arena = NULL;
    TRY(pass_value(&checker, err));
    *out = (struct slice){reader->text.data + reader->at, checker.at - reader->at};
    reader->at = checker.at;
    return ST_OK;
}
