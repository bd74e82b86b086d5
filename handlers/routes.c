#include "handlers/routes.h"

extern const struct route monitor_routes[];

// clang-format off
const struct route *const route_tables[] = {
    monitor_routes,
    NULL,
};

const struct shared *const shared_parts[] = {
    NULL,
};
// clang-format on
