#include "handlers/tiles/tile.h"

#include "base/number.h"
#include "base/version.h"
#include "handlers/features/parameters.h"
#include "handlers/http/metrics.h"
#include "handlers/http/selecting.h"
#include "handlers/settings.h"
#include "handlers/tiles/cache.h"
#include "handlers/wms/styles.h"
#include "service/decode/text.h"
#include "service/render/render.h"
#include "service/tile/vector_tile.h"

#include <xxhash.h>

static const struct {
    const char *media_type, *extension, *other_extension;
} formats[] = {
    [TILE_PNG] = {"image/png", "png", "png"},
    [TILE_JPEG] = {"image/jpeg", "jpg", "jpeg"},
    [TILE_MVT] = {"application/vnd.mapbox-vector-tile", "mvt", "pbf"},
};

const char *tile_media_type(enum tile_format format)
{
    return formats[format].media_type;
}

const char *tile_extension(enum tile_format format)
{
    return formats[format].extension;
}

enum status tile_format_named(const char *name, enum tile_format *out, struct error *err)
{
    struct slice text = slice_of(name);
    for (*out = 0; *out < TILE_FORMAT_COUNT; ++*out)
        if (text_is(text, formats[*out].extension) || text_is(text, formats[*out].media_type) ||
            text_is(text, formats[*out].other_extension))
            return ST_OK;
    return fail(err, ST_INVALID, "there is no tile format '%.*s': use png, jpg or mvt",
                SLICE_ARGS(text));
}

enum status tile_read_file_name(const char *name, struct tile_request *tile, struct slice *number,
                                struct error *err)
{
    const char *dot = strrchr(name, '.');
    if (!dot)
        return fail(err, ST_INVALID, "end the tile's address with .png, .jpg or .mvt");
    *number = (struct slice){name, (size_t)(dot - name)};
    tile->dense = number->size > 3 && memcmp(dot - 3, "@2x", 3) == 0;
    number->size -= tile->dense ? 3 : 0;
    return tile_format_named(dot + 1, &tile->format, err);
}

static enum status read_part(struct slice text, const char *what, const char *locator,
                             uint32_t most, uint32_t *out, struct error *err)
{
    int64_t number;
    if (!number_parse_integer(text, &number))
        error_set(err, ST_INVALID, "the tile's %s is a whole number from 0 to %u, not '%.*s'", what,
                  most, SLICE_ARGS(text));
    else if (number < 0 || number > most)
        error_set(err, ST_NOT_FOUND, "the tile's %s, %.*s, is out of range: it goes from 0 to %u",
                  what, SLICE_ARGS(text), most);
    else {
        *out = (uint32_t)number;
        return ST_OK;
    }
    return error_locate(err, locator);
}

enum status tile_read_address(struct slice zoom, struct slice column, struct slice row,
                              struct tile_address *out, struct error *err)
{
    TRY(read_part(zoom, "zoom", "TileMatrix", MATRIX_MAX_ZOOM, &out->zoom, err));
    uint32_t last = matrix_width(out->zoom) - 1;
    TRY(read_part(column, "column", "TileCol", last, &out->column, err));
    return read_part(row, "row", "TileRow", last, &out->row, err);
}

static enum status open_cache(const struct settings *settings, void **out, struct error *err)
{
    *out = tile_cache_open(settings->tile_cache_bytes);
    return *out ? ST_OK : fail_memory(err);
}

static void close_cache(void *cache)
{
    tile_cache_close(cache);
}

static void measure_cache(void *cache, struct buffer *out)
{
    struct tile_cache_counts counts = tile_cache_counts(cache);
    metric_print(out, "meander_tile_cache_hits_total", "Tiles found in the cache.", counts.hits);
    metric_print(out, "meander_tile_cache_misses_total", "Tiles not found in the cache.",
                 counts.misses);
    metric_print(out, "meander_tile_cache_bytes", "Memory that cached tiles take.", counts.bytes);
}

const struct shared tile_shared = {open_cache, close_cache, measure_cache};

/* Every parameter that tile_filter() and make_vectors() read. */
static const char *const shaping_parameters[] = {SELECTION_PARAMETERS, "time", "cql_filter",
                                                 "properties"};

