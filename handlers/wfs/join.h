/* join.h - a GetFeature that pairs the features of two types by a spatial operator. */
#pragma once

#include "handlers/wfs/output.h"

/* Whether the query relates its types, rather than only listing them. */
bool wfs_query_joins(const struct wfs_query *query);

/* Answers a call whose one query joins. */
enum status wfs_join(const struct wfs_call *call, const struct wfs_format *format,
                     struct error *err);
