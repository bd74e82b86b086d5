#include "service/filter/cql2_lexer.h"

#include "service/decode/text.h"

/* NUL at the end. */
static char char_at(const struct lexer *lexer, size_t at)
{
    if (at < lexer->source.size)
        return lexer->source.data[at];
    return '\0';
}

static bool is_letter(char c)
{
    return ((c | 0x20) >= 'a' && (c | 0x20) <= 'z') || c == '_' || c == ':' || c & 0x80;
}

static size_t end_of_digits(const struct lexer *lexer, size_t at)
{
    while (text_is_digit(char_at(lexer, at)))
        at++;
    return at;
}

/* Letters and digits, and any of `others`. */
static size_t end_of_run(const struct lexer *lexer, size_t at, const char *others)
{
    for (char c;
         (c = char_at(lexer, at)) && (is_letter(c) || text_is_digit(c) || strchr(others, c));)
        at++;
    return at;
}

static size_t end_of_number(const struct lexer *lexer, size_t at)
{
    at = end_of_digits(lexer, at);
    if (char_at(lexer, at) == '.')
        at = end_of_digits(lexer, at + 1);
    if ((char_at(lexer, at) | 0x20) != 'e')
        return at;
    size_t digits = at + 1 + (char_at(lexer, at + 1) == '+' || char_at(lexer, at + 1) == '-');
    return text_is_digit(char_at(lexer, digits)) ? end_of_digits(lexer, digits) : at;
}

/* A bare date is never taken for two subtractions. */
static bool starts_date(const struct lexer *lexer, size_t at)
{
    return end_of_digits(lexer, at) == at + 4 && char_at(lexer, at + 4) == '-' &&
           end_of_digits(lexer, at + 5) == at + 7 && char_at(lexer, at + 7) == '-' &&
           end_of_digits(lexer, at + 8) == at + 10;
}

static bool starts_period(const struct lexer *lexer, size_t at)
{
    if (char_at(lexer, at) != 'P')
        return starts_date(lexer, at);
    at = end_of_run(lexer, at, ".");
    return char_at(lexer, at) == '/' && starts_date(lexer, at + 1);
}

/* Finds the closing quote, and copies what it encloses unless `copy` is NULL. A quote is doubled
 * to stand for itself, or in CQL2's strings follows a backslash. Other backslashes stay, for LIKE.
 */
static size_t unquote(const struct lexer *lexer, size_t start, char *copy, size_t *size)
{
    char quote = char_at(lexer, start);
    bool backslashes = quote == '\'' && !lexer->ecql, escaped = false;
    size_t at = start + 1;
    for (*size = 0; at < lexer->source.size; at++, ++*size) {
        char c = char_at(lexer, at);
        bool escapes = backslashes && c == '\\' && !escaped;
        if (char_at(lexer, at + 1) == quote && (c == quote || escapes))
            c = char_at(lexer, ++at);
        else if (c == quote)
            break;
        escaped = escapes && c == '\\';
        if (copy)
            copy[*size] = c;
    }
    return at;
}

static enum status read_quoted(struct lexer *lexer, size_t start)
{
    struct token *token = &lexer->token;
    char quote = char_at(lexer, start);
    size_t size, end = unquote(lexer, start, NULL, &size);
    if (end == lexer->source.size)
        return fail(lexer->err, ST_INVALID, "character %zu: this %c is never closed", token->place,
                    quote);
    token->kind = quote == '"' ? TOKEN_QUOTED_NAME : TOKEN_STRING;
    token->text = (struct slice){lexer->source.data + start + 1, size};
    lexer->next = end + 1;
    if (size == end - start - 1)
        return ST_OK;
    char *copy = ARENA_NEW(lexer->arena, char, size);
    if (!copy)
        return fail_memory(lexer->err);
    unquote(lexer, start, copy, &size);
    token->text.data = copy;
    return ST_OK;
}

enum status lexer_advance(struct lexer *lexer)
{
    struct token *token = &lexer->token;
    size_t start = lexer->next;
    while (text_is_space(char_at(lexer, start)))
        start++;
    struct slice passed = {lexer->source.data + token->start, start - token->start};
    token->place += text_place(passed, passed.size) - (token->place != 0);
    token->start = start;

    char c = char_at(lexer, start), after = char_at(lexer, start + 1);
    size_t end = start;
    if (c == '\'' || c == '"')
        return read_quoted(lexer, start);
    if (start == lexer->source.size) {
        token->kind = TOKEN_END;
    } else if (starts_period(lexer, start)) {
        token->kind = TOKEN_PERIOD;
        end = end_of_run(lexer, start, ".+-/");
    } else if (text_is_digit(c) || (c == '.' && text_is_digit(after))) {
        token->kind = TOKEN_NUMBER;
        end = end_of_number(lexer, start);
    } else if (is_letter(c)) {
        token->kind = TOKEN_WORD;
        end = end_of_run(lexer, start, ".");
    } else {
        token->kind = TOKEN_SYMBOL;
        end += 1 +
               ((after == '=' && (c == '<' || c == '>' || c == '!')) || (c == '<' && after == '>'));
    }
    token->text = (struct slice){lexer->source.data + start, end - start};
    lexer->next = end;
    return ST_OK;
}

bool lexer_sees(const struct lexer *lexer, const char *text)
{
    const struct token *token = &lexer->token;
    return (token->kind == TOKEN_WORD || token->kind == TOKEN_SYMBOL) &&
           (token->text.data[0] | 0x20) == (text[0] | 0x20) && text_is(token->text, text);
}

enum status lexer_expect(struct lexer *lexer, const char *text)
{
    if (lexer_sees(lexer, text))
        return lexer_advance(lexer);
    char quoted[16] = "'";
    memcpy(mempcpy(quoted + 1, text, strnlen(text, sizeof quoted - 3)), "'", 2);
    return lexer_unexpected(lexer, quoted);
}

enum status lexer_unexpected(struct lexer *lexer, const char *wanted)
{
    const struct token *token = &lexer->token;
    if (token->kind == TOKEN_END)
        return fail(lexer->err, ST_INVALID, "character %zu: the filter ends where %s should follow",
                    token->place, wanted);
    return fail(lexer->err, ST_INVALID, "character %zu: expected %s, not '%.*s'", token->place,
                wanted, SLICE_ARGS(token->text));
}
