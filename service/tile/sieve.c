#include "service/tile/sieve.h"

#include "service/encode/mvt.h"

#include <stdlib.h>

enum { LARGEST_SIZE_BIT = 1 << 14, BLOCK_BIT = 1 << 15 };

/* The cells that the buffer takes on each side. None lies across the tile's edge, where a feature
 * that is not drawn could stand for those that are. */
static size_t margin(unsigned cell)
{
    return (MVT_BUFFER + cell - 1) / cell;
}

bool sieve_open(struct sieve *sieve, unsigned cell)
{
    size_t width = MVT_EXTENT / cell + 2 * margin(cell);
    *sieve = (struct sieve){cell, width, calloc(width * width, sizeof *sieve->cells)};
    return sieve->cells != NULL;
}

void sieve_close(struct sieve *sieve)
{
    free(sieve->cells);
    *sieve = (struct sieve){0};
}

static size_t index_of(const struct sieve *sieve, double coordinate)
{
    double index = coordinate / sieve->cell + (double)margin(sieve->cell);
    if (index >= (double)sieve->width)
        return sieve->width - 1;
    return index > 0 ? (size_t)index : 0;
}

static uint16_t *cell_of(const struct sieve *sieve, struct box box)
{
    double x = (box.min_x + box.max_x) / 2, y = (box.min_y + box.max_y) / 2;
    if (!sieve->cells || !isfinite(x + y))
        return NULL;
    return &sieve->cells[index_of(sieve, y) * sieve->width + index_of(sieve, x)];
}

struct slot sieve_slot(const struct sieve *sieve, struct box box)
{
    double width = box.max_x - box.min_x, height = box.max_y - box.min_y;
    double size = width > height ? width : height;
    unsigned bit = 1;
    while (bit < LARGEST_SIZE_BIT && size > bit * sieve->cell)
        bit *= 2;
    return (struct slot){cell_of(sieve, box), (uint16_t)bit};
}

struct slot sieve_block_slot(const struct sieve *sieve, struct box box)
{
    return (struct slot){cell_of(sieve, box), BLOCK_BIT};
}
