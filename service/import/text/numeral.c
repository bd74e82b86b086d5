#include "service/import/text/numeral.h"

#include "base/number.h"
#include "service/decode/text.h"

#include <ctype.h>
#include <utf8proc.h>

enum { NUMERAL_MAX_CHARS = 400, EXACT_DIGITS = 15, NO_BREAK = '_' };

/* The common case, [-]digits[MARKdigits], where one division is correctly rounded. */
static bool parse_short(struct slice text, char mark, struct value *out, unsigned *traits)
{
    static const double tens[EXACT_DIGITS + 1] = {1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                                  1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
    const char *at = text.data, *end = at + text.size;
    bool negative = *at == '-';
    at += negative;
    if (end - at > EXACT_DIGITS || at == end || (*at == '0' && at + 1 < end && at[1] != mark))
        return false;
    int64_t digits = 0;
    const char *first = at;
    while (at < end && text_is_digit(*at))
        digits = digits * 10 + (*at++ - '0');
    if (at == end) {
        *out = (struct value){.type = VALUE_INTEGER, .integer = negative ? -digits : digits};
        return digits || !negative;
    }
    if (*at != mark || at == first || ++at == end)
        return false;
    double scale = tens[end - at];
    while (at < end && text_is_digit(*at))
        digits = digits * 10 + (*at++ - '0');
    *out = (struct value){.type = VALUE_REAL, .real = (double)digits / (negative ? -scale : scale)};
    *traits = NUMERAL_FRACTION;
    return at == end;
}

/* The ASCII character that a typographic one stands for, or 0. */
static char plain_character(int32_t code)
{
    if (code >= 0xFF01 && code <= 0xFF5E) /* full width */
        return (char)(code - 0xFEE0);
    if (code == 0x2212 || (code >= 0x2010 && code <= 0x2013))
        return '-';
    if (code == 0xA0 || code == 0x2009 || code == 0x202F)
        return NO_BREAK;
    if (code == 0x2019 || code == 0x2032)
        return '\'';
    if (code == 0x201D || code == 0x2033)
        return '"';
    if (code == 0xB0 || code == 0xBA)
        return '^';
    return (char)(code < 0x80 && code != NO_BREAK && code != '^' ? code : 0);
}

/* Copies the text as ASCII, with a NUL after it. Returns the size, or 0 if it has other letters. */
static size_t make_plain(struct slice text, char out[NUMERAL_MAX_CHARS])
{
    size_t size = 0;
    for (size_t at = 0; at < text.size;) {
        utf8proc_int32_t code;
        utf8proc_ssize_t step = utf8proc_iterate((const utf8proc_uint8_t *)text.data + at,
                                                 (long)(text.size - at), &code);
        if (step <= 0 || size + 1 == NUMERAL_MAX_CHARS || !(out[size++] = plain_character(code)))
            return 0;
        at += (size_t)step;
    }
    out[size] = '\0';
    return size;
}

/* Takes the sign off, wherever it is. True if it is negative. */
static bool take_sign(char **text, size_t size, unsigned *traits)
{
    char *first = *text, *last = first + size - 1;
    if (*first == '-' || *first == '+') {
        *traits |= *first == '+' ? NUMERAL_PLUS : 0;
        ++*text;
        return *first == '-';
    }
    if (*last != '-' && (*first != '(' || *last != ')'))
        return false;
    *traits |= NUMERAL_LEDGER | NUMERAL_DOUBTFUL;
    *text += *last == ')';
    *last = '\0';
    return true;
}

/* Copies the digits before the decimal mark. Groups have three digits, or in India two and then
 * three. Returns where it stopped, or NULL. */
static const char *copy_whole(const char *at, char mark, char **to, unsigned *traits)
{
    const char *first = at;
    while (text_is_digit(*at))
        *(*to)++ = *at++;
    if (*first == '0' && at - first > 1)
        *traits |= NUMERAL_PADDED;
    char separator = *at;
    if (!separator || separator == mark || !strchr(".,' _", separator))
        return at;
    if (at == first || at - first > 3 || *first == '0')
        return NULL;
    long size = 0;
    for (bool thousands = false; *at == separator; thousands = size == 3) {
        for (first = ++at; text_is_digit(*at);)
            *(*to)++ = *at++;
        size = at - first;
        if (size != 3 && (size != 2 || separator != ',' || thousands))
            return NULL;
    }
    *traits |= NUMERAL_GROUPED | (separator == ' ' ? NUMERAL_DOUBTFUL : 0);
    return size == 3 ? at : NULL;
}

static bool parse_whole(struct slice digits, struct value *out, unsigned *traits)
{
    const int64_t exact = INT64_C(1) << 53;
    *out = (struct value){.type = VALUE_INTEGER};
    bool fits = number_parse_integer(digits, &out->integer);
    if (!fits || out->integer > exact || out->integer < -exact)
        *traits |= NUMERAL_WIDE;
    if (fits && (out->integer || digits.data[0] != '-'))
        return true;
    out->type = VALUE_REAL;
    return number_parse_real(digits, &out->real);
}

static bool parse_long(struct slice text, char mark, struct value *out, unsigned *traits)
{
    char plain[NUMERAL_MAX_CHARS] = {0}, number[NUMERAL_MAX_CHARS + 2];
    char *start = plain, *to = number;
    size_t size = make_plain(text, plain);
    if (!size)
        return false;
    if (take_sign(&start, size, traits))
        *to++ = '-';
    const char *at = copy_whole(start, mark, &to, traits);
    if (!at || (at == start && (*at != mark || !text_is_digit(at[1]))))
        return false;
    if (!*at)
        return parse_whole((struct slice){number, (size_t)(to - number)}, out, traits);

    if (*at == mark) {
        *traits = (*traits | NUMERAL_FRACTION) & ~(unsigned)NUMERAL_DOUBTFUL;
        *traits |= text_is_digit(*++at) ? 0 : NUMERAL_DOUBTFUL;
        if (at - 1 == start)
            *to++ = '0';
        if (text_is_digit(*at))
            *to++ = '.';
        while (text_is_digit(*at))
            *to++ = *at++;
    } else if (text_is_digit(at[1])) {
        *traits |= NUMERAL_DOUBTFUL;
    }
    if (*at && *at != 'e' && *at != 'E')
        return false;
    to = stpcpy(to, at);
    *out = (struct value){.type = VALUE_REAL};
    return number_parse_real((struct slice){number, (size_t)(to - number)}, &out->real);
}

bool numeral_parse(struct slice text, char mark, struct value *out, unsigned *traits)
{
    *traits = 0;
    if (!text.size || ((text.data[0] | 0x20) >= 'a' && (text.data[0] | 0x20) <= 'z'))
        return false;
    if (parse_short(text, mark, out, traits))
        return true;
    *traits = 0;
    return parse_long(text, mark, out, traits);
}

static bool parse_ungrouped(struct slice text, double *out)
{
    struct value value;
    unsigned traits;
    char mark = memchr(text.data, ',', text.size) ? ',' : '.';
    if (!numeral_parse(text, mark, &value, &traits) || (traits & NUMERAL_GROUPED))
        return false;
    *out = value.type == VALUE_REAL ? value.real : (double)value.integer;
    return true;
}

/* Degrees, then perhaps minutes, then perhaps seconds; only the last may have a fraction. */
static bool parse_sexagesimal(const char *at, double *out)
{
    static const char *const units[] = {"^d: _", "'m: _", "\"' _"};
    double parts[3] = {0};
    bool whole = true;
    size_t count = 0;
    for (; *at && count < 3; count++) {
        size_t size = strspn(at, "0123456789.,");
        if (!whole || !parse_ungrouped((struct slice){at, size}, &parts[count]))
            return false;
        whole = strspn(at, "0123456789") == size;
        at += size + strspn(at + size, units[count]);
    }
    *out = count == 1 ? parts[0] : (parts[0] * 3600 + parts[1] * 60 + parts[2]) / 3600;
    return count && !*at && parts[1] < 60 && parts[2] <= 60;
}

bool numeral_parse_angle(struct slice text, const char *hemispheres, double *out)
{
    if (parse_ungrouped(text, out))
        return true;
    char plain[NUMERAL_MAX_CHARS];
    size_t size = make_plain(text, plain);
    if (!size)
        return false;
    char *first = plain, *last = plain + size - 1;
    bool negative = *first == '-';
    if (*first == '-' || *first == '+') {
        first++;
    } else if (strchr(hemispheres, toupper(*first))) {
        negative = toupper(*first++) == hemispheres[1];
    } else if (strchr(hemispheres, toupper(*last))) {
        negative = toupper(*last) == hemispheres[1];
        *last = '\0';
    }
    if (!parse_sexagesimal(first + strspn(first, " _"), out))
        return false;
    *out = negative ? -*out : *out;
    return true;
}
