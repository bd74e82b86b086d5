#include "base/digits.h"

const uint64_t digits_powers[20] = {
    1U,
    10U,
    100U,
    1000U,
    10000U,
    100000U,
    1000000U,
    10000000U,
    100000000U,
    1000000000U,
    10000000000U,
    100000000000U,
    1000000000000U,
    10000000000000U,
    100000000000000U,
    1000000000000000U,
    10000000000000000U,
    100000000000000000U,
    1000000000000000000U,
    10000000000000000000U,
};

char *digits_print_long(char *at, uint64_t number)
{
    uint64_t high = number / DIGITS_WORD_LIMIT;
    if (high < DIGITS_WORD_LIMIT) {
        at = digits_print_short(at, (uint32_t)high);
    } else {
        at = digits_print_short(at, (uint32_t)(high / DIGITS_WORD_LIMIT));
        at = digits_print_padded(at, (uint32_t)(high % DIGITS_WORD_LIMIT), 8);
    }
    return digits_print_padded(at, (uint32_t)(number % DIGITS_WORD_LIMIT), 8);
}
