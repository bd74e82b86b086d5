/* The picture is filled in small cells. Each finds where its corners lie in the pyramid, takes the
 * zoom that suits its own scale, and interpolates; one that bends too much looks up every pixel. */
#include "service/raster/draw.h"

#include "service/raster/pyramid.h"

enum { CELL = 16, CHUNK = 256, KEPT_TILES = 48 };

/* Where a cell is checked: off centre, since a bend across the equator cancels out there. */
#define PROBE 0.375

/* How far a change of datum may move a point that goes there and back. */
#define STRAY_METRES 1000

struct kept_tile {
    uint64_t key, used;
    uint32_t *pixels;
    bool present;
};

struct sampling {
    const struct layer *layer;
    struct pyramid pyramid;
    struct work *work;
    struct transform *transform;
    struct view view;
    struct turn turn; /* of the view */
    struct image target;
    uint32_t opacity;

    struct arena arena;
    struct buffer bytes;
    struct kept_tile tiles[KEPT_TILES], *last;
    uint64_t clock;
    enum status status; /* sticky, so that the loop over pixels need not ask */
    struct error *err;
};

static uint64_t tile_key(struct tile_place place)
{
    return (uint64_t)(place.zoom + 1) << 56 | (uint64_t)place.column << 28 | place.row;
}

static enum status load_tile(struct sampling *sampling, struct tile_place place,
                             struct kept_tile *tile)
{
    sampling->bytes.size = 0;
    TRY(pyramid_read(sampling->layer, place, sampling->work, &sampling->bytes, sampling->err));
    if (!sampling->bytes.size)
        return ST_OK;
    if (!tile->pixels && !(tile->pixels = ARENA_NEW(&sampling->arena, uint32_t, TILE_PIXELS)))
        return fail_memory(sampling->err);
    TRY(tile_decode(buffer_slice(&sampling->bytes), tile->pixels, sampling->err));
    tile->present = true;
    return ST_OK;
}

static const struct kept_tile *find_tile(struct sampling *sampling, struct tile_place place)
{
    uint64_t key = tile_key(place);
    if (sampling->last->key == key)
        return sampling->last;
    struct kept_tile *tile = sampling->tiles;
    for (struct kept_tile *at = tile; at < sampling->tiles + KEPT_TILES && tile->key != key; at++)
        if (at->key == key || at->used < tile->used)
            tile = at;
    if (tile->key != key) {
        tile->key = key;
        tile->present = false;
        if (sampling->status == ST_OK)
            sampling->status = load_tile(sampling, place, tile);
    }
    tile->used = ++sampling->clock;
    return sampling->last = tile;
}

/* x goes round the world; beyond its top and bottom, the edge goes on. */
static uint32_t pixel_at(struct sampling *sampling, unsigned zoom, int64_t x, int64_t y)
{
    int64_t last = ((int64_t)TILE_SIDE << zoom) - 1;
    x &= last;
    y = y < 0 ? 0 : y > last ? last : y;
    for (;; zoom--, x /= 2, y /= 2) {
        struct tile_place place = {zoom, (uint32_t)(x / TILE_SIDE), (uint32_t)(y / TILE_SIDE)};
        const struct kept_tile *tile = find_tile(sampling, place);
        if (tile->present)
            return tile->pixels[y % TILE_SIDE * TILE_SIDE + x % TILE_SIDE];
        if (!sampling->pyramid.sparse || !zoom)
            return 0;
    }
}

/* `share` of the way from one to the other, in 256ths. */
static uint32_t pixel_mix(uint32_t from, uint32_t to, uint32_t share)
{
    const uint32_t mask = 0x00ff00ff, half = 0x00800080;
    uint32_t even = (from & mask) * (256 - share) + (to & mask) * share + half;
    uint32_t odd = (from >> 8 & mask) * (256 - share) + (to >> 8 & mask) * share + half;
    return (even >> 8 & mask) | (odd & ~mask);
}

static uint32_t sample_row(struct sampling *sampling, unsigned zoom, int64_t fine_x, int64_t y)
{
    uint32_t left = pixel_at(sampling, zoom, fine_x >> 8, y), share = fine_x & 255;
    return share ? pixel_mix(left, pixel_at(sampling, zoom, (fine_x >> 8) + 1, y), share) : left;
}

