#include "base/number.h"
#include "handlers/http/budget.h"
#include "handlers/settings.h"
#include "handlers/wms/call.h"
#include "service/render/legend.h"
#include "service/style/style.h"

#include <xxhash.h>

static enum status read_legend(const struct request *request, struct legend *out, struct error *err)
{
    int64_t width = 0, height = 0;
    TRY(wms_read_count(request, "width", &width, err));
    TRY(wms_read_count(request, "height", &height, err));
    TRY(render_check_size((uint64_t)width, (uint64_t)height, request->work, err));
    out->width = (unsigned)width;
    out->height = (unsigned)height;
    out->rule = request_option(request, "rule");
    const char *scale = request_option(request, "scale");
    if (scale && (!number_parse_real(slice_of(scale), &out->scale) || out->scale < 0))
        return ows_invalid(err, "scale", "scale must be a denominator such as 25000, not '%.*s'",
                           SLICE_ARGS(slice_of(scale)));
    return ST_OK;
}

/* One that is past the limit by itself claims nothing, since legend_draw() refuses it. */
static enum status claim_pixels(struct request *request, const struct legend *legend, double dpi,
                                struct error *err)
{
    unsigned width, height;
    TRY(legend_measure(legend, &width, &height, err));
    double scale = dpi ? dpi / STANDARD_DPI : 1, pixels = scale * width * scale * height;
    bool allowed = pixels <= (double)work_limits(request->work)->pixels;
    return budget_claim_pixels(request, allowed ? (size_t)pixels : 0, err);
}

enum status wms_get_legend_graphic(const struct wms_call *call, struct error *err)
{
    struct request *request = call->request;
    struct map_layer *layers;
    size_t count;
    TRY(wms_read_styled_layers(request, "layer", "style", &layers, &count, err));
    if (count != 1)
        return ows_invalid(err, "layer", "a legend is for one layer; ask for each in turn");
    struct map look = {0};
    struct legend legend = {.layer = layers->layer,
                            .style = layers->style,
                            .title =
                                settings_layer_title(request->settings, layers->layer->spec.name)};
    TRY(wms_read_look(request, &look, err));
    TRY(wms_read_dpi(request, &look, err));
    TRY(read_legend(request, &legend, err));
    if (reply_unchanged(request, XXH3_64bits_withSeed(legend.title, strlen(legend.title),
                                                      wms_tag(request, layers, 1))))
        return ST_OK;

    TRY(claim_pixels(request, &legend, look.dpi, err));
    struct buffer *body = reply_begin(request, 200, image_media_type(look.format));
    wms_warn_of_styles(request, layers, 1);
    return legend_draw(&legend, &look, request->work, body, err);
}
