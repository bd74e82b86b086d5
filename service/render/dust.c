#include "service/render/dust.h"

/* Blue, green, red and alpha, each times the area inked. */
typedef float ink __attribute__((vector_size(16)));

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

static inline float at_most(float value, float most)
{
    return value < most ? value : most;
}

/* No speck with its stroke is wider than this many pixels, nor farther outside the canvas. */
enum { WIDEST = 5, OFFSET = 1024 };

/* How an interval is shared among the pixels from `first` on. */
struct shares {
    int first, count;
    float parts[WIDEST];
};

static inline void share_out(float middle, float size, struct shares *out)
{
    float from = middle - size / 2, to = from + size, scale = 1 / size;
    out->first = (int)(from + OFFSET) - OFFSET;
    out->count = (int)(to + OFFSET) - OFFSET - out->first + 1;
    out->count = out->count < WIDEST ? out->count : WIDEST;
    for (int i = 0; i < out->count; i++) {
        float edge = (float)(out->first + i);
        out->parts[i] = at_least(at_most(to, edge + 1) - at_least(from, edge), 0) * scale;
    }
}

/* Spreads the ink evenly over a box around the speck. */
static inline void spread(struct plane *dust, const struct speck *speck, float width, float height,
                          ink amount)
{
    struct shares across, down;
    share_out(speck->x, at_least(width, 0.25F), &across);
    share_out(speck->y, at_least(height, 0.25F), &down);
    for (int j = 0; j < down.count; j++) {
        for (int i = 0; i < across.count; i++) {
            ink *cell = plane_cell(dust, (unsigned)(across.first + i), (unsigned)(down.first + j));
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
    typedef int32_t levels __attribute__((vector_size(16)));
    for (unsigned y = top; y < top + PLANE_TILE && y < image->height; y++, cells += PLANE_TILE) {
        uint32_t *pixels = image->pixels + (size_t)y * image->width + left;
        for (unsigned x = 0; x < PLANE_TILE; x++) {
            if (cells[x][3] == 0)
                continue;
            levels level =
                __builtin_convertvector(cells[x] * (255 / at_least(cells[x][3], 1)) + 0.5F, levels);
            uint32_t pixel =
                (uint32_t)level[3] << 24 | (uint32_t)(level[2] << 16 | level[1] << 8 | level[0]);
            pixels[x] = pixel_over(pixel, pixels[x]);
        }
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
