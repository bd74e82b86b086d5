#include "base/arena.h"

#include <stdalign.h>
#include <stdint.h>
#include <stdlib.h>

enum { FIRST_CHUNK_BYTES = 8 << 10, LARGEST_CHUNK_BYTES = 1 << 20 };

struct arena_chunk {
    struct arena_chunk *previous;
    size_t used, size;
    max_align_t data[];
};

struct arena_cleanup {
    struct arena_cleanup *previous;
    void (*release)(void *object);
    void *object;
};

static char *take(struct arena *arena, size_t size)
{
    const size_t align = alignof(max_align_t);
    size_t need = (size + align - 1) / align * align;
    struct arena_chunk *chunk = arena->top;
    if (!chunk || need > chunk->size - chunk->used) {
        size_t room = arena->used + FIRST_CHUNK_BYTES;
        room = room > LARGEST_CHUNK_BYTES ? LARGEST_CHUNK_BYTES : room;
        room = room < need ? need : room;
        if (arena->budget && arena->used + room > arena->budget)
            return NULL;
        chunk = malloc(sizeof *chunk + room);
        if (!chunk)
            return NULL;
        *chunk = (struct arena_chunk){.previous = arena->top, .size = room};
        arena->top = chunk;
        arena->used += room;
    }
    chunk->used += need;
    return (char *)chunk->data + chunk->used - need;
}

void *arena_alloc(struct arena *arena, size_t count, size_t size)
{
    if (size != 0 && count > SIZE_MAX / 4 / size)
        return NULL;
    char *memory = take(arena, count * size);
    return memory ? memset(memory, 0, count * size) : NULL;
}

void *arena_copy(struct arena *arena, const void *data, size_t size)
{
    char *copy = take(arena, size + 1);
    if (!copy)
        return NULL;
    if (size)
        memcpy(copy, data, size);
    copy[size] = '\0';
    return copy;
}

bool arena_defer(struct arena *arena, void (*release)(void *object), void *object)
{
    struct arena_cleanup *cleanup = ARENA_NEW(arena, struct arena_cleanup, 1);
    if (!cleanup) {
        release(object);
        return false;
    }
    *cleanup = (struct arena_cleanup){arena->cleanups, release, object};
    arena->cleanups = cleanup;
    return true;
}

void arena_release(struct arena *arena)
{
    for (struct arena_cleanup *c = arena->cleanups; c; c = c->previous)
        c->release(c->object);
    while (arena->top) {
        struct arena_chunk *previous = arena->top->previous;
        free(arena->top);
        arena->top = previous;
    }
    *arena = (struct arena){.budget = arena->budget};
}
