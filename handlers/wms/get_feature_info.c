#include "base/number.h"
#include "handlers/wms/call.h"
#include "handlers/wms/info.h"
#include "service/decode/text.h"

enum { MOST_FEATURES = 1000 }; /* of one layer */

const char *const wms_info_formats[] = {"application/json",
                                        "application/geo+json",
                                        "application/vnd.ogc.gml",
                                        "text/xml",
                                        "text/html",
                                        "text/plain",
                                        NULL};

static const struct info_format {
    const char *name, *content_type;
    enum status (*write)(const struct info *info, struct buffer *out, struct error *err);
} info_formats[] = {
    {"text/plain", "text/plain; charset=utf-8", info_write_text},
    {"text/html", "text/html; charset=utf-8", info_write_html},
    {"application/json", "application/json", info_write_json},
    {"application/geo+json", "application/geo+json", info_write_json},
    {"application/geo json", "application/geo+json", info_write_json}, /* a + left unescaped */
    {"application/vnd.ogc.gml", "application/vnd.ogc.gml", info_write_gml_2},
    {"application/vnd.ogc.gml/3.1.1", "text/xml", info_write_gml_3},
    {"text/xml", "text/xml", info_write_gml_3},
};

static enum status read_format(const struct request *request, const struct info_format **out,
                               struct error *err)
{
    const char *text = request_option(request, "info_format");
    struct slice name = text ? text_trim((struct slice){text, strcspn(text, ";")}) : SLICE("");
    for (*out = info_formats; *out < info_formats + COUNT(info_formats); ++*out)
        if (!text || text_is(name, (*out)->name))
            return ST_OK;
    return ows_fail(err, ST_INVALID, "InvalidFormat", "info_format",
                    "there is no info_format '%.*s'; use application/json, "
                    "application/vnd.ogc.gml, text/html or text/plain",
                    SLICE_ARGS(name));
}

/* The middle of the pixel. `names` has the parameter's name in each version. */
static enum status read_pixel(const struct wms_call *call, const char *const names[2],
                              unsigned size, double *out, struct error *err)
{
    const char *name = names[call->version],
               *text = request_option(call->request, names[!call->version]);
    if (!text || request_option(call->request, name))
        TRY(ows_required(call->request, name, &text, err));
    if (!number_parse_real(text_trim(slice_of(text)), out) || *out < 0 || *out >= size)
        return ows_fail(err, ST_INVALID, "InvalidPoint", name,
                        "%s must be a pixel of the map, from 0 to %u, not '%.*s'", name, size - 1,
                        SLICE_ARGS(slice_of(text)));
    *out = floor(*out) + 0.5;
    return ST_OK;
}

/* The map's layer of this name, with its style and filter. */
static enum status find_queried(struct request *request, const struct map *map, const char *name,
                                const struct map_layer **out, struct error *err)
{
    const struct layer *layer;
    TRY(wms_find_layer(request, name, "query_layers", &layer, err));
    if (layer->spec.kind != LAYER_VECTOR)
        return ows_fail(err, ST_INVALID, "LayerNotQueryable", "query_layers",
                        "'%s' is a raster layer, which has no features", layer->spec.name);
    for (*out = map->layers; *out < map->layers + map->layer_count; ++*out)
        if (strcmp((*out)->layer->spec.name, layer->spec.name) == 0)
            return ST_OK;
    return ows_fail(err, ST_INVALID, "LayerNotDefined", "query_layers",
                    "'%s' is not on the map; add it to layers", layer->spec.name);
}

static enum status find_features(const struct wms_call *call, const struct map *map,
                                 struct info *info, struct error *err)
{
    struct request *request = call->request;
    const char *given;
    struct ows_list names;
    double x, y;
    int64_t most = 1;
    TRY(ows_required(request, "query_layers", &given, err));
    TRY(ows_split(request->arena, given, &names, err));
    if (names.count > WMS_MAX_LAYERS)
        return ows_invalid(err, "query_layers", "ask about at most %d layers", WMS_MAX_LAYERS);
    TRY(read_pixel(call, (const char *[]){"x", "i"}, map->view.width, &x, err));
    TRY(read_pixel(call, (const char *[]){"y", "j"}, map->view.height, &y, err));
    if (wms_read_count(request, "feature_count", &most, err) != ST_OK) { /* as the standard says */
        *err = (struct error){0};
        most = 1;
    }
    struct finding *findings = ARENA_NEW(request->arena, struct finding, names.count);
    bool *asked = ARENA_NEW(request->arena, bool, map->layer_count);
    if (!(info->findings = findings) || !asked)
        return fail_memory(err);
    for (size_t i = 0; i < names.count; i++) {
        const struct map_layer *source;
        TRY(find_queried(request, map, names.items[i], &source, err));
        if (asked[source - map->layers]) /* the reply is made whole, so repeats would swell it */
            continue;
        asked[source - map->layers] = true;
        struct finding *finding = &findings[info->count++];
        finding->layer = source->layer;
        TRY(identify_features(map, source, x, y,
                              most < MOST_FEATURES ? (size_t)most : MOST_FEATURES, request->work,
                              request->arena, &finding->hits, &finding->count, err));
    }
    return ST_OK;
}

enum status wms_get_feature_info(const struct wms_call *call, struct error *err)
{
    struct request *request = call->request;
    struct map map = {0};
    struct map_layer *layers;
    const struct info_format *format;
    const char *names =
        request_option(request, "layers") || !request_option(request, "query_layers")
            ? "layers"
            : "query_layers";
    TRY(wms_read_styled_layers(request, names, "styles", &layers, &map.layer_count, err));
    TRY(wms_read_view(call, &map.view, err));
    TRY(wms_read_dpi(request, &map, err));
    TRY(wms_read_filters(request, layers, map.layer_count, err));
    TRY(read_format(request, &format, err));
    map.layers = layers;

    struct info info = {.request = request, .crs = map.view.crs};
    TRY(find_features(call, &map, &info, err));
    struct buffer *body = reply_begin(request, 200, format->content_type);
    TRY(format->write(&info, body, err));
    return buffer_status(body, err);
}
