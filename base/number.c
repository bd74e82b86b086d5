/* Doubles of everyday size are converted with exact 128-bit arithmetic, which needs no more than
 * the powers of five that fit in a word. The very large and the very small go through libc. */
#include "base/number.h"

#include "base/digits.h"

#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

__extension__ typedef unsigned __int128 uint128;

enum { EXACT_DIGITS = 19, MAX_EXACT_POWER = 22, SIGNIFICAND_BITS = 52, EXPONENT_BIAS = 1075 };

#define HIDDEN_BIT (UINT64_C(1) << SIGNIFICAND_BITS)

/* Between these sizes a double is printed without an exponent. */
#define PLAIN_FROM 1e-7
#define PLAIN_BELOW 0x1p53

static const uint64_t powers_of_five[] = {
    1U,
    5U,
    25U,
    125U,
    625U,
    3125U,
    15625U,
    78125U,
    390625U,
    1953125U,
    9765625U,
    48828125U,
    244140625U,
    1220703125U,
    6103515625U,
    30517578125U,
    152587890625U,
    762939453125U,
    3814697265625U,
    19073486328125U,
    95367431640625U,
    476837158203125U,
    2384185791015625U,
    11920928955078125U,
    59604644775390625U,
    298023223876953125U,
    1490116119384765625U,
    7450580596923828125U,
};

static const double exact_powers_of_ten[MAX_EXACT_POWER + 1] = {
    1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
    1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
};

char *number_print_integer(char *at, int64_t integer)
{
    uint64_t size;
    at = digits_print_sign(at, integer, &size);
    return digits_print(at, size);
}

/* The point, and fraction / 10^decimals without trailing zeros. `fraction` is not 0, and `decimals`
 * is at most 24. */
static inline char *print_fraction(char *at, uint64_t fraction, unsigned decimals)
{
    *at++ = '.';
    if (decimals > 16) {
        const uint64_t split = UINT64_C(10000000000000000);
        uint64_t digits = digits_of((uint32_t)(fraction / split)) >> 8 * (24 - decimals);
        digits_store(at, digits);
        fraction %= split;
        if (fraction == 0)
            return at + digits_significant(digits);
        at += decimals - 16;
        decimals = 16;
    }
    fraction *= digits_powers[16 - decimals];
    uint64_t first = digits_of((uint32_t)(fraction / DIGITS_WORD_LIMIT));
    digits_store(at, first);
    uint32_t rest = (uint32_t)(fraction % DIGITS_WORD_LIMIT);
    if (rest == 0)
        return at + digits_significant(first);
    uint64_t second = digits_of(rest);
    digits_store(at + 8, second);
    return at + 8 + digits_significant(second);
}

char *number_print_scaled(char *at, int64_t scaled, unsigned decimals)
{
    uint64_t size;
    at = digits_print_sign(at, scaled, &size);
    uint64_t fraction = size % digits_powers[decimals];
    at = digits_print(at, size / digits_powers[decimals]);
    return fraction ? print_fraction(at, fraction, decimals) : at;
}

/* The product's high word, made odd if anything is cut off, so that comparisons stay exact. */
static inline uint64_t multiply_to_odd(uint64_t a, uint64_t b)
{
    uint128 product = (uint128)a * b;
    return (uint64_t)(product >> 64) | ((uint64_t)product != 0);
}

/* The shortest decimal that rounds to `real`, as digits / 10^*decimals: Giulietti's Schubfach.
 * `real` is not whole, and lies between PLAIN_FROM and PLAIN_BELOW. */
