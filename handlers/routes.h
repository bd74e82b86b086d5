/* routes.h - all that the server serves. Each area has its line in routes.c. */
#pragma once

#include "handlers/http/request.h"

/* Searched in order; the first route with the path and the method wins. Ends with NULL. */
extern const struct route *const route_tables[];

/* Ends with NULL. */
extern const struct shared *const shared_parts[];

/* Whether it is /health or /metrics, which answer even when the server is full. */
bool route_is_monitor(const struct route *route);
