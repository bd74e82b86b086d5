/* cql2_operand.c - reads the literals, names and calls of CQL2's text and of ECQL. */
#include "base/instant.h"
#include "service/decode/text.h"
#include "service/decode/wkt.h"
#include "service/filter/cql2_parser.h"
#include "service/filter/selection.h"

/* ECQL's "nautical miles" and "statute miles" are one name. */
static enum status join_unit(struct parser *parser, struct filter *item)
{
    if (item->op != FILTER_PROPERTY || !lexer_sees(&parser->lexer, "miles"))
        return ST_OK;
    if (text_is(item->name, "nautical"))
        item->name = SLICE("nautical miles");
    else if (text_is(item->name, "statute"))
        item->name = SLICE("statute miles");
    else
        return ST_OK;
    return lexer_advance(&parser->lexer);
}

enum status parser_list(struct parser *parser, struct filter *node)
{
    struct lexer *lexer = &parser->lexer;
    TRY(lexer_expect(lexer, "("));
    for (bool more = !lexer_sees(lexer, ")"); more;) {
        struct filter *item = NULL;
        TRY(parser_expression(parser, &item));
        TRY(join_unit(parser, item));
        TRY(reading_append(&parser->reading, node, item));
        more = lexer_sees(lexer, ",");
        if (more)
            TRY(lexer_advance(lexer));
    }
    return lexer_sees(lexer, ")") ? lexer_advance(lexer) : lexer_unexpected(lexer, "',' or ')'");
}

static enum status read_literal(struct parser *parser, struct value value, struct filter **out)
{
    TRY(parser_node(parser, FILTER_LITERAL, out));
    (*out)->literal = value;
    return lexer_advance(&parser->lexer);
}

/* ECQL compares a number with a field of text as that text. */
static enum status read_number(struct parser *parser, bool has_sign, struct filter **out)
{
    struct slice text = parser->lexer.token.text;
    if (has_sign)
        text = (struct slice){text.data - 1, text.size + 1};
    struct value value;
    if (!text_to_number(text, &value))
        return lexer_unexpected(&parser->lexer, "a number that a double can hold");
    if (parser->options->ecql)
        value = (struct value){VALUE_TEXT, .text = text};
    TRY(read_literal(parser, value, out));
    (*out)->untyped = parser->options->ecql;
    return ST_OK;
}

static enum status read_signed(struct parser *parser, struct filter **out)
{
    struct lexer *lexer = &parser->lexer;
    bool negative = lexer_sees(lexer, "-");
    size_t after_sign = lexer->next;
    struct filter *zero = NULL;
    TRY(read_literal(parser, (struct value){.type = VALUE_INTEGER}, &zero));
    if (lexer->token.kind == TOKEN_NUMBER && lexer->token.start == after_sign)
        return read_number(parser, negative, out);
    TRY(reading_enter(&parser->reading));
    TRY(parser_operand(parser, out));
    parser->reading.depth--;
    TRY(node_yield(node_binary(lexer->arena, FILTER_ARITHMETIC, zero, *out), out, lexer->err));
    (*out)->arithmetic = negative ? ARITHMETIC_SUBTRACT : ARITHMETIC_ADD;
    return ST_OK;
}

static enum status read_period(struct parser *parser, struct filter **out)
{
    struct lexer *lexer = &parser->lexer;
    struct value value;
    if (instant_parse(lexer->token.text, &value))
        return read_literal(parser, value, out);
    TRY(parser_node(parser, FILTER_INTERVAL, out));
    int64_t ends[2];
    if (period_parse(lexer->token.text, &ends[0], &ends[1], lexer->err) != ST_OK)
        return node_blame(lexer->err, *out);
    for (size_t i = 0; i < 2; i++) {
        value = (struct value){VALUE_DATETIME, .integer = ends[i]};
        TRY(reading_append(&parser->reading, *out, node_literal(lexer->arena, value, *out)));
    }
    return lexer_advance(lexer);
}

static enum status read_geometry(struct parser *parser, size_t at, struct srs srs,
                                 struct filter *node)
{
    struct lexer *lexer = &parser->lexer;
    node->op = FILTER_SHAPE;
    node->spatial = (struct spatial_test){.crs = srs.crs};
    struct geometry *geometry = &node->spatial.geometry;
    if (wkt_read(lexer->source, &at, srs.north_first, lexer->arena, geometry, lexer->err) != ST_OK)
        return error_prefix(lexer->err, "character %zu", text_place(lexer->source, at));
    TRY(reading_count(&parser->reading, geometry));
    lexer->next = at;
    return lexer_advance(lexer);
}

