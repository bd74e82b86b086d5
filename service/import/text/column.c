/* The survey of cells and the reading of them; column_decide.c is what lies between. */
#include "service/import/text/column.h"

#include "base/instant.h"
#include "service/decode/text.h"
#include "service/import/text/dates.h"
#include "service/import/text/numeral.h"

#include <math.h>

static size_t space_size(const char *at, size_t room, bool backwards)
{
    char edge = at[backwards ? -1 : 0];
    if (edge == ' ' || edge == '\t' || edge == '\r' || edge == '\n')
        return 1;
    return room >= 2 && memcmp(at - (backwards ? 2 : 0), "\u00A0", 2) == 0 ? 2 : 0;
}

struct slice cell_trim(struct slice cell)
{
    if (cell.size && (signed char)cell.data[0] > ' ' && (signed char)cell.data[cell.size - 1] > ' ')
        return cell;
    for (size_t size; cell.size && (size = space_size(cell.data, cell.size, false));)
        cell = (struct slice){cell.data + size, cell.size - size};
    for (size_t size; cell.size && (size = space_size(cell.data + cell.size, cell.size, true));)
        cell.size -= size;
    return cell;
}

static bool is_among(struct slice cell, const char *const *words)
{
    for (; cell.size && cell.size <= 10 && *words; words++)
        if (((*words)[0] | 0x20) == (cell.data[0] | 0x20) && text_is(cell, *words))
            return true;
    return false;
}

bool cell_is_marker(struct slice cell)
{
    static const char *const markers[] = {
        "na",     "n/a",   "n.a.",   "null", "none",   "nan",    "nat",     "<na>",    "-",
        "--",     "\\n",   "?",      ".",    "..",     "#n/a",   "#div/0!", "#value!", "#ref!",
        "#name?", "#num!", "#null!", "#nv",  "\u2013", "\u2014", NULL};
    return is_among(cell, markers);
}

static bool is_infinity(struct slice cell)
{
    static const char *const words[] = {"inf",  "infinity",  "-inf", "-infinity",
                                        "+inf", "+infinity", NULL};
    return is_among(cell, words);
}

static void keep_example(char example[32], struct slice cell)
{
    if (!example[0])
        memcpy(example, cell.data, cell.size < 31 ? cell.size : 31);
}

static void count_number(struct number_survey *numbers, const struct value *value, unsigned traits)
{
    bool real = value->type == VALUE_REAL;
    numbers->count++;
    numbers->sure += !(traits & NUMERAL_DOUBTFUL);
    numbers->traits |= traits;
    numbers->real |= real;
    numbers->overflow |= real && (traits & NUMERAL_WIDE);
    numbers->sum += real ? value->real : (double)value->integer;
}

static bool survey_number(struct column_survey *survey, struct slice cell)
{
    struct value value, other;
    unsigned traits, other_traits;
    bool point = numeral_parse(cell, '.', &value, &traits), comma = false;
    if (point)
        count_number(&survey->numbers[MARK_POINT], &value, traits);

    if (point && !(traits & (NUMERAL_FRACTION | NUMERAL_GROUPED))) {
        count_number(&survey->numbers[MARK_COMMA], &value, traits);
        survey->digit_dates += value.type == VALUE_INTEGER && value.integer >= 18000101 &&
                               date_from_digits(value.integer, &other);
    } else if (!point || traits != NUMERAL_FRACTION ||
               (cell.size > 4 && cell.data[cell.size - 4] == '.')) {
        comma = numeral_parse(cell, ',', &other, &other_traits);
    }
    if (comma)
        count_number(&survey->numbers[MARK_COMMA], &other, other_traits);
    if (point && comma && (traits & NUMERAL_FRACTION) != (other_traits & NUMERAL_FRACTION)) {
        survey->marks_differ = true;
        keep_example(survey->doubt, cell);
    }
    if (!point && !comma)
        return false;
    const struct value *read = point ? &value : &other;
    double size = fabs(read->type == VALUE_REAL ? read->real : (double)read->integer);
    survey->largest = size > survey->largest ? size : survey->largest;
    return true;
}

