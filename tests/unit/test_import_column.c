/* The types of columns, decided from all their cells. */
#include "service/import/text/numeral.h"
#include "tests/unit/support/check.h"
#include "tests/unit/support/sources.h"

#include <stdlib.h>

static void numbers(void)
{
    const struct source_case cases[] = {
        {"a late fraction", SLICE("v,wkt\n1,\n2.5,\n"), "v:real\n1|~|1\n2|~|2.5", .told = ""},
        {"a late word", SLICE("v,wkt\n1,\n2,\nfew,\n"), "v:text\n1|~|1\n2|~|2\n3|~|few",
         .told = "such as 'few'"},
        {"leading zeros", SLICE("v,wkt\n00501,\n10001,\n"), "v:text\n1|~|00501\n2|~|10001",
         .told = ""},
        {"telephone numbers", SLICE("v,wkt\n+4420,\n+331,\n"), "v:text\n1|~|+4420\n2|~|+331",
         .told = ""},
        {"codes like exponents", SLICE("v,wkt\n12E3,\n4E1,\n"), "v:text\n1|~|12E3\n2|~|4E1",
         .told = ""},
        {"exponents", SLICE("v,wkt\n1.5E+01,\n2e2,\n"), "v:real\n1|~|15\n2|~|200", .told = ""},
        {"64 bits", SLICE("v,wkt\n9007199254740993,\n-9223372036854775808,\n"),
         "v:integer\n1|~|9007199254740993\n2|~|-9223372036854775808", .told = ""},
        {"more than 64 bits", SLICE("v,wkt\n18446744073709551616,\n1,\n"),
         "v:text\n1|~|18446744073709551616\n2|~|1", .told = "digits"},
        {"too wide for a real", SLICE("v,wkt\n9007199254740993,\n0.5,\n"),
         "v:text\n1|~|9007199254740993\n2|~|0.5", .told = "digits"},
        {"markers", SLICE("v,wkt\n1,\nn/a,\n#DIV/0!,\n"), "v:integer\n1|~|1\n2|~|~\n3|~|~",
         .told = "'n/a' and the like were read as null: 2"},
        {"Namibia", SLICE("v,wkt\nNA,\nZA,\n"), "v:text\n1|~|NA\n2|~|ZA", .told = ""},
        {"not finite", SLICE("v,wkt\n0.5,\nNaN,\n-inf,\n"),
         "v:real\n1|~|0.5\n2|~|NaN\n3|~|-Infinity", .told = ""},
        {"booleans", SLICE("v,wkt\nTRUE,\nfalse,\n"), "v:boolean\n1|~|true\n2|~|false", .told = ""},
        {"thousands", SLICE("v,wkt\n\"1,234.5\",\n\"12,000\",\n1'000,\n"),
         "v:real\n1|~|1234.5\n2|~|12000\n3|~|1000", .told = "thousands"},
        {"thousands with a decimal comma", SLICE("v;wkt\n1.234,5;\n1\u00A0000;\n2.000;\n"),
         "v:real\n1|~|1234.5\n2|~|1000\n3|~|2000", .told = "decimal comma"},
        {"accountants", SLICE("v,wkt\n(12),\n3-,\n4,\n"), "v:integer\n1|~|-12\n2|~|-3\n3|~|4",
         .told = "negative"},
        {"a toss-up", SLICE("v;wkt\n1.234;\n2.500;\n"), NULL, .told = "--decimal"},
        {"settled by the flag", SLICE("v;wkt\n1.234;\n"), "v:integer\n1|~|1234",
         .told = "thousands", .options = {.decimal = ','}},
        {"settled by the positions", SLICE("v;lat;lon\n1,234;8,541;2\n"),
         "v:real\n1|Point(2 8.541)|1.234", .told = "decimal comma"},
        {"lists beside decimal points", SLICE("v,lat,lon\n\"1,2\",8.5,2\n"),
         "v:text\n1|Point(2 8.5)|1,2", .told = "--type"},
        {"a told type", SLICE("v,wkt\n007,\n"), "v:integer\n1|~|7", .told = "",
         .options = {.types = {(const char *[]){"v=integer"}, 1}}},
        {"a told type that would cut", SLICE("v,wkt\n1,\n2.5,\n"), NULL,
         .told = "line 3: column 'v': '2.5'",
         .options = {.types = {(const char *[]){"v=integer"}, 1}}},
    };
    source_cases_run("t.csv", cases, COUNT(cases));
}

