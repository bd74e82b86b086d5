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

/* Each level runs one more digit through its ten values. */
#define FOURTH(q)                                                                                  \
    (q), (q) + 0x1000000, (q) + 0x2000000, (q) + 0x3000000, (q) + 0x4000000, (q) + 0x5000000,      \
        (q) + 0x6000000, (q) + 0x7000000, (q) + 0x8000000, (q) + 0x9000000
#define THIRD(q)                                                                                   \
    FOURTH(q), FOURTH((q) + 0x10000), FOURTH((q) + 0x20000), FOURTH((q) + 0x30000),                \
        FOURTH((q) + 0x40000), FOURTH((q) + 0x50000), FOURTH((q) + 0x60000),                       \
        FOURTH((q) + 0x70000), FOURTH((q) + 0x80000), FOURTH((q) + 0x90000)
#define SECOND(q)                                                                                  \
    THIRD(q), THIRD((q) + 0x100), THIRD((q) + 0x200), THIRD((q) + 0x300), THIRD((q) + 0x400),      \
        THIRD((q) + 0x500), THIRD((q) + 0x600), THIRD((q) + 0x700), THIRD((q) + 0x800),            \
        THIRD((q) + 0x900)

const uint32_t digits_quads[10000] = {SECOND(0), SECOND(1), SECOND(2), SECOND(3), SECOND(4),
                                      SECOND(5), SECOND(6), SECOND(7), SECOND(8), SECOND(9)};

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
