/* snippet.h - text that is written for every feature, and so is copied in whole steps. */
#pragma once

#include "base/arena.h"
#include "base/buffer.h"

enum { SNIPPET_STEP = 32 };

/* SNIPPET_STEP bytes past its end may be read, as they may in a block. */
struct snippet {
    const char *data;
    size_t size;
};

/* Copies the text into the arena, and empties the buffer. False if memory ran out for either. */
static inline bool snippet_take(struct buffer *text, struct arena *arena, struct snippet *out)
{
    char *copy = text->failed ? NULL : arena_alloc(arena, text->size + SNIPPET_STEP, 1);
    if (copy && text->size)
        memcpy(copy, text->data, text->size);
    *out = (struct snippet){copy, text->size};
    text->size = 0;
    return copy != NULL;
}

/* May scribble on SNIPPET_STEP bytes past the end that it returns. */
static inline char *snippet_put(char *at, struct snippet snippet)
{
    memcpy(at, snippet.data, SNIPPET_STEP);
    for (size_t done = SNIPPET_STEP; done < snippet.size; done += SNIPPET_STEP)
        memcpy(at + done, snippet.data + done, SNIPPET_STEP);
    return at + snippet.size;
}

/* Writes a string literal exactly, and yields the end. */
#define PUT_LITERAL(at, literal)                                                                   \
    ((char *)memcpy(at, "" literal, sizeof(literal) - 1) + sizeof(literal) - 1)
