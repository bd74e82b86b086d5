/* The parameters that say what a picture covers and how it is made. */
#include "base/number.h"
#include "handlers/wms/call.h"
#include "service/decode/text.h"
#include "service/filter/selection.h"

#include <stdlib.h>
#include <strings.h>

enum { LOWEST_DPI = 10, HIGHEST_DPI = 1200 };

const char *const wms_picture_formats[] = {"image/png", "image/jpeg", NULL};

enum status wms_read_count(const struct request *request, const char *name, int64_t *out,
                           struct error *err)
{
    const char *text = request_option(request, name);
    if (text && (!number_parse_integer(text_trim(slice_of(text)), out) || *out < 1))
        return ows_invalid(err, name, "%s must be a whole number from 1 up, not '%.*s'", name,
                           SLICE_ARGS(slice_of(text)));
    return ST_OK;
}

static enum status read_format(const struct request *request, enum image_format *out,
                               struct error *err)
{
    const char *text = request_option(request, "format");
    struct slice name = text ? text_trim((struct slice){text, strcspn(text, ";")}) : SLICE("png");
    bool png = text_is(name, "image/png") || text_is(name, "png");
    bool jpeg = text_is(name, "image/jpeg") || text_is(name, "image/jpg") || text_is(name, "jpeg");
    if (!png && !jpeg)
        return ows_fail(err, ST_INVALID, "InvalidFormat", "format",
                        "there is no format '%.*s'; use image/png or image/jpeg", SLICE_ARGS(name));
    *out = png ? IMAGE_PNG : IMAGE_JPEG;
    return ST_OK;
}

static enum status read_background(const struct request *request, uint32_t *out, struct error *err)
{
    const char *text = request_option(request, "bgcolor");
    *out = 0xffffff;
    if (!text)
        return ST_OK;
    const char *digits = text + (strncasecmp(text, "0x", 2) == 0 ? 2 : *text == '#');
    if (strspn(digits, "0123456789abcdefABCDEF") != 6 || digits[6])
        return ows_invalid(err, "bgcolor", "bgcolor must be a colour such as 0xFFEECC, not '%.*s'",
                           SLICE_ARGS(slice_of(text)));
    *out = (uint32_t)strtoul(digits, NULL, 16);
    return ST_OK;
}

enum status wms_read_look(const struct request *request, struct map *map, struct error *err)
{
    TRY(read_format(request, &map->format, err));
    const char *text = request_option(request, "transparent");
    map->transparent = text && strcasecmp(text, "true") == 0;
    if (text && !map->transparent && strcasecmp(text, "false") != 0)
        return ows_invalid(err, "transparent", "transparent must be TRUE or FALSE, not '%.*s'",
                           SLICE_ARGS(slice_of(text)));
    return read_background(request, &map->background, err);
}

/* The value of "dpi" in a list such as "antialias:full;dpi:180", or NULL. */
static const char *dpi_option(const char *options)
{
    for (const char *at = options; at && *at; at += strspn(at, "; ")) {
        if (strncasecmp(at, "dpi:", 4) == 0)
            return at + 4;
        at += strcspn(at, ";");
    }
    return NULL;
}

enum status wms_read_dpi(const struct request *request, struct map *map, struct error *err)
{
    static const char *const names[] = {"dpi", "map_resolution", "format_options",
                                        "legend_options"};
    for (size_t i = 0; i < COUNT(names); i++) {
        const char *text = request_option(request, names[i]);
        if (!(text = strstr(names[i], "options") ? dpi_option(text) : text))
            continue;
        struct slice number = text_trim((struct slice){text, strcspn(text, ";")});
        if (!number_parse_real(number, &map->dpi) || map->dpi < LOWEST_DPI ||
            map->dpi > HIGHEST_DPI)
            return ows_invalid(err, names[i],
                               "the resolution must be from %d to %d dpi, not '%.*s'", LOWEST_DPI,
                               HIGHEST_DPI, SLICE_ARGS(number));
        break;
    }
    return ST_OK;
}

enum status wms_read_size(const struct request *request, struct view *view, struct error *err)
{
    const char *given;
    int64_t width = 0, height = 0;
    TRY(ows_required(request, "width", &given, err));
    TRY(ows_required(request, "height", &given, err));
    TRY(wms_read_count(request, "width", &width, err));
    TRY(wms_read_count(request, "height", &height, err));
    if (render_check_size((uint64_t)width, (uint64_t)height, request->work, err) != ST_OK)
        return ows_classify(err, "InvalidParameterValue", width < height ? "height" : "width");
    view->width = (unsigned)width;
    view->height = (unsigned)height;
    return ST_OK;
}

/* Whether doubles can tell the pixels of this interval apart, and nothing overflows. */
static bool is_drawable(double low, double high, unsigned pixels)
{
    double farthest = fmax(fabs(low), fabs(high));
    return farthest < 1e15 && (high - low) / pixels > fmax(farthest, 1e-3) * 1e-14;
}

static enum status read_box(const struct request *request, bool north_first, struct view *view,
                            struct error *err)
{
    const char *text;
    TRY(ows_required(request, "bbox", &text, err));
    enum status status = bbox_parse(slice_of(text), north_first, &view->box, err);
    if (status != ST_OK)
        return error_locate(err, "bbox");
    struct box box = view->box;
    if (!(box.min_x < box.max_x && box.min_y < box.max_y))
        return ows_invalid(err, "bbox",
                           "each minimum of the bbox must be below its maximum; to cross the "
                           "antimeridian, go on past it, as in 170 to 190");
    if (!is_drawable(box.min_x, box.max_x, view->width) ||
        !is_drawable(box.min_y, box.max_y, view->height))
        return ows_invalid(err, "bbox", "the bbox is too %s to draw",
                           box.max_x - box.min_x > 1e9 || box.max_y - box.min_y > 1e9 ? "large"
                                                                                      : "small");
    return ST_OK;
}

enum status wms_read_view(const struct wms_call *call, struct view *view, struct error *err)
{
    bool modern = call->version == WMS_1_3;
    const char *parameter = modern ? "crs" : "srs";
    const char *name = request_option(call->request, modern ? "srs" : "crs");
    if (!name || request_option(call->request, parameter))
        TRY(ows_required(call->request, parameter, &name, err));
    struct srs srs;
    if (srs_named(slice_of(name), modern ? AXES_BY_AUTHORITY : AXES_EAST_FIRST, &srs, err) !=
        ST_OK) {
        if (err->status == ST_NOT_FOUND)
            err->status = ST_INVALID;
        return ows_classify(err, modern ? "InvalidCRS" : "InvalidSRS", parameter);
    }
    view->crs = srs.crs;
    TRY(wms_read_size(call->request, view, err));
    return read_box(call->request, srs.north_first, view, err);
}
