/* cql2_parser.h - what the two halves of the text parser share: operators, and their operands. */
#pragma once

#include "service/filter/cql2_lexer.h"
#include "service/filter/cql2_operator.h"

struct parser {
    struct lexer lexer;
    struct reading reading;
    const struct cql2_options *options;
};

/* A new node at the token. */
static inline enum status parser_node(struct parser *parser, enum filter_op op, struct filter **out)
{
    return reading_node(&parser->reading, op, "character", parser->lexer.token.place, out);
}

enum status parser_expression(struct parser *parser, struct filter **out);

/* What no operator splits: a literal, a name, a call, or an expression in brackets. */
enum status parser_operand(struct parser *parser, struct filter **out);

/* Adds the expressions of "(a, b ...)" to the node's children. */
enum status parser_list(struct parser *parser, struct filter *node);
