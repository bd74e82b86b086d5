/* text.h - typed values from the text of a parameter, an XML element or a JSON string. */
#pragma once

#include "base/status.h"
#include "base/value.h"

struct slice text_trim(struct slice text);

/* Whether the text is this ASCII word, in any case. */
bool text_is(struct slice text, const char *word);

/* The whole text as a value of the type; *out borrows it. White space around anything but text is
 * dropped. Nothing is rounded or cut: "3.0" is an integer and "3.5" is not, a date is a timestamp
 * at midnight, and only such a timestamp is a date. Reals include NaN, INF and -INF.
 * ST_INVALID says "'abc' is not an integer". */
enum status text_to_value(struct slice text, enum value_type type, struct value *out,
                          struct error *err);
