#include "base/value.h"

#include <endian.h>

static const char *const type_names[] = {"null", "boolean", "integer",  "real", "text",
                                         "date", "time",    "datetime", "blob"};

const char *value_type_name(enum value_type type)
{
    return type_names[type];
}

enum value_type value_type_named(const char *name)
{
    for (size_t i = 0; i < COUNT(type_names); i++)
        if (strcmp(name, type_names[i]) == 0)
            return (enum value_type)i;
    return VALUE_NULL;
}

uint64_t value_rank(const struct value *value)
{
    if (value->type == VALUE_REAL)
        return real_rank(value->real);
    if (!value_type_has_bytes(value->type))
        return integer_rank(value->integer);
    uint64_t prefix = 0;
    if (value->text.size)
        memcpy(&prefix, value->text.data, value->text.size < 8 ? value->text.size : 8);
    return be64toh(prefix);
}

int value_compare(const struct value *a, const struct value *b)
{
    if (value_type_has_bytes(a->type))
        return slice_compare(a->text, b->text);
    uint64_t left = value_rank(a), right = value_rank(b);
    return (left > right) - (left < right);
}