enum status tile_filter(struct request *request, const struct layer *layer, struct filter **out,
                        struct error *err)
{
    struct selection selection = request_selection(request);
    const char *ecql = request_option(request, "cql_filter"),
               *time = request_option(request, "time");
    if (time && selection.datetime)
        return fail(err, ST_INVALID, "time and datetime mean the same: give one of them");
    if (time)
        selection.datetime = time;
    if (layer->spec.kind == LAYER_RASTER && (selection.bbox || selection.filter || ecql))
        return fail(err, ST_INVALID, "layer '%s' is a raster, which has no features to select",
                    layer->spec.name);
    TRY(selection_bind(&selection, layer, work_limits(request->work), request->arena, out, err));
    if (ecql && request_add_ecql(request, layer, slice_of(ecql), out, err) != ST_OK)
        return error_locate(err, "cql_filter");
    return ST_OK;
}

/* All that decides the tile's bytes. Its data is NULL when the arena is full. */
static struct slice key_of(struct request *request, const struct tile_request *tile,
                           const struct style *style)
{
    const uint64_t numbers[] = {tile->layer->tag, style ? style->tag : 0, tile->format,
                                tile->dense,      tile->address.zoom,     tile->address.column,
                                tile->address.row};
    struct buffer key = {0};
    buffer_append(&key, numbers, sizeof numbers);
    buffer_text(&key, MEANDER_VERSION);
    for (size_t i = 0; request->parameter_count && i < COUNT(shaping_parameters); i++) {
        const char *value = request_parameter(request, shaping_parameters[i]);
        if (value) {
            buffer_append(&key, (char[]){'\0', (char)i}, 2);
            buffer_text(&key, value);
        }
    }
    return request_keep(request, &key);
}

static enum status make_vectors(struct request *request, const struct tile_request *tile,
                                struct buffer *out, unsigned *thinned, struct error *err)
{
    struct filter *filter;
    struct output output = {0};
    TRY(tile_filter(request, tile->layer, &filter, err));
    if (request_parameter(request, "properties"))
        TRY(features_output(request, tile->layer, &output, err));
    struct vector_tile vectors = {tile->layer, filter, output.fields, tile->address};
    return vector_tile_write(&vectors, request->work, out, thinned, err);
}

static enum status make_picture(struct request *request, const struct tile_request *tile,
                                const struct style *style, struct buffer *out, struct error *err)
{
    struct filter *filter;
    TRY(tile_filter(request, tile->layer, &filter, err));
    unsigned scale = tile->dense ? 2 : 1;
    struct map map = {
        .view = matrix_view(tile->address, scale * MATRIX_TILE_PIXELS),
        .dpi = scale * STANDARD_DPI,
        .layers = &(struct map_layer){tile->layer, filter, style},
        .layer_count = 1,
        .format = tile->format == TILE_JPEG ? IMAGE_JPEG : IMAGE_PNG,
        .transparent = tile->format == TILE_PNG,
        .background = 0xffffff,
    };
    return render_map(&map, request->work, out, err);
}

static void tell_thinning(struct request *request, unsigned cell)
{
    char text[NUMBER_MAX_CHARS] = "";
    *number_print_integer(text, cell) = '\0';
    reply_header(request, "Meander-Thinned", text);
}

enum status tile_reply(struct request *request, const struct tile_request *tile, struct error *err)
{
    if (!tile_format_suits(tile->format, tile->layer))
        return fail(err, ST_INVALID, "layer '%s' is a raster: ask for its tiles as png or jpg",
                    tile->layer->spec.name);
    const struct style *style = NULL;
    if (tile->format != TILE_MVT)
        TRY(styles_find(request, tile->layer, tile->style, &style, err));
    struct slice key = key_of(request, tile, style);
    if (!key.data)
        return fail_memory(err);
    if (reply_unchanged(request, XXH3_64bits(key.data, key.size)))
        return ST_OK;

    struct tile_cache *cache = request_shared(request, &tile_shared);
    struct buffer *body = reply_begin(request, 200, tile_media_type(tile->format));
    unsigned thinned = 0;
    if (!tile_cache_find(cache, key, body, &thinned)) {
        TRY(tile->format == TILE_MVT ? make_vectors(request, tile, body, &thinned, err)
                                     : make_picture(request, tile, style, body, err));
        TRY(buffer_status(body, err));
        tile_cache_keep(cache, key, buffer_slice(body), thinned);
    }
    if (thinned)
        tell_thinning(request, thinned);
    return buffer_status(body, err);
}
