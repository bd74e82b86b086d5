/* cql2_text.c - reads the operators of CQL2's text and of ECQL, by precedence climbing. */
#include "base/escape.h"
#include "service/decode/text.h"
#include "service/filter/cql2_parser.h"

enum level { LEVEL_OR, LEVEL_AND, LEVEL_NOT, LEVEL_TEST, LEVEL_SUM, LEVEL_PRODUCT, LEVEL_POWER };

/* Reads what follows the operator into a node that has its left side already. */
struct infix;
typedef enum status infix_reader(struct parser *parser, const struct infix *infix,
                                 struct filter **node);

struct infix {
    const char *text;
    enum level level;
    enum filter_op op;
    infix_reader *read;
    int variant;
};

static enum status read_level(struct parser *parser, enum level least, struct filter **out);

static enum status add_level(struct parser *parser, enum level least, struct filter *node)
{
    struct filter *child = NULL;
    TRY(read_level(parser, least, &child));
    return reading_append(&parser->reading, node, child);
}

static enum status negate(struct parser *parser, struct filter **node)
{
    return node_yield(node_unary(parser->reading.arena, FILTER_NOT, *node), node,
                      parser->reading.err);
}

static enum status read_logic(struct parser *parser, const struct infix *infix,
                              struct filter **node)
{
    TRY(add_level(parser, infix->level + 1, *node));
    while (lexer_sees(&parser->lexer, infix->text)) {
        TRY(lexer_advance(&parser->lexer));
        TRY(add_level(parser, infix->level + 1, *node));
    }
    return ST_OK;
}

static enum status read_arithmetic(struct parser *parser, const struct infix *infix,
                                   struct filter **node)
{
    (*node)->arithmetic = (enum arithmetic)infix->variant;
    return add_level(parser, infix->level + (infix->level != LEVEL_POWER), *node);
}

static enum status read_compare(struct parser *parser, const struct infix *infix,
                                struct filter **node)
{
    (*node)->compare = (enum comparison)infix->variant;
    return add_level(parser, LEVEL_SUM, *node);
}

static enum status read_like(struct parser *parser, const struct infix *infix, struct filter **node)
{
    (*node)->like = (struct wildcards){'%', '_', '\\'};
    (*node)->ignore_case = infix->variant;
    return add_level(parser, LEVEL_SUM, *node);
}

static enum status read_between(struct parser *parser, const struct infix *infix,
                                struct filter **node)
{
    (void)infix;
    TRY(add_level(parser, LEVEL_SUM, *node));
    TRY(lexer_expect(&parser->lexer, "AND"));
    return add_level(parser, LEVEL_SUM, *node);
}

static enum status read_in(struct parser *parser, const struct infix *infix, struct filter **node)
{
    (void)infix;
    TRY(parser_list(parser, *node));
    if ((*node)->child_count == 1)
        return node_fail(parser->reading.err, *node, "IN needs at least one value");
    return ST_OK;
}

static enum status read_is(struct parser *parser, const struct infix *infix, struct filter **node)
{
    (void)infix;
    if (lexer_sees(&parser->lexer, "NOT")) {
        TRY(lexer_advance(&parser->lexer));
        TRY(negate(parser, node));
    }
    return lexer_expect(&parser->lexer, "NULL");
}

/* ECQL's BEFORE, DURING, AFTER and TEQUALS; and BEFORE OR DURING, and DURING OR AFTER, which
 * compare with one end of the period only. */
static enum status read_temporal(struct parser *parser, const struct infix *infix,
                                 struct filter **node)
{
    struct lexer *lexer = &parser->lexer;
    bool before = infix->variant == TEMPORAL_BEFORE;
    bool either = lexer_sees(lexer, "OR") && (before || infix->variant == TEMPORAL_DURING);
    (*node)->temporal = either && !before ? TEMPORAL_AFTER : (enum temporal)infix->variant;
    if (either) {
        TRY(lexer_advance(lexer));
        TRY(lexer_expect(lexer, before ? "DURING" : "AFTER"));
    }
    TRY(add_level(parser, LEVEL_SUM, *node));
    struct filter **period = &(*node)->children[1];
    if (!either && infix->variant != TEMPORAL_DURING)
        return ST_OK;
    if ((*period)->op != FILTER_INTERVAL || (either && !(*period)->children[before]))
        return node_fail(lexer->err, *period,
                         "expected a period, such as 2024-03-01T00:00:00Z/2024-03-02T00:00:00Z");
    if (either)
        *period = (*period)->children[before];
    return ST_OK;
}

