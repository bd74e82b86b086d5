/* text_of.h - a value as people read it. */
#pragma once

#include "base/buffer.h"
#include "base/value.h"

/* Appends text as it is, unescaped; and nothing for a null, a blob or a real that is not finite. */
void buffer_value(struct buffer *out, const struct value *value);
