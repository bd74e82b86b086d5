/* cql2_lexer.h - cuts the text of CQL2 and ECQL into tokens. */
#pragma once

#include "base/arena.h"
#include "base/status.h"

enum token_kind {
    TOKEN_END,
    TOKEN_WORD,
    TOKEN_QUOTED_NAME,
    TOKEN_STRING,
    TOKEN_NUMBER, /* with no sign */
    TOKEN_PERIOD, /* ECQL's bare 2024-03-01T00:00:00Z, alone or with an end or a duration */
    TOKEN_SYMBOL,
};

struct token {
    enum token_kind kind;
    struct slice text; /* without its quotes and escapes */
    size_t start;      /* in bytes */
    size_t place;      /* in characters, from 1 */
};

struct lexer {
    struct slice source; /* valid UTF-8 */
    bool ecql;
    struct arena *arena;
    struct error *err;
    struct token token; /* the one that the parser looks at */
    size_t next;        /* where the one after it is sought */
};

/* Reads the next token. */
enum status lexer_advance(struct lexer *lexer);

/* Whether the token is this symbol, or this word in any case. */
bool lexer_sees(const struct lexer *lexer, const char *text);

/* Passes the token if it is this one, and fails otherwise. */
enum status lexer_expect(struct lexer *lexer, const char *text);

/* Says what should have stood at the token, and returns ST_INVALID. */
enum status lexer_unexpected(struct lexer *lexer, const char *wanted);
