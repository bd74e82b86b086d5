#include "service/analysis/sum.h"

#include <math.h>

/* Digit i stands for 2^(32 i + LEAST_EXPONENT), and may run over until the sum is rounded. */
enum { DIGIT_BITS = 32, DIGIT_COUNT = 74, LEAST_EXPONENT = -1120, NEAR_RANGE = 32 };

#define DIGIT_BASE ((wide_integer)1 << DIGIT_BITS)

static void add_to_digits(wide_integer *digits, wide_integer value, int exponent)
{
    int place = exponent - LEAST_EXPONENT;
    for (digits += place / DIGIT_BITS; value; value /= DIGIT_BASE)
        *digits++ += value % DIGIT_BASE * ((wide_integer)1 << place % DIGIT_BITS);
}

static bool have_digits(struct sum *sum, struct arena *arena)
{
    return sum->digits || (sum->digits = ARENA_NEW(arena, wide_integer, DIGIT_COUNT));
}

bool sum_add_real(struct sum *sum, double real, struct arena *arena)
{
    if (real == 0)
        return true;
    uint64_t bits;
    memcpy(&bits, &real, sizeof bits);
    int biased = (int)(bits >> 52 & 0x7ff), exponent = (biased ? biased : 1) - 1075;
    int64_t mantissa = (int64_t)(bits & ((UINT64_C(1) << 52) - 1)) | (int64_t)(biased != 0) << 52;
    mantissa = real < 0 ? -mantissa : mantissa;
    if (sum->near == 0)
        sum->exponent = exponent - NEAR_RANGE / 2;
    int shift = exponent - sum->exponent;
    if (shift >= 0 && shift <= NEAR_RANGE) {
        sum->near += (wide_integer)mantissa * (INT64_C(1) << shift);
        return true;
    }
    if (!have_digits(sum, arena))
        return false;
    add_to_digits(sum->digits, mantissa, exponent);
    return true;
}

bool sum_merge(struct sum *sum, const struct sum *other, struct arena *arena)
{
    if (sum->near == 0)
        sum->exponent = other->exponent;
    bool same_scale = sum->exponent == other->exponent;
    if ((other->digits || (other->near && !same_scale)) && !have_digits(sum, arena))
        return false;
    if (same_scale)
        sum->near += other->near;
    else if (other->near)
        add_to_digits(sum->digits, other->near, other->exponent);
    for (size_t i = 0; other->digits && i < DIGIT_COUNT; i++)
        sum->digits[i] += other->digits[i];
    return true;
}

/* Multiplies by `sign`, and brings every digit but the last into [0, DIGIT_BASE). */
static void carry(wide_integer *digits, int sign)
{
    wide_integer carried = 0;
    for (size_t i = 0; i < DIGIT_COUNT; i++) {
        wide_integer total = sign * digits[i] + carried;
        digits[i] = i + 1 < DIGIT_COUNT ? total & (DIGIT_BASE - 1) : total;
        carried = (total - digits[i]) / DIGIT_BASE;
    }
}

/* The double nearest to the sum times 2^scale. */
static double round_scaled(const struct sum *sum, int scale)
{
    if (!sum->digits)
        return ldexp((double)sum->near, sum->exponent + scale);
    wide_integer digits[DIGIT_COUNT];
    memcpy(digits, sum->digits, sizeof digits);
    add_to_digits(digits, sum->near, sum->exponent);
    carry(digits, 1);
    int sign = digits[DIGIT_COUNT - 1] < 0 ? -1 : 1;
    carry(digits, sign);
    int top = DIGIT_COUNT - 1;
    while (top > 2 && digits[top] == 0)
        top--;
    /* Three digits hold more bits than a double; the lowest stands in for all that are below. */
    wide_integer leading =
        (digits[top] * DIGIT_BASE + digits[top - 1]) * DIGIT_BASE + digits[top - 2];
    for (int i = 0; i < top - 2; i++)
        leading |= digits[i] != 0;
    return sign * ldexp((double)leading, (top - 2) * DIGIT_BITS + LEAST_EXPONENT + scale);
}

double sum_round(const struct sum *sum)
{
    return round_scaled(sum, 0);
}

double sum_mean(const struct sum *sum, uint64_t count)
{
    double total = sum_round(sum);
    return isfinite(total) ? total / (double)count
                           : ldexp(round_scaled(sum, -64) / (double)count, 64);
}
