#include "handlers/routes.h"

extern const struct route monitor_routes[];

const struct route *const route_tables[] = {
    monitor_routes,
    NULL,
};

const struct shared *const shared_parts[] = {
    NULL,
};
