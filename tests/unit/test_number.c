#include "base/number.h"
#include "tests/unit/support/check.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { ROUNDS = 40000 };

static bool same_bits(double a, double b)
{
    return a == b && signbit(a) == signbit(b);
}

static void expect_printed(double real, const char *expected)
{
    char text[NUMBER_MAX_CHARS];
    *number_print_real(text, real) = 0;
    EXPECT(strcmp(text, expected) == 0, "%s, not %s", text, expected);
}

static void reals_are_spelled_plainly(void)
{
    expect_printed(0, "0");
    expect_printed(-0.0, "-0");
    expect_printed(0.1, "0.1");
    expect_printed(0.3 - 0.1, "0.19999999999999998");
    expect_printed(-122.4194155, "-122.4194155");
    expect_printed(1113194.9079327357, "1113194.9079327357");
    expect_printed(100, "100");
    expect_printed(1e-7, "0.0000001");
    expect_printed(1.5e-8, "1.5e-8");
    expect_printed(9007199254740991, "9007199254740991");
    expect_printed(1e23, "1e23");
    expect_printed(5e-324, "5e-324");
    expect_printed(-1.7976931348623157e308, "-1.7976931348623157e308");
    expect_printed(NAN, "NaN");
    expect_printed(-INFINITY, "-INF");
}

/* The digits from the first that is not 0 to the last. */
static int significant_digits(const char *text, char out[NUMBER_MAX_CHARS])
{
    int count = 0;
    for (; *text && *text != 'e'; text++)
        if ((*text >= '1' && *text <= '9') || (*text == '0' && count))
            out[count++] = *text;
    while (count && out[count - 1] == '0')
        count--;
    out[count] = 0;
    return count;
}

static void expect_shortest(double real)
{
    char text[NUMBER_MAX_CHARS], libc[64], digits[NUMBER_MAX_CHARS], nearest[NUMBER_MAX_CHARS];
    *number_print_real(text, real) = 0;
    double back = NAN;
    EXPECT(same_bits(strtod(text, NULL), real), "%a printed as %s", real, text);
    EXPECT(number_parse_real(slice_of(text), &back) && same_bits(back, real), "%s misread", text);
    int count = significant_digits(text, digits);
    if (count < 2)
        return;
    (void)snprintf(libc, sizeof libc, "%.*e", count - 2, real);
    EXPECT(strtod(libc, NULL) != real, "%s is longer than %s", text, libc);
    (void)snprintf(libc, sizeof libc, "%.*e", count - 1, real);
    significant_digits(libc, nearest);
    EXPECT(strtod(libc, NULL) != real || !strcmp(digits, nearest), "%s, not %s", text, libc);
}

static void reals_are_shortest_and_read_back(void)
{
    uint64_t seed = 1;
    for (int exponent = -1074; exponent < 1024; exponent++) {
        expect_shortest(ldexp(1, exponent));
        expect_shortest(nextafter(ldexp(1, exponent), 0));
    }
    for (int i = 0; i < ROUNDS; i++) {
        double sign = i % 2 ? 1 : -1;
        expect_shortest(ldexp(random_between(&seed, 1, 2), (int)random_below(&seed, 84) - 28));
        expect_shortest(sign * (double)random_below(&seed, 1000000) / pow(10, i % 14));
        expect_shortest(ldexp((double)random_below(&seed, 1 << 20), -(i % 40)));
        if (i % 16 == 0)
            expect_shortest(ldexp(random_between(&seed, -1, 1), i % 2090 - 1070));
    }
}

static void integers_match_libc(void)
{
    uint64_t seed = 2;
    for (int i = 0; i < ROUNDS; i++) {
        int64_t integer = (int64_t)(random_next(&seed) >> (i % 63 + 1)) * (i % 2 ? 1 : -1);
        integer = i == 0 ? INT64_MIN : i == 1 ? INT64_MAX : integer;
        char text[NUMBER_MAX_CHARS], libc[NUMBER_MAX_CHARS];
        *number_print_integer(text, integer) = 0;
        (void)snprintf(libc, sizeof libc, "%" PRId64, integer);
        EXPECT(strcmp(text, libc) == 0, "%s, not %s", text, libc);
        int64_t back = 0;
        EXPECT(number_parse_integer(slice_of(libc), &back) && back == integer, "%s", libc);
    }
}

