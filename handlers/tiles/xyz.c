/* xyz.c - /tiles/L/Z/X/Y.EXT, and the TileJSON that describes it. */
#include "base/escape.h"
#include "handlers/features/document.h"
#include "handlers/features/parameters.h"
#include "handlers/features/reply.h"
#include "handlers/ows/extent.h"
#include "handlers/settings.h"
#include "handlers/tiles/routes.h"

enum { CLIENT_MAX_ZOOM = 22, LARGEST_CENTRE_ZOOM = 16 };

static enum status get_tile(struct request *request, struct error *err)
{
    struct tile_request tile = {.style = request_parameter(request, "style")};
    struct slice row;
    TRY(request_layer(request, request->captures[0], RIGHT_READ, &tile.layer, err));
    TRY(tile_read_file_name(request->captures[3], &tile, &row, err));
    TRY(tile_read_address(slice_of(request->captures[1]), slice_of(request->captures[2]), row,
                          &tile.address, err));
    return tile_reply(request, &tile, err);
}

static json_t *describe_fields(const struct schema *schema, const bool *chosen)
{
    json_t *fields = json_object();
    for (size_t i = 0; i < schema->field_count; i++) {
        enum value_type type = schema->fields[i].type;
        const char *name = type == VALUE_BOOLEAN ? "Boolean" : "String";
        if (type == VALUE_INTEGER || type == VALUE_REAL)
            name = "Number";
        if (!chosen || chosen[i])
            fields = document_set_text(fields, schema->fields[i].name, name);
    }
    return fields;
}

/* TileJSON's attribution is HTML. */
static json_t *describe_attribution(json_t *document, const struct layer_settings *settings)
{
    if (!settings->attribution)
        return document;
    struct buffer html = {0};
    if (settings->attribution_url) {
        buffer_text(&html, "<a href=\"");
        escape_xml(&html, slice_of(settings->attribution_url));
        buffer_text(&html, "\">");
    }
    escape_xml(&html, slice_of(settings->attribution));
    buffer_text(&html, settings->attribution_url ? "</a>" : "");
    document = document_set(document, "attribution", json_string(buffer_string(&html)));
    buffer_free(&html);
    return document;
}

static double clamp_latitude(double latitude)
{
    return fmax(-MERCATOR_LATITUDE, fmin(latitude, MERCATOR_LATITUDE));
}

/* Clients fetch nothing outside the bounds, which would hide what is added to a layer later. */
static json_t *describe_extent(json_t *document, struct box box, bool may_grow)
{
    box.min_y = clamp_latitude(box.min_y);
    box.max_y = clamp_latitude(box.max_y);
    double degrees = fmax(box.max_x - box.min_x, box.max_y - box.min_y);
    int zoom =
        degrees > 0 ? (int)fmin(log2(360 / degrees), LARGEST_CENTRE_ZOOM) : LARGEST_CENTRE_ZOOM;
    document = document_set(
        document, "center",
        json_pack("[ffi]", (box.min_x + box.max_x) / 2, (box.min_y + box.max_y) / 2, zoom));
    if (may_grow)
        box = (struct box){-180, -MERCATOR_LATITUDE, 180, MERCATOR_LATITUDE};
    return document_set(document, "bounds",
                        json_pack("[ffff]", box.min_x, box.min_y, box.max_x, box.max_y));
}

static enum status choose_format(const struct request *request, const struct layer *layer,
                                 enum tile_format *out, struct error *err)
{
    const char *name = request_parameter(request, "format");
    *out = layer->spec.kind == LAYER_VECTOR ? TILE_MVT : TILE_PNG;
    if (name && tile_format_named(name, out, err) != ST_OK)
        return error_locate(err, "format");
    if (!tile_format_suits(*out, layer))
        return fail(err, ST_INVALID, "layer '%s' is a raster: its formats are png and jpg",
                    layer->spec.name);
    return ST_OK;
}

static enum status send_tilejson(struct request *request, const struct layer *layer,
                                 struct error *err)
{
    enum tile_format format;
    struct filter *filter; /* a bad one is better refused here than in every tile */
    struct output output;
    struct box box;
    TRY(choose_format(request, layer, &format, err));
    TRY(tile_filter(request, layer, &filter, err));
    TRY(features_output(request, layer, &output, err));
    TRY(ows_extent_84(layer, &box, err));

    const char *name = layer->spec.name;
    const struct layer_settings *settings = settings_layer(request->settings, name);
    const char *path = links_layer(request, "/tiles/", name, "/{z}/{x}/{y}.");
    const char *url =
        links_with_query(request, links_join(request, path, tile_extension(format), NULL),
                         (const char *[]){"format", "f", NULL});
    json_t *document = json_pack("{ss ss ss* s[s] ss ss si si}", "tilejson", "3.0.0", "name",
                                 settings_layer_title(request->settings, name), "description",
                                 settings->abstract, "tiles", url, "scheme", "xyz", "format",
                                 format == TILE_MVT ? "pbf" : tile_extension(format), "minzoom", 0,
                                 "maxzoom", CLIENT_MAX_ZOOM);
    document = describe_attribution(document, settings);
    document = describe_extent(document, box, request_writable(request, name));
    if (format == TILE_MVT)
        document = document_set(document, "vector_layers",
                                json_pack("[{ss so}]", "id", name, "fields",
                                          describe_fields(&layer->spec.schema, output.fields)));
    return document_reply(request, TYPE_JSON, document, err);
}

static enum status get_tilejson(struct request *request, struct error *err)
{
    const char *file = request->captures[0], *dot = strrchr(file, '.');
    if (!dot || strcmp(dot, ".json") != 0)
        return fail(err, ST_NOT_FOUND,
                    "tiles are at /tiles/LAYER/Z/X/Y.mvt or .png, and TileJSON at "
                    "/tiles/LAYER.json");
    const char *name = arena_copy(request->arena, file, (size_t)(dot - file));
    if (!name)
        return fail_memory(err);
    const struct layer *layer;
    TRY(request_layer(request, name, RIGHT_READ, &layer, err));
    return send_tilejson(request, layer, err);
}

const struct route xyz_routes[] = {
    {"/tiles/*/*/*/*", METHOD_GET, "tile", get_tile, NULL},
    {"/tiles/*", METHOD_GET, "tilejson", get_tilejson, NULL},
    {0},
};
