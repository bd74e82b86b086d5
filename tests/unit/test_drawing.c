/* The scanline filler against cairo and against arithmetic, and the picture formats. */
#include "service/render/brush.h"
#include "service/render/jpeg.h"
#include "service/render/png.h"
#include "tests/unit/support/check.h"

#include <stdlib.h>

enum { SIDE = 48, PIXELS = SIDE * SIDE, MOST_VERTICES = 24 };

static struct canvas blank(void)
{
    struct error err = {0};
    struct canvas canvas;
    struct view view = view_plain(SIDE, SIDE);
    MUST(canvas_open(&view, 0, &canvas, &err));
    return canvas;
}

static struct canvas drawn(const struct symbolizer *symbolizer, const struct geometry *outline,
                           bool plain)
{
    struct canvas canvas = blank();
    struct brush brush;
    struct error err;
    brush_open(&canvas, symbolizer, &brush);
    brush.plain = plain;
    brush_fill(&brush, &canvas, outline);
    MUST(brush_stroke(&brush, &canvas, outline, &(struct work){0}, &err));
    brush_close(&brush);
    EXPECT(plain == (canvas.cairo != NULL), "the wrong way was taken");
    return canvas;
}

static double ink(const struct canvas *canvas)
{
    double sum = 0;
    for (size_t i = 0; i < PIXELS; i++)
        sum += (canvas->image.pixels[i] >> 24) / 255.0;
    return sum;
}

/* `worst` is in 255ths of a pixel, and `share` is of all the ink. */
static void expect_like_cairo(const struct symbolizer *symbolizer, const struct geometry *outline,
                              int worst, double share)
{
    struct canvas fast = drawn(symbolizer, outline, false),
                  plain = drawn(symbolizer, outline, true);
    int most = 0;
    double sum = 0;
    for (size_t i = 0; i < PIXELS; i++) {
        int apart = abs((int)(fast.image.pixels[i] >> 24) - (int)(plain.image.pixels[i] >> 24));
        most = apart > most ? apart : most;
        sum += apart / 255.0;
    }
    EXPECT(most <= worst, "a pixel differs by %d", most);
    EXPECT(sum <= 0.5 + share * ink(&plain), "%g of %g differs", sum, ink(&plain));
    canvas_close(&fast);
    canvas_close(&plain);
}

/* A closed ring that does not cross itself, and may reach off the canvas. */
static uint32_t add_star(uint64_t *seed, double x, double y, double near, double far, double *xy)
{
    uint32_t count = 6 + (uint32_t)random_below(seed, 5);
    double turn = random_between(seed, 0, 7), way = random_below(seed, 2) ? 1 : -1;
    for (uint32_t i = 0; i < count; i++) {
        double angle = turn + way * 2 * M_PI * i / count, radius = random_between(seed, near, far);
        xy[2 * i] = x + radius * cos(angle);
        xy[2 * i + 1] = y + radius * sin(angle);
    }
    memcpy(xy + 2 * count, xy, 2 * sizeof *xy);
    return count + 1;
}

static void fills_match_cairo(void)
{
    const struct symbolizer fill = {.kind = SYMBOLIZER_POLYGON, .fill = {0, 0, 0, 1}};
    for (uint64_t seed = 1, round = 0; round < 300; round++) {
        double xy[2 * MOST_VERTICES], x = random_between(&seed, 0, SIDE);
        double y = random_between(&seed, 0, SIDE), size = random_between(&seed, 6, 40);
        uint32_t outer = add_star(&seed, x, y, 0.7 * size, size, xy);
        uint32_t hole = add_star(&seed, x, y, 0.1 * size, 0.3 * size, xy + 2 * outer);
        const uint32_t parts[] = {part_make(GEOMETRY_POLYGON, 2), part_make(GEOMETRY_RING, outer),
                                  part_make(GEOMETRY_RING, hole)};
        expect_like_cairo(&fill, &(struct geometry){parts, xy, NULL, 3, outer + hole}, 24, 0.02);
    }
}

static void strokes_match_cairo(void)
{
    for (uint64_t seed = 2, round = 0; round < 300; round++) {
        const struct symbolizer line = {
            .kind = SYMBOLIZER_LINE,
            .stroke = {.colour = {0, 0, 0, 1},
                       .width = round % 2 ? random_between(&seed, 0.4, SCANLINE_THIN_STROKE)
                                          : random_between(&seed, 2.6, 14),
                       .cap = (enum line_cap)random_below(&seed, 3),
                       .join = round % 2 ? JOIN_ROUND : (enum line_join)random_below(&seed, 3)}};
        double xy[2 * MOST_VERTICES], size = random_between(&seed, 8, 30);
        uint32_t count = add_star(&seed, random_between(&seed, 0, SIDE),
                                  random_between(&seed, 0, SIDE), 0.7 * size, size, xy);
        const uint32_t ring[] = {part_make(GEOMETRY_POLYGON, 1), part_make(GEOMETRY_RING, count)};
        const uint32_t open[] = {part_make(GEOMETRY_LINESTRING, count - 2)};
        expect_like_cairo(&line, &(struct geometry){ring, xy, NULL, 2, count}, 110, 0.08);
        expect_like_cairo(&line, &(struct geometry){open, xy, NULL, 1, count - 2}, 110, 0.08);
    }
}

