/* instant.h - dates, times and timestamps as text, in the years 0000 to 9999. */
#pragma once

#include "base/buffer.h"
#include "base/digits.h"
#include "base/value.h"

#define MICROS_PER_SECOND INT64_C(1000000)
#define MICROS_PER_DAY (86400 * MICROS_PER_SECOND)

enum { INSTANT_MAX_CHARS = 40 };

/* Days from 1970-01-01, and back. */
int64_t instant_days(int year, int month, int day);
void instant_civil(int64_t days, int *year, int *month, int *day);

/* Reads ISO 8601, or GDAL's "2024/03/05 14:30:00+02", as a date, a time or a timestamp: out->type
 * tells which. False unless the whole text is one that exists. */
bool instant_parse(struct slice text, struct value *out);

/* ISO 8601 for a date, a time or a timestamp in its own zone. Adds no NUL, and returns the end. It
 * may scribble on all of INSTANT_MAX_CHARS bytes. */
char *instant_print(char *at, const struct value *value);

/* The same for microseconds from midnight, less than a day's. */
static inline char *instant_print_time(char *at, int64_t micros)
{
    unsigned seconds = (unsigned)((uint64_t)micros / MICROS_PER_SECOND);
    unsigned fraction = (unsigned)((uint64_t)micros % MICROS_PER_SECOND);
    at = digits_print_pairs(at, seconds / 3600, seconds / 60 % 60, seconds % 60, ':');
    if (fraction == 0)
        return at;
    *at++ = '.';
    return digits_print_padded(at, fraction, 6) - (fraction % 1000 ? 0 : 3);
}

/* Appends the timestamp in UTC. */
void buffer_instant(struct buffer *out, int64_t micros);
