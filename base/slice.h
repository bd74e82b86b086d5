/* slice.h - borrowed bytes with their length. They need not end in NUL. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <string.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

struct slice {
    const char *data;
    size_t size;
};

#define SLICE(literal) ((struct slice){"" literal, sizeof(literal) - 1})

/* The arguments for "%.*s" in a message, cut to a readable length. */
#define SLICE_ARGS(s) (int)((s).size < 120 ? (s).size : 120), ((s).size ? (s).data : "")

static inline struct slice slice_of(const char *text)
{
    return (struct slice){text, strlen(text)};
}

/* Byte order, which for UTF-8 is the order of code points. */
static inline int slice_compare(struct slice a, struct slice b)
{
    size_t shared = a.size < b.size ? a.size : b.size;
    int order = shared ? memcmp(a.data, b.data, shared) : 0;
    return order ? order : (a.size > b.size) - (a.size < b.size);
}

static inline bool slice_equal(struct slice a, struct slice b)
{
    return a.size == b.size && (a.size == 0 || memcmp(a.data, b.data, a.size) == 0);
}