/* To and fro along one row, each length a whole number of periods: so dashes and gaps swap. */
static void a_long_dashed_path_keeps_its_step_and_can_be_stopped(void)
{
    enum { VERTICES = 400 };
    const struct symbolizer dashed = {
        .kind = SYMBOLIZER_LINE,
        .stroke = {.colour = {0, 0, 0, 1}, .width = 2, .dashes = {2, 6}, .dash_count = 2}};
    const uint32_t part = part_make(GEOMETRY_LINESTRING, VERTICES);
    double xy[2 * VERTICES];
    for (size_t i = 0; i < VERTICES; i++)
        memcpy(xy + 2 * i, (double[]){i % 2 ? SIDE : 0, 5}, 2 * sizeof *xy);
    const struct geometry outline = {&part, xy, NULL, 1, VERTICES};
    struct canvas canvas = drawn(&dashed, &outline, true);
    for (size_t x = 0; x < SIDE; x++)
        EXPECT(canvas.image.pixels[5 * SIDE + x] >> 24 == ((x + 2) % 8 < 4 ? 255 : 0), "at %zu", x);
    struct brush brush;
    struct error err;
    brush_open(&canvas, &dashed, &brush);
    CHECK(brush_stroke(&brush, &canvas, &outline, &(struct work){.deadline = 1}, &err) == ST_LIMIT);
    brush_close(&brush);
    canvas_close(&canvas);
}

static void coverage_is_the_area(void)
{
    const uint32_t ring = part_make(GEOMETRY_RING, 5);
    const double xy[] = {2.5, 3.25, 6, 3.25, 6, 5, 2.5, 5, 2.5, 3.25};
    struct canvas canvas = blank();
    CHECK(scanline_fill(&canvas, &ring, 1, xy, 0xffffffff));
    const uint32_t *pixels = canvas.image.pixels;
    CHECK(pixels[3 * SIDE + 2] == 0x60606060 && pixels[4 * SIDE + 2] == 0x80808080);
    CHECK(pixels[4 * SIDE + 5] == 0xffffffff && pixels[4 * SIDE + 6] == 0);
    CHECK(fabs(ink(&canvas) - 3.5 * 1.75) < 0.02);
    for (size_t i = 0; i < BUFFER_COUNT(&canvas.cells, float); i++)
        CHECK(BUFFER_ITEMS(&canvas.cells, float)[i] == 0);
    canvas_close(&canvas);
}

static void png_comes_back(void)
{
    static const unsigned sizes[][2] = {{1, 1}, {7, 3}, {256, 256}, {1001, 300}};
    struct error err = {0};
    uint64_t seed = 3;
    for (size_t i = 0; i < 4 * COUNT(sizes); i++) {
        struct png_options options = {.opaque = i & 1, .smooth = i & 2};
        size_t count = (size_t)sizes[i / 4][0] * sizes[i / 4][1];
        uint32_t *pixels = calloc(2 * count, sizeof *pixels);
        REQUIRE(pixels);
        for (size_t j = 0; j < count; j++) {
            uint32_t bits = (uint32_t)random_next(&seed), alpha = j / 50 % 2 ? bits >> 24 : 0;
            pixels[j] = pixel_scale(bits | 0xff000000, options.opaque ? 255 : alpha);
        }
        struct image image = {pixels, sizes[i / 4][0], sizes[i / 4][1]}, back = image;
        struct buffer bytes = {0};
        back.pixels += count;
        MUST(png_write(&image, options, &bytes, &err));
        MUST(png_read(buffer_slice(&bytes), &back, &err));
        EXPECT(memcmp(pixels, back.pixels, count * sizeof *pixels) == 0, "case %zu differs", i);
        CHECK(png_read((struct slice){bytes.data, bytes.size / 2}, &back, &err) == ST_CORRUPT);
        buffer_free(&bytes);
        free(pixels);
    }
}

static void jpeg_comes_back_nearly(void)
{
    struct error err = {0};
    struct canvas canvas = blank(), back = blank();
    struct buffer bytes = {0};
    canvas_fill(&canvas, 0xc86432);
    MUST(jpeg_write(&canvas.image, &bytes, &err));
    MUST(jpeg_read(buffer_slice(&bytes), &back.image, &err));
    for (int shift = 0; shift < 32; shift += 8)
        CHECK(abs((int)(back.image.pixels[99] >> shift & 255) - (int)(0xffc86432 >> shift & 255)) <
              3);
    CHECK(jpeg_read((struct slice){bytes.data, bytes.size - 40}, &back.image, &err) == ST_CORRUPT);
    buffer_free(&bytes);
    canvas_close(&canvas);
    canvas_close(&back);
}

int main(int argc, char **argv)
{
    static const struct check_case cases[] = {
        CASE(fills_match_cairo),
        CASE(strokes_match_cairo),
        CASE(a_long_dashed_path_keeps_its_step_and_can_be_stopped),
        CASE(coverage_is_the_area),
        CASE(png_comes_back),
        CASE(jpeg_comes_back_nearly)};
    return check_main(argc, argv, cases, COUNT(cases));
}
