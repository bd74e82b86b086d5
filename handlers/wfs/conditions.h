/* conditions.h - a query's FILTER, CQL_FILTER, BBOX and ids, as one filter.
 *
 * Coordinates with no label are in the type's default system, in its axis order. */
#pragma once

#include "handlers/wfs/call.h"

/* *out is bound, and NULL if the query has no condition. */
enum status wfs_bind_conditions(const struct wfs_call *call, const struct wfs_query *query,
                                const struct layer *layer, struct filter **out, struct error *err);

/* A Filter element, not yet bound. */
enum status wfs_read_filter(const struct wfs_call *call, const xmlNode *element,
                            const struct layer *layer, enum axis_rule rule, struct filter **out,
                            struct error *err);

/* Makes a fault in the input an InvalidParameterValue there, and returns the status. */
enum status wfs_blame_parameter(struct error *err, const char *locator);
