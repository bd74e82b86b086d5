/* tilesets.c - OGC API Tiles: each collection's vector tiles and map tiles, and their matrix. */
#include "base/number.h"
#include "handlers/features/document.h"
#include "handlers/features/reply.h"
#include "handlers/ows/extent.h"
#include "handlers/settings.h"
#include "handlers/tiles/routes.h"

#define MATRIX_URI "http://www.opengis.net/def/tilematrixset/OGC/1.0/" MATRIX_SET
#define MATRIX_TITLE "Google Maps Compatible for the World"
#define MATRIX_PATH "/tileMatrixSets/" MATRIX_SET

static enum status check_matrix_set(const char *name, struct error *err)
{
    if (strcmp(name, MATRIX_SET) == 0)
        return ST_OK;
    return fail(err, ST_NOT_FOUND, "there is no tile matrix set '%.*s': use " MATRIX_SET,
                SLICE_ARGS(slice_of(name)));
}

static const char *matrix_url(struct request *request)
{
    return links_join(request, request->base_url, MATRIX_PATH, NULL);
}

static json_t *matrix_heading(void)
{
    return json_pack("{ss ss ss ss}", "id", MATRIX_SET, "title", MATRIX_TITLE, "uri", MATRIX_URI,
                     "crs", crs_name(crs_web_mercator(), CRS_URI));
}

static enum status get_matrix_sets(struct request *request, struct error *err)
{
    bool html;
    TRY(document_form(request, &html, err));
    struct links links = {.request = request}, own = {.request = request};
    links_add_own(&links, links_join(request, request->base_url, "/tileMatrixSets", NULL),
                  TYPE_JSON, html);
    links_add(&own, "self", TYPE_JSON, MATRIX_TITLE, matrix_url(request));
    json_t *sets =
        json_pack("{s[o]}", "tileMatrixSets", document_set_links(matrix_heading(), &own));
    return document_send(&links, html, "Tile matrix sets", sets, err);
}

static json_t *describe_matrix(uint32_t zoom)
{
    char id[NUMBER_MAX_CHARS];
    *number_print_integer(id, zoom) = '\0';
    int width = (int)matrix_width(zoom);
    return json_pack("{ss sf sf ss s[ff] si si si si}", "id", id, "scaleDenominator",
                     matrix_scale_denominator(zoom), "cellSize", matrix_cell_size(zoom),
                     "cornerOfOrigin", "topLeft", "pointOfOrigin", -MATRIX_HALF_WORLD,
                     MATRIX_HALF_WORLD, "tileWidth", MATRIX_TILE_PIXELS, "tileHeight",
                     MATRIX_TILE_PIXELS, "matrixWidth", width, "matrixHeight", width);
}

static enum status get_matrix_set(struct request *request, struct error *err)
{
    bool html;
    TRY(check_matrix_set(request->captures[0], err));
    TRY(document_form(request, &html, err));
    struct links links = {.request = request};
    links_add_own(&links, matrix_url(request), TYPE_JSON, html);
    json_t *matrices = json_array();
    for (uint32_t zoom = 0; zoom <= MATRIX_MAX_ZOOM; zoom++)
        matrices = document_add(matrices, describe_matrix(zoom));
    json_t *set = document_set(matrix_heading(), "orderedAxes", json_pack("[ss]", "X", "Y"));
    set = document_set_text(set, "wellKnownScaleSet",
                            "http://www.opengis.net/def/wkss/OGC/1.0/GoogleMapsCompatible");
    return document_send(&links, html, MATRIX_SET, document_set(set, "tileMatrices", matrices),
                         err);
}

/* A collection's vector tiles are under /tiles, and its pictures under /map/tiles. */
struct tileset {
    const struct layer *layer;
    bool map;
    const char *list_url, *url;
};

static enum status find_tileset(struct request *request, struct tileset *out, struct error *err)
{
    const char *name = request->captures[0];
    TRY(request_layer(request, name, RIGHT_READ, &out->layer, err));
    out->map = strstr(request->pattern, "/map/");
    if (!out->map && !tile_format_suits(TILE_MVT, out->layer))
        return fail(err, ST_NOT_FOUND, "layer '%s' is a raster: its tiles are under /map/tiles",
                    name);
    out->list_url = links_layer(request, "/collections/", name, out->map ? "/map/tiles" : "/tiles");
    out->url = links_join(request, out->list_url, "/" MATRIX_SET, NULL);
    return ST_OK;
}

