/* The first item is kept as it is. Of each later word, only the low bytes that differ from the word
 * in its place in the item before are kept. Their numbers come first, at four bits each. */
#include "base/squeeze.h"

#include <stdint.h>

enum { WORD = sizeof(uint64_t), LENGTHS_PER_WORD = 16 };

static size_t words_of(const uint64_t *item, size_t fixed_bytes)
{
    return fixed_bytes ? fixed_bytes / WORD : 1 + (size_t)item[0] / WORD;
}

static size_t lengths_bytes(size_t words)
{
    return (words / LENGTHS_PER_WORD + 1) * WORD;
}

void squeeze(struct slice items, size_t fixed_bytes, struct buffer *out)
{
    const uint64_t *words = (const void *)items.data;
    size_t count = items.size / WORD, lag = words_of(words, fixed_bytes);
    char *lengths = buffer_reserve(out, lengths_bytes(count) + items.size + WORD);
    if (!lengths)
        return;
    memset(lengths, 0, lengths_bytes(count));
    char *at = mempcpy(lengths + lengths_bytes(count), words, lag * WORD);
    uint64_t gathered = 0;
    for (size_t i = lag; i < count;) {
        size_t size = words_of(&words[i], fixed_bytes);
        for (size_t end = i + size; i < end; i++) {
            uint64_t change = words[i] ^ words[i - lag];
            unsigned length = change ? (71 - (unsigned)__builtin_clzll(change)) / 8 : 0;
            memcpy(at, &change, WORD);
            at += length;
            gathered = (i % LENGTHS_PER_WORD ? gathered : 0) | (uint64_t)length
                                                                   << (i % LENGTHS_PER_WORD * 4);
            memcpy(lengths + i / LENGTHS_PER_WORD * WORD, &gathered, WORD);
        }
        lag = size;
    }
    memset(at, 0, WORD); /* the last change is read as a whole word */
    buffer_commit(out, at + WORD);
}

static inline uint64_t take_change(const unsigned char *lengths, size_t i, const char **at)
{
    static const uint64_t masks[16] = {0,          0xff,         0xffff,         0xffffff,
                                       0xffffffff, 0xffffffffff, 0xffffffffffff, 0xffffffffffffff,
                                       UINT64_MAX};
    unsigned length = lengths[i / 2] >> (i % 2 * 4) & 15;
    uint64_t change;
    memcpy(&change, *at, WORD);
    *at += length;
    return change & masks[length];
}

void unsqueeze(const char *squeezed, size_t fixed_bytes, void *items, size_t size)
{
    const unsigned char *lengths = (const void *)squeezed;
    const char *at = squeezed + lengths_bytes(size / WORD);
    uint64_t *words = items;
    memcpy(words, at, WORD);
    size_t lag = words_of(words, fixed_bytes);
    memcpy(words, at, lag * WORD);
    at += lag * WORD;
    for (size_t first = lag; first < size / WORD; first += lag) {
        const uint64_t *before = words + first - lag;
        words[first] = before[0] ^ take_change(lengths, first, &at);
        lag = words_of(&words[first], fixed_bytes);
        for (size_t i = 1; i < lag; i++)
            words[first + i] = before[i] ^ take_change(lengths, first + i, &at);
    }
}
