/* cql2_json.c - reads CQL2's JSON. */
#include "service/decode/geojson_geometry.h"
#include "service/decode/text.h"
#include "service/filter/cql2_operator.h"

struct reader {
    struct json_reader json;
    struct reading reading;
    const struct cql2_options *options;
    size_t counted, place; /* the character at one byte of the text */
};

/* The operators that the text writes between their arguments. */
static const struct infix {
    const char *name;
    enum filter_op op;
    int variant;
    size_t count; /* of arguments; 0 for any but none */
} infixes[] = {
    {"and", FILTER_AND, 0, 0},
    {"or", FILTER_OR, 0, 0},
    {"not", FILTER_NOT, 0, 1},
    {"=", FILTER_COMPARE, COMPARE_EQUAL, 2},
    {"<>", FILTER_COMPARE, COMPARE_NOT_EQUAL, 2},
    {"<", FILTER_COMPARE, COMPARE_LESS, 2},
    {"<=", FILTER_COMPARE, COMPARE_LESS_EQUAL, 2},
    {">", FILTER_COMPARE, COMPARE_GREATER, 2},
    {">=", FILTER_COMPARE, COMPARE_GREATER_EQUAL, 2},
    {"like", FILTER_LIKE, 0, 2},
    {"between", FILTER_BETWEEN, 0, 3},
    {"in", FILTER_IN, 0, 0},
    {"isNull", FILTER_IS_NULL, 0, 1},
    {"+", FILTER_ARITHMETIC, ARITHMETIC_ADD, 2},
    {"-", FILTER_ARITHMETIC, ARITHMETIC_SUBTRACT, 2},
    {"*", FILTER_ARITHMETIC, ARITHMETIC_MULTIPLY, 2},
    {"/", FILTER_ARITHMETIC, ARITHMETIC_DIVIDE, 2},
    {"div", FILTER_ARITHMETIC, ARITHMETIC_QUOTIENT, 2},
    {"%", FILTER_ARITHMETIC, ARITHMETIC_REMAINDER, 2},
    {"^", FILTER_ARITHMETIC, ARITHMETIC_POWER, 2},
};

static enum status apply(struct reader *reader, struct slice name, struct filter *node)
{
    const struct infix *infix = infixes;
    while (infix < infixes + COUNT(infixes) && !text_is(name, infix->name))
        infix++;
    if (infix == infixes + COUNT(infixes))
        return cql2_apply(&reader->reading, reader->options, name, node);
    if (infix->count ? node->child_count != infix->count : node->child_count == 0)
        return node_fail(reader->reading.err, node, "'%s' cannot take %zu argument%s", infix->name,
                         node->child_count, node->child_count == 1 ? "" : "s");
    node->op = infix->op;
    if (node->op == FILTER_COMPARE)
        node->compare = (enum comparison)infix->variant;
    else if (node->op == FILTER_ARITHMETIC)
        node->arithmetic = (enum arithmetic)infix->variant;
    else if (node->op == FILTER_LIKE)
        node->like = (struct wildcards){'%', '_', '\\'};
    return ST_OK;
}

static enum status read_value(struct reader *reader, struct filter **out);

/* Adds one value, or an array's. With `lists`, an array after the first item is spread too. */
static enum status add_arguments(struct reader *reader, struct filter *node, bool *lists)
{
    struct error *err = reader->reading.err;
    bool several = json_peek(&reader->json) == JSON_KIND_ARRAY;
    if (several)
        TRY(json_open(&reader->json, JSON_KIND_ARRAY, err));
    enum status st = several ? json_next_item(&reader->json, err) : ST_MORE;
    for (; st == ST_MORE; st = several ? json_next_item(&reader->json, err) : ST_OK) {
        if (lists && node->child_count == 1 && json_peek(&reader->json) == JSON_KIND_ARRAY) {
            *lists = true;
            TRY(add_arguments(reader, node, NULL));
            continue;
        }
        struct filter *argument = NULL;
        TRY(read_value(reader, &argument));
        TRY(reading_append(&reader->reading, node, argument));
    }
    return st;
}

static enum status read_geometry_in(struct reader *reader, struct geometry_buffer *scratch,
                                    struct spatial_test *shape)
{
    const struct srs *srs = &reader->options->srs;
    TRY(geojson_read_geometry(&reader->json, scratch, &shape->geometry, &shape->crs,
                              reader->reading.err));
    if (!shape->crs && srs->north_first)
        geojson_swap_axes(BUFFER_ITEMS(&scratch->xy, double), shape->geometry.vertex_count);
    if (!shape->crs)
        shape->crs = srs->crs;
    if (!geometry_copy(&shape->geometry, reader->reading.arena, &shape->geometry))
        return fail_memory(reader->reading.err);
    return reading_count(&reader->reading, &shape->geometry);
}