static bool survey_date(struct column_survey *survey, struct slice cell)
{
    struct value values[DATE_ORDERS];
    bool read[DATE_ORDERS] = {0}, any = false;
    for (int order = DATE_ORDER_DMY; order < DATE_ORDERS; order++) {
        unsigned traits = 0;
        read[order] = date_parse(cell, order, &values[order], &traits);
        if (read[order]) {
            any = true;
            survey->date_traits |= traits;
            survey->has_clock |= values[order].type == VALUE_DATETIME;
        }
        if (traits & DATE_ORDERED) {
            survey->dates[order] += read[order];
            continue;
        }
        bool time = any && values[order].type == VALUE_TIME;
        survey->times += time;
        survey->short_times |= time && cell.size <= 5;
        for (int every = DATE_ORDER_DMY; every < DATE_ORDERS; every++)
            survey->dates[every] += any && !time;
        return any;
    }
    survey->day_first_only |= read[DATE_ORDER_DMY] && !read[DATE_ORDER_MDY];
    survey->month_first_only |= read[DATE_ORDER_MDY] && !read[DATE_ORDER_DMY];
    if (any && survey->day_first_only && survey->month_first_only)
        keep_example(survey->doubt, cell);
    if (read[DATE_ORDER_DMY] && read[DATE_ORDER_MDY] &&
        values[DATE_ORDER_DMY].integer != values[DATE_ORDER_MDY].integer) {
        survey->orders_differ = true;
        keep_example(survey->doubt, cell);
    }
    return any;
}

/* Whether a cell is worth trying as a date: most text is not, and most dates are no numbers. */
static bool could_be_date(struct slice cell)
{
    if (cell.size < 4 || cell.size > 64)
        return false;
    char last = cell.data[cell.size - 1];
    return (cell.data[0] >= '0' && cell.data[0] <= '9') || (last >= '0' && last <= '9') ||
           memchr(cell.data, ':', cell.size);
}

void column_survey(struct column_survey *survey, struct slice cell)
{
    static const char *const booleans[] = {"true", "false", NULL};
    cell = cell_trim(cell);
    if (!cell.size)
        return;
    survey->cells++;
    bool iso = cell.size >= 10 && cell.data[4] == '-' && cell.data[7] == '-';
    if ((!iso && survey_number(survey, cell)) || (could_be_date(cell) && survey_date(survey, cell)))
        return;
    if (is_infinity(cell)) {
        for (int mark = 0; mark < MARKS; mark++)
            count_number(&survey->numbers[mark], &(struct value){.type = VALUE_REAL},
                         NUMERAL_DOUBTFUL);
    } else if (cell_is_marker(cell)) {
        survey->cells--;
        survey->markers++;
        survey->nans += text_is(cell, "nan");
        keep_example(survey->marker, cell);
    } else if (is_among(cell, booleans)) {
        survey->booleans++;
    } else {
        keep_example(survey->oddity, cell);
    }
}

void column_survey_merge(struct column_survey *into, const struct column_survey *later)
{
    into->cells += later->cells;
    into->markers += later->markers;
    into->nans += later->nans;
    into->short_times |= later->short_times;
    into->day_first_only |= later->day_first_only;
    into->month_first_only |= later->month_first_only;
    into->booleans += later->booleans;
    into->times += later->times;
    into->digit_dates += later->digit_dates;
    for (int mark = 0; mark < MARKS; mark++) {
        struct number_survey *numbers = &into->numbers[mark];
        numbers->count += later->numbers[mark].count;
        numbers->sure += later->numbers[mark].sure;
        numbers->traits |= later->numbers[mark].traits;
        numbers->real |= later->numbers[mark].real;
        numbers->overflow |= later->numbers[mark].overflow;
        numbers->sum += later->numbers[mark].sum;
    }
    for (int order = 0; order < DATE_ORDERS; order++)
        into->dates[order] += later->dates[order];
    into->date_traits |= later->date_traits;
    into->has_clock |= later->has_clock;
    into->marks_differ |= later->marks_differ;
    into->orders_differ |= later->orders_differ;
    into->largest = fmax(into->largest, later->largest);
    keep_example(into->doubt, slice_of(later->doubt));
    keep_example(into->marker, slice_of(later->marker));
    keep_example(into->oddity, slice_of(later->oddity));
}

