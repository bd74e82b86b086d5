#include "service/import/text/column.h"

#include "service/import/text/dates.h"
#include "service/import/text/numeral.h"

#include <inttypes.h>

/* One column's decision in the making. */
struct verdict {
    const struct column_survey *survey;
    const char *name;
    const struct habits *habits;
    struct notes *notes;
    struct reading *reading;
};

static const char *const order_words[DATE_ORDERS] = {[DATE_ORDER_DMY] = "day first",
                                                     [DATE_ORDER_MDY] = "month first",
                                                     [DATE_ORDER_YMD] = "year first"};

void habits_learn(struct habits *habits, const struct column_survey *survey)
{
    for (int mark = 0; mark < MARKS; mark++)
        habits->marks[mark] |= survey->numbers[mark].count == survey->cells &&
                               survey->numbers[!mark].count < survey->cells &&
                               (survey->numbers[mark].traits & NUMERAL_FRACTION);
    uint64_t day_first = survey->dates[DATE_ORDER_DMY], month_first = survey->dates[DATE_ORDER_MDY];
    if (!(survey->date_traits & DATE_SHORT_YEAR) || !(survey->date_traits & DATE_DOTTED)) {
        habits->orders[DATE_ORDER_DMY] |= day_first == survey->cells && month_first < day_first;
        habits->orders[DATE_ORDER_MDY] |= month_first == survey->cells && day_first < month_first;
    }
}

/* The decimal mark that reads most cells, or that the rest of the file has; 0 if it is a toss-up.
 */
static char choose_mark(const struct column_survey *survey, const struct habits *habits)
{
    uint64_t points = survey->numbers[MARK_POINT].count, commas = survey->numbers[MARK_COMMA].count;
    if (habits->options->decimal && habits->delimiter)
        return habits->options->decimal;
    if (points != commas)
        return points > commas ? '.' : ',';
    if (!survey->marks_differ || !habits->delimiter)
        return '.';
    if (habits->decimal)
        return habits->decimal;
    if (habits->marks[MARK_POINT] != habits->marks[MARK_COMMA])
        return habits->marks[MARK_POINT] ? '.' : ',';
    /* Semicolons are the habit of places with decimal commas, so there 1.234 may be 1234. */
    bool plain = !(survey->numbers[MARK_POINT].traits & NUMERAL_GROUPED);
    return plain && habits->delimiter != ';' ? '.' : '\0';
}

static const struct number_survey *numbers_read(const struct verdict *v)
{
    return &v->survey->numbers[v->reading->mark == ',' ? MARK_COMMA : MARK_POINT];
}

static enum status settle_mark(const struct verdict *v, struct error *err)
{
    v->reading->mark = choose_mark(v->survey, v->habits);
    if (v->reading->mark)
        return ST_OK;
    return fail(err, ST_INVALID,
                "in column '%s', '%s' could have a decimal mark or a thousands separator: "
                "give --decimal point or --decimal comma",
                v->name, v->survey->doubt);
}

static void note_numbers(const struct verdict *v)
{
    unsigned traits = numbers_read(v)->traits;
    if (v->reading->mark == ',' && (traits & NUMERAL_FRACTION))
        notes_add(v->notes, "'%s' was read with a decimal comma", v->name);
    if (traits & NUMERAL_GROUPED)
        notes_add(v->notes, "'%s' was read as numbers with thousands separators", v->name);
    if (traits & NUMERAL_LEDGER)
        notes_add(v->notes, "in '%s', numbers such as (12) or 12- were read as negative", v->name);
}

/* Whether cells that all read as numbers are better kept as they are written. */
static bool numbers_are_codes(const struct verdict *v)
{
    const struct number_survey *numbers = numbers_read(v);
    if (numbers->overflow || (numbers->real && (numbers->traits & NUMERAL_WIDE))) {
        notes_add(v->notes, "'%s' stays text, since no type of number holds all its digits",
                  v->name);
        return true;
    }
    bool foreign =
        v->reading->mark == ',' && !v->habits->options->decimal &&
        (v->habits->decimal == '.' || (!v->habits->decimal && !v->habits->marks[MARK_COMMA]));
    if (foreign || (!numbers->sure && (numbers->traits & (NUMERAL_GROUPED | NUMERAL_LEDGER)))) {
        notes_add(v->notes, "'%s' stays text; if it holds numbers, give --type '%s=real'", v->name,
                  v->name);
        return true;
    }
    unsigned signs = NUMERAL_PADDED | NUMERAL_PLUS;
    return !numbers->sure || ((numbers->traits & signs) && !(numbers->traits & NUMERAL_FRACTION)) ||
           ((numbers->traits & NUMERAL_PADDED) && !(numbers->traits & NUMERAL_PLUS));
}

