#include "service/query/range.h"

#include "base/prefetch.h"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

void range_select_plain(const struct packed *packed, int64_t low, int64_t high, bool wanted,
                        struct rowset *rows)
{
    for (size_t word = 0; word < ROWSET_WORDS; word++) {
        uint64_t kept = 0;
        for (uint64_t left = rows->words[word]; left; left &= left - 1) {
            unsigned bit = (unsigned)__builtin_ctzll(left);
            int64_t item = packed_get(packed, word * 64 + bit);
            kept |= (uint64_t)((item >= low && item <= high) == wanted) << bit;
        }
        rows->words[word] = kept;
    }
}

#ifdef __SSE2__

/* Bit i tells whether raw item i of sixteen, less `first`, is at most `span`. A saturating
 * subtraction gives 0 just then. */
static inline unsigned group_within(const __m128i *items, unsigned width, __m128i first,
                                    __m128i span)
{
    const __m128i zero = _mm_setzero_si128();
    if (width == 1) {
        __m128i past = _mm_subs_epu8(_mm_sub_epi8(_mm_loadu_si128(items), first), span);
        return (unsigned)_mm_movemask_epi8(_mm_cmpeq_epi8(past, zero));
    }
    __m128i a = _mm_subs_epu16(_mm_sub_epi16(_mm_loadu_si128(items), first), span);
    __m128i b = _mm_subs_epu16(_mm_sub_epi16(_mm_loadu_si128(items + 1), first), span);
    return (unsigned)_mm_movemask_epi8(
        _mm_packs_epi16(_mm_cmpeq_epi16(a, zero), _mm_cmpeq_epi16(b, zero)));
}

static inline void select_raw(const char *data, unsigned width, unsigned first, unsigned span,
                              bool wanted, struct rowset *rows)
{
    const __m128i firsts = width == 1 ? _mm_set1_epi8((char)first) : _mm_set1_epi16((short)first);
    const __m128i spans = width == 1 ? _mm_set1_epi8((char)span) : _mm_set1_epi16((short)span);
    /* The block is seldom in the processor's cache, so all of the waiting is done at once. */
    for (size_t word = 0; word < ROWSET_WORDS; word++)
        for (size_t line = 0; rows->words[word] && line < width; line++)
            prefetch(data + 64 * (word * width + line));
    for (size_t word = 0; word < ROWSET_WORDS; word++) {
        uint64_t within = 0;
#pragma GCC unroll 4
        for (size_t group = 4 * word; group < 4 * word + 4; group++)
            if (rowset_group(rows, group))
                within |= (uint64_t)group_within((const __m128i *)data + group * width, width,
                                                 firsts, spans)
                          << (group % 4 * 16);
        rows->words[word] &= wanted ? within : ~within;
    }
}

void range_select(const struct packed *packed, int64_t low, int64_t high, bool wanted,
                  struct rowset *rows)
{
    const int64_t least = (int64_t)packed->base;
    if (packed->width == 0 || packed->width > 2 || packed->step == 0 || high < least) {
        range_select_plain(packed, low, high, wanted, rows);
        return;
    }
    uint64_t largest = packed->width == 1 ? UINT8_MAX : UINT16_MAX;
    uint64_t first = low <= least ? 0 : ((uint64_t)low - packed->base - 1) / packed->step + 1;
    uint64_t last = ((uint64_t)high - packed->base) / packed->step;
    last = last < largest ? last : largest;
    if (first > last && wanted)
        *rows = (struct rowset){0};
    else if (first <= last && packed->width == 1)
        select_raw(packed->data, 1, (unsigned)first, (unsigned)(last - first), wanted, rows);
    else if (first <= last)
        select_raw(packed->data, 2, (unsigned)first, (unsigned)(last - first), wanted, rows);
}

#else

void range_select(const struct packed *packed, int64_t low, int64_t high, bool wanted,
                  struct rowset *rows)
{
    range_select_plain(packed, low, high, wanted, rows);
}

#endif