static enum status read_geometry(struct reader *reader, struct filter *node)
{
    struct geometry_buffer scratch = {0};
    node->op = FILTER_SHAPE;
    node->child_count = 0;
    node->spatial = (struct spatial_test){0};
    enum status st = read_geometry_in(reader, &scratch, &node->spatial);
    geometry_buffer_free(&scratch);
    return st;
}

/* An object says what it is by its members: op and args, or one such as property or date. */
struct members {
    struct slice name; /* of the operator */
    size_t count;
    bool has_op, has_args, has_list;
};

static enum status read_member(struct reader *reader, struct slice key, struct members *members,
                               struct filter *node)
{
    struct error *err = reader->reading.err;
    members->count++;
    if (slice_equal(key, SLICE("op"))) {
        members->has_op = true;
        return json_read_string(&reader->json, &members->name, err);
    }
    if (slice_equal(key, SLICE("args"))) {
        members->has_args = true;
        return add_arguments(reader, node, &members->has_list);
    }
    members->name = key;
    if (slice_equal(key, SLICE("property"))) {
        node->op = FILTER_PROPERTY;
        TRY(json_read_string(&reader->json, &node->name, err));
        return node->name.size ? ST_OK : node_fail(err, node, "the property's name is empty");
    }
    return add_arguments(reader, node, NULL);
}

static bool is_geometry_member(struct slice key)
{
    return slice_equal(key, SLICE("type")) || slice_equal(key, SLICE("coordinates")) ||
           slice_equal(key, SLICE("geometries")) || slice_equal(key, SLICE("crs"));
}

static enum status read_object(struct reader *reader, struct filter *node)
{
    struct error *err = reader->reading.err;
    struct json_reader start = reader->json;
    struct members members = {0};
    struct slice key;
    TRY(json_open(&reader->json, JSON_KIND_OBJECT, err));
    enum status st;
    while ((st = json_next_member(&reader->json, &key, err)) == ST_MORE) {
        /* Only a box may come before a geometry's own members. */
        if (is_geometry_member(key) && members.count == text_is(members.name, "bbox")) {
            reader->json = start;
            return read_geometry(reader, node);
        }
        TRY(read_member(reader, key, &members, node));
    }
    TRY(st);
    if (members.has_op != members.has_args || members.count != 1U + members.has_op)
        return node_fail(err, node,
                         "expected an object with \"op\" and \"args\", a property or a literal");
    if (members.has_list != text_is(members.name, "in"))
        return node_fail(err, node, "\"in\", and nothing else, takes a value and an array");
    return node->op == FILTER_PROPERTY ? ST_OK : apply(reader, members.name, node);
}

static enum status read_scalar(struct reader *reader, enum json_kind kind, struct filter *node)
{
    struct error *err = reader->reading.err;
    struct slice text;
    if (kind == JSON_KIND_STRING) {
        node->literal.type = VALUE_TEXT;
        return json_read_string(&reader->json, &node->literal.text, err);
    }
    if (kind == JSON_KIND_ARRAY)
        return node_fail(err, node, "an array may stand only after the first argument of \"in\"");
    TRY(json_read_raw(&reader->json, &text, err));
    if (kind == JSON_KIND_BOOLEAN)
        node->literal = (struct value){VALUE_BOOLEAN, .integer = text.data[0] == 't'};
    if (kind == JSON_KIND_NUMBER && !text_to_number(text, &node->literal))
        return node_fail(err, node, "%.*s is too large a number", SLICE_ARGS(text));
    return ST_OK;
}

static enum status read_value(struct reader *reader, struct filter **out)
{
    enum json_kind kind = json_peek(&reader->json);
    struct slice passed = {reader->json.text.data + reader->counted,
                           reader->json.at - reader->counted};
    reader->place += text_place(passed, passed.size) - 1;
    reader->counted = reader->json.at;

    TRY(reading_enter(&reader->reading));
    TRY(reading_node(&reader->reading, FILTER_LITERAL, "character", reader->place, out));
    TRY(kind == JSON_KIND_OBJECT ? read_object(reader, *out) : read_scalar(reader, kind, *out));
    reader->reading.depth--;
    return ST_OK;
}

enum status cql2_read_json(struct slice text, const struct cql2_options *options,
                           struct arena *arena, struct filter **out, struct error *err)
{
    if (text.size == 0)
        return fail(err, ST_INVALID, "the filter is empty");
    struct reader reader = {
        .reading = reading_begin(options->limits, arena, err), .options = options, .place = 1};
    reader.json = json_reader_of(text, reader.reading.limits->json_depth, arena);
    TRY(read_value(&reader, out));
    if (json_peek(&reader.json) != JSON_KIND_END)
        return json_fail(err, &reader.json, "the filter is complete, but the text goes on");
    return ST_OK;
}
