#include "service/render/plane.h"

char *plane_add_tile(struct plane *plane, unsigned x, unsigned y)
{
    size_t columns = plane_columns(plane), rows = (plane->height + PLANE_TILE - 1) / PLANE_TILE;
    if (!plane->tiles)
        plane->tiles = ARENA_NEW(plane->arena, char *, columns *rows);
    char *tile = arena_alloc(plane->arena, (size_t)PLANE_TILE * PLANE_TILE, plane->cell_bytes);
    if (!plane->tiles || !tile) {
        plane->failed = true;
        return NULL;
    }
    plane->tiles[y / PLANE_TILE * columns + x / PLANE_TILE] = tile;
    return tile;
}
