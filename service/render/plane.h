/* plane.h - a grid of cells that are zero until touched, and take memory only where they are. */
#pragma once

#include "base/arena.h"

enum { PLANE_TILE = 16 };

/* Start with the first four members set and the rest zero. It lasts as long as the arena. */
struct plane {
    struct arena *arena;
    size_t cell_bytes;
    unsigned width, height;

    char **tiles; /* rows of squares of PLANE_TILE cells; NULL until a cell is touched */
    bool failed;  /* the arena was full */
};

static inline size_t plane_columns(const struct plane *plane)
{
    return (plane->width + PLANE_TILE - 1) / PLANE_TILE;
}

/* The square that holds the cell, or NULL if nothing in it has been touched. */
static inline char *plane_tile(const struct plane *plane, unsigned x, unsigned y)
{
    return plane->tiles ? plane->tiles[y / PLANE_TILE * plane_columns(plane) + x / PLANE_TILE]
                        : NULL;
}

char *plane_add_tile(struct plane *plane, unsigned x, unsigned y);

/* NULL outside the plane, or when the arena is full. */
static inline void *plane_cell(struct plane *plane, unsigned x, unsigned y)
{
    if (x >= plane->width || y >= plane->height)
        return NULL;
    char *tile = plane_tile(plane, x, y);
    if (!tile && !(tile = plane_add_tile(plane, x, y)))
        return NULL;
    return tile + (y % PLANE_TILE * PLANE_TILE + x % PLANE_TILE) * plane->cell_bytes;
}
