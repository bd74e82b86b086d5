#include "handlers/analysis/handlers.h"

#include "handlers/features/parameters.h"
#include "handlers/http/selecting.h"
#include "service/encode/format.h"

const struct route analysis_routes[] = {
    {"/collections/*/nearest", METHOD_GET, "nearest", analysis_get_nearest, NULL},
    {"/collections/*/stats", METHOD_GET, "stats", analysis_get_stats, NULL},
    {"/collections/*/density", METHOD_GET, "density", analysis_get_density, NULL},
    {"/collections/*/join", METHOD_GET, "join", analysis_get_join, NULL},
    {0},
};

enum status analysis_begin(struct request *request, const char *const *known,
                           const struct layer **layer, const struct filter **filter,
                           struct error *err)
{
    TRY(features_layer(request, RIGHT_READ, layer, err));
    TRY(features_check_parameters(request, known, NULL, err));
    struct filter *selected;
    TRY(request_filter(request, *layer, &selected, err));
    *filter = selected;
    return ST_OK;
}

enum status analysis_check_json(const struct request *request, struct error *err)
{
    const char *given = request_option(request, "f");
    if (!given || format_find(slice_of(given)) == FORMAT_GEOJSON)
        return ST_OK;
    error_set(err, ST_INVALID, "f must be json here, not '%.60s'", given);
    return error_locate(err, "f");
}
