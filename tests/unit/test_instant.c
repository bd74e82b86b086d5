#include "base/instant.h"
#include "tests/unit/support/check.h"

#include <stdio.h>
#include <time.h>

static void timestamps_match_libc(void)
{
    uint64_t seed = 1;
    const int64_t first = instant_days(0, 1, 1) * 86400, end = instant_days(10000, 1, 1) * 86400;
    for (int i = 0; i < 50000; i++) {
        time_t seconds = first + (int64_t)random_below(&seed, (uint64_t)(end - first));
        struct tm civil;
        REQUIRE(gmtime_r(&seconds, &civil));
        char text[INSTANT_MAX_CHARS], libc[80];
        (void)snprintf(libc, sizeof libc, "%04d-%02d-%02dT%02d:%02d:%02dZ", civil.tm_year + 1900,
                       civil.tm_mon + 1, civil.tm_mday, civil.tm_hour, civil.tm_min, civil.tm_sec);
        struct value value = {0};
        EXPECT(instant_parse(slice_of(libc), &value) &&
                   value.integer == seconds * MICROS_PER_SECOND,
               "%s misread", libc);
        *instant_print(text, &value) = 0;
        EXPECT(strcmp(text, libc) == 0, "%s, not %s", text, libc);
    }
}

static void spellings_come_back_as_iso(void)
{
    static const struct {
        const char *text, *printed;
        enum value_type type;
    } rows[] = {
        {"2024-03-01", "2024-03-01", VALUE_DATE},
        {"2024/02/29", "2024-02-29", VALUE_DATE},
        {"1969-12-31Z", "1969-12-31", VALUE_DATE},
        {"14:30", "14:30:00", VALUE_TIME},
        {"23:59:59.000001", "23:59:59.000001", VALUE_TIME},
        {"2024/03/05 14:30:00", "2024-03-05T14:30:00", VALUE_DATETIME},
        {"2024/03/05 14:30:00+02", "2024-03-05T14:30:00+02:00", VALUE_DATETIME},
        {"2024-03-01T00:30:00.25+02:00", "2024-03-01T00:30:00.250+02:00", VALUE_DATETIME},
        {"1969-12-31t23:30:00.123456789-0330", "1969-12-31T23:30:00.123456-03:30", VALUE_DATETIME},
        {"0000-01-01T00:00+14:00", "0000-01-01T00:00:00+14:00", VALUE_DATETIME},
        {"2024-03-05 14:30:00 UTC", "2024-03-05T14:30:00Z", VALUE_DATETIME},
        {"20240305T143000Z", "2024-03-05T14:30:00Z", VALUE_DATETIME},
        {"2024-02-29T24:00:00Z", "2024-03-01T00:00:00Z", VALUE_DATETIME},
        {"2016-12-31T23:59:60Z", "2017-01-01T00:00:00Z", VALUE_DATETIME},
    };
    for (size_t i = 0; i < COUNT(rows); i++) {
        struct value value = {0};
        char text[INSTANT_MAX_CHARS];
        EXPECT(instant_parse(slice_of(rows[i].text), &value) && value.type == rows[i].type, "%s",
               rows[i].text);
        *instant_print(text, &value) = 0;
        EXPECT(strcmp(text, rows[i].printed) == 0, "%s, not %s", text, rows[i].printed);
    }
}

static void a_zone_moves_the_instant(void)
{
    struct value east, utc;
    REQUIRE(instant_parse(SLICE("2024-03-01T00:30:00.250+02:00"), &east));
    REQUIRE(instant_parse(SLICE("2024-02-29T22:30:00.250Z"), &utc));
    CHECK(east.integer == utc.integer);
}

static void what_does_not_exist_is_refused(void)
{
    static const char *const texts[] = {"",
                                        "2024",
                                        "2024-03",
                                        "20240305",
                                        "2023-02-29",
                                        "1900-02-29",
                                        "2024-04-31",
                                        "2024-13-01",
                                        "2024-00-01",
                                        "2024-01-00",
                                        "2024-03/05",
                                        "2024-03-05T",
                                        "2024-03-05T14",
                                        "24:00:00",
                                        "2024-03-05T24:00:01",
                                        "2024-03-05T14:60",
                                        "2024-03-05T14:30:60",
                                        "2024-03-05T14:30:00.",
                                        "2024-03-05T14:30:00+2",
                                        "2024-03-05T14:30:00Zx",
                                        "2024-03-05 14:30 ",
                                        "14:30+02:00"};
    struct value value;
    for (size_t i = 0; i < COUNT(texts); i++)
        EXPECT(!instant_parse(slice_of(texts[i]), &value), "%s", texts[i]);
}

int main(int argc, char **argv)
{
    static const struct check_case cases[] = {
        CASE(timestamps_match_libc),
        CASE(spellings_come_back_as_iso),
        CASE(a_zone_moves_the_instant),
        CASE(what_does_not_exist_is_refused),
    };
    return check_main(argc, argv, cases, COUNT(cases));
}