static void times(void)
{
    const struct source_case cases[] = {
        {"ISO", SLICE("v,wkt\n2024-03-01T00:30:00.250+02:00,\n2024-03-05 14:30,\n2024/03/06,\n"),
         "v:datetime\n1|~|2024-03-01T00:30:00.250+02:00\n2|~|2024-03-05T14:30:00\n3|~|2024-03-"
         "06T00:00:00",
         .told = ""},
        {"day first, by a late row", SLICE("v,wkt\n01/02/2024,\n31/01/2024,\n"),
         "v:date\n1|~|2024-02-01\n2|~|2024-01-31", .told = "day first"},
        {"month first", SLICE("v,wkt\n1/2/2024 12:05 AM,\n1/31/24 1:05:09 pm,\n"),
         "v:datetime\n1|~|2024-01-02T00:05:00\n2|~|2024-01-31T13:05:09", .told = "two-digit years"},
        {"dots", SLICE("v,wkt\n01.02.2024,\n"), "v:date\n1|~|2024-02-01", .told = "day first"},
        {"names", SLICE("v,wkt\n5 Mar 2024,\n\"March 6th, 2024\",\n07-MAR-24,\n"),
         "v:date\n1|~|2024-03-05\n2|~|2024-03-06\n3|~|2024-03-07", .told = "two-digit"},
        {"as in mail", SLICE("v,wkt\n\"Tue, 05 Mar 2024 14:30:00 GMT\",\n"),
         "v:datetime\n1|~|2024-03-05T14:30:00Z", .told = ""},
        {"times of day", SLICE("v,wkt\n14:30:00,\n9:05:07,\n"),
         "v:time\n1|~|14:30:00\n2|~|09:05:07", .told = ""},
        {"scores", SLICE("v,wkt\n2:10,\n12:30,\n"), "v:text\n1|~|2:10\n2|~|12:30", .told = ""},
        {"versions", SLICE("v,wkt\n1.2.10,\n1.11.12,\n"), "v:text\n1|~|1.2.10\n2|~|1.11.12",
         .told = "stays text"},
        {"a day that never was", SLICE("v,wkt\n2023-02-28,\n2023-02-27,\n2023-02-29,\n"),
         "v:text\n1|~|2023-02-28\n2|~|2023-02-27\n3|~|2023-02-29", .told = "'2023-02-29'"},
        {"a toss-up stays text", SLICE("v,wkt\n01/02/2024,\n"), "v:text\n1|~|01/02/2024",
         .told = "--date-order"},
        {"but cannot be the time", SLICE("v,wkt\n01/02/2024,\n"), NULL, .told = "--date-order",
         .options = {.time_field = "v"}},
        {"nor can both orders", SLICE("v,wkt\n31/01/2024,\n01/31/2024,\n30/01/2024,\n"), NULL,
         .told = "--date-order", .options = {.time_field = "v"}},
        {"settled by the flag", SLICE("v,wkt\n01/02/2024,\n"), "@v:date\n1|~|2024-01-02",
         .told = "", .options = {.time_field = "v", .date_order = DATE_ORDER_MDY}},
        {"settled by another column", SLICE("v,w,wkt\n01/02/2024,25/02/2024,\n"),
         "v:date w:date\n1|~|2024-02-01|2024-02-25", .told = "day first"},
        {"seconds", SLICE("v,wkt\n1709649000,\n1709649000.25,\n"),
         "@v:datetime\n1|~|2024-03-05T14:30:00Z\n2|~|2024-03-05T14:30:00.250Z",
         .told = "as seconds", .options = {.time_field = "v"}},
        {"milliseconds", SLICE("v,wkt\n1709649000250,\n"),
         "@v:datetime\n1|~|2024-03-05T14:30:00.250Z", .told = "as milliseconds",
         .options = {.time_field = "v"}},
        {"digits", SLICE("v,wkt\n20240305,\n"), "@v:date\n1|~|2024-03-05", .told = "",
         .options = {.time_field = "v"}},
        {"small numbers", SLICE("v,wkt\n45356.5,\n"), NULL, .told = "--time-unit",
         .options = {.time_field = "v"}},
        {"serial numbers", SLICE("v,wkt\n45356.6041666667,\n"),
         "@v:datetime\n1|~|2024-03-05T14:30:00", .told = "",
         .options = {.time_field = "v", .time_unit = TIME_UNIT_SPREADSHEET}},
        {"serial numbers, untold", SLICE("day,wkt\n45356,\n"), "day:integer\n1|~|45356",
         .told = "--time-unit spreadsheet"},
        {"nanoseconds", SLICE("v,wkt\n2024-03-05T14:30:00.123456789Z,\n"),
         "v:datetime\n1|~|2024-03-05T14:30:00.123456Z", .told = "microseconds"},
        {"no such field", SLICE("v,wkt\n1,\n"), NULL, .told = "among the fields: v",
         .options = {.time_field = "w"}},
    };
    source_cases_run("t.csv", cases, COUNT(cases));
}

static void decimals_round_as_the_c_library_does(void)
{
    uint64_t seed = 3;
    for (int round = 0; round < 100000; round++) {
        char text[32] = "-";
        size_t size = random_below(&seed, 2), digits = 2 + random_below(&seed, 20);
        size_t point = 1 + random_below(&seed, digits - 1);
        for (size_t i = 0; i < digits; i++) {
            if (i == point)
                text[size++] = '.';
            text[size++] = (char)('0' + random_below(&seed, 10));
        }
        struct value value = {0};
        unsigned traits;
        EXPECT(numeral_parse((struct slice){text, size}, '.', &value, &traits) &&
                   value.real == strtod(text, NULL),
               "%s", text);
    }
}

int main(int argc, char **argv)
{
    static const struct check_case cases[] = {
        CASE(numbers),
        CASE(times),
        CASE(decimals_round_as_the_c_library_does),
    };
    return check_main(argc, argv, cases, COUNT(cases));
}