static void scaled_integers_match_libc(void)
{
    uint64_t seed = 3;
    for (int i = 0; i < ROUNDS; i++) {
        int64_t scaled = (int64_t)(random_next(&seed) >> (15 + i % 49)) * (i % 3 ? 1 : -1);
        int decimals = (int)random_below(&seed, 16);
        char text[NUMBER_MAX_CHARS], libc[64];
        *number_print_scaled(text, scaled, (unsigned)decimals) = 0;
        int size =
            snprintf(libc, sizeof libc, "%#.*f", decimals, (double)scaled / pow(10, decimals));
        while (libc[size - 1] == '0')
            size--;
        libc[size - (libc[size - 1] == '.')] = 0;
        EXPECT(strcmp(text, libc) == 0, "%s, not %s", text, libc);
    }
}

static void expect_read_as_libc(const char *text)
{
    double real = NAN;
    EXPECT(number_parse_real(slice_of(text), &real) && same_bits(real, strtod(text, NULL)),
           "%s read as %a", text, real);
}

static void parsing_rounds_as_libc_does(void)
{
    static const char *const texts[] = {"-0",
                                        "+1.",
                                        ".5",
                                        "0e999999999999",
                                        "1e-400",
                                        "9007199254740993",
                                        "9007199254740995",
                                        "4503599627370496.5",
                                        "4503599627370497.5",
                                        "9007199254740993.00000000000000000001",
                                        "18446744073709551616",
                                        "2.2250738585072011e-308",
                                        "1E+22",
                                        "0.000000000000000000000001"};
    for (size_t i = 0; i < COUNT(texts); i++)
        expect_read_as_libc(texts[i]);
    uint64_t seed = 4;
    for (int i = 0; i < ROUNDS; i++) {
        char text[64];
        (void)snprintf(text, sizeof text, "%" PRIu64 "e%d", random_next(&seed) >> (i % 30),
                       (int)random_below(&seed, 60) - 35);
        expect_read_as_libc(text);
        (void)snprintf(text, sizeof text, "%.*f", i % 16, random_between(&seed, -2e4, 2e4));
        expect_read_as_libc(text);
    }
}

static void only_whole_numbers_parse(void)
{
    static const char *const neither[] = {"",    "-",   "+",     ".",   "e5",   "1e",
                                          "1e+", " 1",  "1 ",    "1x",  "0x10", "1,5",
                                          "nan", "inf", "1e999", "--1", "1.2.3"};
    static const char *const not_integers[] = {"1.0", "1e3", "9223372036854775808",
                                               "-9223372036854775809", "18446744073709551617"};
    double real;
    int64_t integer;
    for (size_t i = 0; i < COUNT(neither); i++)
        EXPECT(!number_parse_real(slice_of(neither[i]), &real) &&
                   !number_parse_integer(slice_of(neither[i]), &integer),
               "%s", neither[i]);
    for (size_t i = 0; i < COUNT(not_integers); i++)
        EXPECT(!number_parse_integer(slice_of(not_integers[i]), &integer), "%s", not_integers[i]);
    CHECK(number_parse_integer(SLICE("+000000000000000000000042"), &integer) && integer == 42);
}

int main(int argc, char **argv)
{
    static const struct check_case cases[] = {
        CASE(reals_are_spelled_plainly),   CASE(reals_are_shortest_and_read_back),
        CASE(integers_match_libc),         CASE(scaled_integers_match_libc),
        CASE(parsing_rounds_as_libc_does), CASE(only_whole_numbers_parse),
    };
    return check_main(argc, argv, cases, COUNT(cases));
}
