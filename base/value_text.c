#include "base/value_text.h"

#include "base/instant.h"
#include "base/number.h"

#include <math.h>

struct slice value_as_text(const struct value *value, char room[VALUE_TEXT_CHARS])
{
    char *end;
    switch (value->type) {
    case VALUE_BOOLEAN:
        return value->integer ? SLICE("true") : SLICE("false");
    case VALUE_INTEGER:
        end = number_print_integer(room, value->integer);
        break;
    case VALUE_REAL:
        if (!isfinite(value->real))
            return slice_of(isnan(value->real) ? "NaN"
                            : value->real < 0  ? "-Infinity"
                                               : "Infinity");
        end = number_print_real(room, value->real);
        break;
    case VALUE_TEXT:
    case VALUE_BLOB:
        return value->text;
    default:
        end = instant_print(room, value);
    }
    return (struct slice){room, (size_t)(end - room)};
}

void buffer_value(struct buffer *out, const struct value *value)
{
    if (value->type == VALUE_NULL || value->type == VALUE_BLOB ||
        (value->type == VALUE_REAL && !isfinite(value->real)))
        return;
    char room[VALUE_TEXT_CHARS];
    struct slice text = value_as_text(value, room);
    buffer_append(out, text.data, text.size);
}