static const struct infix infixes[] = {
    {"OR", LEVEL_OR, FILTER_OR, read_logic, 0},
    {"AND", LEVEL_AND, FILTER_AND, read_logic, 0},
    {"=", LEVEL_TEST, FILTER_COMPARE, read_compare, COMPARE_EQUAL},
    {"<>", LEVEL_TEST, FILTER_COMPARE, read_compare, COMPARE_NOT_EQUAL},
    {"!=", LEVEL_TEST, FILTER_COMPARE, read_compare, COMPARE_NOT_EQUAL},
    {"<", LEVEL_TEST, FILTER_COMPARE, read_compare, COMPARE_LESS},
    {"<=", LEVEL_TEST, FILTER_COMPARE, read_compare, COMPARE_LESS_EQUAL},
    {">", LEVEL_TEST, FILTER_COMPARE, read_compare, COMPARE_GREATER},
    {">=", LEVEL_TEST, FILTER_COMPARE, read_compare, COMPARE_GREATER_EQUAL},
    {"LIKE", LEVEL_TEST, FILTER_LIKE, read_like, false},
    {"ILIKE", LEVEL_TEST, FILTER_LIKE, read_like, true},
    {"BETWEEN", LEVEL_TEST, FILTER_BETWEEN, read_between, 0},
    {"IN", LEVEL_TEST, FILTER_IN, read_in, 0},
    {"IS", LEVEL_TEST, FILTER_IS_NULL, read_is, 0},
    {"BEFORE", LEVEL_TEST, FILTER_TEMPORAL, read_temporal, TEMPORAL_BEFORE},
    {"DURING", LEVEL_TEST, FILTER_TEMPORAL, read_temporal, TEMPORAL_DURING},
    {"AFTER", LEVEL_TEST, FILTER_TEMPORAL, read_temporal, TEMPORAL_AFTER},
    {"TEQUALS", LEVEL_TEST, FILTER_TEMPORAL, read_temporal, TEMPORAL_EQUALS},
    {"+", LEVEL_SUM, FILTER_ARITHMETIC, read_arithmetic, ARITHMETIC_ADD},
    {"-", LEVEL_SUM, FILTER_ARITHMETIC, read_arithmetic, ARITHMETIC_SUBTRACT},
    {"*", LEVEL_PRODUCT, FILTER_ARITHMETIC, read_arithmetic, ARITHMETIC_MULTIPLY},
    {"/", LEVEL_PRODUCT, FILTER_ARITHMETIC, read_arithmetic, ARITHMETIC_DIVIDE},
    {"DIV", LEVEL_PRODUCT, FILTER_ARITHMETIC, read_arithmetic, ARITHMETIC_QUOTIENT},
    {"%", LEVEL_PRODUCT, FILTER_ARITHMETIC, read_arithmetic, ARITHMETIC_REMAINDER},
    {"^", LEVEL_POWER, FILTER_ARITHMETIC, read_arithmetic, ARITHMETIC_POWER},
};

static const struct infix *infix_at(const struct lexer *lexer)
{
    for (size_t i = 0; i < COUNT(infixes); i++)
        if (lexer_sees(lexer, infixes[i].text))
            return &infixes[i];
    return NULL;
}

/* Gives ST_MORE if it has put an operator above *left. */
static enum status read_infix(struct parser *parser, enum level least, struct filter **left)
{
    struct lexer *lexer = &parser->lexer;
    bool negated = least <= LEVEL_TEST && lexer_sees(lexer, "NOT");
    if (negated)
        TRY(lexer_advance(lexer));
    const struct infix *infix = infix_at(lexer);
    if (negated && (!infix || (infix->op != FILTER_LIKE && infix->op != FILTER_BETWEEN &&
                               infix->op != FILTER_IN)))
        return lexer_unexpected(lexer, "LIKE, BETWEEN or IN");
    if (!infix || infix->level < least)
        return ST_OK;
    struct filter *first = *left;
    TRY(node_yield(node_new(lexer->arena, infix->op, 0, first), left, lexer->err));
    TRY(reading_append(&parser->reading, *left, first));
    TRY(lexer_advance(lexer));
    TRY(infix->read(parser, infix, left));
    if (negated)
        TRY(negate(parser, left));
    return ST_MORE;
}

static enum status read_level(struct parser *parser, enum level least, struct filter **out)
{
    size_t depth = parser->reading.depth;
    TRY(reading_enter(&parser->reading));
    if (least <= LEVEL_NOT && lexer_sees(&parser->lexer, "NOT")) {
        TRY(lexer_advance(&parser->lexer));
        TRY(read_level(parser, LEVEL_NOT, out));
        TRY(negate(parser, out));
    } else {
        TRY(parser_operand(parser, out));
    }
    enum status st;
    while ((st = read_infix(parser, least, out)) == ST_MORE)
        TRY(reading_enter(&parser->reading)); /* a chain grows as deep as it is long */
    parser->reading.depth = depth;
    return st;
}

enum status parser_expression(struct parser *parser, struct filter **out)
{
    return read_level(parser, LEVEL_OR, out);
}

enum status cql2_read_text(struct slice text, const struct cql2_options *options,
                           struct arena *arena, struct filter **out, struct error *err)
{
    if (text_trim(text).size == 0)
        return fail(err, ST_INVALID, "the filter is empty");
    if (!utf8_valid(text))
        return fail(err, ST_INVALID, "the filter is not valid UTF-8: in a URL, write %% as %%25");
    struct parser parser = {
        .lexer = {.source = text, .ecql = options->ecql, .arena = arena, .err = err},
        .reading = reading_begin(options->limits, arena, err),
        .options = options,
    };
    TRY(lexer_advance(&parser.lexer));
    TRY(parser_expression(&parser, out));
    if (parser.lexer.token.kind != TOKEN_END)
        return lexer_unexpected(&parser.lexer, "an operator or the end of the filter");
    return ST_OK;
}

struct slice cql2_split(struct slice *rest)
{
    struct slice all = *rest;
    char quote = '\0';
    ptrdiff_t depth = 0; /* the semicolon of SRID=4326;POINT(10 50) is inside a call */
    for (size_t i = 0; i < all.size; i++) {
        char c = all.data[i];
        if (quote) {
            if (c == quote)
                quote = '\0';
        } else if (c == '\'' || c == '"') {
            quote = c;
        } else if (c == ';' && depth <= 0) {
            *rest = (struct slice){all.data + i + 1, all.size - i - 1};
            return (struct slice){all.data, i};
        } else {
            depth += (c == '(') - (c == ')');
        }
    }
    *rest = (struct slice){0};
    return all;
}