/* `place` is in worlds, from the north-west corner. */
static uint32_t sample(struct sampling *sampling, unsigned zoom, const double *place)
{
    if (!(fabs(place[1] - 0.5) < 0.5 - 1e-12 && fabs(place[0] - 0.5) <= 4))
        return 0;
    /* In 256ths of a pixel from the middle of one, and moved east by whole worlds to be positive.
     */
    double scale = (double)((int64_t)TILE_SIDE << (zoom + 8));
    int64_t fine_x = (int64_t)((place[0] + 8) * scale - 127.5);
    int64_t fine_y = (int64_t)(place[1] * scale + 128.5);
    uint32_t upper = sample_row(sampling, zoom, fine_x, (fine_y >> 8) - 1), share = fine_y & 255;
    return share ? pixel_mix(upper, sample_row(sampling, zoom, fine_x, fine_y >> 8), share) : upper;
}

/* From the view's pixels to worlds, in place, for up to CELL points. Returns a bit for each that is
 * outside the outline of a map such as Equal Earth, where PROJ still gives it a place. */
static unsigned locate(const struct sampling *sampling, double *xy, size_t count)
{
    const struct view *view = &sampling->view;
    double step_x = (view->box.max_x - view->box.min_x) / view->width;
    double step_y = (view->box.max_y - view->box.min_y) / view->height;
    for (size_t i = 0; i < count; i++) {
        xy[2 * i] = view->box.min_x + xy[2 * i] * step_x;
        xy[2 * i + 1] = view->box.max_y - xy[2 * i + 1] * step_y;
        if (crs_is_geographic(view->crs)) /* no tile reaches this far, so all beyond stays empty */
            xy[2 * i + 1] = fmin(fmax(xy[2 * i + 1], -86), 86);
    }
    double before[2 * CELL], again[2 * CELL];
    memcpy(before, xy, 2 * count * sizeof *xy);
    transform_points(sampling->transform, xy, count);
    memcpy(again, xy, 2 * count * sizeof *xy);
    if (!sampling->turn.period)
        transform_points_back(sampling->transform, again, count);

    unsigned outside = 0;
    for (size_t i = 0; i < count; i++) {
        double missed = hypot(again[2 * i] - before[2 * i], again[2 * i + 1] - before[2 * i + 1]);
        if (!sampling->turn.period && !(missed < STRAY_METRES + step_x))
            outside |= 1U << i;
        xy[2 * i] = 0.5 + xy[2 * i] / PYRAMID_WORLD;
        xy[2 * i + 1] = 0.5 - xy[2 * i + 1] / PYRAMID_WORLD;
    }
    return outside;
}

struct cell {
    double corners[5][2]; /* top left, top right, bottom left, bottom right; and a probe */
    unsigned zoom;
    bool flat; /* interpolating between the corners is as good as looking up */
};

static void interpolate(const struct cell *cell, double across, double down, double *out)
{
    for (size_t i = 0; i < 2; i++) {
        double top = cell->corners[0][i] + across * (cell->corners[1][i] - cell->corners[0][i]);
        double bottom = cell->corners[2][i] + across * (cell->corners[3][i] - cell->corners[2][i]);
        out[i] = top + down * (bottom - top);
    }
}

static struct cell place_cell(const struct sampling *sampling, double x, double y)
{
    struct cell cell = {.corners = {{x, y},
                                    {x + CELL, y},
                                    {x, y + CELL},
                                    {x + CELL, y + CELL},
                                    {x + CELL * PROBE, y + CELL * PROBE}}};
    unsigned outside = locate(sampling, &cell.corners[0][0], COUNT(cell.corners));
    double(*at)[2] = cell.corners, middle[2];
    for (size_t i = 0; i < 4; i++)
        at[i][0] = wrap_near(at[i][0], at[4][0], 1);
    double area = fabs((at[3][0] - at[0][0]) * (at[2][1] - at[1][1]) -
                       (at[3][1] - at[0][1]) * (at[2][0] - at[1][0]));
    double step = sqrt(area / 2) / CELL; /* of one pixel, in worlds */
    if (step > 0 && isfinite(step))
        cell.zoom = (unsigned)fmin(fmax(ceil(-log2(step * TILE_SIDE) - 0.3), 0),
                                   sampling->pyramid.max_zoom);
    interpolate(&cell, PROBE, PROBE, middle);
    cell.flat = !outside && hypot(middle[0] - at[4][0], middle[1] - at[4][1]) < step / 8;
    for (size_t i = 0; i < 4; i++) /* beyond the world, locate() is not smooth */
        cell.flat &= fabs(at[i][1] - 0.5) < 0.501;
    return cell;
}

