/* value_text.h - any value as text. */
#pragma once

#include "base/buffer.h"
#include "base/value.h"

enum { VALUE_TEXT_CHARS = 64 };

/* A value that is not null as text, from which it can be read back. It may be put in `room`. */
struct slice value_as_text(const struct value *value, char room[VALUE_TEXT_CHARS]);

/* Appends it for people, unescaped: nothing for a null, a blob or a real that is not finite. */
void buffer_value(struct buffer *out, const struct value *value);
