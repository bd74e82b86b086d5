/* spelling.h - finds what a mistyped name was meant to be. */
#pragma once

#include "base/slice.h"

/* Set `typed`, offer each known name to spelling_consider(), then read `best`. */
struct spelling {
    struct slice typed;
    const char *best; /* NULL if none was close */
    size_t distance;
};

void spelling_consider(struct spelling *spelling, const char *known);

/* The arguments for "%s%s%s" at the end of a message: " (did you mean 'NAME'?)" or nothing. */
#define SPELLING_ARGS(spelling, prefix)                                                            \
    ((spelling).best ? " (did you mean '" prefix : ""), ((spelling).best ? (spelling).best : ""),  \
        ((spelling).best ? "'?)" : "")
