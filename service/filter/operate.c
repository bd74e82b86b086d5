#include "service/filter/operate.h"

#include <utf8proc.h>

static int order_of_mixed(int64_t integer, double real)
{
    if (real >= 0x1p63 || real < -0x1p63)
        return real > 0 ? -1 : 1;
    int64_t whole = (int64_t)real;
    if (integer != whole)
        return integer < whole ? -1 : 1;
    return ((double)whole > real) - ((double)whole < real);
}

enum comparison operate_order(const struct value *a, const struct value *b)
{
    int order;
    if (a->type == VALUE_INTEGER && b->type == VALUE_REAL)
        order = order_of_mixed(a->integer, b->real);
    else if (a->type == VALUE_REAL && b->type == VALUE_INTEGER)
        order = -order_of_mixed(b->integer, a->real);
    else
        order = value_compare(a, b);
    if (order == 0)
        return COMPARE_EQUAL;
    return order < 0 ? COMPARE_LESS : COMPARE_GREATER;
}

static bool integer_power(int64_t base, int64_t exponent, int64_t *out)
{
    for (*out = 1; exponent > 0; exponent /= 2)
        if ((exponent % 2 && __builtin_mul_overflow(*out, base, out)) ||
            (exponent > 1 && __builtin_mul_overflow(base, base, &base)))
            return false;
    return exponent == 0;
}

static bool integer_arithmetic(enum arithmetic arithmetic, int64_t a, int64_t b, int64_t *out)
{
    bool divisible = b != 0 && !(a == INT64_MIN && b == -1);
    switch (arithmetic) {
    case ARITHMETIC_ADD:
        return !__builtin_add_overflow(a, b, out);
    case ARITHMETIC_SUBTRACT:
        return !__builtin_sub_overflow(a, b, out);
    case ARITHMETIC_MULTIPLY:
        return !__builtin_mul_overflow(a, b, out);
    case ARITHMETIC_DIVIDE:
    case ARITHMETIC_QUOTIENT:
        *out = divisible ? a / b : 0;
        return divisible && (arithmetic == ARITHMETIC_QUOTIENT || a % b == 0);
    case ARITHMETIC_REMAINDER:
        *out = divisible ? a % b : 0;
        return divisible;
    default:
        return integer_power(a, b, out);
    }
}

static double real_arithmetic(enum arithmetic arithmetic, double a, double b)
{
    switch (arithmetic) {
    case ARITHMETIC_ADD:
        return a + b;
    case ARITHMETIC_SUBTRACT:
        return a - b;
    case ARITHMETIC_MULTIPLY:
        return a * b;
    case ARITHMETIC_DIVIDE:
        return b == 0 ? NAN : a / b;
    case ARITHMETIC_QUOTIENT:
        return b == 0 ? NAN : trunc(a / b);
    case ARITHMETIC_REMAINDER:
        return fmod(a, b);
    default:
        return pow(a, b);
    }
}

static double real_of(const struct value *number)
{
    return number->type == VALUE_REAL ? number->real : (double)number->integer;
}

struct value operate_arithmetic(enum arithmetic arithmetic, const struct value *a,
                                const struct value *b)
{
    if (value_is_unknown(a) || value_is_unknown(b))
        return (struct value){0};
    int64_t integer;
    if (a->type == VALUE_INTEGER && b->type == VALUE_INTEGER &&
        integer_arithmetic(arithmetic, a->integer, b->integer, &integer))
        return (struct value){VALUE_INTEGER, .integer = integer};
    double real = real_arithmetic(arithmetic, real_of(a), real_of(b));
    return isnan(real) ? (struct value){0} : (struct value){VALUE_REAL, .real = real};
}

enum { SYMBOL_MANY = -1, SYMBOL_ONE = -2, REPLACEMENT_CHARACTER = 0xfffd };

static int32_t next_character(struct slice text, size_t *at)
{
    const utf8proc_uint8_t *bytes = (const utf8proc_uint8_t *)text.data + *at;
    int32_t code = bytes[0];
    utf8proc_ssize_t size =
        code < 0x80 ? 1 : utf8proc_iterate(bytes, (utf8proc_ssize_t)(text.size - *at), &code);
    *at += size > 0 ? (size_t)size : 1;
    return size > 0 ? code : REPLACEMENT_CHARACTER;
}

/* An escape at the end of a pattern stands for itself. */
static int32_t next_symbol(struct slice pattern, size_t *at, struct wildcards wildcards)
{
    int32_t code = next_character(pattern, at);
    if (code == wildcards.escape && *at < pattern.size)
        return next_character(pattern, at);
    if (code == wildcards.many)
        return SYMBOL_MANY;
    return code == wildcards.one ? SYMBOL_ONE : code;
}

/* One character to one, unlike CASEI, so that the wildcard for one character still means that. */
static bool same_letter(int32_t a, int32_t b)
{
    return utf8proc_tolower(utf8proc_toupper(a)) == utf8proc_tolower(utf8proc_toupper(b));
}

bool operate_like(struct slice text, struct slice pattern, struct wildcards wildcards,
                  bool ignore_case)
{
    size_t in_text = 0, in_pattern = 0;
    /* Only the latest "many" ever needs to take more. */
    size_t retry_text = 0, retry_pattern = 0;
    for (;;) {
        bool pattern_left = in_pattern < pattern.size;
        int32_t symbol = pattern_left ? next_symbol(pattern, &in_pattern, wildcards) : 0;
        if (symbol == SYMBOL_MANY) {
            if (in_pattern == pattern.size)
                return true;
            retry_text = in_text;
            retry_pattern = in_pattern;
            continue;
        }
        if (in_text == text.size)
            return !pattern_left;
        int32_t code = next_character(text, &in_text);
        if (pattern_left &&
            (symbol == SYMBOL_ONE || symbol == code || (ignore_case && same_letter(symbol, code))))
            continue;
        if (retry_pattern == 0)
            return false;
        next_character(text, &retry_text);
        in_text = retry_text;
        in_pattern = retry_pattern;
    }
}

enum like_rest like_prefix(struct slice pattern, struct wildcards wildcards, char *prefix,
                           size_t *size)
{
    enum like_rest rest = LIKE_NOTHING;
    *size = 0;
    for (size_t at = 0; at < pattern.size;) {
        size_t before = at;
        int32_t symbol = next_symbol(pattern, &at, wildcards);
        if (symbol == SYMBOL_MANY)
            rest = LIKE_ANYTHING;
        else if (symbol == SYMBOL_ONE || rest == LIKE_ANYTHING ||
                 (symbol == REPLACEMENT_CHARACTER && at - before < 3))
            return LIKE_SOMETHING;
        else
            *size += (size_t)utf8proc_encode_char(symbol, (utf8proc_uint8_t *)prefix + *size);
    }
    return rest;
}
