#include "base/instant.h"

#include "base/digits.h"

#define MICROS_PER_MINUTE (60 * MICROS_PER_SECOND)

/* The calendar repeats every 400 years. Years here start in March, so a leap day comes last. */
enum { DAYS_PER_ERA = 146097, MARCH_0000_TO_1970 = 719468 };

static int64_t floor_divide(int64_t number, int64_t divisor)
{
    return number / divisor - (number % divisor < 0);
}

int64_t instant_days(int year, int month, int day)
{
    int64_t march_year = (int64_t)year - (month <= 2);
    int64_t era = floor_divide(march_year, 400);
    unsigned years = (unsigned)(march_year - era * 400);
    unsigned months = (unsigned)(month > 2 ? month - 3 : month + 9);
    unsigned days = years * 365 + years / 4 - years / 100 + (153 * months + 2) / 5;
    return era * DAYS_PER_ERA + days + day - 1 - MARCH_0000_TO_1970;
}

void instant_civil(int64_t days, int *year, int *month, int *day)
{
    int64_t era = floor_divide(days + MARCH_0000_TO_1970, DAYS_PER_ERA);
    unsigned in_era = (unsigned)(days + MARCH_0000_TO_1970 - era * DAYS_PER_ERA);
    unsigned years = (in_era - in_era / 1460 + in_era / 36524 - in_era / 146096) / 365;
    unsigned in_year = in_era - (years * 365 + years / 4 - years / 100);
    unsigned months = (5 * in_year + 2) / 153;
    *day = (int)(in_year - (153 * months + 2) / 5 + 1);
    *month = (int)(months < 10 ? months + 3 : months - 9);
    *year = (int)(era * 400 + years + (*month <= 2));
}

struct reader {
    const char *at, *end;
    bool basic; /* ISO 8601's form without separators: 20240305T143000Z */
};

static inline bool take(struct reader *reader, char c)
{
    if (reader->at == reader->end || *reader->at != c)
        return false;
    reader->at++;
    return true;
}

static inline bool at_digit(const struct reader *reader)
{
    return reader->at < reader->end && (unsigned char)(*reader->at - '0') < 10;
}

/* Two digits that make at most `max`. */
static inline bool take_pair(struct reader *reader, unsigned max, unsigned *out)
{
    if (reader->end - reader->at < 2)
        return false;
    unsigned tens = (unsigned char)(reader->at[0] - '0');
    unsigned units = (unsigned char)(reader->at[1] - '0');
    reader->at += 2;
    *out = tens * 10 + units;
    return tens < 10 && units < 10 && *out <= max;
}

static unsigned month_length(unsigned year, unsigned month)
{
    if (month == 2)
        return 28 + (year % 4 == 0 && (year % 100 != 0 || year % 400 == 0));
    return 30 + ((month + month / 8) & 1);
}

static inline bool take_date(struct reader *reader, int64_t *micros)
{
    unsigned century, year, month, day;
    if (!take_pair(reader, 99, &century) || !take_pair(reader, 99, &year))
        return false;
    year += century * 100;
    char separator = take(reader, '/') ? '/' : '-';
    reader->basic = separator == '-' && !take(reader, '-');
    if (!take_pair(reader, 12, &month) || month == 0 || !(reader->basic || take(reader, separator)))
        return false;
    if (!take_pair(reader, month_length(year, month), &day) || day == 0)
        return false;
    *micros = instant_days((int)year, (int)month, (int)day) * MICROS_PER_DAY;
    return true;
}

/* Digits past the microsecond are dropped. */
static bool take_fraction(struct reader *reader, int64_t *micros)
{
    if (!at_digit(reader))
        return false;
    for (int64_t unit = MICROS_PER_SECOND / 10; at_digit(reader); unit /= 10)
        *micros += unit * (*reader->at++ - '0');
    return true;
}

/* 24:00 and a leap second both run over into what follows. */
static inline bool take_time(struct reader *reader, int64_t *micros)
{
    unsigned hour, minute, second = 0;
    if (!take_pair(reader, 24, &hour) || !(reader->basic || take(reader, ':')) ||
        !take_pair(reader, 59, &minute))
        return false;
    *micros = 0;
    if (reader->basic ? at_digit(reader) : take(reader, ':')) {
        if (!take_pair(reader, minute == 59 ? 60 : 59, &second))
            return false;
        if ((take(reader, '.') || take(reader, ',')) && !take_fraction(reader, micros))
            return false;
    }
    *micros += ((hour * 60 + minute) * 60 + second) * MICROS_PER_SECOND;
    return hour < 24 || *micros == MICROS_PER_DAY;
}

