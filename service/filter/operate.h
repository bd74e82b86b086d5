/* operate.h - what the operators of a filter make of values. */
#pragma once

#include "service/filter/filter.h"

static inline bool type_is_number(enum value_type type)
{
    return type == VALUE_INTEGER || type == VALUE_REAL;
}

static inline bool type_is_instant(enum value_type type)
{
    return type == VALUE_DATE || type == VALUE_DATETIME;
}

/* Null and NaN make a comparison unknown. */
static inline bool value_is_unknown(const struct value *value)
{
    return value->type == VALUE_NULL || (value->type == VALUE_REAL && isnan(value->real));
}

/* COMPARE_LESS, COMPARE_EQUAL or COMPARE_GREATER, for known values of types that compare.
 * An integer and a real are compared exactly. */
enum comparison operate_order(const struct value *a, const struct value *b);

/* An integer where both are and the result is one that fits. Null for a division by zero. */
struct value operate_arithmetic(enum arithmetic arithmetic, const struct value *a,
                                const struct value *b);

/* Takes time by the product of the lengths at worst. */
bool operate_like(struct slice text, struct slice pattern, struct wildcards wildcards,
                  bool ignore_case);

enum like_rest { LIKE_NOTHING, LIKE_ANYTHING, LIKE_SOMETHING };

/* Copies the characters before the pattern's first wildcard, and tells what follows them.
 * `prefix` has room for the whole pattern. */
enum like_rest like_prefix(struct slice pattern, struct wildcards wildcards, char *prefix,
                           size_t *size);
