/* dates.h - dates and times as people and loggers write them. */
#pragma once

#include "service/import/options.h"

enum date_trait {
    DATE_LOOSE = 1,      /* not ISO 8601 */
    DATE_ORDERED = 2,    /* only numbers, so that the order of day and month matters */
    DATE_DOTTED = 4,     /* 31.01.2024, which nobody writes month first */
    DATE_SHORT_YEAR = 8, /* 69 to 99 are taken as 19xx, and the rest as 20xx */
    DATE_DASHED = 16,    /* 31-01-24 */
    DATE_TOO_FINE = 32,  /* has digits below a microsecond, which are dropped */
};

/* Reads trimmed text as a date, a time or a timestamp. Text that leaves no doubt reads the same in
 * every order, and does not have the trait DATE_ORDERED. */
bool date_parse(struct slice text, enum date_order order, struct value *out, unsigned *traits);

/* 20240305 as a date, or 20240305143000 as a timestamp, in the years 1800 to 2199. */
bool date_from_digits(int64_t digits, struct value *out);

/* A timestamp from an integer or a real that counts units. False outside the years 0 to 9999. */
bool date_from_count(const struct value *count, enum time_unit unit, struct value *out);
