/* function.h - the functions that filters and labels may call. Each gives null for a null. */
#pragma once

#include "base/arena.h"
#include "base/value.h"

enum { FUNCTION_MAX_ARGUMENTS = 2 };

struct function {
    const char *name;
    enum value_type result;
    size_t argument_count;
    /* VALUE_REAL is any number, here and as the result. VALUE_NULL is any value. */
    enum value_type arguments[FUNCTION_MAX_ARGUMENTS];

    /* Sets out's content, or makes it null; false when the arena is full. */
    bool (*call)(const struct value *arguments, struct arena *arena, struct value *out);
};

/* Ends with a NULL name. */
extern const struct function filter_functions[];

/* In any case. NULL if there is none. */
const struct function *function_named(struct slice name);
