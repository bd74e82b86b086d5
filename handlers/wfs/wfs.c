#include "handlers/wfs/wfs.h"

#include "handlers/wfs/operations.h"

#include <strings.h>

const struct route wfs_routes[] = {
    {"/wfs", METHOD_GET | METHOD_POST, "wfs", wfs_handle, wfs_explain},
    {0},
};

const struct wfs_operation wfs_operations[] = {
    {"GetCapabilities", WFS_1_0, false, wfs_get_capabilities},
    {"DescribeFeatureType", WFS_1_0, false, wfs_describe_feature_type},
    {"GetFeature", WFS_1_0, false, wfs_get_feature},
    {"GetPropertyValue", WFS_2_0, false, wfs_get_property_value},
    {"ListStoredQueries", WFS_2_0, false, wfs_list_stored_queries},
    {"DescribeStoredQueries", WFS_2_0, false, wfs_describe_stored_queries},
    {"Transaction", WFS_1_0, true, wfs_transaction},
    {0},
};

bool wfs_operation_offered(const struct wfs_call *call, const struct wfs_operation *operation)
{
    return operation->since <= call->version->edition &&
           (!operation->writes || request_writable(call->request, NULL));
}

enum status wfs_handle(struct request *request, struct error *err)
{
    struct wfs_call call;
    TRY(wfs_call_begin(request, &call, err));
    for (const struct wfs_operation *operation = wfs_operations; operation->name; operation++)
        if (strcasecmp(operation->name, call.operation) == 0 &&
            operation->since <= call.version->edition)
            return operation->answer(&call, err);
    struct slice name = slice_of(call.operation);
    return ows_fail(err, ST_INVALID, "OperationNotSupported", call.operation,
                    "WFS %s has no operation '%.*s' here; GetCapabilities lists those it has",
                    call.version->number, SLICE_ARGS(name));
}

void wfs_explain(struct request *request, const struct error *err)
{
    const struct wfs_version *version = wfs_call_version(request);
    ows_report(request, version->dialect, version->number, err);
}
