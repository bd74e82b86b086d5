#include "service/decode/wkt.h"

#include "base/number.h"
#include "service/decode/text.h"

struct reader {
    struct slice text;
    size_t at;
    bool north_first;
    bool measured; /* a third number is a measure, not a height */
    struct geometry_buffer buffer;
    struct error *err;
};

enum geometry_type wkt_type_named(struct slice word)
{
    for (enum geometry_type type = GEOMETRY_POINT; type <= GEOMETRY_COLLECTION; type++)
        if (text_is(word, geometry_type_name(type)))
            return type;
    return GEOMETRY_NONE;
}

/* The next character that is not white space; NUL at the end. */
static char peek(struct reader *reader)
{
    for (; reader->at < reader->text.size; reader->at++)
        if (!text_is_space(reader->text.data[reader->at]))
            return reader->text.data[reader->at];
    return '\0';
}

static bool take(struct reader *reader, char c)
{
    bool found = peek(reader) == c;
    reader->at += found;
    return found;
}

/* A word or a number, which is not taken. */
static struct slice peek_token(struct reader *reader)
{
    peek(reader);
    const char *start = reader->text.data + reader->at, *end = start;
    /* All that ends a token comes before '-' in ASCII, apart from an exponent's plus. */
    for (const char *limit = reader->text.data + reader->text.size; end < limit; end++)
        if (*end < '-' && *end != '+')
            break;
    return (struct slice){start, (size_t)(end - start)};
}

static bool take_word(struct reader *reader, const char *word)
{
    struct slice token = peek_token(reader);
    bool found = text_is(token, word);
    reader->at += found ? token.size : 0;
    return found;
}

static enum status read_vertex(struct reader *reader)
{
    double numbers[4];
    int count = 0;
    for (struct slice token; count < 4 && (token = peek_token(reader)).size; count++) {
        if (!number_parse_real(token, &numbers[count]))
            return fail(reader->err, ST_INVALID, "'%.*s' is not a coordinate", SLICE_ARGS(token));
        reader->at += token.size;
    }
    if (count < 2)
        return fail(reader->err, ST_INVALID, "a position needs two numbers with a space between");
    bool swap = reader->north_first;
    geometry_buffer_vertex(&reader->buffer, numbers[swap], numbers[!swap]);
    if (count > 2 && !reader->measured)
        geometry_buffer_height(&reader->buffer, numbers[2]);
    return ST_OK;
}

static enum status read_tagged(struct reader *reader, int depth);
static enum status read_body(struct reader *reader, enum geometry_type type, int depth);

static enum status read_item(struct reader *reader, enum geometry_type parent, int depth)
{
    switch (parent) {
    case GEOMETRY_POLYGON:
        return read_body(reader, GEOMETRY_RING, depth);
    case GEOMETRY_MULTIPOINT:
        if (peek(reader) == '(' || text_is(peek_token(reader), "EMPTY"))
            return read_body(reader, GEOMETRY_POINT, depth);
        geometry_buffer_part(&reader->buffer, GEOMETRY_POINT, 1);
        return read_vertex(reader);
    case GEOMETRY_MULTILINESTRING:
        return read_body(reader, GEOMETRY_LINESTRING, depth);
    case GEOMETRY_MULTIPOLYGON:
        return read_body(reader, GEOMETRY_POLYGON, depth);
    case GEOMETRY_COLLECTION:
        return read_tagged(reader, depth + 1);
    default:
        return read_vertex(reader);
    }
}

static enum status read_body(struct reader *reader, enum geometry_type type, int depth)
{
    size_t part = geometry_buffer_part(&reader->buffer, type, 0), count = 0;
    if (!take(reader, '(')) {
        if (take_word(reader, "EMPTY"))
            return ST_OK;
        return fail(reader->err, ST_INVALID, "expected '(' to open a %s", geometry_type_name(type));
    }
    do {
        TRY(read_item(reader, type, depth));
        count++;
    } while (type != GEOMETRY_POINT && take(reader, ','));
    if (!take(reader, ')'))
        return fail(reader->err, ST_INVALID, "expected ')' to close a %s",
                    geometry_type_name(type));
    geometry_buffer_set_count(&reader->buffer, part, count);
    return ST_OK;
}

static enum status read_tagged(struct reader *reader, int depth)
{
    if (depth >= GEOMETRY_MAX_DEPTH)
        return fail(reader->err, ST_INVALID, "the geometry nests too deeply");
    struct slice word = peek_token(reader);
    enum geometry_type type = wkt_type_named(word);
    if (type == GEOMETRY_NONE)
        return fail(reader->err, ST_INVALID,
                    "expected POINT, LINESTRING, POLYGON, a MULTI of these or GEOMETRYCOLLECTION, "
                    "not '%.*s'",
                    SLICE_ARGS(word));
    reader->at += word.size;
    reader->measured = take_word(reader, "M");
    if (!reader->measured && !take_word(reader, "Z"))
        take_word(reader, "ZM");
    return read_body(reader, type, depth);
}

static enum status read_checked(struct reader *reader, struct arena *arena, struct geometry *out)
{
    size_t start = reader->at;
    TRY(read_tagged(reader, 0));
    TRY(geometry_buffer_finish(&reader->buffer, out, reader->err));
    if (geometry_check_paths(out, reader->err) != ST_OK) {
        reader->at = start;
        return ST_INVALID;
    }
    return geometry_copy(out, arena, out) ? ST_OK : fail_memory(reader->err);
}

enum status wkt_read(struct slice text, size_t *at, bool north_first, struct arena *arena,
                     struct geometry *out, struct error *err)
{
    struct reader reader = {.text = text, .at = *at, .north_first = north_first, .err = err};
    enum status st = read_checked(&reader, arena, out);
    geometry_buffer_free(&reader.buffer);
    *at = reader.at;
    return st;
}
