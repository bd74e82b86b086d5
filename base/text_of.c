#include "base/text_of.h"

#include "base/instant.h"
#include "base/number.h"

#include <math.h>

void buffer_value(struct buffer *out, const struct value *value)
{
    char text[INSTANT_MAX_CHARS];
    switch (value->type) {
    case VALUE_BOOLEAN:
        buffer_text(out, value->integer ? "true" : "false");
        break;
    case VALUE_INTEGER:
        buffer_integer(out, value->integer);
        break;
    case VALUE_REAL:
        if (isfinite(value->real))
            buffer_real(out, value->real);
        break;
    case VALUE_TEXT:
        buffer_append(out, value->text.data, value->text.size);
        break;
    case VALUE_DATE:
    case VALUE_TIME:
    case VALUE_DATETIME:
        buffer_append(out, text, (size_t)(instant_print(text, value) - text));
        break;
    case VALUE_NULL:
    case VALUE_BLOB:
        break;
    }
}
