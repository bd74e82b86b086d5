#include "service/raster/pyramid.h"

#include "base/number.h"
#include "service/query/scan.h"
#include "service/render/jpeg.h"
#include "service/render/png.h"
#include "storage/index/hilbert.h"

#include <jansson.h>

int64_t pyramid_tile_id(struct tile_place place)
{
    uint64_t coarser = ((UINT64_C(1) << 2 * place.zoom) - 1) / 3;
    return (int64_t)(coarser +
                     (place.zoom ? hilbert_code(place.column, place.row, place.zoom) : 0));
}

struct box pyramid_tile_box(struct tile_place place)
{
    double side = ldexp(PYRAMID_WORLD, -(int)place.zoom), half = PYRAMID_WORLD / 2;
    return (struct box){place.column * side - half, half - (place.row + 1.0) * side,
                        (place.column + 1.0) * side - half, half - place.row * side};
}

bool pyramid_specify(struct pyramid pyramid, struct arena *arena, struct layer_spec *spec)
{
    static const struct field image = {.name = "image", .type = VALUE_BLOB};
    struct buffer meta = {0};
    buffer_text(&meta, "{\"raster\":{\"max_zoom\":");
    buffer_integer(&meta, pyramid.max_zoom);
    buffer_text(&meta, pyramid.sparse ? ",\"sparse\":true}}" : "}}");
    spec->kind = LAYER_RASTER;
    spec->crs = "EPSG:3857";
    spec->meta = meta.failed ? NULL : arena_copy(arena, meta.data, meta.size);
    spec->schema = (struct schema){&image, 1, FIELD_NONE};
    spec->geometry_types = 1U << GEOMETRY_POLYGON;
    buffer_free(&meta);
    return spec->meta != NULL;
}

enum status pyramid_of(const struct layer *layer, struct pyramid *out, struct error *err)
{
    json_t *meta = json_loads(layer->spec.meta ? layer->spec.meta : "", 0, NULL);
    int zoom = -1, sparse = 0;
    json_unpack(meta, "{s:{s:i,s?b}}", "raster", "max_zoom", &zoom, "sparse", &sparse);
    json_decref(meta);
    const struct schema *schema = &layer->spec.schema;
    if (zoom < 0 || zoom > PYRAMID_MAX_ZOOM || !schema->field_count ||
        schema->fields[0].type != VALUE_BLOB)
        return fail(err, ST_CORRUPT, "the raster layer '%s' has no pyramid; import it again",
                    layer->spec.name);
    *out = (struct pyramid){(unsigned)zoom, sparse};
    return ST_OK;
}

enum status pyramid_read(const struct layer *layer, struct tile_place place, struct work *work,
                         struct buffer *out, struct error *err)
{
    if (!box_intersects(pyramid_tile_box(place), layer->extent))
        return ST_OK;
    const int64_t id = pyramid_tile_id(place);
    const struct filter filter = {.op = FILTER_IDS, .ids = {&id, 1}};
    struct scan *scan;
    const struct match *match;
    TRY(scan_open(layer, &filter, &(struct scan_options){.wanted = 1}, work, &scan, err));
    enum status status = scan_next(scan, &match, err);
    if (status == ST_OK && match->block) {
        uint16_t rows[BLOCK_MAX_ROWS];
        rowset_list(&match->rows, rows);
        struct slice bytes = column_value(&match->block->columns[0], rows[0]).text;
        buffer_append(out, bytes.data, bytes.size);
        status = buffer_status(out, err);
    }
    scan_close(scan);
    return status;
}

bool tile_is_png(struct slice bytes)
{
    return bytes.size > 4 && memcmp(bytes.data, "\x89PNG", 4) == 0;
}

bool tile_is_jpeg(struct slice bytes)
{
    return bytes.size > 3 && memcmp(bytes.data, "\xff\xd8\xff", 3) == 0;
}

enum status tile_decode(struct slice bytes, uint32_t *pixels, struct error *err)
{
    const struct image image = {pixels, TILE_SIDE, TILE_SIDE};
    return tile_is_jpeg(bytes) ? jpeg_read(bytes, &image, err) : png_read(bytes, &image, err);
}