static inline uint64_t shortest_digits(double real, unsigned *decimals)
{
    uint64_t bits;
    memcpy(&bits, &real, sizeof bits);
    uint64_t significand = bits % HIDDEN_BIT + HIDDEN_BIT;
    unsigned halvings = EXPONENT_BIAS - (unsigned)(bits >> SIGNIFICAND_BITS);
    bool lopsided = significand == HIDDEN_BIT; /* the double below is nearer than the one above */

    /* Just enough decimals for the rounding interval to be 1 to 10 units wide. */
    *decimals = ((halvings * 1262611 + (lopsided ? 524031 : 0)) >> 22) + 1;
    uint64_t scale = powers_of_five[*decimals] << (60 + *decimals - halvings);

    /* The value and its interval, in quarters of a unit. An odd significand loses its ties. */
    uint64_t middle = multiply_to_odd(significand << 6, scale);
    uint64_t low = multiply_to_odd((significand << 6) - (lopsided ? 16 : 32), scale);
    uint64_t high = multiply_to_odd((significand << 6) + 32, scale);
    low += significand & 1;
    high -= significand & 1;

    /* A multiple of ten inside the interval is the shortest; otherwise take the nearest unit. */
    uint64_t tens = high / 40 * 10;
    uint64_t below = middle / 4;
    bool round_up = (middle % 4 + (below & 1) > 2) | (below * 4 < low);
    uint64_t nearest = below + round_up;
    return tens * 4 >= low ? tens : nearest;
}

/* One digit, the point, the rest and the exponent, from "%e" text in any locale. */
static char *print_scientific(char *at, const char *printed)
{
    const char *exponent = strchr(printed, 'e');
    const char *rest = printed + 1 + strcspn(printed + 1, "0123456789e");
    const char *end = exponent;
    while (end > rest && end[-1] == '0')
        end--;
    *at++ = printed[0];
    if (end > rest) {
        *at++ = '.';
        at = mempcpy(at, rest, (size_t)(end - rest));
    }
    *at++ = 'e';
    return number_print_integer(at, strtol(exponent + 1, NULL, 10));
}

/* Any 15 digits survive a normal double, so fewer show as trailing zeros. */
__attribute__((noinline)) static char *print_with_exponent(char *at, double size)
{
    for (int digits = isnormal(size) ? 15 : 1;; digits++) {
        char printed[NUMBER_MAX_CHARS];
        double back = 0;
        (void)snprintf(printed, sizeof printed, "%.*e", digits - 1, size);
        char *end = print_scientific(at, printed);
        struct slice text = {at, (size_t)(end - at)};
        if (digits == 17 || (number_parse_real(text, &back) && back == size))
            return end;
    }
}

char *number_print_real(char *at, double real)
{
    *at = '-';
    at += signbit(real) != 0;
    double size = fabs(real);
    if (!(size >= PLAIN_FROM && size < PLAIN_BELOW) && size != 0)
        return isfinite(size) ? print_with_exponent(at, size)
                              : mempcpy(at, isnan(size) ? "NaN" : "INF", 3);
    int64_t whole = (int64_t)size;
    at = digits_print(at, (uint64_t)whole);
    if ((double)whole == size)
        return at;
    unsigned decimals;
    uint64_t digits = shortest_digits(size, &decimals);
    if (whole)
        digits -= (uint64_t)whole * digits_powers[decimals];
    return print_fraction(at, digits, decimals);
}

void buffer_integer(struct buffer *out, int64_t integer)
{
    char *at = buffer_reserve(out, NUMBER_MAX_CHARS);
    if (at)
        buffer_commit(out, number_print_integer(at, integer));
}

void buffer_real(struct buffer *out, double real)
{
    char *at = buffer_reserve(out, NUMBER_MAX_CHARS);
    if (at)
        buffer_commit(out, number_print_real(at, real));
}

/* Adds digits to *number, which wraps round past EXACT_DIGITS of them. */
static inline const char *read_digits(const char *at, const char *end, uint64_t *number)
{
    uint64_t sum = *number;
    for (; at < end && (unsigned char)(*at - '0') < 10; at++)
        sum = sum * 10 + (unsigned char)(*at - '0');
    *number = sum;
    return at;
}

static inline const char *skip_sign(const char *at, const char *end)
{
    return at + (at < end && (*at == '-' || *at == '+'));
}

static inline const char *skip_zeros(const char *at, const char *end)
{
    while (at < end && *at == '0')
        at++;
    return at;
}

