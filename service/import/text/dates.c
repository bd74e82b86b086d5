#include "service/import/text/dates.h"

#include "base/instant.h"

#include <math.h>
#include <strings.h>

struct scanner {
    const char *at, *end;
    unsigned traits;
};

/* A number with its count of digits, or a month's name, which has none. */
struct date_part {
    int number, digits;
};

static bool at_digit(const struct scanner *s)
{
    return s->at < s->end && *s->at >= '0' && *s->at <= '9';
}

static bool take(struct scanner *s, const char *choices)
{
    bool found = s->at < s->end && *s->at && strchr(choices, *s->at);
    s->at += found;
    return found;
}

static bool take_word(struct scanner *s, const char *word)
{
    size_t size = strlen(word);
    bool found = (size_t)(s->end - s->at) >= size && strncasecmp(s->at, word, size) == 0;
    s->at += found ? size : 0;
    return found;
}

static void skip_spaces(struct scanner *s)
{
    while (take(s, " ") || take_word(s, "\u00A0") || take_word(s, "\u202F"))
        ;
}

static struct date_part take_number(struct scanner *s, int most_digits)
{
    struct date_part part = {0};
    for (; part.digits < most_digits && at_digit(s); part.digits++)
        part.number = part.number * 10 + (*s->at++ - '0');
    return part;
}

/* The number, from 1, of the name that the scanner is at, whole or cut to three letters or more. */
static int take_name(struct scanner *s, const char *const *names, int count)
{
    size_t size = 0;
    while (s->at + size < s->end && (s->at[size] | 0x20) >= 'a' && (s->at[size] | 0x20) <= 'z')
        size++;
    for (int i = 0; size >= 3 && i < count; i++) {
        if (strncasecmp(s->at, names[i], size) == 0) {
            s->at += size;
            return i + 1;
        }
    }
    return 0;
}

static bool take_part(struct scanner *s, struct date_part *part)
{
    static const char *const months[] = {"january",   "february", "march",    "april",
                                         "may",       "june",     "july",     "august",
                                         "september", "october",  "november", "december"};
    if (!at_digit(s)) {
        *part = (struct date_part){.number = take_name(s, months, 12)};
        return part->number;
    }
    *part = take_number(s, 4);
    if (part->digits <= 2)
        (void)(take_word(s, "st") || take_word(s, "nd") || take_word(s, "rd") ||
               take_word(s, "th"));
    return part->digits != 3 && !at_digit(s);
}

static bool make_date(int year, int month, int day, int64_t *micros)
{
    if (month < 1 || month > 12 || day < 1 || day > 31)
        return false;
    int64_t days = instant_days(year, month, day);
    int same_year, same_month, same_day;
    instant_civil(days, &same_year, &same_month, &same_day);
    *micros = days * MICROS_PER_DAY;
    return same_day == day && same_month == month;
}

/* Which of three parts are the year, the month and the day. */
static enum date_order order_of(struct scanner *s, const struct date_part parts[3], char separator,
                                enum date_order order)
{
    if (parts[0].digits == 4)
        return DATE_ORDER_YMD;
    if (!parts[0].digits)
        return DATE_ORDER_MDY;
    if (!parts[1].digits)
        return DATE_ORDER_DMY;
    s->traits |= DATE_ORDERED | (separator == '.'   ? DATE_DOTTED
                                 : separator == '-' ? DATE_DASHED
                                                    : 0);
    return order;
}

static bool take_date(struct scanner *s, enum date_order order, int64_t *micros)
{
    static const char *const weekdays[] = {"monday", "tuesday",  "wednesday", "thursday",
                                           "friday", "saturday", "sunday"};
    if (take_name(s, weekdays, 7))
        while (take(s, ",. "))
            ;
    struct date_part parts[3];
    char separators[3] = {0};
    for (int i = 0; i < 3; i++) {
        if (i && s->at < s->end)
            separators[i] = *s->at;
        if (i && take(s, "-/.,: "))
            skip_spaces(s);
        if (!take_part(s, &parts[i]))
            return false;
    }
    bool numbers = parts[0].digits && parts[1].digits;
    if (numbers && (separators[1] != separators[2] ||
                    !strchr(parts[0].digits == 4 ? "-/.:" : "-/.", separators[1])))
        return false;

    order = order_of(s, parts, separators[1], order);
    struct date_part year = parts[order == DATE_ORDER_YMD ? 0 : 2];
    struct date_part month = parts[order == DATE_ORDER_MDY ? 0 : 1];
    struct date_part day = parts[order == DATE_ORDER_YMD ? 2 : order == DATE_ORDER_MDY ? 1 : 0];
    if (year.digits < 2 || month.digits > 2 || day.digits > 2 || !day.digits)
        return false;
    if (year.digits == 2) {
        s->traits |= DATE_SHORT_YEAR;
        year.number += year.number < 69 ? 2000 : 1900;
    }
    return make_date(year.number, month.number, day.number, micros);
}

static int64_t take_fraction(struct scanner *s)
{
    struct date_part fraction = take_number(s, 6);
    for (int i = fraction.digits; i < 6; i++)
        fraction.number *= 10;
    while (at_digit(s))
        s->traits |= *s->at++ == '0' ? 0 : DATE_TOO_FINE;
    return fraction.number;
}

