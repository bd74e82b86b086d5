#include "handlers/wms/wms.h"

#include "handlers/http/budget.h"
#include "handlers/wms/call.h"

#include <strings.h>

const struct route wms_routes[] = {
    {"/wms", METHOD_GET | METHOD_POST, "wms", wms_handle, wms_explain},
    {0},
};

static const char *const versions[] = {[WMS_1_1] = "1.1.1", [WMS_1_3] = "1.3.0"};

static const struct operation {
    const char *name;
    bool needs_version; /* the others take the nearest to what they are given */
    enum status (*run)(const struct wms_call *call, struct error *err);
} operations[] = {
    {"GetMap", true, wms_get_map},
    {"GetCapabilities", false, wms_get_capabilities},
    {"GetFeatureInfo", true, wms_get_feature_info},
    {"GetLegendGraphic", false, wms_get_legend_graphic},
};

static enum wms_version nearest_version(const struct request *request)
{
    return (enum wms_version)ows_nearest_version(versions, COUNT(versions),
                                                 request_option(request, "version"));
}

static enum status check_version(const struct request *request, struct error *err)
{
    const char *asked;
    size_t version;
    TRY(ows_required(request, "version", &asked, err));
    if (strcmp(asked, "1.1.0") == 0) /* its requests are those of 1.1.1 */
        return ST_OK;
    return ows_exact_version(versions, COUNT(versions), asked, &version, err);
}

enum status wms_handle(struct request *request, struct error *err)
{
    const char *service = request_option(request, "service"), *name;
    if (service && strcasecmp(service, "WMS") != 0)
        return ows_invalid(err, "service", "this address serves WMS; /ows serves the others too");
    TRY(ows_required(request, "request", &name, err));
    for (const struct operation *op = operations; op < operations + COUNT(operations); op++) {
        if (strcasecmp(name, op->name) != 0)
            continue;
        if (op->needs_version)
            TRY(check_version(request, err));
        return op->run(&(struct wms_call){request, nearest_version(request)}, err);
    }
    return ows_fail(err, ST_UNSUPPORTED, "OperationNotSupported", "request",
                    "there is no operation '%.*s'; use GetCapabilities, GetMap, GetFeatureInfo or "
                    "GetLegendGraphic",
                    SLICE_ARGS(slice_of(name)));
}

/* Either version's spelling will do: INIMAGE, or application/vnd.ogc.se_inimage. */
static bool wants_exceptions(const struct request *request, const char *form)
{
    const char *asked = request_option(request, "exceptions");
    if (asked && strrchr(asked, '_'))
        asked = strrchr(asked, '_') + 1;
    return asked && strcasecmp(asked, form) == 0;
}

/* False if the request does not ask for a picture or say what that should be like, or if there is
 * no room for one. */
static bool explain_in_picture(struct request *request, const struct error *err)
{
    const char *operation = request_option(request, "request");
    bool blank = wants_exceptions(request, "blank");
    if (!operation || strcasecmp(operation, "GetMap") != 0 || err->status == ST_UNAUTHORIZED ||
        !(blank || wants_exceptions(request, "inimage")))
        return false;
    struct error second = {0};
    struct map map = {0};
    if (wms_read_look(request, &map, &second) != ST_OK ||
        wms_read_size(request, &map.view, &second) != ST_OK ||
        budget_claim_pixels(request, (size_t)map.view.width * map.view.height, &second) != ST_OK)
        return false;
    map.view = view_plain(map.view.width, map.view.height);
    struct buffer *body = reply_begin(request, 200, image_media_type(map.format));
    reply_header(request, "Cache-Control", "no-store");
    return render_notice(&map, blank ? NULL : err->message, request->work, body, &second) == ST_OK;
}

void wms_explain(struct request *request, const struct error *err)
{
    if (!explain_in_picture(request, err))
        ows_report(request,
                   nearest_version(request) == WMS_1_1 ? OWS_DIALECT_WMS_1_1 : OWS_DIALECT_WMS_1_3,
                   NULL, err);
}
