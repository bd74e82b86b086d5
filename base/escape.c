#include "base/escape.h"

#include <stdint.h>

#define REPLACEMENT "\xef\xbf\xbd"
#define EACH_BYTE(byte) (UINT64_C(0x0101010101010101) * (byte))

static const char hex_digits[] = "0123456789ABCDEF";

/* mempcpy(), which strict C does not inline. */
static inline char *put(char *at, const char *from, size_t size)
{
    return (char *)memcpy(at, from, size) + size;
}

/* The bytes in the character at the start, which is not ASCII; 0 if it is malformed. */
static size_t sequence_size(const char *start, const char *end)
{
    const unsigned char *at = (const unsigned char *)start;
    size_t size = at[0] < 0xe0 ? 2 : at[0] < 0xf0 ? 3 : 4;
    if (at[0] < 0xc2 || at[0] > 0xf4 || (size_t)(end - start) < size)
        return 0;
    /* The second byte's range rules out overlong forms, surrogates and what is past U+10FFFF. */
    unsigned low = at[0] == 0xe0 ? 0xa0 : at[0] == 0xf0 ? 0x90 : 0x80;
    unsigned high = at[0] == 0xed ? 0x9f : at[0] == 0xf4 ? 0x8f : 0xbf;
    if (at[1] < low || at[1] > high)
        return 0;
    for (size_t i = 2; i < size; i++)
        if ((at[i] & 0xc0) != 0x80)
            return 0;
    return size;
}

/* The same, but also 0 for U+FFFE and U+FFFF, which XML forbids. */
static size_t xml_sequence_size(const char *start, const char *end)
{
    size_t size = sequence_size(start, end);
    bool forbidden =
        size == 3 && memcmp(start, "\xef\xbf", 2) == 0 && (unsigned char)start[2] >= 0xbe;
    return forbidden ? 0 : size;
}

static inline bool is_ascii(char c)
{
    return (unsigned char)c < 0x80;
}

/* For words of ASCII: some byte's top bit is set if any byte is below, or equal to, `byte`. */
static inline uint64_t any_below(uint64_t word, unsigned byte)
{
    return word - EACH_BYTE(byte);
}

static inline uint64_t any_equal(uint64_t word, unsigned byte)
{
    return any_below(word ^ EACH_BYTE(byte), 1);
}

/* Whether the next eight bytes exist, and are ASCII that neither JSON nor XML escapes. */
static inline bool word_is_plain(const char *from, const char *end)
{
    uint64_t word;
    if (end - from < 8)
        return false;
    memcpy(&word, from, sizeof word);
    /* & and ' differ in one bit, and so do < and >. */
    uint64_t flags = word | any_below(word, ' ') | any_equal(word, '"') | any_equal(word, '\\') |
                     any_equal(word | EACH_BYTE(1), '\'') | any_equal(word | EACH_BYTE(2), '>');
    return (flags & EACH_BYTE(0x80)) == 0;
}

static inline char *put_json_ascii(char *at, char c)
{
    if (c >= ' ' && c != '"' && c != '\\') {
        *at = c;
        return at + 1;
    }
    static const char short_forms[0x80] = {
        ['"'] = '"', ['\\'] = '\\', ['\n'] = 'n', ['\r'] = 'r', ['\t'] = 't'};
    *at++ = '\\';
    if (short_forms[(unsigned char)c]) {
        *at = short_forms[(unsigned char)c];
        return at + 1;
    }
    at = put(at, "u00", 3);
    *at++ = hex_digits[c >> 4];
    *at++ = hex_digits[c & 15];
    return at;
}

/* White space is escaped too, since a parser would otherwise normalise it. */
static inline const char *xml_entity(char c)
{
    static const char *const entities[0x80] = {
        ['&'] = "&amp;",  ['<'] = "&lt;",  ['>'] = "&gt;",   ['"'] = "&quot;",
        ['\''] = "&#39;", ['\t'] = "&#9;", ['\n'] = "&#10;", ['\r'] = "&#13;"};
    const char *entity = entities[(unsigned char)c];
    return entity || c >= ' ' ? entity : REPLACEMENT;
}

static inline char *put_xml_ascii(char *at, char c)
{
    const char *entity = xml_entity(c);
    if (entity)
        return put(at, entity, strlen(entity));
    *at = c;
    return at + 1;
}

static inline char *put_escaped(char *at, struct slice text, bool xml)
{
    if (text.size == 0)
        return at;
    for (const char *from = text.data, *end = from + text.size; from < end;) {
        if (word_is_plain(from, end)) {
            at = put(at, from, 8);
            from += 8;
        } else if (is_ascii(*from)) {
            at = xml ? put_xml_ascii(at, *from) : put_json_ascii(at, *from);
            from++;
        } else {
            size_t size = xml ? xml_sequence_size(from, end) : sequence_size(from, end);
            at = size ? put(at, from, size) : put(at, REPLACEMENT, 3);
            size = size ? size : sequence_size(from, end);
            from += size ? size : 1;
        }
    }
    return at;
}

char *escape_json_at(char *at, struct slice text)
{
    *at++ = '"';
    at = put_escaped(at, text, false);
    *at++ = '"';
    return at;
}

char *escape_xml_at(char *at, struct slice text)
{
    return put_escaped(at, text, true);
}

void escape_json(struct buffer *out, struct slice text)
{
    char *at = buffer_reserve(out, text.size * ESCAPE_MAX_GROWTH + 2);
    if (at)
        buffer_commit(out, escape_json_at(at, text));
}

void escape_xml(struct buffer *out, struct slice text)
{
    char *at = buffer_reserve(out, text.size * ESCAPE_MAX_GROWTH);
    if (at)
        buffer_commit(out, escape_xml_at(at, text));
}

static bool is_unreserved(unsigned char c)
{
    return (c >= '0' && c <= '9') || (c >= 'A' && c <= 'Z') || (c >= 'a' && c <= 'z') || c == '-' ||
           c == '.' || c == '_' || c == '~';
}

void escape_url(struct buffer *out, struct slice text)
{
    char *at = buffer_reserve(out, 3 * text.size);
    if (!at)
        return;
    for (size_t i = 0; i < text.size; i++) {
        unsigned char c = (unsigned char)text.data[i];
        if (is_unreserved(c)) {
            *at++ = (char)c;
            continue;
        }
        *at++ = '%';
        *at++ = hex_digits[c >> 4];
        *at++ = hex_digits[c & 15];
    }
    buffer_commit(out, at);
}

bool escape_is_needless(struct slice text)
{
    for (size_t i = 0, size; i < text.size; i += size) {
        const char *from = text.data + i, *end = text.data + text.size;
        if (word_is_plain(from, end))
            size = 8;
        else if (is_ascii(*from))
            size = *from != '\\' && !xml_entity(*from);
        else
            size = xml_sequence_size(from, end);
        if (size == 0)
            return false;
    }
    return true;
}

bool utf8_valid(struct slice text)
{
    for (size_t i = 0, size; i < text.size; i += size) {
        uint64_t word = EACH_BYTE(0x80);
        if (text.size - i >= sizeof word)
            memcpy(&word, text.data + i, sizeof word);
        if ((word & EACH_BYTE(0x80)) == 0)
            size = sizeof word;
        else
            size = is_ascii(text.data[i]) ? 1 : sequence_size(text.data + i, text.data + text.size);
        if (size == 0)
            return false;
    }
    return true;
}