/* The order that reads most cells; unknown if it is a toss-up, or if both are in use. */
static enum date_order choose_order(const struct verdict *v)
{
    const struct column_survey *survey = v->survey;
    const bool *habit = v->habits->orders;
    uint64_t day_first = survey->dates[DATE_ORDER_DMY], month_first = survey->dates[DATE_ORDER_MDY];
    if (v->habits->options->date_order)
        return v->habits->options->date_order;
    if (!(survey->date_traits & DATE_ORDERED))
        return DATE_ORDER_YMD;
    if (survey->day_first_only && survey->month_first_only)
        return DATE_ORDER_UNKNOWN;
    /* 24-03-05 is as often year first; with slashes or dots it hardly ever is. */
    if ((survey->date_traits & DATE_SHORT_YEAR) && survey->dates[DATE_ORDER_YMD] >= day_first &&
        survey->dates[DATE_ORDER_YMD] >= month_first && (survey->date_traits & DATE_DASHED))
        return DATE_ORDER_UNKNOWN;
    if (day_first != month_first)
        return day_first > month_first ? DATE_ORDER_DMY : DATE_ORDER_MDY;
    if (!survey->orders_differ || (survey->date_traits & DATE_DOTTED))
        return DATE_ORDER_DMY;
    if (habit[DATE_ORDER_DMY] != habit[DATE_ORDER_MDY])
        return habit[DATE_ORDER_DMY] ? DATE_ORDER_DMY : DATE_ORDER_MDY;
    return DATE_ORDER_UNKNOWN;
}

static void note_dates(const struct verdict *v)
{
    unsigned traits = v->survey->date_traits;
    if ((traits & DATE_ORDERED) && !v->habits->options->date_order)
        notes_add(v->notes, "the dates in '%s' were read %s; --date-order changes that", v->name,
                  order_words[v->reading->order]);
    if (traits & DATE_SHORT_YEAR)
        notes_add(v->notes, "the two-digit years in '%s' were read as 1969 to 2068", v->name);
    if (traits & DATE_TOO_FINE)
        notes_add(v->notes, "the times in '%s' were cut to microseconds", v->name);
}

/* Counts from 1970 in different units do not overlap between 1973 and the year 5138. */
static enum status settle_unit(const struct verdict *v, struct error *err)
{
    static const char *const words[] = {[TIME_UNIT_SECONDS] = "seconds",
                                        [TIME_UNIT_MILLISECONDS] = "milliseconds",
                                        [TIME_UNIT_MICROSECONDS] = "microseconds",
                                        [TIME_UNIT_NANOSECONDS] = "nanoseconds"};
    const struct column_survey *survey = v->survey;
    v->reading->unit = v->habits->options->time_unit;
    if (v->reading->unit || survey->digit_dates == numbers_read(v)->count)
        return ST_OK;
    if (survey->largest < 1e8)
        return fail(err, ST_INVALID,
                    "'%s' holds numbers up to %.15g, which could count anything: give --time-unit "
                    "seconds, milliseconds or spreadsheet (days from 1900)",
                    v->name, survey->largest);
    v->reading->unit = survey->largest < 1e11   ? TIME_UNIT_SECONDS
                       : survey->largest < 1e14 ? TIME_UNIT_MILLISECONDS
                       : survey->largest < 1e17 ? TIME_UNIT_MICROSECONDS
                                                : TIME_UNIT_NANOSECONDS;
    notes_add(v->notes, "'%s' was read as %s since 1970; --time-unit changes that", v->name,
              words[v->reading->unit]);
    return ST_OK;
}

/* For a column that must hold dates or timestamps. */
static enum status decide_moments(const struct verdict *v, struct error *err)
{
    const struct column_survey *survey = v->survey;
    struct reading *reading = v->reading;
    reading->order = choose_order(v);
    if (!reading->order)
        return fail(err, ST_INVALID,
                    "the dates in '%s' do not show whether the day or the month comes first, as "
                    "in '%s': give --date-order dmy, mdy or ymd",
                    v->name, survey->doubt);
    note_dates(v);
    TRY(settle_mark(v, err));
    bool counted = numbers_read(v)->count > survey->dates[reading->order];
    if (counted || v->habits->options->time_unit)
        TRY(settle_unit(v, err));
    bool days = reading->unit == TIME_UNIT_SPREADSHEET ? !numbers_read(v)->real
                                                       : !reading->unit && survey->largest < 1e8;
    if (!reading->type)
        reading->type = survey->cells && days && !survey->has_clock ? VALUE_DATE : VALUE_DATETIME;
    return ST_OK;
}

static bool all_dates(const struct column_survey *survey)
{
    for (int order = DATE_ORDER_DMY; order < DATE_ORDERS; order++)
        if (survey->dates[order] == survey->cells)
            return true;
    return false;
}

