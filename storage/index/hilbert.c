#include "storage/index/hilbert.h"

/* Moves bit i to bit 2i. */
static uint64_t spread(uint32_t number)
{
    uint64_t bits = number;
    bits = (bits | bits << 16) & UINT64_C(0x0000ffff0000ffff);
    bits = (bits | bits << 8) & UINT64_C(0x00ff00ff00ff00ff);
    bits = (bits | bits << 4) & UINT64_C(0x0f0f0f0f0f0f0f0f);
    bits = (bits | bits << 2) & UINT64_C(0x3333333333333333);
    return (bits | bits << 1) & UINT64_C(0x5555555555555555);
}

/* Each level of the curve turns or mirrors the levels below it. Those moves compose associatively,
 * so a prefix scan over the bits finds every level's orientation in five steps, with no branch:
 * a and b hold each level's linear part, c and d its offset. A test holds it equal to the
 * level-by-level definition. */
uint64_t hilbert_code(uint32_t x, uint32_t y, unsigned levels)
{
    x <<= 32 - levels;
    y <<= 32 - levels;
    uint32_t differ = x ^ y, same = ~differ, neither = ~(x | y), only_x = x & ~y;
    uint32_t a = differ | same >> 1;
    uint32_t b = differ >> 1 ^ differ;
    uint32_t c = neither >> 1 ^ (same & only_x >> 1) ^ neither;
    uint32_t d = (differ & neither >> 1) ^ only_x >> 1 ^ only_x;
#pragma GCC unroll 4
    for (unsigned shift = 2; shift < 32; shift *= 2) {
        uint32_t next_a = (a & a >> shift) ^ (b & b >> shift);
        uint32_t next_b = (a & b >> shift) ^ (b & (a ^ b) >> shift);
        uint32_t next_c = c ^ (a & c >> shift) ^ (b & d >> shift);
        d ^= (b & c >> shift) ^ ((a ^ b) & d >> shift);
        a = next_a;
        b = next_b;
        c = next_c;
    }
    uint32_t high = (d ^ d >> 1) | ~(differ | (c ^ c >> 1));
    return (spread(high) << 1 | spread(differ)) >> (64 - 2 * levels);
}

static uint32_t grid_index(double min, double max, double at)
{
    const double cells = 1 << HILBERT_LEVELS;
    double index = (at - min) / (max - min) * cells;
    return index > 0 ? (uint32_t)(index < cells ? index : cells - 1) : 0;
}

uint64_t hilbert_locate(struct box frame, double x, double y)
{
    return hilbert_code(grid_index(frame.min_x, frame.max_x, x),
                        grid_index(frame.min_y, frame.max_y, y), HILBERT_LEVELS);
}
