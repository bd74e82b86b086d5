#include "service/raster/builder.h"

#include "service/render/jpeg.h"
#include "service/render/png.h"
#include "service/spatial/clip.h"

#include <stdlib.h>

enum status builder_store(const struct builder *builder, struct tile_place place,
                          struct slice bytes, struct error *err)
{
    struct box box = box_overlap(pyramid_tile_box(place), builder->extent);
    if (box_is_empty(box))
        box = pyramid_tile_box(place);
    const uint32_t parts[] = {part_make(GEOMETRY_POLYGON, 1), part_make(GEOMETRY_RING, 5)};
    const double xy[] = {box.min_x, box.min_y, box.max_x, box.min_y, box.max_x,
                         box.max_y, box.min_x, box.max_y, box.min_x, box.min_y};
    const struct feature feature = {.id = pyramid_tile_id(place),
                                    .geometry = {parts, xy, NULL, COUNT(parts), 5},
                                    .values = &(struct value){.type = VALUE_BLOB, .text = bytes}};
    return builder->sink->row(builder->sink, &feature, err);
}

static enum status store_pixels(struct builder *builder, struct tile_place place, uint32_t *pixels,
                                struct error *err)
{
    uint32_t any = 0, all = UINT32_MAX;
    for (size_t i = 0; i < TILE_PIXELS; i++) {
        any |= pixels[i];
        all &= pixels[i];
    }
    if (!any || (builder->base_stored && place.zoom == builder->base_zoom))
        return ST_OK;
    const struct image image = {pixels, TILE_SIDE, TILE_SIDE};
    const struct png_options options = {.opaque = all >> 24 == 255, .smooth = true};
    builder->encoded.size = 0;
    if (options.opaque && builder->lossy)
        TRY(jpeg_write(&image, &builder->encoded, err));
    else
        TRY(png_write(&image, options, &builder->encoded, err));
    return builder_store(builder, place, buffer_slice(&builder->encoded), err);
}

/* Makes a square of pixels half as wide, in place. Alpha is rounded up, so that a small raster
 * does not vanish from the coarsest tiles. */
static void halve(uint32_t *pixels, size_t side)
{
    const uint32_t mask = 0x00ff00ff;
    for (size_t y = 0; y < side / 2; y++) {
        for (size_t x = 0; x < side / 2; x++) {
            const uint32_t *at = pixels + 2 * y * side + 2 * x;
            const uint32_t four[] = {at[0], at[1], at[side], at[side + 1]};
            uint32_t even = 0x00020002, odd = 0x00030002;
            for (size_t i = 0; i < COUNT(four); i++) {
                even += four[i] & mask;
                odd += four[i] >> 8 & mask;
            }
            pixels[y * (side / 2) + x] = (even >> 2 & mask) | (odd >> 2 & mask) << 8;
        }
    }
}

static void copy_tile(uint32_t *to, size_t to_stride, const uint32_t *from, size_t from_stride)
{
    for (size_t y = 0; y < TILE_SIDE; y++)
        memcpy(to + y * to_stride, from + y * from_stride, TILE_SIDE * sizeof *to);
}

/* Stores the tiles of a square that is `levels` zooms finer than `root`. `tile` is scratch. */
static enum status store_level(struct builder *builder, struct tile_place root, unsigned levels,
                               const uint32_t *square, uint32_t *tile, struct error *err)
{
    size_t count = (size_t)1 << levels, side = count * TILE_SIDE;
    for (uint32_t row = 0; row < count; row++) {
        for (uint32_t column = 0; column < count; column++) {
            copy_tile(tile, TILE_SIDE, square + (row * side + column) * TILE_SIDE, side);
            struct tile_place place = {root.zoom + levels, (root.column << levels) + column,
                                       (root.row << levels) + row};
            TRY(store_pixels(builder, place, tile, err));
        }
    }
    return ST_OK;
}

static enum status build(struct builder *builder, struct tile_place place, uint32_t *tile,
                         struct error *err);

static enum status build_from_children(struct builder *builder, struct tile_place place,
                                       uint32_t *square, uint32_t *tile, struct error *err)
{
    const size_t side = (size_t)2 * TILE_SIDE;
    for (uint32_t i = 0; i < 4; i++) {
        struct tile_place child = {place.zoom + 1, 2 * place.column + i % 2, 2 * place.row + i / 2};
        TRY(build(builder, child, tile, err));
        copy_tile(square + (i / 2 * side + i % 2) * TILE_SIDE, side, tile, TILE_SIDE);
    }
    halve(square, side);
    return store_level(builder, place, 0, square, tile, err);
}

static enum status build_from_base(struct builder *builder, struct tile_place place,
                                   uint32_t *square, uint32_t *tile, struct error *err)
{
    unsigned levels = builder->base_zoom - place.zoom, side = TILE_SIDE << levels;
    TRY(builder->paint(builder->context, place, &(struct image){square, side, side}, err));
    for (;; levels--) {
        TRY(store_level(builder, place, levels, square, tile, err));
        if (!levels)
            return ST_OK;
        halve(square, (size_t)TILE_SIDE << levels);
    }
}

/* Leaves the tile's own pixels in `tile`. */
static enum status build(struct builder *builder, struct tile_place place, uint32_t *tile,
                         struct error *err)
{
    bool covered;
    TRY(builder->covers(builder->context, place, &covered, err));
    if (!covered) {
        memset(tile, 0, TILE_PIXELS * sizeof *tile);
        return ST_OK;
    }
    unsigned levels = builder->base_zoom - place.zoom;
    bool at_base = levels <= builder->depth;
    uint32_t *square = calloc((size_t)TILE_PIXELS << 2 * (at_base ? levels : 1), sizeof *square);
    if (!square)
        return fail_memory(err);
    enum status status = at_base ? build_from_base(builder, place, square, tile, err)
                                 : build_from_children(builder, place, square, tile, err);
    free(square);
    return status;
}

enum status builder_run(struct builder *builder, struct tile_place root, struct error *err)
{
    uint32_t *tile = malloc(TILE_PIXELS * sizeof *tile);
    enum status status = tile ? build(builder, root, tile, err) : fail_memory(err);
    free(tile);
    buffer_free(&builder->encoded);
    return status;
}
