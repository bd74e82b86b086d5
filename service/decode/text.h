/* text.h - typed values from the text of a parameter, an XML element or a JSON string. */
#pragma once

#include "storage/schema.h"

struct slice text_trim(struct slice text);

/* Whether the text is this ASCII word, in any case. */
bool text_is(struct slice text, const char *word);

/* The whole text as a value of the type; *out borrows it. White space around anything but text is
 * dropped. Nothing is rounded or cut: "3.0" is an integer and "3.5" is not, a date is a timestamp
 * at midnight, and only such a timestamp is a date. Reals include NaN, INF and -INF.
 * ST_INVALID says "'abc' is not an integer". */
enum status text_to_value(struct slice text, enum value_type type, struct value *out,
                          struct error *err);

/* The same for a value to be stored: it must also fit a 32-bit field, or be JSON in a JSON one. */
enum status text_to_field(struct slice text, const struct field *field, struct value *out,
                          struct error *err);

/* An integer if the text is written as one that fits, and otherwise a finite real. */
bool text_to_number(struct slice text, struct value *out);

static inline bool text_is_space(char c)
{
    return c == ' ' || c == '\t' || c == '\n' || c == '\r';
}

static inline bool text_is_digit(char c)
{
    return c >= '0' && c <= '9';
}

/* Takes what comes before the first separator off *rest, whose data becomes NULL after the last. */
struct slice text_split(struct slice *rest, char separator);

/* The number, from 1, of the character that starts at this byte of UTF-8. */
size_t text_place(struct slice text, size_t offset);
