#include "handlers/ows/dispatch.h"

#include "handlers/ows/exception.h"
#include "handlers/ows/parameters.h"
#include "handlers/tiles/routes.h"
#include "handlers/wfs/wfs.h"
#include "handlers/wms/wms.h"

#include <strings.h>

static const struct service {
    const char *name;
    enum status (*handle)(struct request *request, struct error *err);
    void (*explain)(struct request *request, const struct error *err);
} services[] = {
    {"WFS", wfs_handle, wfs_explain},
    {"WMS", wms_handle, wms_explain},
    {"WMTS", wmts_handle, wmts_explain},
};

/* Where SERVICE is absent, as WMS 1.1 allows, some operations tell it. Only WFS takes XML. */
static const char *service_name(const struct request *request)
{
    static const char *const implied[][2] = {
        {"GetMap", "WMS"},   {"GetFeatureInfo", "WMS"}, {"GetLegendGraphic", "WMS"},
        {"GetTile", "WMTS"}, {"GetFeature", "WFS"},     {"DescribeFeatureType", "WFS"},
    };
    const char *name = request_option(request, "service");
    const char *operation = request_option(request, "request");
    for (size_t i = 0; !name && operation && i < COUNT(implied); i++)
        if (strcasecmp(operation, implied[i][0]) == 0)
            name = implied[i][1];
    return !name && request->method == METHOD_POST && request->body.size ? "WFS" : name;
}

static const struct service *find_service(const struct request *request)
{
    const char *name = service_name(request);
    for (size_t i = 0; name && i < COUNT(services); i++)
        if (strcasecmp(name, services[i].name) == 0)
            return &services[i];
    return NULL;
}

static enum status ows_handle(struct request *request, struct error *err)
{
    const struct service *service = find_service(request);
    if (service)
        return service->handle(request, err);
    const char *name;
    TRY(ows_required(request, "service", &name, err));
    return ows_invalid(err, "service", "there is no service '%.*s'; use WFS, WMS or WMTS",
                       SLICE_ARGS(slice_of(name)));
}

static void ows_explain(struct request *request, const struct error *err)
{
    const struct service *service = find_service(request);
    if (service)
        service->explain(request, err);
    else
        ows_report(request, OWS_DIALECT_OWS_1_1, "1.1.0", err);
}

const struct route ows_routes[] = {
    {"/ows", METHOD_GET | METHOD_POST, "ows", ows_handle, ows_explain},
    {0},
};