static void draw_cell(struct sampling *sampling, unsigned left, unsigned top)
{
    const struct image target = sampling->target;
    const struct cell cell = place_cell(sampling, left, top);
    size_t count = target.width - left < CELL ? target.width - left : CELL;
    for (unsigned y = top; y < top + CELL && y < target.height; y++) {
        double places[CELL][2];
        for (size_t i = 0; i < count; i++) {
            places[i][0] = (double)(left + i) + 0.5;
            places[i][1] = y + 0.5;
            if (cell.flat)
                interpolate(&cell, ((double)i + 0.5) / CELL, (y - top + 0.5) / CELL, places[i]);
        }
        unsigned outside = cell.flat ? 0 : locate(sampling, &places[0][0], count);
        uint32_t *pixels = target.pixels + (size_t)y * target.width + left;
        for (size_t i = 0; i < count; i++)
            if (!(outside >> i & 1))
                pixels[i] = pixel_over(
                    pixel_scale(sample(sampling, cell.zoom, places[i]), sampling->opacity),
                    pixels[i]);
    }
}

/* Chunk by chunk, so that the tiles in use at one time are few. */
static enum status draw_chunks(struct sampling *sampling)
{
    const struct image target = sampling->target;
    for (unsigned top = 0; top < target.height; top += CHUNK) {
        for (unsigned left = 0; left < target.width; left += CHUNK) {
            for (unsigned y = top; y < top + CHUNK && y < target.height; y += CELL)
                for (unsigned x = left; x < left + CHUNK && x < target.width; x += CELL)
                    draw_cell(sampling, x, y);
            TRY(sampling->status);
            TRY(work_check(sampling->work, sampling->err));
        }
    }
    return ST_OK;
}

enum status raster_draw(struct canvas *canvas, const struct view *view,
                        const struct map_layer *source, struct work *work, struct error *err)
{
    struct sampling sampling = {.layer = source->layer,
                                .work = work,
                                .view = *view,
                                .target = canvas->image,
                                .opacity = (uint32_t)(source->style->raster_opacity * 255 + 0.5),
                                .err = err};
    sampling.last = sampling.tiles;
    canvas->smooth = true;
    TRY(pyramid_of(source->layer, &sampling.pyramid, err));
    TRY(turn_of(view->crs, &sampling.turn, err));
    TRY(transform_open(view->crs, crs_web_mercator(), &sampling.transform, err));
    enum status status = draw_chunks(&sampling);
    transform_close(sampling.transform);
    buffer_free(&sampling.bytes);
    arena_release(&sampling.arena);
    return status;
}

static bool view_is_tile(const struct view *view, struct tile_place *out)
{
    double side = view->box.max_x - view->box.min_x, zoom = round(log2(PYRAMID_WORLD / side));
    double column = round((view->box.min_x + PYRAMID_WORLD / 2) / side);
    double row = round((PYRAMID_WORLD / 2 - view->box.max_y) / side);
    if (view->width != TILE_SIDE || view->height != TILE_SIDE || zoom < 0 ||
        zoom > PYRAMID_MAX_ZOOM || fmin(column, row) < 0 || fmax(column, row) >= exp2(zoom) ||
        !crs_equivalent(view->crs, crs_web_mercator()))
        return false;
    *out = (struct tile_place){(unsigned)zoom, (uint32_t)column, (uint32_t)row};
    struct box box = pyramid_tile_box(*out);
    double slack = side / TILE_SIDE / 512;
    return box_contains(box_grow(box, slack, slack), view->box) &&
           box_contains(view->box, box_grow(box, -slack, -slack));
}

enum status raster_copy_tile(const struct map *map, struct work *work, struct buffer *out,
                             bool *copied, struct error *err)
{
    const struct map_layer *source = map->layers;
    struct tile_place place;
    *copied = false;
    if (map->layer_count != 1 || source->layer->spec.kind != LAYER_RASTER ||
        (source->style && source->style->raster_opacity < 1) ||
        (map->format == IMAGE_PNG && !map->transparent) || !view_is_tile(&map->view, &place))
        return ST_OK;
    size_t start = out->size;
    TRY(pyramid_read(source->layer, place, work, out, err));
    if (out->size == start)
        return ST_OK;
    struct slice bytes = {out->data + start, out->size - start};
    *copied = map->format == IMAGE_PNG ? tile_is_png(bytes) : tile_is_jpeg(bytes);
    if (!*copied)
        out->size = start;
    return ST_OK;
}
