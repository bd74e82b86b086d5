#include "handlers/routes.h"

#include "handlers/analysis/handlers.h"
#include "handlers/ows/dispatch.h"
#include "handlers/tiles/routes.h"
#include "handlers/viewer/viewer.h"
#include "handlers/wfs/wfs.h"
#include "handlers/wms/styles.h"
#include "handlers/wms/wms.h"

extern const struct route monitor_routes[];
extern const struct route features_routes[];

// clang-format off
const struct route *const route_tables[] = {
    wfs_routes,
    wms_routes,
    xyz_routes,
    wmts_routes,
    tileset_routes,
    ows_routes,
    analysis_routes,
    viewer_routes,
    monitor_routes,
    features_routes,
    NULL,
};

const struct shared *const shared_parts[] = {
    &styles_part,
    &tile_shared,
    NULL,
};
// clang-format on