static enum value_type guess_dates(const struct verdict *v)
{
    const struct column_survey *survey = v->survey;
    unsigned traits = survey->date_traits;
    /* 1.2.10 and 10-11-12 are as likely to be versions or codes. */
    bool vague = (traits & DATE_SHORT_YEAR) && (traits & (DATE_DOTTED | DATE_DASHED)) &&
                 !survey->has_clock && !v->habits->options->date_order;
    v->reading->order = vague ? DATE_ORDER_UNKNOWN : choose_order(v);
    if (!v->reading->order || survey->dates[v->reading->order] < survey->cells) {
        notes_add(v->notes,
                  "'%s' stays text, since its dates do not show whether the day or the month "
                  "comes first; --date-order settles that",
                  v->name);
        return VALUE_TEXT;
    }
    note_dates(v);
    return survey->has_clock ? VALUE_DATETIME : VALUE_DATE;
}

/* Numbers stay numbers unless the operator says otherwise, but a hint costs nothing. */
static void note_counted_times(const struct verdict *v)
{
    static const char *const words[] = {"date", "time", "day", "when", "datum", "fecha", "zeit"};
    bool named = false;
    for (size_t i = 0; i < COUNT(words); i++)
        named |= strcasestr(v->name, words[i]) != NULL;
    double mean = numbers_read(v)->sum / (double)v->survey->cells, most = v->survey->largest;
    if (named && mean > 25000 && most < 60000)
        notes_add(v->notes,
                  "'%s' may hold a spreadsheet's dates as serial numbers; if so, give --type "
                  "'%s=datetime' --time-unit spreadsheet",
                  v->name, v->name);
    else if (named && (v->survey->digit_dates == v->survey->cells || (mean > 1e8 && most < 1e13)))
        notes_add(v->notes, "'%s' stays a number; --time '%s' reads it as the layer's time",
                  v->name, v->name);
}

static enum status guess(const struct verdict *v, struct error *err)
{
    const struct column_survey *survey = v->survey;
    struct reading *reading = v->reading;
    uint64_t points = survey->numbers[MARK_POINT].count, commas = survey->numbers[MARK_COMMA].count;
    reading->type = VALUE_TEXT;
    if (!survey->cells)
        return ST_OK;
    if (points == survey->cells || commas == survey->cells) {
        TRY(settle_mark(v, err));
        if (numbers_read(v)->count < survey->cells)
            notes_add(v->notes, "'%s' stays text, since it has the other decimal mark", v->name);
        else if (!numbers_are_codes(v))
            reading->type = numbers_read(v)->real ? VALUE_REAL : VALUE_INTEGER;
        if (reading->type != VALUE_TEXT)
            note_counted_times(v);
    } else if (survey->booleans == survey->cells) {
        reading->type = VALUE_BOOLEAN;
    } else if (survey->times == survey->cells) {
        reading->type = survey->short_times ? VALUE_TEXT : VALUE_TIME;
    } else if (all_dates(survey) || (survey->day_first_only && survey->month_first_only)) {
        reading->type = guess_dates(v);
    } else if (survey->oddity[0] && !(survey->numbers[MARK_POINT].traits & NUMERAL_PADDED) &&
               2 * ((points > commas ? points : commas) + survey->dates[DATE_ORDER_DMY]) >
                   survey->cells) {
        notes_add(v->notes, "'%s' stays text because of values such as '%s'", v->name,
                  survey->oddity);
    } else if (points + commas > survey->cells && !survey->oddity[0]) {
        notes_add(v->notes, "'%s' stays text, since its values are not all of one kind", v->name);
    }
    return ST_OK;
}

enum status column_decide(const struct column_survey *survey, const char *name,
                          struct wanted wanted, const struct habits *habits, struct notes *notes,
                          struct reading *out, struct error *err)
{
    struct verdict v = {survey, name, habits, notes, out};
    *out = (struct reading){.type = wanted.type, .mark = '.', .order = DATE_ORDER_YMD};
    if (wanted.temporal || wanted.type == VALUE_DATE || wanted.type == VALUE_DATETIME)
        TRY(decide_moments(&v, err));
    else if (wanted.type == VALUE_INTEGER || wanted.type == VALUE_REAL)
        TRY(settle_mark(&v, err));
    else if (!wanted.type)
        TRY(guess(&v, err));

    if (out->type == VALUE_INTEGER || out->type == VALUE_REAL)
        note_numbers(&v);
    uint64_t nulled = survey->markers - (out->type == VALUE_REAL ? survey->nans : 0);
    if (out->type != VALUE_TEXT && nulled)
        notes_add(notes, "in '%s', '%s' and the like were read as null: %" PRIu64 " in all", name,
                  survey->marker, nulled);
    return ST_OK;
}