bool number_parse_integer(struct slice text, int64_t *out)
{
    if (text.size == 0)
        return false;
    const char *end = text.data + text.size;
    const char *first = skip_sign(text.data, end);
    bool negative = text.data[0] == '-';
    uint64_t size = 0;
    if (first == end || read_digits(first, end, &size) != end)
        return false;
    if (end - first > EXACT_DIGITS && end - skip_zeros(first, end) > EXACT_DIGITS)
        return false;
    if (size > (uint64_t)INT64_MAX + negative)
        return false;
    *out = (int64_t)(negative ? 0 - size : size);
    return true;
}

/* digits / 10^decimals. The quotient keeps 62 bits or more and is made odd if it is inexact, so
 * that the one rounding, to a double, is right. `digits` is not 0. */
static double divide_exactly(uint64_t digits, unsigned decimals)
{
    int digits_shift = __builtin_clzll(digits);
    int divisor_shift = __builtin_clzll(powers_of_five[decimals]);
    uint64_t divisor = powers_of_five[decimals] << divisor_shift;
    uint128 dividend = (uint128)(digits << digits_shift) << 62;
    uint64_t quotient = (uint64_t)(dividend / divisor);
    quotient |= (uint128)quotient * divisor != dividend;

    uint64_t bits = (uint64_t)(1023 + divisor_shift - digits_shift - 62 - (int)decimals) << 52;
    double power_of_two;
    memcpy(&power_of_two, &bits, sizeof bits);
    return (double)(int64_t)quotient * power_of_two;
}

/* The text is known to be a decimal number. */
__attribute__((noinline)) static bool parse_with_libc(struct slice text, double *out)
{
    char *copy = strndup(text.data, text.size);
    locale_t neutral = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    double real = copy && neutral ? strtod_l(copy, NULL, neutral) : NAN;
    if (neutral)
        freelocale(neutral);
    free(copy);
    if (isfinite(real))
        *out = real;
    return isfinite(real);
}

/* Reads "e-12" up to the end. A huge exponent comes back as merely too large for any double. */
static bool read_exponent(const char *at, const char *end, int64_t *out)
{
    const char *first = skip_sign(at + 1, end);
    uint64_t size = 0;
    if ((*at != 'e' && *at != 'E') || first == end || read_digits(first, end, &size) != end)
        return false;
    if (end - first > 9)
        size = 1000000000;
    *out = at[1] == '-' ? -(int64_t)size : (int64_t)size;
    return true;
}

bool number_parse_real(struct slice text, double *out)
{
    if (text.size == 0)
        return false;
    const char *end = text.data + text.size;
    const char *first = skip_sign(text.data, end);
    uint64_t digits = 0;
    const char *at = read_digits(first, end, &digits);
    ptrdiff_t count = at - first, decimals = 0;
    if (at < end && *at == '.') {
        const char *fraction = at + 1;
        at = read_digits(fraction, end, &digits);
        decimals = at - fraction;
    }
    int64_t exponent = 0;
    if (count + decimals == 0 || (at < end && !read_exponent(at, end, &exponent)))
        return false;
    exponent -= decimals;

    double size;
    if (count + decimals > EXACT_DIGITS)
        return parse_with_libc(text, out);
    if (digits <= 2 * HIDDEN_BIT && exponent <= 0 && exponent >= -MAX_EXACT_POWER)
        size = (double)(int64_t)digits / exact_powers_of_ten[-exponent];
    else if (digits <= 2 * HIDDEN_BIT && exponent > 0 && exponent <= MAX_EXACT_POWER)
        size = (double)(int64_t)digits * exact_powers_of_ten[exponent];
    else if (digits && exponent <= 0 && -exponent < (int64_t)COUNT(powers_of_five))
        size = divide_exactly(digits, (unsigned)-exponent);
    else
        return parse_with_libc(text, out);
    *out = text.data[0] == '-' ? -size : size;
    return true;
}
