/* column.h - the type and spelling of a column of text, decided from all of its cells.
 *
 * Survey every cell, gather the habits of all the file's columns, decide, and then read. */
#pragma once

#include "service/import/input.h"

enum { MARK_POINT, MARK_COMMA, MARKS };
enum { DATE_ORDERS = DATE_ORDER_YMD + 1 };

/* Zero is nothing seen. Blank cells are not counted. */
struct column_survey {
    uint64_t cells;   /* with a value */
    uint64_t markers; /* with a word for a missing one, such as "n/a" */
    uint64_t nans;    /* those markers that a real can hold */
    uint64_t booleans, times, digit_dates;
    bool short_times; /* such as 12:30, which could be a score or a duration */
    struct number_survey {
        uint64_t count, sure;
        unsigned traits;
        bool real, overflow;
        double sum;
    } numbers[MARKS];            /* as read with each decimal mark */
    uint64_t dates[DATE_ORDERS]; /* as read in each order */
    unsigned date_traits;
    bool has_clock;     /* some date has a time of day */
    bool marks_differ;  /* some cell is one number with a point and another with a comma */
    bool orders_differ; /* likewise for dates */
    bool day_first_only, month_first_only; /* some cell reads only so */
    double largest;                        /* of the numbers' sizes */

    /* Examples: of a cell that differs so, of a marker, and of one that is no number or date. */
    char doubt[32], marker[32], oddity[32];
};

void column_survey(struct column_survey *survey, struct slice cell);
void column_survey_merge(struct column_survey *into, const struct column_survey *later);

/* What the operator says of a file, and what its columns show, which settles those in doubt. */
struct habits {
    const struct source_options *options;
    char decimal;                           /* as told, or as the positions have it; or 0 */
    char delimiter;                         /* 0 where numbers are not typed by people */
    bool marks[MARKS], orders[DATE_ORDERS]; /* whether some column must be read so */
};

void habits_learn(struct habits *habits, const struct column_survey *survey);

struct reading {
    enum value_type type;
    char mark;
    enum date_order order;
    enum time_unit unit; /* of numbers that stand for times; with none they are 20240305 */
};

/* Without a wanted type, every cell will fit the reading, which is text at worst. With one, cells
 * that do not fit are bad rows. Fails, naming a flag, where the choice would be a guess. */
enum status column_decide(const struct column_survey *survey, const char *name,
                          struct wanted wanted, const struct habits *habits, struct notes *notes,
                          struct reading *out, struct error *err);

/* For any type but text. Blanks and markers are null. ST_INVALID if something would be lost. */
enum status column_read(const struct reading *reading, struct slice cell, struct value *out,
                        struct error *err);

/* Without the spaces around it, breaking or not. */
struct slice cell_trim(struct slice cell);

/* Whether a trimmed cell is a word for a missing value. */
bool cell_is_marker(struct slice cell);
