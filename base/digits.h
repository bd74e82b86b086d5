/* digits.h - decimal digits eight at a time, for the printers of numbers and times.
 *
 * Digits travel as the bytes of one word, each 0 to 9, the first in the lowest byte. Every writer
 * here may scribble on the eight bytes after the end that it returns. */
#pragma once

#include <stdint.h>
#include <string.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "words of digits are stored as text");

#define DIGITS_ZEROS UINT64_C(0x3030303030303030)

enum { DIGITS_WORD_LIMIT = 100000000 };

extern const uint64_t digits_powers[20]; /* of ten */

/* The four digits of each number below 10,000. Two lookups take a third of the instructions that
 * splitting a word by multiplies does. */
extern const uint32_t digits_quads[10000];

/* `number` is below DIGITS_WORD_LIMIT. */
static inline uint64_t digits_of(uint32_t number)
{
    return digits_quads[number / 10000] | (uint64_t)digits_quads[number % 10000] << 32;
}

static inline void digits_store(char *at, uint64_t digits)
{
    digits |= DIGITS_ZEROS;
    memcpy(at, &digits, sizeof digits);
}

/* How many digits remain without the trailing zeros, and at least one. It counts from the low end,
 * since plain x86-64 code has only a slow way to count from the high one on AMD's processors. */
static inline unsigned digits_significant(uint64_t digits)
{
    return 8 - (unsigned)__builtin_ctzll(__builtin_bswap64(digits | 1)) / 8;
}

/* Exactly `width` digits, 1 to 8, with leading zeros. */
static inline char *digits_print_padded(char *at, uint32_t number, unsigned width)
{
    digits_store(at, digits_of(number) >> (64 - 8 * width));
    return at + width;
}

/* `number` is below 10,000. */
static inline char *digits_print_quad(char *at, uint32_t number)
{
    uint32_t digits = digits_quads[number];
    unsigned zero_bits = (unsigned)__builtin_ctz(digits | 1U << 24) & 24;
    digits = (digits | (uint32_t)DIGITS_ZEROS) >> zero_bits;
    memcpy(at, &digits, sizeof digits);
    return at + 4 - zero_bits / 8;
}

/* `number` is below DIGITS_WORD_LIMIT. */
static inline char *digits_print_short(char *at, uint32_t number)
{
    uint64_t digits = digits_of(number);
    unsigned zeros = (unsigned)__builtin_ctzll(digits | UINT64_C(1) << 56) / 8;
    digits_store(at, digits >> 8 * zeros);
    return at + 8 - zeros;
}

char *digits_print_long(char *at, uint64_t number);

static inline char *digits_print(char *at, uint64_t number)
{
    return number < DIGITS_WORD_LIMIT ? digits_print_short(at, (uint32_t)number)
                                      : digits_print_long(at, number);
}

/* Writes a minus if the integer needs one, and gives its size. */
static inline char *digits_print_sign(char *at, int64_t integer, uint64_t *size)
{
    *at = '-';
    *size = integer < 0 ? 0 - (uint64_t)integer : (uint64_t)integer;
    return at + (integer < 0);
}

/* "12:34:56" or "24-03-05" as one word: numbers below 100 with a 0 between them, which is then
 * turned into the separator. */
static inline char *digits_print_pairs(char *at, unsigned a, unsigned b, unsigned c, char separator)
{
    uint64_t text =
        digits_quads[a] >> 16 | (uint64_t)digits_quads[b] << 8 | (uint64_t)digits_quads[c] << 32;
    text ^= DIGITS_ZEROS ^ (uint64_t)(separator ^ '0') * UINT64_C(0x0000010000010000);
    memcpy(at, &text, sizeof text);
    return at + sizeof text;
}
