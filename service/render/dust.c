#include "service/render/dust.h"

#include "service/render/lanes.h"

/* Blue, green, red and alpha, each times the area inked. */
typedef float4 ink;

struct plane dust_plane(const struct canvas *canvas, struct arena *arena)
{
    return (struct plane){.arena = arena,
                          .cell_bytes = sizeof(ink),
                          .width = canvas->image.width,
                          .height = canvas->image.height};
}

static ink ink_of(struct colour colour)
{
    return (ink){colour.blue, colour.green, colour.red, 1} * colour.alpha;
}

static inline float at_least(float value, float least)
{
    return value > least ? value : least;
}

/* How an interval of up to four pixels is shared among the pixels from `first` on. What would go
 * to a fifth goes to the fourth. */
struct shares {
    unsigned first;
    float4 parts;
};

static inline struct shares share_out(float middle, float size)
{
    enum { OFFSET = 1024 }; /* no speck lies farther outside the canvas */
    float from = middle - size / 2;
    int first = (int)(from + OFFSET) - OFFSET;
    from -= (float)first;
    float4 starts = float4_max(float4_all(from), (float4){0, 1, 2, 3});
    float4 ends = float4_min(float4_all(from + size), (float4){1, 2, 3, 5});
    return (struct shares){(unsigned)first, float4_max(ends - starts, float4_all(0))};
}

/* Spreads the ink evenly over a box around the speck. */
static inline void spread(struct plane *dust, const struct speck *speck, float width, float height,
                          ink amount)
{
    width = at_least(width, 0.25F);
    height = at_least(height, 0.25F);
    struct shares across = share_out(speck->x, width), down = share_out(speck->y, height);
    amount /= width * height;
    /* Nearly every speck lies in three pixels each way, and those in one tile of the plane. */
    if (across.parts[3] + down.parts[3] == 0 && across.first % PLANE_TILE < PLANE_TILE - 2 &&
        down.first % PLANE_TILE < PLANE_TILE - 2 && (size_t)across.first + 2 < dust->width) {
        ink *cell = plane_cell(dust, across.first, down.first);
        for (size_t j = 0; cell && j < 3; j++, cell += PLANE_TILE) {
            ink row = amount * down.parts[j];
            cell[0] += row * across.parts[0];
            cell[1] += row * across.parts[1];
            cell[2] += row * across.parts[2];
        }
        return;
    }
    for (unsigned j = 0; j < 4 && (!j || down.parts[j] > 0); j++) {
        for (unsigned i = 0; i < 4 && (!i || across.parts[i] > 0); i++) {
            ink *cell = plane_cell(dust, across.first + i, down.first + j);
            if (cell)
                *cell += amount * (across.parts[i] * down.parts[j]);
        }
    }
}

void dust_add(struct plane *dust, const struct brush *brush, const struct speck *specks,
              size_t count)
{
    /* The share of its box that a small shape with rounded corners covers. */
    const float roundness = 0.75F;
    const ink fill = ink_of(brush->fill), stroke = ink_of(brush->stroke.colour);
    const float pen =
        brush_is_broad(brush) || !brush->stroke_pixel ? 0 : (float)brush->stroke.width;
    for (const struct speck *speck = specks; speck < specks + count; speck++) {
        if (speck->dimension == DIMENSION_POINT || !brush->draws[speck->dimension])
            continue;
        float width = speck->width, height = speck->height, filled = 0, stroked;
        if (speck->dimension == DIMENSION_LINE) {
            stroked = pen * (sqrtf(width * width + height * height) + pen * roundness);
        } else {
            float hollow = at_least(width - pen, 0) * at_least(height - pen, 0);
            stroked = ((width + pen) * (height + pen) - hollow) * roundness;
            filled =
                pen > 0 ? hollow + (width * height - hollow) * (1 - stroke[3]) : width * height;
        }
        stroked = at_least(stroked, speck->count * pen * pen * roundness);
        spread(dust, speck, width + pen, height + pen, fill * filled + stroke * stroked);
    }
}

static void settle_tile(const ink *cells, const struct image *image, unsigned left, unsigned top)
{
    /* The inked cells are listed first, since a branch for each would be hard to predict. */
    uint8_t inked[PLANE_TILE * PLANE_TILE] = {0};
    size_t count = 0, rows = image->height - top < PLANE_TILE ? image->height - top : PLANE_TILE;
    for (size_t i = 0; i < rows * PLANE_TILE; i++) {
        inked[count] = (uint8_t)i;
        count += cells[i][3] > 0;
    }
    uint32_t *corner = image->pixels + (size_t)top * image->width + left;
    for (const uint8_t *at = inked; at < inked + count; at++) {
        ink sum = cells[*at];
        int4 level = int4_round(sum * 255 / float4_max(float4_all(sum[3]), float4_all(1)));
        uint32_t pixel =
            (uint32_t)level[3] << 24 | (uint32_t)(level[2] << 16 | level[1] << 8 | level[0]);
        uint32_t *target = corner + (size_t)(*at / PLANE_TILE) * image->width + *at % PLANE_TILE;
        *target = pixel_over(pixel, *target);
    }
}

void dust_settle(const struct plane *dust, struct canvas *canvas)
{
    for (unsigned y = 0; dust->tiles && y < dust->height; y += PLANE_TILE) {
        for (unsigned x = 0; x < dust->width; x += PLANE_TILE) {
            const void *tile = plane_tile(dust, x, y);
            if (tile)
                settle_tile(tile, &canvas->image, x, y);
        }
    }
}