static bool take_clock(struct scanner *s, int64_t *micros)
{
    struct date_part hour = take_number(s, 2), second = {0};
    if (!hour.digits || !take(s, ":"))
        return false;
    struct date_part minute = take_number(s, 2);
    int64_t fraction = 0;
    if (take(s, ":")) {
        if ((second = take_number(s, 2)).digits != 2)
            return false;
        if (take(s, ".,"))
            fraction = take_fraction(s);
    }
    skip_spaces(s);
    bool morning = take_word(s, "am") || take_word(s, "a.m.");
    if (morning || take_word(s, "pm") || take_word(s, "p.m.")) {
        if (hour.number < 1 || hour.number > 12)
            return false;
        hour.number = hour.number % 12 + (morning ? 0 : 12);
    }
    *micros = ((hour.number * 60 + minute.number) * 60 + second.number) * MICROS_PER_SECOND;
    *micros += fraction;
    return minute.digits == 2 && hour.number < 24 && minute.number < 60 && second.number < 60;
}

static bool take_zone(struct scanner *s, int16_t *zone)
{
    skip_spaces(s);
    bool named = take_word(s, "utc") || take_word(s, "gmt") || take_word(s, "z");
    *zone = named ? 0 : ZONE_NONE;
    bool west = take(s, "-");
    if (!west && !take(s, "+"))
        return true;
    struct date_part hours = take_number(s, 2);
    take(s, ":");
    struct date_part minutes = take_number(s, 2);
    *zone = (int16_t)((hours.number * 60 + minutes.number) * (west ? -1 : 1));
    return hours.digits && hours.number < 24 && minutes.digits != 1 && minutes.number < 60;
}

static bool in_range(int64_t micros)
{
    return micros >= instant_days(0, 1, 1) * MICROS_PER_DAY &&
           micros < (instant_days(9999, 12, 31) + 1) * MICROS_PER_DAY;
}

static bool take_moment(struct scanner *s, enum date_order order, struct value *out)
{
    const char *start = s->at;
    *out = (struct value){.type = VALUE_TIME};
    if (take_clock(s, &out->integer))
        return true;
    s->at = start;
    out->type = VALUE_DATE;
    if (!take_date(s, order, &out->integer))
        return false;
    if (s->at == s->end)
        return true;

    int64_t clock;
    out->type = VALUE_DATETIME;
    take(s, "T,_");
    skip_spaces(s);
    take_word(s, "at ");
    if (!take_clock(s, &clock) || !take_zone(s, &out->zone))
        return false;
    out->integer += clock - (out->zone == ZONE_NONE ? 0 : 60 * MICROS_PER_SECOND * out->zone);
    return in_range(out->integer);
}

/* Whether a fraction of a second has anything but zeros after its sixth digit. */
static bool is_too_fine(struct slice text)
{
    const char *point = text.size > 15 ? memchr(text.data, '.', text.size) : NULL;
    if (!point)
        return false;
    struct scanner s = {point + 1, text.data + text.size, 0};
    take_fraction(&s);
    return s.traits;
}

bool date_parse(struct slice text, enum date_order order, struct value *out, unsigned *traits)
{
    if (text.size < 4 || text.size > 64)
        return false;
    if (instant_parse(text, out)) {
        *traits = is_too_fine(text) ? DATE_TOO_FINE : 0;
        return true;
    }
    struct scanner s = {text.data, text.data + text.size, DATE_LOOSE};
    bool read = take_moment(&s, order, out) && s.at == s.end;
    *traits = s.traits;
    return read;
}

bool date_from_digits(int64_t digits, struct value *out)
{
    int64_t clock = 0;
    *out = (struct value){.type = VALUE_DATE};
    if (digits >= INT64_C(10000000000000)) {
        *out = (struct value){.type = VALUE_DATETIME, .zone = ZONE_NONE};
        clock = digits % 1000000;
        digits /= 1000000;
    }
    int64_t hour = clock / 10000, minute = clock / 100 % 100, second = clock % 100;
    if (digits < 18000101 || digits > 21991231 || hour > 23 || minute > 59 || second > 59 ||
        !make_date((int)digits / 10000, (int)digits / 100 % 100, (int)digits % 100, &out->integer))
        return false;
    out->integer += ((hour * 60 + minute) * 60 + second) * MICROS_PER_SECOND;
    return true;
}

bool date_from_count(const struct value *count, enum time_unit unit, struct value *out)
{
    static const int64_t micros_in[] = {[TIME_UNIT_SECONDS] = MICROS_PER_SECOND,
                                        [TIME_UNIT_MILLISECONDS] = 1000,
                                        [TIME_UNIT_MICROSECONDS] = 1,
                                        [TIME_UNIT_SPREADSHEET] = MICROS_PER_DAY};
    bool whole = count->type == VALUE_INTEGER;
    double real = whole ? (double)count->integer : count->real;
    *out = (struct value){.type = VALUE_DATETIME};
    if (unit == TIME_UNIT_NANOSECONDS) {
        out->integer = whole ? count->integer / 1000 : fabs(real) < 1e20 ? llround(real / 1000) : 0;
        return fabs(real) < 1e20;
    }
    if (!(fabs(real) * (double)micros_in[unit] < 1e18))
        return false;
    out->integer = (whole ? count->integer : (int64_t)floor(real)) * micros_in[unit];
    double fraction = whole ? 0 : (real - floor(real)) * (double)micros_in[unit];
    if (unit != TIME_UNIT_SPREADSHEET) {
        out->integer += llround(fraction);
        return in_range(out->integer);
    }
    /* Spreadsheets keep milliseconds, and know no zones. */
    out->zone = ZONE_NONE;
    out->integer += llround(fraction / 1000) * 1000 + instant_days(1899, 12, 30) * MICROS_PER_DAY;
    return in_range(out->integer);
}