static inline bool take_utc(struct reader *reader)
{
    return take(reader, 'Z') || take(reader, 'z');
}

static inline bool take_zone(struct reader *reader, int16_t *zone)
{
    *zone = reader->at == reader->end ? ZONE_NONE : 0;
    if (reader->at == reader->end || take_utc(reader))
        return true;
    take(reader, ' ');
    if (reader->end - reader->at == 3 && memcmp(reader->at, "UTC", 3) == 0) {
        reader->at = reader->end;
        return true;
    }
    bool west = take(reader, '-');
    unsigned hours, minutes = 0;
    if (!(west || take(reader, '+')) || !take_pair(reader, 23, &hours))
        return false;
    if ((take(reader, ':') || at_digit(reader)) && !take_pair(reader, 59, &minutes))
        return false;
    int east = (int)(hours * 60 + minutes);
    *zone = (int16_t)(west ? -east : east);
    return true;
}

static inline bool take_instant(struct reader *reader, struct value *out)
{
    if (reader->at[2] == ':') {
        out->type = VALUE_TIME;
        if (!take_time(reader, &out->integer))
            return false;
        take_utc(reader);
        return out->integer < MICROS_PER_DAY;
    }
    out->type = VALUE_DATE;
    if (!take_date(reader, &out->integer))
        return false;
    if (reader->at == reader->end || take_utc(reader))
        return !reader->basic; /* eight digits alone are more likely a number */

    out->type = VALUE_DATETIME;
    int64_t time;
    if (!(take(reader, 'T') || take(reader, 't') || (!reader->basic && take(reader, ' '))) ||
        !take_time(reader, &time) || !take_zone(reader, &out->zone))
        return false;
    if (time >= MICROS_PER_DAY && out->integer == instant_days(9999, 12, 31) * MICROS_PER_DAY)
        return false; /* it runs over into a year that cannot be read */
    out->integer += time - (out->zone == ZONE_NONE ? 0 : out->zone * MICROS_PER_MINUTE);
    return true;
}

bool instant_parse(struct slice text, struct value *out)
{
    if (text.size < 5)
        return false;
    struct reader reader = {.at = text.data, .end = text.data + text.size};
    struct value value = {0};
    if (!take_instant(&reader, &value) || reader.at != reader.end)
        return false;
    *out = value;
    return true;
}

static inline char *print_date(char *at, int64_t days)
{
    int year, month, day;
    instant_civil(days, &year, &month, &day);
    uint64_t size;
    at = digits_print_sign(at, year, &size);
    unsigned century = (unsigned)size / 100;
    at = century < 100 ? digits_print_padded(at, century, 2) : digits_print(at, century);
    return digits_print_pairs(at, (unsigned)size % 100, (unsigned)month, (unsigned)day, '-');
}

static inline char *print_zone(char *at, int zone)
{
    if (zone == ZONE_NONE)
        return at;
    if (zone == 0) {
        *at = 'Z';
        return at + 1;
    }
    *at++ = zone < 0 ? '-' : '+';
    unsigned minutes = (unsigned)(zone < 0 ? -zone : zone);
    return digits_print_pairs(at, minutes / 60 % 100, minutes % 60, 0, ':') - 3;
}

char *instant_print(char *at, const struct value *value)
{
    int64_t days = floor_divide(value->integer, MICROS_PER_DAY);
    int64_t time = value->integer % MICROS_PER_DAY;
    time += time < 0 ? MICROS_PER_DAY : 0;
    if (value->type == VALUE_DATE)
        return print_date(at, days);
    if (value->type == VALUE_TIME)
        return instant_print_time(at, time);
    if (value->zone != ZONE_NONE && value->zone != 0) {
        time += value->zone * MICROS_PER_MINUTE;
        int64_t carried = floor_divide(time, MICROS_PER_DAY);
        days += carried;
        time -= carried * MICROS_PER_DAY;
    }
    at = print_date(at, days);
    *at++ = 'T';
    return print_zone(instant_print_time(at, time), value->zone);
}

void buffer_instant(struct buffer *out, int64_t micros)
{
    char *at = buffer_reserve(out, INSTANT_MAX_CHARS);
    struct value value = {.type = VALUE_DATETIME, .integer = micros};
    if (at)
        buffer_commit(out, instant_print(at, &value));
}