static json_t *tileset_heading(struct request *request, const struct tileset *tileset,
                               struct links *links)
{
    links_add(links, REL_OGC "tiling-scheme", TYPE_JSON, MATRIX_TITLE, matrix_url(request));
    return json_pack("{ss ss ss ss}", "title",
                     settings_layer_title(request->settings, tileset->layer->spec.name), "dataType",
                     tileset->map ? "map" : "vector", "crs", crs_name(crs_web_mercator(), CRS_URI),
                     "tileMatrixSetURI", MATRIX_URI);
}

static enum status get_tilesets(struct request *request, struct error *err)
{
    bool html;
    struct tileset tileset;
    TRY(find_tileset(request, &tileset, err));
    TRY(document_form(request, &html, err));
    struct links links = {.request = request}, own = {.request = request};
    links_add_own(&links, tileset.list_url, TYPE_JSON, html);
    links_add(&own, "self", TYPE_JSON, "Tiles in " MATRIX_SET, tileset.url);
    json_t *heading = tileset_heading(request, &tileset, &own);
    json_t *list = json_pack("{s[o]}", "tilesets", document_set_links(heading, &own));
    return document_send(&links, html, "Tilesets", list, err);
}

static json_t *add_templates(struct request *request, const struct tileset *tileset,
                             json_t *document)
{
    const char *url = links_join(request, tileset->url, "/{tileMatrix}/{tileRow}/{tileCol}", NULL);
    json_t *links = json_incref(json_object_get(document, "links"));
    for (enum tile_format format = 0; format < TILE_FORMAT_COUNT; format++)
        if ((format != TILE_MVT) == tileset->map)
            links = document_add(
                links, json_pack("{ss ss ss sb}", "rel", "item", "type", tile_media_type(format),
                                 "href", links_with(request, url, "f", tile_extension(format)),
                                 "templated", true));
    return document_set(document, "links", links);
}

static enum status get_tileset(struct request *request, struct error *err)
{
    bool html;
    struct tileset tileset;
    struct box box;
    TRY(find_tileset(request, &tileset, err));
    TRY(check_matrix_set(request->captures[1], err));
    TRY(document_form(request, &html, err));
    TRY(ows_extent_84(tileset.layer, &box, err));

    struct links links = {.request = request};
    links_add_own(&links, tileset.url, TYPE_JSON, html);
    json_t *document =
        document_set(tileset_heading(request, &tileset, &links), "boundingBox",
                     json_pack("{s[ff] s[ff] ss}", "lowerLeft", box.min_x, box.min_y, "upperRight",
                               box.max_x, box.max_y, "crs", crs_name(crs_84(), CRS_URI)));
    if (!tileset.map)
        document = document_set(
            document, "layers",
            json_pack("[{ss ss}]", "id", tileset.layer->spec.name, "dataType", "vector"));
    if (html)
        return document_page(&links, "Tileset", document, err);
    document = add_templates(request, &tileset, document_set_links(document, &links));
    return document_reply(request, TYPE_JSON, document, err);
}

static enum status get_tile(struct request *request, struct error *err)
{
    struct tileset tileset;
    TRY(find_tileset(request, &tileset, err));
    TRY(check_matrix_set(request->captures[1], err));
    struct tile_request tile = {.layer = tileset.layer,
                                .format = tileset.map ? TILE_PNG : TILE_MVT,
                                .style = request_parameter(request, "style")};
    const char *format = request_parameter(request, "f");
    if (format && tile_format_named(format, &tile.format, err) != ST_OK)
        return error_locate(err, "f");
    TRY(tile_read_address(slice_of(request->captures[2]), slice_of(request->captures[4]),
                          slice_of(request->captures[3]), &tile.address, err));
    return tile_reply(request, &tile, err);
}

const struct route tileset_routes[] = {
    {"/tileMatrixSets", METHOD_GET, "tilesets", get_matrix_sets, NULL},
    {"/tileMatrixSets/*", METHOD_GET, "tilesets", get_matrix_set, NULL},
    {"/collections/*/tiles", METHOD_GET, "tilesets", get_tilesets, NULL},
    {"/collections/*/tiles/*", METHOD_GET, "tilesets", get_tileset, NULL},
    {"/collections/*/tiles/*/*/*/*", METHOD_GET, "tile", get_tile, NULL},
    {"/collections/*/map/tiles", METHOD_GET, "tilesets", get_tilesets, NULL},
    {"/collections/*/map/tiles/*", METHOD_GET, "tilesets", get_tileset, NULL},
    {"/collections/*/map/tiles/*/*/*/*", METHOD_GET, "tile", get_tile, NULL},
    {0},
};