static bool read_boolean(struct slice cell, struct value *out)
{
    static const char *const yes[] = {"true", "t", "yes", "y", "1", NULL};
    static const char *const no[] = {"false", "f", "no", "n", "0", NULL};
    *out = (struct value){.type = VALUE_BOOLEAN, .integer = is_among(cell, yes)};
    return out->integer || is_among(cell, no);
}

static bool read_integer(const struct reading *reading, struct slice cell, struct value *out)
{
    unsigned traits;
    if (!numeral_parse(cell, reading->mark, out, &traits))
        return false;
    if (out->type == VALUE_INTEGER)
        return true;
    double real = out->real;
    if (real != floor(real) || fabs(real) >= 0x1p53)
        return false;
    *out = (struct value){.type = VALUE_INTEGER, .integer = (int64_t)real};
    return true;
}

static bool read_real(const struct reading *reading, struct slice cell, struct value *out)
{
    unsigned traits;
    if (!numeral_parse(cell, reading->mark, out, &traits)) {
        bool infinite = is_infinity(cell);
        double real = !infinite ? NAN : cell.data[0] == '-' ? -INFINITY : INFINITY;
        *out = (struct value){.type = VALUE_REAL, .real = real};
        return infinite || text_is(cell, "nan");
    }
    if (out->type == VALUE_REAL)
        return true;
    int64_t integer = out->integer;
    *out = (struct value){.type = VALUE_REAL, .real = (double)integer};
    return out->real < 0x1p63 && (int64_t)out->real == integer;
}

static bool read_moment(const struct reading *reading, struct slice cell, struct value *out)
{
    unsigned traits;
    struct value count;
    bool read = date_parse(cell, reading->order, out, &traits);
    if (!read && reading->type != VALUE_TIME && numeral_parse(cell, reading->mark, &count, &traits))
        read = reading->unit ? date_from_count(&count, reading->unit, out)
                             : count.type == VALUE_INTEGER && date_from_digits(count.integer, out);
    if (!read || out->type == reading->type)
        return read;
    if (out->type == VALUE_TIME || reading->type == VALUE_TIME)
        return false;
    bool exact = out->type == VALUE_DATE ||
                 (out->integer % MICROS_PER_DAY == 0 && (out->zone == ZONE_NONE || !out->zone));
    out->type = reading->type;
    out->zone = reading->type == VALUE_DATE ? 0 : ZONE_NONE;
    return exact;
}

enum status column_read(const struct reading *reading, struct slice cell, struct value *out,
                        struct error *err)
{
    static const char *const kinds[] = {[VALUE_BOOLEAN] = "true or false",
                                        [VALUE_INTEGER] = "a whole number of 64 bits",
                                        [VALUE_REAL] = "a number that a double holds",
                                        [VALUE_DATE] = "a date",
                                        [VALUE_TIME] = "a time of day",
                                        [VALUE_DATETIME] = "a date and time"};
    cell = cell_trim(cell);
    if (cell.size && (reading->type == VALUE_INTEGER   ? read_integer(reading, cell, out)
                      : reading->type == VALUE_REAL    ? read_real(reading, cell, out)
                      : reading->type == VALUE_BOOLEAN ? read_boolean(cell, out)
                                                       : read_moment(reading, cell, out)))
        return ST_OK;
    *out = (struct value){0};
    if (!cell.size || cell_is_marker(cell))
        return ST_OK;
    return fail(err, ST_INVALID, "'%.*s' is not %s", SLICE_ARGS(cell), kinds[reading->type]);
}