/* ECQL's SRID=4326;POINT(10 50), from its equals sign. It is east first. */
static enum status read_extended_geometry(struct parser *parser, struct filter *node)
{
    struct lexer *lexer = &parser->lexer;
    TRY(lexer_advance(lexer));
    struct slice code = lexer->token.text;
    char name[24] = "EPSG:";
    if (code.size > sizeof name - sizeof "EPSG:")
        return lexer_unexpected(lexer, "an EPSG code");
    memcpy(name + strlen(name), code.data, code.size);
    struct srs srs;
    if (srs_named(slice_of(name), AXES_EAST_FIRST, &srs, lexer->err) != ST_OK)
        return node_blame(lexer->err, node);
    TRY(lexer_advance(lexer));
    return read_geometry(parser, lexer->next, srs, node);
}

/* Whether "=4326;" follows, which tells a geometry's prefix from a field named srid. */
static bool sees_srid(const struct lexer *lexer)
{
    struct lexer ahead = *lexer;
    return lexer_sees(&ahead, "=") && lexer_advance(&ahead) == ST_OK &&
           ahead.token.kind == TOKEN_NUMBER && lexer_advance(&ahead) == ST_OK &&
           lexer_sees(&ahead, ";");
}

/* A word is a property unless what follows it says otherwise, so a field may be named date. */
static enum status read_name(struct parser *parser, struct filter **out)
{
    struct lexer *lexer = &parser->lexer;
    struct slice name = lexer->token.text;
    size_t start = lexer->token.start;
    bool bare = lexer->token.kind == TOKEN_WORD;
    if (name.size == 0)
        return lexer_unexpected(lexer, "a field's name");
    TRY(parser_node(parser, FILTER_PROPERTY, out));
    TRY(lexer_advance(lexer));
    bool called = bare && lexer_sees(lexer, "(");
    if ((called || lexer_sees(lexer, "Z") || lexer_sees(lexer, "M") || lexer_sees(lexer, "ZM") ||
         lexer_sees(lexer, "EMPTY")) &&
        bare && wkt_type_named(name) != GEOMETRY_NONE)
        return read_geometry(parser, start, parser->options->srs, *out);
    if (bare && text_is(name, "SRID") && sees_srid(lexer))
        return read_extended_geometry(parser, *out);
    if (!called) {
        (*out)->name = name;
        return ST_OK;
    }
    TRY(parser_list(parser, *out));
    return cql2_apply(&parser->reading, parser->options, name, *out);
}

static enum status read_word(struct parser *parser, struct filter **out)
{
    static const char *const reserved[] = {"AND", "OR", "NOT", "LIKE", "BETWEEN", "IN", "IS"};
    struct lexer *lexer = &parser->lexer;
    bool ecql = parser->options->ecql;
    bool truth = lexer_sees(lexer, "TRUE") || (ecql && lexer_sees(lexer, "INCLUDE"));
    if (truth || lexer_sees(lexer, "FALSE") || (ecql && lexer_sees(lexer, "EXCLUDE")))
        return read_literal(parser, (struct value){VALUE_BOOLEAN, .integer = truth}, out);
    if (lexer_sees(lexer, "NULL"))
        return read_literal(parser, (struct value){0}, out);
    if (ecql && lexer_sees(lexer, "IN")) {
        TRY(parser_node(parser, FILTER_NAMED, out));
        TRY(lexer_advance(lexer));
        return parser_list(parser, *out);
    }
    for (size_t i = 0; i < COUNT(reserved); i++)
        if (lexer_sees(lexer, reserved[i]))
            return lexer_unexpected(lexer, "a value or a field's name");
    return read_name(parser, out);
}

enum status parser_operand(struct parser *parser, struct filter **out)
{
    struct lexer *lexer = &parser->lexer;
    switch (lexer->token.kind) {
    case TOKEN_WORD:
        return read_word(parser, out);
    case TOKEN_QUOTED_NAME:
        return read_name(parser, out);
    case TOKEN_STRING:
        return read_literal(parser, (struct value){VALUE_TEXT, .text = lexer->token.text}, out);
    case TOKEN_NUMBER:
        return read_number(parser, false, out);
    case TOKEN_PERIOD:
        return read_period(parser, out);
    default:
        break;
    }
    if (lexer_sees(lexer, "-") || lexer_sees(lexer, "+"))
        return read_signed(parser, out);
    if (!lexer_sees(lexer, "("))
        return lexer_unexpected(lexer, "a value or a field's name");
    TRY(lexer_advance(lexer));
    TRY(parser_expression(parser, out));
    return lexer_expect(lexer, ")");
}
