/* value.h - one attribute's value. Zero is null. */
#pragma once

#include "base/slice.h"

#include <stdint.h>

/* These numbers are stored. */
enum value_type {
    VALUE_NULL,
    VALUE_BOOLEAN,  /* integer: 0 or 1 */
    VALUE_INTEGER,  /* integer */
    VALUE_REAL,     /* real: may be NaN or infinite */
    VALUE_TEXT,     /* text: valid UTF-8, which may hold NUL */
    VALUE_DATE,     /* integer: microseconds from 1970 to the day's start in UTC */
    VALUE_TIME,     /* integer: microseconds from midnight */
    VALUE_DATETIME, /* integer: microseconds from 1970 in UTC; and zone */
    VALUE_BLOB,     /* text: any bytes; only raster layers have them */
};

/* The zone of a timestamp that was written without one. It compares as UTC. */
enum { ZONE_NONE = INT16_MIN };

struct value {
    enum value_type type;
    int16_t zone; /* minutes east of UTC, as written; it affects printing only */
    union {
        int64_t integer;
        double real;
        struct slice text; /* borrowed */
    };
};

static inline bool value_type_has_bytes(enum value_type type)
{
    return type == VALUE_TEXT || type == VALUE_BLOB;
}

/* "boolean", "integer", "real", "text", "date", "time", "datetime", "blob" or "null". */
const char *value_type_name(enum value_type type);

/* VALUE_NULL if there is no such name. */
enum value_type value_type_named(const char *name);

/* Orders two values of one type, neither null. -0 equals 0; NaN equals itself, after infinity. */
int value_compare(const struct value *a, const struct value *b);

/* Ranks are unsigned numbers in the order of value_compare(). Text is ranked by its first eight
 * bytes, so equal ranks prove equality for every type but text. */
uint64_t value_rank(const struct value *value);

static inline uint64_t integer_rank(int64_t integer)
{
    return (uint64_t)integer ^ (UINT64_C(1) << 63);
}

static inline int64_t integer_of_rank(uint64_t rank)
{
    return (int64_t)(rank ^ (UINT64_C(1) << 63));
}

static inline uint64_t real_rank(double real)
{
    if (real != real)
        return UINT64_MAX;
    real += 0.0; /* -0 becomes 0 */
    uint64_t bits;
    memcpy(&bits, &real, sizeof bits);
    return bits >> 63 ? ~bits : bits | UINT64_C(1) << 63;
}
