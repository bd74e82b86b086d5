/* A warped raster's shares are the tiles a few zooms above its finest, each with all below it. One
 * more share warps it again, coarsely, for the zooms above those. */
#include "service/raster/import.h"

#include "service/raster/builder.h"
#include "service/raster/scene.h"

enum { SHARE_DEPTH = 2, MOST_SHARES = 1 << 22 };

struct warping {
    struct scene scene;
    unsigned share_zoom;
    const struct tile_place *roots;
};

/* Touching is not enough. */
static bool box_enters(struct box box, struct tile_place place)
{
    struct box tile = pyramid_tile_box(place);
    return box_intersects(box, box_grow(tile, -1e-4, -1e-4));
}

static enum status covers(void *context, struct tile_place place, bool *out, struct error *err)
{
    (void)err;
    const struct scene *scene = context;
    *out = box_enters(scene->boxes[0], place) || box_enters(scene->boxes[1], place);
    return ST_OK;
}

static enum status paint_finely(void *context, struct tile_place place, const struct image *image,
                                struct error *err)
{
    return scene_paint(context, pyramid_tile_box(place), false, image, err);
}

static enum status paint_coarsely(void *context, struct tile_place place, const struct image *image,
                                  struct error *err)
{
    return scene_paint(context, pyramid_tile_box(place), true, image, err);
}

static enum status read_share(const struct source_layer *layer, size_t share, struct row_sink *sink,
                              struct error *err)
{
    const struct warping *warping = layer->state;
    const struct scene *scene = &warping->scene;
    bool coarse = warping->roots[share].zoom < warping->share_zoom;
    struct builder builder = {.sink = sink,
                              .extent = box_union(scene->boxes[0], scene->boxes[1]),
                              .lossy = scene->lossy,
                              .base_zoom = coarse ? warping->share_zoom - 1 : scene->zoom,
                              .depth = coarse ? 0 : SHARE_DEPTH,
                              .covers = covers,
                              .paint = coarse ? paint_coarsely : paint_finely,
                              .context = (void *)scene};
    enum status status = builder_run(&builder, warping->roots[share], err);
    return status == ST_OK ? ST_OK : error_prefix(err, "%s", layer->path);
}

static uint32_t tile_index(double from_corner, unsigned zoom)
{
    double count = exp2(zoom);
    return (uint32_t)fmin(fmax(floor(from_corner / PYRAMID_WORLD * count), 0), count - 1);
}

/* The coarse share comes first, since it is the longest. */
static enum status list_roots(const struct warping *warping, struct buffer *roots,
                              struct error *err)
{
    const struct box *boxes = warping->scene.boxes;
    const double half = PYRAMID_WORLD / 2;
    unsigned zoom = warping->share_zoom;
    if (zoom)
        buffer_append(roots, &(struct tile_place){0}, sizeof(struct tile_place));
    for (size_t i = 0; i < 2; i++) {
        if (box_is_empty(boxes[i]))
            continue;
        uint32_t west = tile_index(half + boxes[i].min_x, zoom);
        uint32_t east = tile_index(half + boxes[i].max_x, zoom);
        uint32_t north = tile_index(half - boxes[i].max_y, zoom);
        uint32_t south = tile_index(half - boxes[i].min_y, zoom);
        if ((east - west + 1.0) * (south - north + 1.0) > MOST_SHARES)
            return fail(err, ST_LIMIT, "it would make too many tiles, at zoom %u; check its CRS",
                        warping->scene.zoom);
        for (struct tile_place place = {zoom, west, north}; place.row <= south; place.row++)
            for (place.column = west; place.column <= east; place.column++)
                if (box_enters(boxes[i], place) && (i == 0 || !box_enters(boxes[0], place)))
                    buffer_append(roots, &place, sizeof place);
    }
    return buffer_status(roots, err);
}

static enum status warp_open(struct input *input, struct source_layer **first, struct error *err)
{
    struct warping *warping = ARENA_NEW(input->arena, struct warping, 1);
    if (!warping)
        return fail_memory(err);
    TRY(scene_open(input, &warping->scene, err));
    unsigned zoom = warping->scene.zoom;
    warping->share_zoom = zoom > SHARE_DEPTH ? zoom - SHARE_DEPTH : 0;

    struct buffer roots = {0};
    enum status status = list_roots(warping, &roots, err);
    size_t count = BUFFER_COUNT(&roots, struct tile_place);
    warping->roots = arena_copy(input->arena, roots.data, roots.size);
    buffer_free(&roots);
    TRY(status);
    struct source_layer *layer = *first = input_layer(input, input->stem);
    if (!warping->roots || !layer ||
        !pyramid_specify((struct pyramid){.max_zoom = zoom}, input->arena, &layer->spec))
        return fail_memory(err);
    layer->row_word = "tile";
    layer->share_count = count;
    layer->read = read_share;
    layer->state = warping;
    return ST_OK;
}

enum status raster_open(struct input *input, struct source_layer **first, struct error *err)
{
    if (input->append_to)
        return fail(err, ST_UNSUPPORTED,
                    "a raster cannot be appended; join the files with gdal_merge.py, and use "
                    "--replace");
    if (!input_selects(input, input->stem))
        return ST_OK;
    TRY(mbtiles_open(input, first, err));
    return *first ? ST_OK : warp_open(input, first, err);
}
