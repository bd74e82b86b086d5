#include "handlers/http/budget.h"
#include "handlers/wms/call.h"

/* The standard asks for this when a dimension's default stands in for a value. */
static void warn_of_default_time(struct request *request, const struct map *map)
{
    struct buffer text = {0};
    bool timed = false;
    for (size_t i = 0; !timed && i < map->layer_count; i++) {
        if (map->layers[i].layer->spec.schema.time_field == FIELD_NONE)
            continue;
        text.size = 0;
        buffer_text(&text, "99 Default value used: TIME=");
        timed = wms_whole_period(map->layers[i].layer, &text);
    }
    if (timed && !request_option(request, "time") && buffer_string(&text))
        reply_header(request, "Warning", text.data);
    buffer_free(&text);
}

enum status wms_get_map(const struct wms_call *call, struct error *err)
{
    struct request *request = call->request;
    struct map map = {0};
    struct map_layer *layers;
    const char *format;
    TRY(wms_read_styled_layers(request, "layers", "styles", &layers, &map.layer_count, err));
    TRY(wms_read_view(call, &map.view, err));
    TRY(ows_required(request, "format", &format, err));
    TRY(wms_read_look(request, &map, err));
    TRY(wms_read_dpi(request, &map, err));
    TRY(wms_read_filters(request, layers, map.layer_count, err));
    map.layers = layers;
    if (reply_unchanged(request, wms_tag(request, layers, map.layer_count)))
        return ST_OK;

    TRY(budget_claim_pixels(request, (size_t)map.view.width * map.view.height, err));
    struct buffer *body = reply_begin(request, 200, image_media_type(map.format));
    wms_warn_of_styles(request, layers, map.layer_count);
    warn_of_default_time(request, &map);
    return render_map(&map, request->work, body, err);
}
