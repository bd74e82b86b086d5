/* period.c - reads the `datetime` parameter, and its like in WMS and ECQL. */
#include "base/instant.h"
#include "base/number.h"
#include "service/decode/text.h"
#include "service/filter/operate.h"
#include "service/filter/selection.h"

struct duration {
    int64_t months, micros;
};

static bool is_duration(struct slice text)
{
    return text.size && text.data[0] == 'P';
}

static bool add_unit(struct slice number, char letter, bool in_time, struct duration *duration)
{
    static const struct {
        char letter;
        bool in_time;
        double months, seconds;
    } units[] = {{'Y', false, 12, 0},    {'M', false, 1, 0},   {'W', false, 0, 604800},
                 {'D', false, 0, 86400}, {'H', true, 0, 3600}, {'M', true, 0, 60},
                 {'S', true, 0, 1}};
    const double most_months = 12e4, most_seconds = 4e11; /* past all the years there are */
    double count;
    if (!number_parse_real(number, &count))
        return false;
    for (size_t i = 0; i < COUNT(units); i++) {
        if (units[i].letter != letter || units[i].in_time != in_time)
            continue;
        double months = (double)duration->months + count * units[i].months;
        double seconds = count * units[i].seconds;
        if (months != trunc(months) || months > most_months ||
            (double)duration->micros / 1e6 + seconds > most_seconds)
            return false;
        duration->months = (int64_t)months;
        duration->micros += llround(seconds * 1e6);
        return true;
    }
    return false;
}

static bool read_duration(struct slice text, struct duration *out)
{
    *out = (struct duration){0};
    bool in_time = false;
    size_t start = 1;
    for (size_t at = 1; at < text.size; at++) {
        char c = text.data[at];
        if (text_is_digit(c) || c == '.')
            continue;
        if (c == 'T' && at == start && !in_time)
            in_time = true;
        else if (!add_unit((struct slice){text.data + start, at - start}, c, in_time, out))
            return false;
        start = at + 1;
    }
    return start == text.size && text.size > 2;
}

/* A month on from the 31st ends with the shorter month. */
static int64_t shift(int64_t micros, struct duration duration, int sign)
{
    int64_t days = micros / MICROS_PER_DAY - (micros % MICROS_PER_DAY < 0);
    int year, month, day;
    instant_civil(days, &year, &month, &day);
    int months = year * 12 + month - 1 + sign * (int)duration.months;
    months = months < 0 ? 0 : months;
    int64_t same = instant_days(months / 12, months % 12 + 1, 1) + day - 1;
    int64_t last = instant_days((months + 1) / 12, (months + 1) % 12 + 1, 1) - 1;
    return micros + ((same < last ? same : last) - days) * MICROS_PER_DAY + sign * duration.micros;
}

/* The first and the last moment of a date or a timestamp. */
static bool read_instant(struct slice text, int64_t span[2])
{
    char mended[INSTANT_MAX_CHARS];
    /* A plus that was not encoded in a URL arrives as a space. */
    if (text.size > 16 && text.size <= sizeof mended && text.data[text.size - 6] == ' ') {
        text.data = memcpy(mended, text.data, text.size);
        mended[text.size - 6] = '+';
    }
    struct value value;
    if (!instant_parse(text, &value) || !type_is_instant(value.type))
        return false;
    span[0] = value.integer;
    span[1] = value.integer + (value.type == VALUE_DATE ? MICROS_PER_DAY - 1 : 0);
    return true;
}

static bool is_open(struct slice text)
{
    return text.size == 0 || slice_equal(text, SLICE(".."));
}

static bool read_interval(struct slice start, struct slice end, int64_t *from, int64_t *to)
{
    int64_t first[2] = {INT64_MIN, INT64_MIN}, last[2] = {INT64_MAX, INT64_MAX};
    struct duration duration;
    if (is_duration(start)) {
        if (!read_duration(start, &duration) || !read_instant(end, last))
            return false;
        first[0] = shift(last[1] + (last[1] != last[0]), duration, -1);
    } else if (is_duration(end)) {
        if (!read_duration(end, &duration) || !read_instant(start, first))
            return false;
        last[1] = shift(first[0], duration, 1) - (first[1] != first[0]);
    } else if ((!is_open(start) && !read_instant(start, first)) ||
               (!is_open(end) && !read_instant(end, last))) {
        return false;
    }
    *from = first[0];
    *to = last[1];
    return true;
}

enum status period_parse(struct slice text, int64_t *from, int64_t *to, struct error *err)
{
    struct slice end = text, start = text_trim(text_split(&end, '/'));
    bool sound = end.data ? read_interval(start, text_trim(end), from, to)
                          : !is_open(start) && read_interval(start, start, from, to);
    if (!sound)
        return fail(err, ST_INVALID,
                    "'%.*s' is not a time such as 2024-03-01T14:30:00Z, nor an interval such as "
                    "2024-03-01/2024-03-31 or 2024-03-01T00:00:00Z/..",
                    SLICE_ARGS(text));
    if (*from > *to)
        return fail(err, ST_INVALID, "the interval '%.*s' ends before it starts", SLICE_ARGS(text));
    return ST_OK;
}
