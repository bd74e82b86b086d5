/* arena.h - memory that is freed all at once. Zero is an empty arena with no budget.
 * An arena has one user at a time. Every function returns NULL when out of memory or budget. */
#pragma once

#include "base/slice.h"

struct arena {
    struct arena_chunk *top;
    struct arena_cleanup *cleanups;
    size_t used;   /* bytes taken from the system */
    size_t budget; /* the most that it may take; 0 for no bound */
};

/* Zeroed and aligned for any type. */
void *arena_alloc(struct arena *arena, size_t count, size_t size);
#define ARENA_NEW(arena, type, count) ((type *)arena_alloc(arena, count, sizeof(type)))

/* A copy with a NUL after it. */
void *arena_copy(struct arena *arena, const void *data, size_t size);

static inline char *arena_string(struct arena *arena, const char *text)
{
    return arena_copy(arena, text, strlen(text));
}

/* Has arena_release() call release(object), newest first. On failure calls it now: false. */
bool arena_defer(struct arena *arena, void (*release)(void *object), void *object);

/* Counts memory that a library holds until the release, as far as the budget goes. */
static inline void arena_charge(struct arena *arena, size_t bytes)
{
    size_t left = arena->budget ? arena->budget - arena->used : 0;
    arena->used += bytes < left ? bytes : left;
}

/* Leaves the arena empty and usable. */
void arena_release(struct arena *arena);
